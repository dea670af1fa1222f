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
from typing import NamedTuple

import numpy as np

HERE = Path(__file__).resolve().parent
QUALITY = {"fast": 0, "sah": 1, "best": 2}
SIDE = 1024
SCENES = ("plain", "instanced", "moving", "deforming")
COPIES = 1000
REPEATS = 5


def run(*words: object) -> str:
    done = subprocess.run([str(word) for word in words], stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode != 0:
        raise SystemExit(f"{words[0]} failed")
    return done.stdout


def normalized(vectors: np.ndarray) -> np.ndarray:
    lengths: np.ndarray = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / lengths.clip(1e-30))


def rotation(degrees: np.ndarray) -> np.ndarray:
    """The matrix that rotates about X, then about Y, and then about Z."""
    matrix = np.eye(3)
    for axis, angle in enumerate(np.radians(degrees)):
        turn = np.eye(3)
        plane = [(axis + 1) % 3, (axis + 2) % 3]
        turn[np.ix_(plane, plane)] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
        matrix = turn @ matrix
    return matrix


def make_rays(origins: np.ndarray, directions: np.ndarray, t_max: float) -> np.ndarray:
    """A row of origin, direction and end for each ray."""
    return np.column_stack([np.broadcast_to(origins, directions.shape), directions, np.full(len(directions), t_max)])


