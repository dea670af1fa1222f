#!/usr/bin/env python3
"""Races halflight against Embree 4 on your own models: the same triangles, rays and threads, in one run.

    pip install numpy embreex==4.4.0.post1 libigl==2.6.3    # Embree's library and its headers; g++ is needed too
    cargo build --release
    python3 benches/embree/compare.py MODEL...

Each model is traced as it is (plain), as 1000 copies (instanced), as those in motion (moving), and while a wave bends
it (deforming). For x86-64 Linux. Embree runs in robust mode, and gets the best of single rays and packets of 8 and 16.
"""

import argparse
import itertools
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
SCENES = ("plain", "instanced", "moving", "deforming")
COPIES = 1000


def run(*words: object) -> str:
    done = subprocess.run([str(word) for word in words], stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode != 0:
        raise SystemExit(f"{words[0]} failed")
    return done.stdout


def normalized(vectors: np.ndarray) -> np.ndarray:
    lengths: np.ndarray = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / lengths.clip(1e-30))


def rotation(degrees: np.ndarray) -> np.ndarray:
    """About X, then Y, then Z."""
    matrix = np.eye(3)
    for axis, angle in enumerate(np.radians(degrees)):
        turn, plane = np.eye(3), [(axis + 1) % 3, (axis + 2) % 3]
        turn[np.ix_(plane, plane)] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
        matrix = turn @ matrix
    return matrix


