"""Datasets, as the programs that use them read them: pycolmap, OpenCV and a reader of Cryptomatte."""

import json

import cryptomatte_api
import cv2
import mmh3
import numpy as np
import OpenEXR
import pycolmap
from PIL import Image

SCENE = """
render = { size = [160, 120], samples = 16, studio = "softbox", shadow = true }
camera = { shift = [0.07, -0.04], aperture = 0.2 }
objects = [
    { type = "box", name = "Würfel", center = [7, 1, -3], size = [2, 1.5, 1], rotate = [10, 25, 0] },
    { type = "sphere", name = "ball", center = [6.5, 2.6, -5], radius = 0.7, look = "gold" },
]
"""
OUTPUTS = ["-o", "set/#.png", "-o", "set/#.depth.png", "-o", "set/#.object.png", "-o", "set/#.exr"]


def channels(path):
    with OpenEXR.File(str(path), separate_channels=True) as file:
        return {name: channel.pixels.copy() for name, channel in file.channels().items()}


def depth_of(folder, image):
    scale = json.loads((folder / "transforms.json").read_text())["depth_unit_scale_factor"]
    steps = cv2.imread(str(folder / image.name.replace(".png", ".depth.png")), cv2.IMREAD_UNCHANGED)
    assert steps.dtype == np.uint16
    return scale * steps


def points_of(image, pixels, depths):
    """The points of the world at some depths behind COLMAP's pixels, whose first centre is (0.5, 0.5)."""
    in_camera = np.c_[image.camera.cam_from_img(pixels), np.ones(len(pixels))] * depths[:, None]
    return image.cam_from_world().inverse() * in_camera


def pixels_of(image, points):
    pose = image.cam_from_world()
    rotation, _ = cv2.Rodrigues(pose.rotation.matrix())
    return cv2.projectPoints(points, rotation, pose.translation, image.camera.calibration_matrix(), None)[0][:, 0]


def test_one_views_depth_lands_in_the_next_and_comes_back_within_a_tenth_of_a_pixel(halflight, tmp_path):
    (tmp_path / "a.toml").write_text(SCENE)
    halflight(
        "render", "a.toml", "--views", 9, "--view-layout", "ring", "--layers", "depth,object,normal,flow", *OUTPUTS
    )
    folder = tmp_path / "set"
    model = pycolmap.Reconstruction(folder / "sparse/0")
    assert model.num_images() == 9 and model.num_points3D() > 1000

    for number in range(9):
        first, second = (model.find_image_with_name(f"{view % 9}.png") for view in (number, number + 1))
        layers, next_layers = (channels(folder / image.name.replace("png", "exr")) for image in (first, second))
        rows, columns = np.nonzero(np.array(Image.open(folder / f"{number}.object.png")) == 1)
        start = np.c_[columns, rows] + 0.5
        landed, landed_from_png = (
            pixels_of(second, points_of(first, start, depth[rows, columns]))
            for depth in (layers["Z"], depth_of(folder, first))
        )
        flow = np.c_[layers["flow.X"][rows, columns], layers["flow.Y"][rows, columns]]
        assert np.abs(landed_from_png - landed).max() < 0.1 and np.abs(start + flow - landed).max() < 0.001

        # On a flat face, 1 / depth is linear in the picture, so four pixels of that face give its depth anywhere between.
        corner = np.clip(np.floor(landed - 0.5).astype(int), 0, [158, 118])
        share = landed - 0.5 - corner
        nearness, is_same_face = 0, True
        for right, down in ((0, 0), (1, 0), (0, 1), (1, 1)):
            place = (corner[:, 1] + down, corner[:, 0] + right)
            nearness += np.abs(1 - right - share[:, 0]) * np.abs(1 - down - share[:, 1]) / next_layers["Z"][place]
            for axis in ("normal.X", "normal.Y", "normal.Z"):
                is_same_face &= np.abs(next_layers[axis][place] - layers[axis][rows, columns]) < 1e-4
        back = pixels_of(first, points_of(second, landed[is_same_face], 1 / nearness[is_same_face]))
        assert is_same_face.sum() > 200 and np.abs(back - start[is_same_face]).max() < 0.1


def test_the_two_files_state_the_same_cameras_and_the_points_lie_on_the_surfaces(halflight, tmp_path):
    (tmp_path / "a.toml").write_text("objects = [{ type = 'sphere', center = [1, 2, 3], radius = 2 }]")
    halflight("render", "a.toml", "--views", 4, "--size", "64x48", "-o", "set/#.png")
    listed = json.loads((tmp_path / "set/transforms.json").read_text())
    model = pycolmap.Reconstruction(tmp_path / "set/sparse/0")
    for frame in listed["frames"]:
        image = model.find_image_with_name(frame["file_path"])
        to_world = image.cam_from_world().inverse().matrix() * [1, -1, -1, 1]
        assert np.allclose(to_world, frame["transform_matrix"][:3])
        assert np.isclose(image.camera.focal_length_x, 32 / np.tan(listed["camera_angle_x"] / 2))
    points = np.array([point.xyz for point in model.points3D.values()])
    assert np.allclose(np.linalg.norm(points - [1, 2, 3], axis=1), 2, atol=1e-5)


def test_another_reader_decodes_the_cryptomatte(halflight, tmp_path):
    (tmp_path / "a.toml").write_text(SCENE)
    flags = ["--layers", "cryptomatte,object", "--no-shadow", "--transparent", "--set", "output.exr_bits=16"]
    halflight("render", "a.toml", *flags, "-o", "a.exr")
    halflight("render", "a.toml", *flags, "--set", "objects.0.visible=false", "-o", "ball.exr")
    mattes = {
        matte.metadata().name(): matte for matte in cryptomatte_api.Cryptomatte.load(str(tmp_path / "a.exr"), False)
    }
    assert sorted(mattes) == ["CryptoMaterial", "CryptoNode", "CryptoObject"]

    picture = channels(tmp_path / "a.exr")
    box, ball = (np.asarray(mattes["CryptoObject"].mask(name)) for name in ("Würfel", "ball"))
    # The masks have the picture's own blur, so together they are its alpha.
    assert np.abs(box + ball - picture["A"]).max() < 1e-3 and ((ball > 0.1) & (ball < 0.9)).sum() > 20
    assert np.all(ball <= channels(tmp_path / "ball.exr")["A"] + 1e-3) and ball[picture["object.id"] == 2].mean() > 0.8

    ids = picture["CryptoObject00.R"].view(np.uint32)
    assert set(np.unique(ids)) == {0, *(mmh3.hash(name, signed=False) for name in ("Würfel", "ball"))}
