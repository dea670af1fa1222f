"""Arrays in, and meshes, half-edges, surfaces and rays out."""

import halflight
import numpy as np
import pytest
import trimesh


def strided(array):
    wide = np.zeros((len(array) * 2, array.shape[1] * 3), array.dtype)
    wide[::-2, ::3] = array
    return wide[::-2, ::3]


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


FORMS = [np.asfortranarray, strided, unaligned, np.ndarray.tolist] + [
    lambda array, dtype=dtype: array.astype(dtype) for dtype in ("f2", "f4", ">f8", "i1", ">i4", np.longdouble)
]


@pytest.mark.parametrize("form", FORMS)
def test_any_type_and_stride_gives_the_same_mesh_and_hits(corners, faces, form):
    mesh = halflight.Mesh(form(corners), form(faces))
    assert np.array_equal(mesh.positions, corners) and np.array_equal(mesh.faces, faces)
    hits = halflight.World(mesh).cast(form(np.zeros((2, 3))), form(np.array([[1.0, 1, 1], [-2, -2, 2]])))
    assert hits.t == pytest.approx([1 / 3, 1 / 6]) and hits.triangle.tolist() == [0, 2]


@pytest.mark.parametrize(
    "change",
    [
        {"vertices": np.zeros((6, 2))},
        {"vertices": np.zeros(18)},
        {"vertices": np.full((6, 3), np.nan)},
        {"vertices": np.full((6, 3), 1e300)},
        {"vertices": np.zeros((6, 3), complex)},
        {"vertices": "corners"},
        {"faces": [[0, 1, 6]]},
        {"faces": [[0, 1, -1]]},
        {"faces": [[0, 1, 2**32 + 2]]},
        {"faces": [[0, 1, 2.5]]},
        {"faces": [[0, 1, np.nan]]},
        {"faces": [[0, 1]]},
        {"faces": np.zeros((2, 2, 3), int)},
        {"faces": 3},
        {"uvs": np.zeros((5, 2))},
        {"normals": np.full((6, 3), np.nan)},
        {"colors": np.full((6, 3), 256)},
        {"colors": np.full((6, 3), np.nan)},
        {"values": np.zeros((6, 2))},
    ],
)
def test_bad_arrays_are_exceptions(corners, faces, change):
    with pytest.raises(halflight.Error):
        halflight.Mesh(**{"vertices": corners, "faces": faces, **change})


