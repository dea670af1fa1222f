"""Pictures, and how a render behaves in a Python process."""

import contextlib
import importlib.metadata
import inspect
import io
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import threading
import time
import typing
from pathlib import Path

import halflight
import numpy as np
import pytest
from PIL import Image

ROOT = Path(__file__).parents[2]
SMALL = {"size": (24, 16), "samples": 4}
ENDLESS = {"size": (256, 256), "samples": 2**24}


def test_arrays_a_mesh_a_path_and_the_command_give_one_picture(corners, faces, octahedron, command, tmp_path):
    octahedron.save(tmp_path / "a.ply")
    options = {**SMALL, "look": "clay", "normals": "flat"}
    picture = halflight.render(corners, faces, **options)
    assert picture.shape == (16, 24, 4) and picture[0, 0].tolist() == [1, 1, 1, 1]
    for subject in (octahedron, (corners, faces), tmp_path / "a.ply"):
        assert np.array_equal(halflight.render(subject, **options), picture)
    flags = ["--size", "24x16", "-s", "4", "--look", "clay", "--normals", "flat", "-o", "a.png"]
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


def test_a_dict_holds_media_and_their_grids(tmp_path):
    np.save(tmp_path / "grid.npy", np.full((2, 3, 4), 0.5, "f4"))
    smoke = {"type": "volume", "absorption": 2, "density": {"type": "grid", "file": tmp_path / "grid.npy"}}
    camera = {"position": [0, 0, 5], "look_at": [0, 0, 0], "fov": 1}
    scene = {"environment": {"color": 1}, "camera": camera, "objects": [{"type": "box", "material": smoke}]}
    picture = halflight.render(scene, size=(8, 8), samples=256)
    assert picture.linear[..., 1].mean() == pytest.approx(np.exp(-1), rel=0.02)


def test_a_scene_takes_no_faces_and_its_keys_may_be_none(corners, faces):
    with pytest.raises(halflight.Error, match="not with a scene"):
        halflight.World({"objects": [{"type": "box"}]}, faces)
    mesh = halflight.Mesh(corners, faces, values=corners[:, 0])
    scene = {"render": {"studio": "softbox"}, "objects": [{"mesh": mesh, "field": None, "type": None}]}
    assert np.array_equal(halflight.render(scene, **SMALL), halflight.render(mesh, **SMALL))


def test_a_cloud_has_the_colours_of_its_values():
    camera = {"position": (0, 0, 9), "look_at": (0, 0, 0), "orthographic": True, "height": 2}
    options = {"size": (20, 10), "camera": camera, "radius": 0.9, "colormap": "blue-red", "legend": False}
    picture = halflight.render([[-1, 0, 0], [1, 0, 0]], field=[-1, 1], **options)
    assert picture[5, 5, 2] > picture[5, 5, 0] and picture[5, 15, 0] > picture[5, 15, 2]
    del options["colormap"], options["legend"]
    picture = halflight.render([[-1, 0, 0], [1, 0, 0]], colors=[[0, 255, 0], [0, 0, 255]], **options)
    assert picture[5, [5, 15], :3].argmax(-1).tolist() == [1, 2]


def test_a_world_renders_again_with_other_options(octahedron):
    world = halflight.World(octahedron, **SMALL)
    options = {"camera": {"from": (0, 1, 1)}, "look": "gold"}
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


def middle_pixel(arrays):
    return halflight.render(*arrays, **SMALL)[8, 12].tolist()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_forked_process_renders(corners, faces):
    here = middle_pixel((corners, faces))
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(middle_pixel, [(corners, faces)]) == here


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


def test_every_public_name_has_type_hints_that_resolve():
    for name in halflight.__all__:
        public = getattr(halflight, name)
        members = [member for key, member in vars(public).items() if key == "__init__" or not key.startswith("_")]
        functions = [getattr(member, "fget", getattr(member, "__func__", member)) for member in members]
        for annotated in [public, *filter(inspect.isfunction, functions)]:
            typing.get_type_hints(annotated)
    assert typing.get_type_hints(halflight.render)["return"] is halflight.Picture


def test_the_package_carries_the_projects_licences():
    installed = {file.name: file for file in importlib.metadata.files("halflight")}
    for name in ("LICENSE-APACHE", "LICENSE-MIT"):
        assert installed[name].read_text() == (ROOT / name).read_text()


