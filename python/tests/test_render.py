"""Pictures, and how a render behaves in a Python process."""

import io
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import halflight
import numpy as np
import pytest
from PIL import Image

ROOT = Path(__file__).parents[2]
SMALL = {"size": (24, 16), "samples": 4}
ENDLESS = {"size": (256, 256), "samples": 2**24}


def test_arrays_a_mesh_a_path_and_the_command_give_one_picture(corners, faces, octahedron, tmp_path):
    octahedron.save(tmp_path / "a.ply")
    options = {**SMALL, "look": "clay", "normals": "flat"}
    picture = halflight.render(corners, faces, **options)
    assert picture.shape == (16, 24, 4) and picture[0, 0].tolist() == [1, 1, 1, 1]
    for subject in (octahedron, (corners, faces), tmp_path / "a.ply"):
        assert np.array_equal(halflight.render(subject, **options), picture)
    flags = ["--size", "24x16", "-s", "4", "--look", "clay", "--normals", "flat", "-o", "a.png"]
    command = os.environ.get("HALFLIGHT", ROOT / "target/release/halflight")
    subprocess.run([command, "render", "a.ply", *flags], cwd=tmp_path, check=True)
    for png in (tmp_path / "a.png", io.BytesIO(picture._repr_png_())):
        assert np.abs(np.asarray(Image.open(png).convert("RGBA")) - 255 * picture).max() <= 0.51


def test_a_dict_is_a_scene(octahedron):
    matte = {"type": "diffuse", "color": np.array([0.25, 0.5, 1])}
    scene = {"environment": {"color": 1}, "objects": [{"mesh": octahedron, "material": matte, "normals": "flat"}]}
    # A convex body under an even sky shows its albedo.
    picture = halflight.render(scene, size=(16, 16), samples=256)
    assert picture.linear[8, 8] == pytest.approx([0.25, 0.5, 1, 1], rel=0.03)
    with pytest.raises(halflight.Error, match="radius"):
        halflight.render({"objects": [{"type": "sphere", "radius": float("nan")}]})
    with pytest.raises(TypeError, match="did you mean `samples`"):
        halflight.render(octahedron, sample=4)


def test_a_cloud_has_the_colours_of_its_values():
    camera = {"position": (0, 0, 9), "look_at": (0, 0, 0), "orthographic": True, "height": 2}
    options = {"size": (20, 10), "camera": camera, "radius": 0.9, "colormap": "blue-red", "legend": False}
    picture = halflight.render([[-1, 0, 0], [1, 0, 0]], field=[-1, 1], **options)
    assert picture[5, 5, 2] > picture[5, 5, 0] and picture[5, 15, 0] > picture[5, 15, 2]
    del options["colormap"], options["legend"]
    picture = halflight.render([[-1, 0, 0], [1, 0, 0]], colors=[[0, 255, 0], [0, 0, 255]], **options)
    assert picture[5, [5, 15], :3].argmax(-1).tolist() == [1, 2]


def test_a_world_renders_again_with_other_options(octahedron):
    world, options = halflight.World(octahedron, **SMALL), {"camera": {"from": (0, 1, 1)}, "look": "gold"}
    assert np.array_equal(world.render(**options), halflight.render(octahedron, **SMALL, **options))
    assert np.array_equal(world.render(), halflight.render(octahedron, **SMALL))


def test_progress_rises_to_one(octahedron, capsys):
    shares = []
    halflight.render(octahedron, size=(200, 200), samples=64, progress=shares.append)
    assert shares == sorted(shares) and shares[-1] == 1 and capsys.readouterr().err == ""


def test_other_threads_run_and_ctrl_c_ends_a_render(octahedron):
    started = threading.Event()

    def interrupt():
        started.wait()
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        halflight.render(octahedron, **ENDLESS, progress=lambda share: share > 0 and started.set())
    # Its threads are free again.
    assert halflight.render(octahedron, **SMALL).shape == (16, 24, 4)


def middle(arrays):
    return halflight.render(*arrays, **SMALL)[8, 12].tolist()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_forked_process_renders(corners, faces):
    here = middle((corners, faces))
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(middle, [(corners, faces)]) == here


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_stays_level_over_a_thousand_renders(octahedron):
    mesh = octahedron.subdivided("loop", 4)

    def resident_after(count):
        for _ in range(count):
            halflight.render(mesh.positions, mesh.faces, size=(64, 64), samples=1)
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    # Each picture alone is 64 kB, and so is the mesh.
    warm = resident_after(100)
    assert resident_after(1000) - warm < 10e6


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scenes").symlink_to(ROOT / "scenes")
    names = {}
    for page in ("README.md", "docs/python.md"):
        examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
        assert examples
        for example in examples:
            exec(example, names)  # noqa: S102
