"""Every option gives the same files as a keyword of Python and as a flag of the command."""

import base64
import json
import shutil
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import halflight
import numpy as np
import pytest
from PIL import Image

MODELS = Path(__file__).parents[2] / "scenes/models"

SCENE = """
environment.color = 0.7
materials.mirror = { type = "metal" }
objects = [
    { type = "mesh", file = "octahedron.ply", name = "gem", field = { type = "valence", legend = false } },
    { type = "sphere", center = [2, 0, 0], radius = 0.8, name = "ball" },
    { type = "plane", point = [0, -1, 0] },
]
"""


@dataclass
class Case:
    """One use of an option. `text` follows the flag, and `value` says the same in Python's types."""

    text: str | None
    value: Any = None
    subject: str = "octahedron.ply"
    # The other options that this one needs in order to show, with True for a switch.
    context: dict[str, str | bool] = field(default_factory=dict)


SWITCH = Case(None)
WITH_FIELD = {"field": "heights.txt"}
WITH_LEGEND = {**WITH_FIELD, "size": "120x80"}
WITH_LINES = {"lines": "edges"}
SUBDIVIDED = {"subdivide": "loop:1"}

CASES = {
    "set": Case("camera.fov=70", {"camera.fov": 70}),
    "object": Case("ball", subject="scene.toml", context={"color": "red"}),
    "define": Case("lamp=1", {"lamp": 1}, "room.xml"),
    "variant": Case("paint=blue", {"paint": "blue"}, "creased.usda"),
    "resolution": Case("1", 1, "jug.bpt"),
    "size": Case("30x20", (30, 20)),
    "camera": Case("{position=[0,1,6],look_at=[0,0,0]}", {"position": (0, 1, 6), "look_at": np.zeros(3)}),
    "from_": Case("-1,0,0.5", (-1, 0, 0.5)),
    "look_at": Case("1,0,0", np.array([1, 0, 0])),
    "azimuth": Case("-70", -70),
    "elevation": Case("60", 60),
    "zoom": Case("2", 2),
    "focal_length": Case("18", 18),
    "f_stop": Case("0.1", 0.1),
    "focus": Case("ball", subject="scene.toml", context={"f_stop": "0.1"}),
    "shift": Case("-0.2,0.1", (-0.2, 0.1)),
    "clipping": Case("0,4.5", (0, 4.5)),
    "up": Case("-z"),
    "model_up": Case("-z", subject="tall.ply"),
    "fit": Case("1", 1, "scene.toml"),
    "on_floor": Case(None, subject="scene.toml"),
    "normals": Case("flat", context={"subdivide": "loop:2"}),
    "hard_angle": Case("5", 5, context={"subdivide": "loop:2"}),
    "integrator": Case("ao"),
    "samples": Case("2", np.int64(2)),
    "noise": Case("0.5", 0.5, context={"samples": "64", "size": "16x16"}),
    "denoise": Case(None, context={"size": "16x16"}),
    "seed": Case("7", 7),
    "region": Case("4,2,20,10", (4, 2, 20, 10)),
    "exposure": Case("-1", -1),
    "white_balance": Case("3200K", 3200),
    "tone": Case("reinhard"),
    "transparent": SWITCH,
    "layers": Case("depth,normal", ["depth", "normal"]),
    "depth_scale": Case("0.01", 0.01, context={"layers": "depth"}),
    "sky": Case("sky.png", Path("sky.png")),
    "background": Case("sky", context={"sky": "sky.png"}),
    "shadow": Case(None, context={"set": "render.shadow=false"}),
    "no_shadow": SWITCH,
    "sweep": Case("pink"),
    "look": Case("gold"),
    "texture": Case("sky.png", Path("sky.png"), "jug.bpt"),
    "color": Case("0.9,0.1,0", (0.9, 0.1, 0)),
    "material": Case('{type="metal"}', {"type": "metal"}),
    "field": Case("heights.txt", Path("heights.txt")),
    "field_column": Case("1", 1, context={"field": "two.csv"}),
    "field_on": Case("faces", subject="tetrahedron.obj", context={"field": "four.txt"}),
    "colormap": Case("magma", context=WITH_FIELD),
    "range": Case("-9,9.5", (-9, 9.5), context=WITH_FIELD),
    "isolines": Case("3", 3, context=WITH_FIELD),
    "label": Case("2024", 2024, context=WITH_LEGEND),
    "legend": Case(None, subject="scene.toml", context={"size": "120x80"}),
    "no_legend": Case(None, context=WITH_LEGEND),
    "lines": Case("edges,outlines", ("edges", "outlines"), "scene.toml"),
    "line_width": Case("4", 4, context=WITH_LINES),
    "line_color": Case("ff0000", "#ff0000", context=WITH_LINES),
    "points": SWITCH,
    "tubes": SWITCH,
    "radius": Case("0.05", 0.05, context={"points": True}),
    "frame": Case("1", 1, context={"turntable": "9"}),
    "clip": Case("1", 1, "clips.gltf", {"frame": "6"}),
    "fps": Case("12", 12, "clips.gltf", {"frame": "6"}),
    "turntable": Case("9", 9, context={"frame": "1"}),
    "views": Case("5", 5, context={"view": "1"}),
    "view_layout": Case("ring", context={"views": "5", "view": "1"}),
    "view": Case("1", 1, context={"views": "5"}),
    "columns": Case("z,x,y", ["z", "x", "y"], "cloud.csv"),
    "decimal": Case("point", subject="commas.csv"),
    "subdivide": Case("loop:4px"),
    "displace": Case("noise:0.3", context={"subdivide": "linear:4"}),
    "limit": Case(None, context=SUBDIVIDED),
    "polish": Case(None, context={"subdivide": "pps-loop:1"}),
    "crease": Case("0,1", (0, 1), context=SUBDIVIDED),
    "crease_angle": Case("10", 10, context=SUBDIVIDED),
    "corner": Case("0", 0, context=SUBDIVIDED),
    "hole": Case("0", 0),
    "rule": Case("triangles=smooth", "triangles=smooth", context={"subdivide": "catmull-clark:1"}),
    "flip": Case("0,1", (0, 1)),
    "split": Case("0,1", (0, 1), context=WITH_LINES),
    "collapse": Case("0,1", np.array([0, 1])),
    "move": Case("0:0,0.5,0"),
    "unset": Case("render.studio", ["render.studio"], context={"look": "gold"}),
    "smooth": Case("0.5", 0.5, "scene.toml"),
    "weld": Case("0.8", 0.8, context={"subdivide": "linear:1"}),
    "morph": Case("tall.ply:0.5"),
    "triangulate": Case(None, subject="cube.obj", context=WITH_LINES),
}

