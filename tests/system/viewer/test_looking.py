"""Moving the camera, and choosing views, looks and frames."""

import math

import numpy as np
import pytest
from playwright.sync_api import expect

PIXEL = 0.03


def assert_outline(tab, expected):
    np.testing.assert_allclose(tab.outline(), expected, atol=2 * PIXEL)


def test_the_model_follows_the_mouse_and_the_wheel(view):
    tab = view()
    assert_outline(tab, [-1, 1, -1, 1])
    tab.drag((0, 0), (0.5, 0.25), button="right")
    assert_outline(tab, [-0.5, 1.5, -0.75, 1.25])

    # Zooming out by 2 keeps the right corner under the pointer.
    tab.page.mouse.move(*tab.at(1.5, 0.25))
    for _ in range(2):
        tab.page.mouse.wheel(0, math.log(2) / 0.0015 / 2)
    assert_outline(tab, [0.5, 1.5, -0.25, 0.75])

    tab.drag((0, 0), (1, 0))
    camera = tab.save()["camera"]
    x, y, z = np.subtract(camera["position"], camera["look_at"])
    assert x < -1 and y == 0 and math.hypot(x, z) == pytest.approx(5, abs=1e-3)


def test_two_fingers_pan_and_zoom_and_a_trackpad_pinches(view):
    tab = view()
    touch = tab.page.context.new_cdp_session(tab.page)
    for kind, places in [("Start", [-0.5, 0.5]), ("Move", [0.25, 0.75]), ("End", [])]:
        points = [dict(zip("xy", tab.at(x, 0), strict=True), id=number) for number, x in enumerate(places)]
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    assert_outline(tab, [0, 1, -0.5, 0.5])

    tab.page.mouse.move(*tab.at(0.5, 0))
    tab.page.keyboard.down("Control")
    tab.page.mouse.wheel(0, -100 * math.log(1.5))
    tab.page.keyboard.up("Control")
    assert_outline(tab, [-0.25, 1.25, -0.75, 0.75])


def test_a_double_click_focuses_and_the_keys_snap_and_frame(view):
    tab = view()
    tab.page.mouse.dblclick(*tab.at(0.5, 0.25))
    np.testing.assert_allclose(tab.save()["camera"]["look_at"], [0.5, 0.25, 0.25], atol=PIXEL)

    tab.press("Shift+X", "a")
    camera = tab.save()["camera"]
    assert camera["position"][0] < -1 and camera["position"][1:] == [0, 0] and camera["look_at"] == [0, 0, 0]
    left, right, bottom, top = tab.outline()
    assert 1.6 < right < 2 and np.allclose([-left, -bottom, top], right, atol=PIXEL)

    tab.press("Shift+ArrowLeft", "Shift+ArrowLeft", "-")
    assert tab.outline()[1] < right - 0.4
    tab.page.click("#axes [data-axis='+y'] text")
    x, y, z = np.subtract(*(tab.save()["camera"][key] for key in ["position", "look_at"]))
    assert y > 100 * math.hypot(x, z)


def test_the_up_axis_and_a_camera_of_the_file_can_be_chosen(view, folder):
    camera = 'def Camera "{}" {{\ndouble3 xformOp:translate = (0, 0, {})\nuniform token[] xformOpOrder = ["xformOp:translate"]\n}}\n'
    (folder / "a.usda").write_text(
        '#usda 1.0\ndef Cube "cube" {}\n' + camera.format("near", 8) + camera.format("far", 30)
    )
    flags = ["--size", "120x90", "--samples", "1", "--integrator", "clay", "--background", "white"]
    tab = view("a.usda", *flags)
    tab.page.select_option("#camera", label="far")
    tab.assert_shows("a.usda", *flags, "--camera", "far")
    tab.page.select_option("#up", "+z")
    assert tab.save("a.toml")["camera"]["up"] == [0, 0, 1]
    tab.assert_shows("a.toml")


def test_each_view_is_another_picture_that_render_gives_too(view):
    tab = view("scene.toml", "--subdivide", "loop:1")
    seen = set()
    for name in tab.page.locator("#view option").all_inner_texts():
        tab.page.select_option("#view", label=name)
        seen.add(tab.picture().tobytes())
        tab.save()
        tab.assert_shows("scene.toml")
    assert len(seen) == 12
    assert "field" not in tab.save()["objects"][0]


def test_a_look_a_sky_and_the_exposure_are_path_traced_and_denoised(view, folder):
    (folder / "grey.hdr").write_bytes(
        b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 2\n" + bytes([128, 128, 128, 127] * 2)
    )
    tab = view()
    tab.page.select_option("#look", "gold")
    red, _, blue = tab.picture()[80:120, 80:120].mean(axis=(0, 1))
    assert red > blue + 20
    expect(tab.page.locator("#view")).to_have_value("path")

    # The map's radiance is a quarter, and one stop makes that a half, which is 188 in sRGB.
    tab.page.select_option("#sky", label="grey.hdr")
    tab.page.locator("#exposure").fill("1")
    assert np.abs(tab.picture()[0, 0] - 188).max() <= 1
    assert tab.save()["render"]["denoise"]
    tab.assert_shows("scene.toml")


def test_wax_under_daylight_is_what_the_saved_scene_renders(view):
    tab = view()
    tab.page.select_option("#look", "wax")
    tab.page.select_option("#sky", "day")
    assert "sky" in tab.save()["environment"]
    tab.assert_shows("scene.toml")


def test_the_slider_and_the_play_button_go_through_the_frames(view, folder):
    track = "{ key = 'objects.0.translate', times = [0, 1], values = [[0, 0, 0], [1, 0, 0]] }"
    (folder / "scene.toml").write_text(
        (folder / "scene.toml").read_text() + f"[animation]\nfps = 10\ntracks = [{track}]\n"
    )
    tab = view()
    tab.page.locator("#frame").fill("5")
    assert_outline(tab, [-0.5, 1.5, -1, 1])
    tab.page.click("#play")
    expect(tab.page.locator("#frame")).not_to_have_value("5")
    tab.page.click("#play")
    tab.rest()
    frame = int(tab.page.locator("#frame").input_value())
    assert_outline(tab, [frame / 10 - 1, frame / 10 + 1, -1, 1])
    assert tab.save()["animation"]["frame"] == frame


def test_the_page_has_two_themes_and_lists_its_keys(view):
    tab = view()
    brightness = "getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0]"
    assert int(tab.page.evaluate(brightness)) > 200
    tab.page.click("#theme")
    assert int(tab.page.evaluate(brightness)) < 60
    tab.press("?")
    expect(tab.page.get_by_role("dialog")).to_contain_text("Flip, split or collapse")