def camera_directions(forward: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A direction through each pixel. The pixels go in blocks of 4 by 4, as packets want them."""
    block, within_block = np.divmod(np.arange(SIDE * SIDE), 16)
    block_x, block_y = np.divmod(block, SIDE // 4)
    pixel_x, pixel_y = np.divmod(within_block, 4)
    x = 0.7 * ((4 * block_x + pixel_x + 0.5) / SIDE - 0.5)
    y = 0.7 * ((4 * block_y + pixel_y + 0.5) / SIDE - 0.5)
    return np.asarray(forward + np.outer(x, right) + np.outer(y, np.cross(right, forward)))


class Box(NamedTuple):
    low: np.ndarray
    high: np.ndarray

    def center(self) -> np.ndarray:
        return np.asarray((self.low + self.high) / 2)

    def diagonal(self) -> float:
        return float(np.linalg.norm(self.high - self.low))


class Figures(NamedTuple):
    """One program's results for one set of rays."""

    build_ms: float
    memory_bytes: float
    mrays_per_s: float


class Comparison(NamedTuple):
    ours: Figures
    embree: Figures


class Race:
    """Builds Embree's side of the race, and runs both programs on files in a temporary folder."""

    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.options = options
        self.peer = folder / "peer"
        self.rays = folder / "rays"
        self.our_hits = folder / "ours"
        self.embree_hits = folder / "hits"
        self.scene = folder / "scene.toml"
        self.mesh = folder / "mesh.ply"
        self.later_mesh = folder / "later.ply"
        self.places = folder / "places"

        root = options.embree.resolve()
        library = next(root.glob("*lib*/libembree4*.so*"), None)
        if library is None or not (root / "include/embree4").is_dir():
            raise SystemExit(f"{root} lacks Embree 4's library or its headers: see --help")
        linking = f"-Wl,--disable-new-dtags,-rpath,{library.parent}"
        flags = ["-std=c++20", "-O3", "-pthread", f"-I{root}/include"]
        run("g++", *flags, HERE / "peer.cpp", library, linking, "-o", self.peer)

    def load(self, model: Path, scene: str) -> Box:
        """Writes the scene for both programs, with the model as bare triangles. Returns the scene's box."""
        # Going through STL drops everything but the triangles.
        bare = self.mesh.with_suffix(".stl")
        run(self.options.halflight, "mesh", model, "-o", bare)
        counts = json.loads(run(self.options.halflight, "mesh", bare, "-o", self.mesh, "--json"))
        header, header_end, data = self.mesh.read_bytes().partition(b"end_header\n")
        positions = np.frombuffer(data, "<3f4", counts["vertices"])
        box = Box(positions.min(0).astype(float), positions.max(0).astype(float))
        size = box.diagonal()

        lines = ['[[objects]]\ntype = "mesh"\nfile = "mesh.ply"']
        track = ""
        later_mesh = b""
        places = []
        if scene in ("instanced", "moving"):
            start = -box.center()
            stop = start + (0.1 * size if scene == "moving" else 0) * np.array([1, 0, 0])
            lines.append(f"translate = {start.tolist()}")
            random = np.random.default_rng(0)
            for angles, offset in zip(random.uniform(0, 360, (COPIES, 3)), random.uniform(-4, 4, (COPIES, 3)) * size):
                lines.append(f"[[objects.instances]]\nrotate = {angles.tolist()}\ntranslate = {offset.tolist()}")
                matrix = rotation(angles)
                places.append([np.column_stack([matrix, matrix @ shift + offset]) for shift in (start, stop)])
            box = Box(np.full(3, -4 * size), np.full(3, 4 * size))
            if scene == "moving":
                track = f'key = "objects.0.translate", values = {[start.tolist(), stop.tolist()]}'
        elif scene == "deforming":
            bent = positions + 0.03 * size * np.sin(12 * np.roll(positions, 1, 1) / size)
            later_mesh = header + header_end + bent.astype("<f4").tobytes() + data[positions.nbytes :]
            lines.append('modifiers = [{ type = "morph", file = "later.ply", weight = 0 }]')
            track = 'key = "objects.0.modifiers.0.weight", values = [0, 1]'
        if track:
            lines.append(f"[animation]\nfps = 1\nframe = 0\nshutter = 1\ntracks = [{{ {track}, times = [0, 1] }}]")

        self.scene.write_text("\n".join(lines))
        self.later_mesh.write_bytes(later_mesh)
        np.array(places, "<f4").tofile(self.places)
        return box

    def measure(self, rays: np.ndarray, *, any_hit: bool) -> Comparison:
        """Traces the rays with both programs, and checks that they find the same hits."""
        options = self.options
        rays.astype("<f4").tofile(self.rays)

        flags = ["--builders", options.builder, "--threads", options.threads, "--json"]
        if any_hit:
            flags.append("--any-hit")
        printed = run(options.halflight, "bench", self.scene, *flags, "--rays", self.rays, "--hits", self.our_hits)
        report = json.loads(printed)["builders"][0]
        ours = Figures(report["build_ms"], report["bytes"], report["rays"][0]["mrays_per_s"])

        files = [self.mesh, self.later_mesh, self.places, self.rays, self.embree_hits]
        printed = run(self.peer, *files, QUALITY[options.builder], int(any_hit), options.threads, REPEATS)
        build_ms, memory_bytes, *speeds = map(float, printed.split())
        embree = Figures(build_ms, memory_bytes, max(speeds))

        our_t = np.fromfile(self.our_hits, "<2f4")[:, 0]
        embree_t = self.read_embree_hits()[:, 0]
        agreeing = np.isinf(our_t) == np.isinf(embree_t) if any_hit else np.isclose(our_t, embree_t, rtol=0.01)
        if agreeing.mean() < 0.995:
            raise SystemExit(f"the programs agree on only {agreeing.mean():.1%} of the rays")
        return Comparison(ours, embree)

    def read_embree_hits(self) -> np.ndarray:
        """A row of t and the normal for each ray that was last measured."""
        return np.fromfile(self.embree_hits, "<4f4")

    def rounds(self, box: Box) -> Iterator[tuple[str, Comparison]]:
        """Measures camera rays, and then bounces and shadow rays from their hits. Each comes with its name."""
        size = box.diagonal()
        forward = -normalized(np.array([0.5, 0.4, 1.0]))
        right = normalized(np.cross(forward, [0, 1, 0]))
        eye = box.center() - size * forward
        directions = camera_directions(forward, right)
        yield "camera", self.measure(make_rays(eye, directions, np.inf), any_hit=False)

        # Only the rays that hit go on. A ray's time goes by its number, so their hits are found again.
        hits = self.read_embree_hits()
        did_hit = np.isfinite(hits[:, 0])
        directions = directions[did_hit]
        self.measure(make_rays(eye, directions, np.inf), any_hit=False)
        new_hits = self.read_embree_hits()
        hits = np.where(np.isfinite(new_hits[:, :1]), new_hits, hits[did_hit]).astype(float)

        normals = normalized(hits[:, 1:])
        normals[np.einsum("ij,ij->i", normals, directions) > 0] *= -1
        origins = eye + hits[:, :1] * directions + 1e-4 * size * normals
        scatter = normalized(np.random.default_rng(0).standard_normal(origins.shape))
        yield "bounce", self.measure(make_rays(origins, normals + scatter, np.inf), any_hit=False)

        on_light = eye + 0.1 * size * (scatter - right)
        yield "shadow", self.measure(make_rays(origins, on_light - origins, 1), any_hit=True)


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
            for rays, (ours, embree) in race.rounds(race.load(model, scene)):
                trace_speedup = ours.mrays_per_s / embree.mrays_per_s
                build_speedup = embree.build_ms / ours.build_ms
                memory_ratio = ours.memory_bytes / embree.memory_bytes
                print(
                    f"{model.name:24}{scene:11}{rays:8}{ours.mrays_per_s:8.1f}{embree.mrays_per_s:8.1f}"
                    f"{trace_speedup:7.2f}x{build_speedup:7.2f}x{memory_ratio:7.2f}x"
                )


if __name__ == "__main__":
    main()