# The mesh operations that take effect only before a subdivision. Every other option follows its context.
BEFORE_CONTEXT = {"crease", "crease_angle", "corner", "rule"}


def gltf_with_two_clips():
    """A triangle that one animation stretches along X, and another along Y."""
    arrays = [[[0, 0, 0], [1, 0, 0], [0, 1, 0]], [0, 1], [[1, 1, 1], [5, 1, 1]], [[1, 1, 1], [1, 5, 1]]]
    gltf = {"asset": {"version": "2.0"}, "buffers": [], "bufferViews": [], "accessors": []}
    for index, array in enumerate(map(np.float32, arrays)):
        uri = "data:application/octet-stream;base64," + base64.b64encode(array.tobytes()).decode()
        kind = "VEC3" if array.ndim == 2 else "SCALAR"
        gltf["buffers"].append({"uri": uri, "byteLength": array.nbytes})
        gltf["bufferViews"].append({"buffer": index, "byteLength": array.nbytes})
        gltf["accessors"].append({"bufferView": index, "componentType": 5126, "count": len(array), "type": kind})

    channels = [{"sampler": 0, "target": {"node": 0, "path": "scale"}}]
    gltf["animations"] = [{"channels": channels, "samplers": [{"input": 1, "output": scales}]} for scales in (2, 3)]
    gltf["meshes"] = [{"primitives": [{"attributes": {"POSITION": 0}}]}]
    return json.dumps({**gltf, "nodes": [{"mesh": 0}], "scenes": [{"nodes": [0]}]})


