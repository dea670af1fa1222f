#!/usr/bin/env python3
"""Races halflight against Embree 4 on your own models: the same triangles, rays and threads, in one run.

    pip install numpy embreex==4.4.0.post1 libigl==2.6.3    # Embree's library and its headers; g++ is needed too
    cargo build --release
    python3 benches/embree/compare.py MODEL...

For x86-64 Linux. Embree runs in robust mode, and gets the better of single rays and packets.
"""

import argparse
import json
import os
import subprocess
import sysconfig
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent
QUALITY = {"fast": 0, "sah": 1, "best": 2}
SIDE = 1024


def run(*words: object) -> str:
    done = subprocess.run([str(word) for word in words], stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode != 0:
        raise SystemExit(f"{words[0]} failed")
    return done.stdout


def normalized(vectors: np.ndarray) -> np.ndarray:
    lengths: np.ndarray = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / lengths.clip(1e-30))


class Race:
    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.options = options
        self.peer, self.mesh, self.rays, self.hits = (folder / name for name in ("peer", "mesh.ply", "rays", "hits"))
        root = options.embree.resolve()
        library = next(root.glob("*lib*/libembree4*.so*"), None)
        if library is None or not (root / "include/embree4").is_dir():
            raise SystemExit(f"{root} lacks Embree 4's library or its headers: see --help")
        linking = f"-Wl,--disable-new-dtags,-rpath,{library.parent}"
        flags = ["-std=c++20", "-O3", "-pthread", f"-I{root}/include"]
        run("g++", *flags, HERE / "peer.cpp", library, linking, "-o", self.peer)

    def load(self, model: Path) -> np.ndarray:
        """Writes the model as bare triangles, and returns their corners."""
        bare = self.mesh.with_suffix(".stl")
        run(self.options.halflight, "mesh", model, "-o", bare)
        counts = json.loads(run(self.options.halflight, "mesh", bare, "-o", self.mesh, "--json"))
        data = self.mesh.read_bytes().split(b"end_header\n", 1)[1]
        positions = np.frombuffer(data, "<3f4", counts["vertices"])
        indices = np.frombuffer(data, "u1,<3u4", offset=positions.nbytes)["f1"]
        return np.asarray(positions[indices], float)

    def measure(self, rays: np.ndarray, any_hit: bool) -> tuple[list[float], list[float]]:
        """Build time, bytes and speed: ours, then Embree's."""
        options = self.options
        rays.astype("<f4").tofile(self.rays)
        flags = ["--builders", options.builder, "--threads", options.threads, "--rays", self.rays, "--hits", self.hits]
        ours = json.loads(
            run(options.halflight, "bench", self.mesh, *flags, "--json", *(["--any-hit"] if any_hit else []))
        )["builders"][0]
        build, size, *speeds = map(
            float,
            run(self.peer, self.mesh, self.rays, QUALITY[options.builder], int(any_hit), options.threads, 5).split(),
        )
        return [ours["build_ms"], ours["bytes"], ours["rays"][0]["mrays_per_s"]], [build, size, max(speeds)]

    def rounds(self, corners: np.ndarray) -> Iterator[tuple[str, list[float], list[float]]]:
        low, high = corners.min((0, 1)), corners.max((0, 1))
        size, forward = np.linalg.norm(high - low), -normalized(np.array([0.5, 0.4, 1.0]))
        eye, right = (low + high) / 2 - size * forward, normalized(np.cross(forward, [0, 1, 0]))
        # Pixels go in blocks of 4 by 4, as packets want them.
        block, within = np.divmod(np.arange(SIDE * SIDE), 16)
        x, y = (
            0.7 * ((4 * a + b + 0.5) / SIDE - 0.5) for a, b in zip(np.divmod(block, SIDE // 4), np.divmod(within, 4))
        )
        ways = forward + np.outer(x, right) + np.outer(y, np.cross(right, forward))

        def rays(origins: np.ndarray, directions: np.ndarray, end: float) -> np.ndarray:
            return np.column_stack(
                [np.broadcast_to(origins, directions.shape), directions, np.full(len(directions), end)]
            )

        yield "camera", *self.measure(rays(eye, ways, np.inf), False)
        hits = np.fromfile(self.hits, "<f4,<u4")
        ways, hits = ways[np.isfinite(hits["f0"])], hits[np.isfinite(hits["f0"])]
        a, b, c = corners[hits["f1"]].swapaxes(0, 1)
        normals = normalized(np.cross(b - a, c - a))
        normals[np.einsum("ij,ij->i", normals, ways) > 0] *= -1
        starts = eye + hits["f0"][:, None] * ways + 1e-4 * size * normals
        scatter = normalized(np.random.default_rng(0).standard_normal(starts.shape))
        yield "bounce", *self.measure(rays(starts, normals + scatter, np.inf), False)
        yield "shadow", *self.measure(rays(starts, eye + 0.1 * size * (scatter - right) - starts, 1), True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", nargs="+", type=Path)
    parser.add_argument("--builder", choices=QUALITY, default="sah", help="Embree gets the matching quality")
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument(
        "--embree", type=Path, default=sysconfig.get_path("platlib"), help="an installed Embree 4, in place of pip's"
    )
    parser.add_argument("--halflight", type=Path, default=HERE.parents[1] / "target/release/halflight")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        race = Race(options, Path(folder))
        print(f"{'model':24}{'rays':8}{'Mrays/s':>8}{'Embree':>8}{'trace':>8}{'build':>8}{'bytes':>8}")
        for model in options.models:
            for name, ours, theirs in race.rounds(race.load(model)):
                ratios = ours[2] / theirs[2], theirs[0] / ours[0], ours[1] / theirs[1]
                print(
                    f"{model.name:24}{name:8}{ours[2]:8.1f}{theirs[2]:8.1f}"
                    + "".join(f"{ratio:7.2f}x" for ratio in ratios)
                )


if __name__ == "__main__":
    main()
