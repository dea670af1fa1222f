"""Grids that OpenVDB itself has written, by Debian's packages of its tools and for the system's Python."""

import subprocess

import numpy as np
import OpenEXR
import pytest

SIDE = 40
WRITER = """
import numpy, pyopenvdb as vdb
other = vdb.Vec3SGrid()
other.name = "velocity"
other.fill((0, 0, 0), (9, 9, 9), (1, 2, 3))
grid = vdb.FloatGrid()
grid.name = "density"
grid.copyFromArray(numpy.load("values.npy"), ijk=(-17, 4090, -3))
grid.transform = vdb.createLinearTransform([[0.5, 0, 0, 0], [0, 0.25, 0, 0], [0, 0, 0.1, 0], [8.75, -1022.375, 0, 1]])
{change}
vdb.write("a.vdb", grids=[other, grid])
"""
# The voxels fill the box from the origin to (20, 10), and each pixel looks along one column of them.
SCENE = f"""
render = {{ size = [{2 * SIDE}, {SIDE}], samples = 256, filter = "box" }}
camera = {{ position = [10, 5, 50], look_at = [10, 5, 0], orthographic = true, height = 10 }}
environment.color = 1
objects = [{{ type = "mesh", file = "a.vdb", material = {{ type = "volume", absorption = 0.3 }} }}]
"""


def write(folder, program):
    subprocess.run(["/usr/bin/python3", "-c", program], cwd=folder, check=True)


def green(path):
    with OpenEXR.File(str(path), separate_channels=True) as file:
        return file.channels()["G"].pixels.copy()


@pytest.mark.parametrize(
    ("change", "conversion"),
    [
        ("", ""),
        ("grid.prune()", ""),
        ("grid.saveFloatAsHalf = True", ""),
        ("", "vdb_tool -read a.vdb -write codec=zip b.vdb"),
        ("grid.prune()", "nanovdb_convert a.vdb b.nvdb"),
        ("", "nanovdb_convert --zip a.vdb b.nvdb"),
        ("", "nanovdb_convert --blosc a.vdb b.nvdb"),
    ],
)
def test_a_grid_has_its_values_and_its_place(halflight, tmp_path, change, conversion):
    x, y, z = np.meshgrid(*[np.arange(SIDE)] * 3, indexing="ij")
    values = (
        np.clip(1.5 - np.sqrt((x - 16) ** 2 + (y - 22) ** 2 + (z - 20) ** 2 / 2) / 10, 0, None) * (z < 36) * (z > 3)
    )
    # A leaf of one value becomes a tile when the grid is pruned.
    values[17:25, 14:22, 11:19] = 1.25
    np.save(tmp_path / "values.npy", values.astype("f4"))
    write(tmp_path, WRITER.format(change=change))
    if conversion:
        subprocess.run(conversion.split(), cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "a.toml").write_text(SCENE.replace("a.vdb", conversion.split()[-1]) if conversion else SCENE)
    halflight("render", "a.toml", "-o", "a.exr")

    expected = np.exp(-0.3 * 0.1 * values.sum(2)).T[::-1]
    found = green(tmp_path / "a.exr").reshape(SIDE, SIDE, 2).mean(2)
    assert np.abs(found - expected).mean() < 0.008
    assert expected.min() < 0.5


def test_a_level_set_is_filled(halflight, tmp_path):
    write(tmp_path, "import pyopenvdb as vdb; vdb.write('a.vdb', vdb.createLevelSetSphere(4, (10, 5, 0), 0.1))")
    (tmp_path / "a.toml").write_text(SCENE)
    halflight("render", "a.toml", "-o", "a.exr")
    assert green(tmp_path / "a.exr")[18:22, 38:42].mean() == pytest.approx(np.exp(-0.3 * 8), abs=0.01)


def test_pbrt_places_a_grid_by_its_own_transform_and_the_mediums(halflight, tmp_path):
    # The block reaches from -0.05 to 0.95 before it is turned about X and made twice as large.
    write(
        tmp_path,
        "import pyopenvdb as vdb; grid = vdb.FloatGrid(); grid.name = 'density'; grid.fill((0, 0, 0), (9, 9, 9), 0.5);"
        "grid.transform = vdb.createLinearTransform(0.1); grid.transform.rotate(1.5707963, vdb.Axis.X);"
        "vdb.write('a.vdb', grid)",
    )
    subprocess.run(["nanovdb_convert", "--zip", "a.vdb", "a.nvdb"], cwd=tmp_path, check=True)
    (tmp_path / "a.pbrt").write_text("""
        LookAt 1.5 -1.5 9  1.5 -1.5 0  0 1 0 Camera "perspective" "float fov" 0.1
        Film "rgb" "integer xresolution" 16 "integer yresolution" 16 Sampler "halton" "integer pixelsamples" 64
        WorldBegin LightSource "infinite" "rgb L" [1 1 1] Scale 2 2 2
        MakeNamedMedium "a" "string type" "nanovdb" "string filename" "a.nvdb" "rgb sigma_s" [0 0 0]
        Material "interface" MediumInterface "a" "" Shape "sphere" "float radius" 3""")
    halflight("render", "a.pbrt", "-o", "a.exr")
    assert green(tmp_path / "a.exr").mean() == pytest.approx(np.exp(-1), abs=0.01)