@pytest.fixture
def folder(corners, faces, octahedron, tmp_path, monkeypatch):
    """Makes a folder with the files that the cases name, and works in it."""
    monkeypatch.chdir(tmp_path)
    for name in ("cube.obj", "jug.bpt", "creased.usda"):
        shutil.copy(MODELS / name, name)
    shutil.copy(MODELS.parent / "whole/room.xml", "room.xml")
    octahedron.save("octahedron.ply")
    halflight.Mesh(corners * [1, 3, 1], faces).save("tall.ply")
    halflight.Mesh(corners[:4], [[0, 1, 2], [1, 3, 2], [0, 3, 1], [0, 2, 3]]).save("tetrahedron.obj")
    Image.new("RGB", (4, 2), "orange").save("sky.png")
    np.savetxt("heights.txt", corners[:, 1])
    np.savetxt("four.txt", np.arange(4) ** 2)
    np.savetxt("two.csv", corners[:, :2] + 0.5, delimiter=",")
    np.savetxt("cloud.csv", corners * [1, 2, 3], delimiter=",")
    Path("commas.csv").write_text("1,500;0;0\n0;1,250;0\n0;0;1,000\n")
    Path("clips.gltf").write_text(gltf_with_two_clips())
    Path("scene.toml").write_text(SCENE)


def with_option(keyword, value):
    """The context of a keyword's case, with the keyword set to `value`. None leaves it out."""
    options = {"size": "32x24", "samples": "1", "integrator": "path", **CASES[keyword].context}
    if value is None:
        return options
    return {keyword: value, **options} if keyword in BEFORE_CONTEXT else {**options, keyword: value}


def written_pictures():
    return [Path(name).read_bytes() for name in ("out.png", "out.exr")]


def render_by_command(command, subject, options):
    flags = []
    for keyword, value in options.items():
        flag = "--" + keyword.rstrip("_").replace("_", "-")
        flags.append(flag if value is True else f"{flag}={value}")
    subprocess.run([command, "render", subject, *flags, "-o", "out.png", "-o", "out.exr", "--quiet"], check=True)
    return written_pictures()


def render_by_python(subject, options):
    picture = halflight.render(subject, **options)
    picture.save("out.png")
    picture.save("out.exr")
    return written_pictures()


@pytest.mark.filterwarnings("ignore::halflight.HalflightWarning")
@pytest.mark.parametrize("keyword", halflight.Options.__annotations__)
def test_python_and_the_command_agree(keyword, command, folder):
    case = CASES[keyword]
    as_text = with_option(keyword, case.text or True)
    expected = render_by_command(command, case.subject, as_text)
    assert render_by_python(case.subject, as_text) == expected
    if case.value is not None:
        assert render_by_python(case.subject, with_option(keyword, case.value)) == expected

    # The option matters: without it, the picture is another one or is refused.
    try:
        without = render_by_python(case.subject, with_option(keyword, None))
    except halflight.Error:
        without = None
    assert without != expected


def test_options_are_for_every_mesh_of_a_row(octahedron):
    small = {"size": (30, 10), "samples": 1}
    objects = [{"mesh": octahedron, "look": "gold"}] * 2
    expected = halflight.render({"render": {"studio": "softbox"}, "objects": objects, "row": {}}, **small)
    assert np.array_equal(halflight.World([octahedron, octahedron], **small).render(look="gold"), expected)


def test_messages_and_help_speak_of_keywords(octahedron):
    with pytest.raises(halflight.Error, match="`line_width=`: it must be a number"):
        halflight.render(octahedron, line_width="thick")
    with pytest.raises(halflight.Error, match="pick one with `object=`"):
        halflight.render({"objects": [octahedron, octahedron]}, look="gold")
    with pytest.raises(TypeError, match="did you mean `line_width`"):
        halflight.render(octahedron, linewidth=None)
    unwrapped = " ".join(halflight.Options.__doc__.split())
    assert "line_width=PIXELS" in unwrapped and "up to `samples=`" in unwrapped
