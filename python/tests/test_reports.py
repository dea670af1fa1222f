"""Sheets, datasets and benchmarks are the same from Python as from the command."""

import json
import shlex
import shutil
import subprocess
from pathlib import Path

import halflight
import numpy as np
import pytest

MODELS = Path(__file__).parents[2] / "scenes/models"
SMALL = {"size": (40, 30), "samples": 2}


@pytest.fixture
def run(command, tmp_path, monkeypatch):
    """Works in a folder with two models, and runs a command there."""
    monkeypatch.chdir(tmp_path)
    for name in ("cube.obj", "jack.obj"):
        shutil.copy(MODELS / name, name)
    return lambda line: subprocess.run([command, "--quiet", *shlex.split(line)], check=True)


def test_a_sheet_is_that_of_the_command(run):
    run(
        "compare cube.obj jack.obj --across look=none,gold --down camera.fov=20,40 --inset 0.5,0.5,3"
        " --column-captions 'a, b|c' --size 40x30 -s 2 -o expected.png -o expected.pdf"
    )
    varied = {"across": {"look": [None, "gold"]}, "down": {"camera.fov": np.array([20, 40])}}
    sheet = halflight.compare(
        ["cube.obj", Path("jack.obj")], **varied, inset=(0.5, 0.5, 3), column_captions=["a, b", "c"], **SMALL
    )
    sheet.save("found.pdf")
    assert sheet._repr_png_() == Path("expected.png").read_bytes()
    assert Path("found.pdf").read_bytes() == Path("expected.pdf").read_bytes()


def test_a_sheet_takes_meshes_and_names_a_wrong_keyword(octahedron):
    panels = halflight.compare([octahedron, octahedron], levels=range(2), schemes="loop", **SMALL).panels
    assert [(panel["input"], panel["faces"]) for panel in panels] == [
        ("model 0", 8),
        ("model 0", 32),
        ("model 1", 8),
        ("model 1", 32),
    ]
    with pytest.raises(halflight.Error, match="`width=`: write it with a unit"):
        halflight.compare(octahedron, width="85")


def test_a_dataset_is_that_of_the_command(run):
    run("render jack.obj -i path --views 3 --layers depth --size 40x30 -s 2 -o a/#.png -o a/#.depth.png")
    transforms = halflight.dataset("jack.obj", views=3, layers="depth", output=["b/#.png", "b/#.depth.png"], **SMALL)
    assert transforms == Path("b/transforms.json") and len(json.loads(transforms.read_text())["frames"]) == 3

    def pixels_or_text(path):
        # Only the command stamps its pictures, for resuming.
        return path.read_bytes().split(b"IDAT")[-1]

    written = sorted(path.relative_to("a") for path in Path("a").rglob("*.*"))
    assert len(written) == 3 * 2 + 4
    assert all(pixels_or_text("a" / name) == pixels_or_text("b" / name) for name in written)


def test_a_picture_tells_its_camera_and_names_and_is_toned_again(octahedron, tmp_path):
    picture = halflight.render(octahedron, layers="object", azimuth=70, **SMALL)
    assert picture.names("object")[:2] == ["background", "objects.0"]
    again = halflight.render(octahedron, layers="object", camera=picture.camera, **SMALL)
    assert np.array_equal(again.channel("object.id"), picture.channel("object.id"))

    picture.save(tmp_path / "a.exr")
    toned = halflight.Picture.load(tmp_path / "a.exr").toned(exposure=-1, tone="agx")
    assert np.array_equal(toned, halflight.render(octahedron, azimuth=70, exposure=-1, tone="agx", **SMALL))


def test_a_benchmark_sweeps_and_writes_its_table(run):
    benchmark = halflight.bench(["cube.obj", "jack.obj"], bins=[4, 8], leaf_size=2, repeat=1, size=(40, 30))
    runs = [(entry["input"], entry["bins"], entry["leaf_size"]) for entry in benchmark.results["builders"]]
    assert runs == [(name, bins, 2) for name in ("cube.obj", "jack.obj") for bins in (4, 8)]
    benchmark.save("a.md")
    assert Path("a.md").read_text() == benchmark._repr_markdown_() and "Mrays/s" in str(benchmark)