def test_large_and_masked_values_keep_their_meaning(corners, faces, octahedron, tmp_path):
    octahedron.save(tmp_path / "a.ply")
    small = np.array([0, 1, 2, np.nan, 4, 5])
    large = np.ma.masked_equal([1_700_000_000, 1_700_000_001, 1_700_000_002, -1, 1_700_000_004, 1_700_000_005], -1)

    def pictures(values):
        mesh = halflight.Mesh(corners, faces, values=values).subdivided("linear")
        field = {"type": "values", "values": values}
        scene = {"render": {"studio": "softbox"}, "objects": [{"mesh": octahedron, "field": field}]}
        yield halflight.render(corners, faces, field=values, **SMALL).linear
        yield halflight.render(corners, field=values, **SMALL).linear
        yield halflight.render(tmp_path / "a.ply", field=values, **SMALL).linear
        yield halflight.render(mesh, range=(float(values[1]), float(values[4])), **SMALL).linear
        yield halflight.render(scene, **SMALL).linear

    for expected, found in zip(pictures(small), pictures(large), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-3)
    with pytest.raises(halflight.Error, match="masked"):
        halflight.Mesh(corners, faces, colors=np.ma.masked_equal(np.abs(corners), 1))


def test_a_later_field_replaces_the_values_of_a_mesh(corners, faces):
    world = halflight.World(corners, faces, field=corners[:, 0], **SMALL)
    expected = halflight.render(corners, faces, field=corners[:, 1], **SMALL)
    assert np.array_equal(world.render(field=corners[:, 1]), expected)


def test_a_cloud_leaves_out_its_masked_points(corners):
    colors = np.abs(corners)
    masked = np.ma.array(corners, mask=np.arange(18).reshape(6, 3) < 3)
    expected = halflight.render(corners[1:], colors=colors[1:], **SMALL)
    assert np.array_equal(halflight.render(masked, colors=colors, **SMALL), expected)


def test_keywords_say_how_a_table_is_read(corners, tmp_path):
    cloud = tmp_path / "cloud.csv"
    field = tmp_path / "field.csv"
    np.savetxt(cloud, np.c_[np.arange(6), corners], delimiter=",")
    np.savetxt(field, np.c_[np.ones(6), corners[:, 0]], header="mass heat")
    with pytest.raises(halflight.Error, match='columns="id,x,y,z"'):
        halflight.render(cloud, **SMALL)
    with pytest.raises(halflight.Error, match="field_column="):
        halflight.render(cloud, columns="id,x,y,z", field=field, **SMALL)
    options = {"columns": "id,x,y,z", "decimal": "point", **SMALL}
    chosen = halflight.render(cloud, field=field, field_column="heat", field_on="vertices", **options)
    assert np.array_equal(chosen.linear, halflight.render(cloud, field="x", **options).linear)


def test_the_letter_case_of_a_choice_changes_nothing(octahedron):
    choices = {"tone": "soft", "up": "z", "subdivide": "loop:auto", "field": "valence", "background": "grey"}
    upper = {name: choice.upper() for name, choice in choices.items()}
    assert np.array_equal(*(halflight.render(octahedron, **options, **SMALL) for options in (choices, upper)))
    assert len(octahedron.subdivided("LOOP").faces) == 32
    halflight.SmoothSurface(octahedron, "PN")


def busy_threads():
    """The threads of this process, but for the calling one, that are running or ready to."""
    busy = []
    for task in Path("/proc/self/task").iterdir():
        # A thread may end while it is being looked at.
        with contextlib.suppress(OSError):
            state = (task / "stat").read_text().rpartition(")")[2].split()[0]
            if state == "R" and int(task.name) != threading.get_native_id():
                busy.append(task.name)
    return busy


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("is_in_scene", [False, True])
def test_ctrl_c_stops_work_that_is_no_render(octahedron, is_in_scene):
    # This much smoothing would take hours.
    mesh = octahedron.subdivided("loop", 8)
    modifiers = [{"type": "smooth", "factor": 0.5, "iterations": 100_000}] * 10
    threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        if is_in_scene:
            halflight.World({"objects": [{"mesh": mesh, "modifiers": modifiers}]})
        else:
            mesh.smoothed(0.5, 100_000)
    for _ in range(600):
        if not busy_threads():
            break
        time.sleep(0.1)
    assert not busy_threads()
