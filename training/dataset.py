"""Rendering the training scenes, each with a few samples and with many. Files that exist are kept."""

import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import OpenEXR  # type: ignore[import-not-found]
from numpy.typing import NDArray

from scenes import Scene, ShadowScene

SIDE = 96
MOST_SAMPLES = 1536
# For so many scenes there is another one of shadows alone.
SCENES_PER_SHADOW_SCENE = 10
CHANNELS = [
    *"RGBA",
    *(f"denoise.{name}.{part}" for name in ("albedo", "emitted", "direct") for part in "RGB"),
    *(f"denoise.normal.{axis}" for axis in "XYZ"),
    "denoise.nearness",
    *(f"denoise.{name}.variance" for name in ("albedo", "emitted", "direct")),
    "denoise.variance",
    "denoise.samples",
]


def read(path: Path, names: list[str]) -> NDArray[np.float32]:
    with OpenEXR.File(str(path), separate_channels=True) as file:
        return np.stack([file.channels()[name].pixels for name in names])


def render(halflight: Path, scene: Path, output: Path, samples: int, seed: int, *, has_guides: bool) -> None:
    # A shard is the file that holds the denoiser's inputs.
    flags = ["--samples", str(samples), "--seed", str(seed), *(["--shard", "0/1"] if has_guides else [])]
    if not output.exists():
        quiet = ["--threads", "1", "--no-checkpoint", "--quiet"]
        subprocess.run([halflight, "render", scene, "-o", output, *flags, *quiet], check=True, stderr=subprocess.PIPE)


def is_worth_rendering(preview: NDArray[np.float32], least_edges: float) -> bool:
    """Whether a scene has enough light, surfaces and edges to learn from."""
    light = preview[:3].sum(0)
    albedo = preview[4:7]
    emitted = preview[7:10]
    normal = preview[13:16]
    edges = np.abs(np.diff(np.concatenate([normal, 2 * albedo, emitted.clip(0, 1)]))).max(0) > 0.05
    is_lit = (light > 0).mean() > 0.2
    has_surfaces = (albedo.sum(0) > 0).mean() > 0.3
    return bool(is_lit and has_surfaces and edges.mean() > least_edges)


def true_samples(scene: Path, number: int) -> int:
    """The samples of a scene's truth. Few scenes have very many. In a cloud a sample costs much, and has little noise."""
    if '"volume"' in scene.read_text():
        return 128
    return MOST_SAMPLES if number % 12 == 0 else 384


def make_example(halflight: Path, root: Path, kind: type[Scene], number: int) -> None:
    """Draws scenes until one is worth rendering, and renders its truth and four noisy pictures."""
    folder = root / f"{number:04}"
    rng = np.random.default_rng([number, 0])
    while not (folder / "truth.exr").exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        scene = kind(rng, folder).save(SIDE)
        render(halflight, scene, folder / "preview.exr", 4, 0, has_guides=True)
        if is_worth_rendering(read(folder / "preview.exr", CHANNELS), rng.uniform(0.01, 0.08)):
            render(halflight, scene, folder / "truth.exr", true_samples(scene, number), 0, has_guides=False)
    # Sample counts are spread evenly over the octaves, and stay well below the truth's.
    rng = np.random.default_rng([number, 1])
    highest = {MOST_SAMPLES: (7, 10), 384: (5, 6.5), 128: (4, 5)}[true_samples(folder / "scene.toml", number)]
    for seed, octaves in enumerate([(0, 3), (2, 4), (3, 5), highest], 1):
        octave = rng.uniform(*octaves)
        samples = round(2 ** (round(octave) if rng.random() < 0.7 else octave))
        render(halflight, folder / "scene.toml", folder / f"noisy-{seed}.exr", samples, seed, has_guides=True)


def make(halflight: Path, root: Path, count: int) -> None:
    kinds = [Scene] * count + [ShadowScene] * (count // SCENES_PER_SHADOW_SCENE)
    with ProcessPoolExecutor() as pool:
        for done, _ in enumerate(pool.map(partial(make_example, halflight, root), kinds, range(len(kinds))), 1):
            if done % 50 == 0:
                print(f"rendered {done} of {len(kinds)} scenes", flush=True)


def export(root: Path, folder: Path) -> None:
    """Writes each noisy picture with its truth, as the trainer reads them."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for last in sorted(root.glob("*/noisy-4.exr")):
        truth = read(last.with_name("truth.exr"), [*"RGB"])
        for noisy in last.parent.glob("noisy-*.exr"):
            np.concatenate([read(noisy, CHANNELS), truth]).astype("<f4").tofile(
                folder / f"{last.parent.name}-{noisy.stem}"
            )


if __name__ == "__main__":
    program, work, count = sys.argv[1:]
    make(Path(program), Path(work, "scenes"), int(count))
    export(Path(work, "scenes"), Path(work, "examples"))
