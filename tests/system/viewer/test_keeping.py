"""Saving, exporting and reloading, and that nothing is lost on the way."""

import shlex
import shutil
import signal

import numpy as np
import pytest
import trimesh
from playwright.sync_api import expect

from .conftest import OCTAHEDRON, SCENE, pixels_of


def split_an_edge(tab):
    tab.press("3")
    tab.page.fill("#numbers", "0,4")
    tab.press("Enter", "s", "1")
    assert tab.text("#status").startswith("10 triangles")


def download(tab, button):
    with tab.page.expect_download() as started:
        tab.page.click(button)
    path = tab.folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def test_saving_keeps_the_comments_and_the_order_and_applies_no_flag_twice(view, folder):
    tab = view("scene.toml", "--split", "1,5")
    tab.drag((0, 0), (0.5, 0), button="right")
    tab.save()
    moved = SCENE.replace("[0, 0, 5]", "[-0.5, 0.0, 5.0]").replace("[0, 0, 0]", "[-0.5, 0.0, 0.0]")
    expected = moved + 'modifiers = [{ type = "split", edges = [[1, 5]] }]\n'
    assert (folder / "scene.toml").read_text() == expected
    assert view(beside=tab).text("#status").startswith("10 triangles")


@pytest.mark.parametrize(
    "inputs", [["octahedron.obj"], ["jug.bpt"], ["cloud.xyz"], ["octahedron.obj", "jug.bpt"], ["creased.usda"]], ids=str
)
def test_a_bare_model_is_saved_as_a_new_scene_that_gives_the_same_picture(view, folder, scenes, inputs):
    for name in ["jug.bpt", "creased.usda"]:
        shutil.copy(scenes / "models" / name, folder)
    (folder / "cloud.xyz").write_text("0 0 0\n1 0 0\n0 1 0\n0 0 1\n")
    taken = (folder / inputs[0]).with_suffix(".toml")
    taken.write_text("# Not to be touched")

    tab = view(*inputs, "--samples", "2", "--size", "160x120")
    tab.press("ArrowLeft", "ArrowLeft")
    before = tab.picture()
    tab.save(f"{taken.stem}-2.toml")
    assert taken.read_text() == "# Not to be touched"
    tab.assert_shows(f"{taken.stem}-2.toml")
    assert np.abs(tab.picture() - before).mean() < 0.1


def test_the_command_the_toml_and_the_downloads_give_what_is_on_the_screen(view, folder):
    tab = view("octahedron.obj", "--samples", "2", "--subdivide", "loop:1")
    tab.press("3")
    tab.page.fill("#numbers", "0,4")
    tab.press("Enter", "s", "1", "ArrowUp")
    tab.page.select_option("#look", "metal")
    picture = tab.picture()
    assert picture.shape == (400, 520, 3)

    tab.page.click("#export")
    copied = {}
    for kind in ["command", "toml"]:
        tab.page.click(f"#copy-{kind}")
        copied[kind] = tab.page.evaluate("navigator.clipboard.readText()")
    tab.assert_shows(*shlex.split(copied["command"])[2:])
    (folder / "copied.toml").write_text(copied["toml"])
    tab.assert_shows("copied.toml")

    np.testing.assert_array_equal(pixels_of(download(tab, "#download-picture")), picture)
    cage = trimesh.load(download(tab, "#download-cage"), process=False)
    assert len(cage.faces) == 10 and list(cage.vertices[6]) == [0.5, 0, 0.5]
    tab.page.select_option("#format", "ply")
    assert len(trimesh.load(download(tab, "#download-surface")).faces) == 40