class Race:
    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.options = options
        self.peer, self.rays, self.our_hits, self.hits = (folder / name for name in ("peer", "rays", "ours", "hits"))
        self.scene, self.mesh, self.later, self.places = (
            folder / name for name in ("scene.toml", "mesh.ply", "later.ply", "places")
        )
        root = options.embree.resolve()
        library = next(root.glob("*lib*/libembree4*.so*"), None)
        if library is None or not (root / "include/embree4").is_dir():
            raise SystemExit(f"{root} lacks Embree 4's library or its headers: see --help")
        linking = f"-Wl,--disable-new-dtags,-rpath,{library.parent}"
        flags = ["-std=c++20", "-O3", "-pthread", f"-I{root}/include"]
        run("g++", *flags, HERE / "peer.cpp", library, linking, "-o", self.peer)

    def load(self, model: Path, scene: str) -> tuple[np.ndarray, np.ndarray]:
        """Writes the scene for both programs, with the model as bare triangles. Returns the corners of its box."""
        bare = self.mesh.with_suffix(".stl")
        run(self.options.halflight, "mesh", model, "-o", bare)
        counts = json.loads(run(self.options.halflight, "mesh", bare, "-o", self.mesh, "--json"))
        header, end, data = self.mesh.read_bytes().partition(b"end_header\n")
        positions = np.frombuffer(data, "<3f4", counts["vertices"])
        low, high = positions.min(0).astype(float), positions.max(0).astype(float)
        size, random = float(np.linalg.norm(high - low)), np.random.default_rng(0)
        lines, track, later, places = ['[[objects]]\ntype = "mesh"\nfile = "mesh.ply"'], "", b"", []
        if scene in ("instanced", "moving"):
            start = -(low + high) / 2
            stop = start + (0.1 * size if scene == "moving" else 0) * np.array([1, 0, 0])
            lines.append(f"translate = {start.tolist()}")
            for angles, at in zip(random.uniform(0, 360, (COPIES, 3)), random.uniform(-4, 4, (COPIES, 3)) * size):
                lines.append(f"[[objects.instances]]\nrotate = {angles.tolist()}\ntranslate = {at.tolist()}")
                places.append(
                    [np.column_stack([rotation(angles), rotation(angles) @ own + at]) for own in (start, stop)]
                )
            low, high = np.full(3, -4 * size), np.full(3, 4 * size)
            if scene == "moving":
                track = f'key = "objects.0.translate", values = {[start.tolist(), stop.tolist()]}'
        elif scene == "deforming":
            bent = positions + 0.03 * size * np.sin(12 * np.roll(positions, 1, 1) / size)
            later = header + end + bent.astype("<f4").tobytes() + data[positions.nbytes :]
            lines.append('modifiers = [{ type = "morph", file = "later.ply", weight = 0 }]')
            track = 'key = "objects.0.modifiers.0.weight", values = [0, 1]'
        if track:
            lines.append(f"[animation]\nfps = 1\nframe = 0\nshutter = 1\ntracks = [{{ {track}, times = [0, 1] }}]")
        self.scene.write_text("\n".join(lines))
        self.later.write_bytes(later)
        np.array(places, "<f4").tofile(self.places)
        return low, high

    def measure(self, rays: np.ndarray, any_hit: bool) -> tuple[list[float], list[float]]:
        """Build time, bytes and speed: ours, then Embree's."""
        options = self.options
        rays.astype("<f4").tofile(self.rays)
        flags = ["--builders", options.builder, "--threads", options.threads, *["--any-hit"] * any_hit]
        ours = json.loads(
            run(options.halflight, "bench", self.scene, *flags, "--rays", self.rays, "--hits", self.our_hits, "--json")
        )["builders"][0]
        files = self.mesh, self.later, self.places, self.rays, self.hits
        printed = run(self.peer, *files, QUALITY[options.builder], int(any_hit), options.threads, 5)
        build, size, *speeds = map(float, printed.split())
        own, other = np.fromfile(self.our_hits, "<2f4")[:, 0], np.fromfile(self.hits, "<4f4")[:, 0]
        agreeing = np.isinf(own) == np.isinf(other) if any_hit else np.isclose(own, other, rtol=0.01)
        if agreeing.mean() < 0.995:
            raise SystemExit(f"the programs agree on only {agreeing.mean():.1%} of the rays")
        return [ours["build_ms"], ours["bytes"], ours["rays"][0]["mrays_per_s"]], [build, size, max(speeds)]

    def rounds(self, low: np.ndarray, high: np.ndarray) -> Iterator[tuple[str, list[float], list[float]]]:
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
        hits = np.fromfile(self.hits, "<4f4")
        ways, hits = ways[np.isfinite(hits[:, 0])], hits[np.isfinite(hits[:, 0])]
        # A ray's time goes by its number, so the surfaces are found again for the new numbers.
        self.measure(rays(eye, ways, np.inf), False)
        again = np.fromfile(self.hits, "<4f4")
        hits = np.where(np.isfinite(again[:, :1]), again, hits).astype(float)
        normals = normalized(hits[:, 1:])
        normals[np.einsum("ij,ij->i", normals, ways) > 0] *= -1
        starts = eye + hits[:, :1] * ways + 1e-4 * size * normals
        scatter = normalized(np.random.default_rng(0).standard_normal(starts.shape))
        yield "bounce", *self.measure(rays(starts, normals + scatter, np.inf), False)
        yield "shadow", *self.measure(rays(starts, eye + 0.1 * size * (scatter - right) - starts, 1), True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", nargs="+", type=Path)
    parser.add_argument("--scenes", nargs="+", choices=SCENES, default=SCENES)
    parser.add_argument("--builder", choices=QUALITY, default="sah", help="Embree gets the matching quality")
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument(
        "--embree", type=Path, default=sysconfig.get_path("platlib"), help="an installed Embree 4, in place of pip's"
    )
    parser.add_argument("--halflight", type=Path, default=HERE.parents[1] / "target/release/halflight")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        race = Race(options, Path(folder))
        print(f"{'model':24}{'scene':11}{'rays':8}{'Mrays/s':>8}{'Embree':>8}{'trace':>8}{'build':>8}{'bytes':>8}")
        for model, scene in itertools.product(options.models, options.scenes):
            for name, ours, theirs in race.rounds(*race.load(model, scene)):
                ratios = ours[2] / theirs[2], theirs[0] / ours[0], ours[1] / theirs[1]
                print(
                    f"{model.name:24}{scene:11}{name:8}{ours[2]:8.1f}{theirs[2]:8.1f}"
                    + "".join(f"{ratio:7.2f}x" for ratio in ratios)
                )


if __name__ == "__main__":
    main()