def test_an_error_names_file_line_and_cause_and_a_warning_is_pythons(tmp_path):
    path = tmp_path / "a.obj"
    path.write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 9\n")
    with pytest.raises(ValueError, match="a.obj:4") as raised:
        halflight.Mesh.load(path)
    assert (str(raised.value.file), raised.value.line) == (str(path), 4) and "9" in raised.value.cause
    path.write_text("mtllib gone.mtl\nusemtl a\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    with pytest.warns(halflight.HalflightWarning, match="gone.mtl") as caught:
        halflight.World(path)
    assert caught[0].filename == __file__


def test_every_error_has_a_cause(octahedron):
    for call in (
        lambda: halflight.HalfEdgeMesh(octahedron).neighbors(6),
        lambda: halflight.HalfEdgeMesh(octahedron).neighbors([0, 1]),
        lambda: halflight.SmoothSurface(octahedron, "round"),
        lambda: halflight.World(octahedron).cast([np.nan, 0, 0], [0, 0, 1]),
        lambda: halflight.World(octahedron, label=object()),
    ):
        with pytest.raises(halflight.Error) as raised:
            call()
        assert raised.value.cause == str(raised.value) and raised.value.file is None


def test_loop_follows_its_masks_and_the_smooth_surface_its_limit(octahedron):
    # At valence 4, Loop's own β is 31 / 256, and the neighbours sum to zero.
    assert octahedron.subdivided("loop-original").positions[0] == pytest.approx([1 - 4 * 31 / 256, 0, 0])
    limit = 1 - 4 / (3 / (8 * 31 / 256) + 4)
    assert octahedron.subdivided("loop-original", 2, limit=True).positions[0] == pytest.approx([limit, 0, 0], abs=1e-6)
    points = halflight.SmoothSurface(octahedron, "loop-original").evaluate(0, np.eye(3))
    assert points.position == pytest.approx(limit * np.eye(3), abs=1e-6)
    assert points.normal == pytest.approx(np.eye(3), abs=1e-6)
    assert octahedron.creased(angle=10).subdivided("loop", 2).info()["volume"] == pytest.approx(4 / 3)
    for face, weights in ((8, [1, 0, 0]), (0, [np.nan, 0, 0]), (0, [1, 0])):
        with pytest.raises(halflight.Error):
            halflight.SmoothSurface(octahedron).evaluate(face, weights)


def test_half_edge_edits(octahedron):
    mesh = halflight.HalfEdgeMesh(octahedron)
    mesh.flip(0, 1)
    assert sorted(mesh.neighbors(2)) == [0, 1, 3, 4, 5]
    assert mesh.split(3, 4) == 6 and mesh.position(6).tolist() == [-0.5, -0.5, 0]
    assert mesh.collapse(6, 3) == 3 and len(mesh.edges) == 12 and mesh.to_mesh().info()["euler_number"] == 2
    for call in (lambda: mesh.flip(0, 1), lambda: mesh.neighbors(6), lambda: mesh.split(0, 99)):
        with pytest.raises(halflight.Error):
            call()


def test_hits_have_barycentrics_and_uvs(corners, faces):
    world = halflight.World(halflight.Mesh(corners, faces, uvs=corners[:, :2] / 2 + 0.5))
    directions = np.random.default_rng(1).normal(size=(20, 30, 3))
    hits = world.cast([0, 0, 0], directions)
    points = directions / np.abs(directions).sum(-1, keepdims=True)
    assert hits.hit.all() and hits.t[..., None] * directions == pytest.approx(points, abs=1e-5)
    assert (hits.barycentrics[..., None] * corners[faces[hits.triangle]]).sum(-2) == pytest.approx(points, abs=1e-5)
    assert hits.uv == pytest.approx(points[..., :2] / 2 + 0.5, abs=1e-5)
    assert hits.normal == pytest.approx(np.sign(directions) / 3**0.5, abs=1e-5)
    assert world.is_blocked([0, 0, 3], [0, 0, -1], [1.9, 2.1]).tolist() == [False, True]
    miss = world.cast([0, 0, 3], [0, 0, 1])
    assert (miss.t, miss.triangle, miss.hit) == (np.inf, -1, False)
    assert world.cast(np.zeros((0, 3)), [0, 0, 1]).t.shape == (0,)
    for origin in ([np.nan, 0, 0], [np.inf, 0, 0], [0, 0], np.zeros((2, 3))):
        with pytest.raises(halflight.Error):
            world.cast(origin, np.ones((3, 3)))


def test_a_trimesh_is_accepted_with_its_colours():
    box = trimesh.creation.box([1, 2, 3])
    box.visual.face_colors = [255, 0, 0, 255]
    assert halflight.Mesh.of(box).info()["volume"] == pytest.approx(box.volume)
    red, green, _, _ = halflight.render(box, size=(16, 16), samples=8)[8, 8]
    assert red > 2 * green


def test_saving_warns_of_what_the_format_cannot_hold(corners, faces, tmp_path):
    mesh = halflight.Mesh(corners, faces, colors=(corners + 1) / 2)
    with pytest.warns(halflight.HalflightWarning, match="more than one colour on a triangle"):
        mesh.save(tmp_path / "a.stl")
    mesh.save(tmp_path / "a.ply")


def test_corners_holes_and_rules_shape_a_subdivision(octahedron):
    pinned = octahedron.with_corners([0]).subdivided("loop", 2)
    assert np.array_equal(pinned.positions[0], octahedron.positions[0])
    assert len(octahedron.with_holes([0, 1]).subdivided("loop", 1).faces) == 6 * 4

    triangle = halflight.Mesh(np.eye(3), [[0, 1, 2]]).with_rules(boundary="edge-and-corner")
    assert np.array_equal(triangle.subdivided("loop", 1).positions[:3], np.eye(3))
    with pytest.raises(halflight.Error, match="edge-only"):
        octahedron.with_rules(boundary="sharp")