def test_a_saved_scene_model_or_texture_reloads_and_the_edits_stay(view, folder):
    def paint(value):
        (folder / "paint.pfm").write_bytes(b"PF\n1 1\n-1\n" + np.float32(value).tobytes())

    def wait_until_picture(is_right):
        for _ in range(100):
            if is_right(tab.picture()):
                return
            tab.page.wait_for_timeout(100)
        pytest.fail("the picture did not follow")

    tab = view()
    split_an_edge(tab)
    paint([1, 0, 0])
    material = 'material = { type = "diffuse", color = { type = "image", file = "paint.pfm" } }\n'
    (folder / "scene.toml").write_text(SCENE.replace('"clay"', '"color"') + material)
    wait_until_picture(lambda picture: picture[90, 110, 0] > 200 and picture[90, 110, 1] == 0)
    paint([0, 1, 0])
    wait_until_picture(lambda picture: picture[90, 110, 1] > 200)
    (folder / "octahedron.obj").write_text(OCTAHEDRON.replace("v 1 0 0", "v 1.9 0 0"))
    wait_until_picture(lambda picture: picture[100, 175, 1] > 100)
    assert tab.save()["objects"][0]["modifiers"] == [{"type": "split", "edges": [[0, 4]]}]


@pytest.mark.parametrize(
    ("broken", "place"),
    [(SCENE.replace("samples = 4", "samples = "), ":4"), (SCENE.replace("samples", "sampels"), ":4"), ("", "")],
    ids=["syntax", "key", "empty"],
)
def test_an_error_shows_its_line_over_the_last_picture_and_the_file_is_not_overwritten(view, folder, broken, place):
    tab = view()
    split_an_edge(tab)
    picture = tab.picture()
    (folder / "scene.toml").write_text(broken)
    expect(tab.page.locator("#error")).to_contain_text(f"scene.toml{place}")
    np.testing.assert_array_equal(tab.picture(), picture)

    tab.page.click("#save")
    assert "not" in tab.text("#toast") and (folder / "scene.toml").read_text() == broken
    (folder / "scene.toml").write_text(SCENE.replace("samples = 4", "samples = 3"))
    expect(tab.page.locator("#error")).to_be_hidden()
    saved = tab.save()
    assert saved["render"]["samples"] == 3 and len(saved["objects"][0]["modifiers"]) == 1


def test_the_file_wins_over_an_edit_of_the_same_key_and_undo_brings_that_back(view, folder):
    tab = view()
    tab.page.select_option("#view", "normal")
    tab.rest()
    (folder / "scene.toml").write_text(SCENE.replace('"clay"', '"wireframe"').replace("= 4\ni", "= 2\ni"))
    expect(tab.page.locator("#view")).to_have_value("wireframe")
    tab.page.click("#undo")
    assert tab.save()["render"] == {"size": [200, 200], "samples": 2, "integrator": "normal"}


def test_leaving_with_edits_asks_first_and_a_reloaded_tab_has_them_again(view):
    tab = view()
    split_an_edge(tab)
    tab.press("ArrowLeft")
    picture = tab.picture()
    questions = []
    tab.page.on("dialog", lambda dialog: (questions.append(dialog.type), dialog.accept()))
    tab.page.reload()
    np.testing.assert_array_equal(tab.picture(), picture)
    assert questions == ["beforeunload"]

    tab.page.click("#undo")
    assert tab.text("#status").startswith("8 triangles")
    tab.page.reload()
    assert questions == ["beforeunload"]


def test_two_tabs_keep_their_own_edits_and_cameras(view):
    first = view()
    second = view(beside=first)
    split_an_edge(first)
    first.drag((0, 0), (1, 0), button="right")
    second.page.select_option("#view", "normal")
    assert second.text("#status").startswith("8 triangles")

    first.save()
    expect(second.page.locator("#status")).to_contain_text("10 triangles")
    np.testing.assert_allclose(second.outline(), [-1, 1, -1, 1], atol=0.06)
    saved = second.save()
    assert saved["render"]["integrator"] == "normal" and len(saved["objects"][0]["modifiers"]) == 1


def test_a_stopped_server_is_shown_with_a_command_that_has_the_edits(view):
    tab = view()
    split_an_edge(tab)
    tab.server.process.send_signal(signal.SIGINT)
    assert tab.server.process.wait(10) == 130
    expect(tab.page.locator("#stopped")).to_contain_text("The server has stopped")
    tab.assert_shows(*shlex.split(tab.text("#last-command"))[2:])
