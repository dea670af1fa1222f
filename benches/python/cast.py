"""A million rays from Python, beside the same from Rust and through embreex, in turns.

pip install ./python embreex
python benches/python/cast.py MODEL
"""

import importlib
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import halflight
import numpy as np

RAYS, ROUNDS = 1_000_000, 15


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    result = work()
    seconds = time.perf_counter() - start
    del result
    return seconds


def main(model: Path, folder: Path) -> None:
    mesh = halflight.Mesh.load(model).triangulated()
    mesh.save(folder / "mesh.ply")
    low, high = mesh.positions.min(0), mesh.positions.max(0)
    # From all around, to points within the model's box.
    random = np.random.default_rng(0)
    around = random.normal(size=(RAYS, 3))
    origins = (low + high) / 2 + around * np.linalg.norm(high - low) / np.linalg.norm(around, axis=1, keepdims=True)
    directions = (random.uniform(low, high, (RAYS, 3)) - origins).astype(np.float32)
    origins = origins.astype(np.float32)
    np.hstack([origins, directions]).tofile(folder / "rays")

    world = halflight.World(folder / "mesh.ply", integrator="normal")
    peer = importlib.import_module("embreex.rtcore_scene").EmbreeScene()
    faces = np.asarray(mesh.faces, np.int32)
    importlib.import_module("embreex.mesh_construction").TriangleMesh(peer, mesh.positions, faces)
    agreement = np.mean(world.cast(origins, directions).triangle == peer.run(origins, directions, output=1)["primID"])

    command = ["cargo", "bench", "--quiet", "--bench", "cast", "--", str(folder / "mesh.ply"), str(folder / "rays")]
    root = Path(__file__).parents[2]
    with subprocess.Popen(command, cwd=root, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as rust:

        def in_rust() -> float:
            assert rust.stdin and rust.stdout
            print(file=rust.stdin, flush=True)
            return float(rust.stdout.readline())

        in_rust()
        rounds = [
            (
                timed(lambda: world.cast(origins, directions)),
                in_rust(),
                timed(lambda: peer.run(origins, directions, output=1)),
            )
            for _ in range(ROUNDS)
        ]
    print(f"Python takes {statistics.median(python for python, _, _ in rounds) * 1e3:.0f} ms")
    print(f"that is {statistics.median(python / rust for python, rust, _ in rounds):.2f} of Rust's time")
    print(f"and {statistics.median(python / embreex for python, _, embreex in rounds):.2f} of embreex's")
    print(f"{agreement:.3%} of the rays hit the same triangle as there")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
