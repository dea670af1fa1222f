"""Comparing levels, editing the cage, and inspecting the BVH."""

import numpy as np
import pytest
from playwright.sync_api import expect


def modifiers(tab):
    return tab.save()["objects"][0].get("modifiers", [])


def test_the_slider_subdivides_and_a_huge_level_is_refused(view):
    tab = view("scene.toml", "--subdivide", "linear:3", "--subdivide", "linear:0")
    tab.page.click("#tab-compare")
    tab.page.select_option("#scheme", "loop")
    tab.page.locator("#level").fill("2")
    assert "8,192" in tab.text("#counts")
    tab.assert_shows("scene.toml", "--subdivide", "linear:3", "--subdivide", "loop:2")

    tab.page.locator("#level").fill("8")
    tab.page.check("#cage")
    tab.assert_shows("scene.toml", "--subdivide", "linear:3", "--subdivide", "loop:auto", "--lines", "cage")

    tab = view("scene.toml", "--subdivide", "linear:5", "--subdivide", "linear:0")
    tab.page.click("#tab-compare")
    tab.page.locator("#level").fill("7")
    expect(tab.page.locator("#toast")).to_contain_text(f"{8 * 4**12:,} triangles")
    expect(tab.page.locator("#level")).to_have_value("0")
    tab.page.locator("#level").fill("1")
    assert f"{8 * 4**6:,}" in tab.text("#counts")


def test_the_wipe_shows_a_pinned_setting_on_its_left(view):
    tab = view()
    tab.press("2", "w")
    tab.page.select_option("#scheme", "loop")
    assert "8 faces" in tab.text("#pinned-caption") and "128 faces" in tab.text("#current-caption")

    # The cage reaches to 1 along X, and two levels of Loop's scheme only to a half.
    def is_covered(x):
        screenshot = tab.screenshot()
        return screenshot[int(len(screenshot) * 0.51), int(screenshot.shape[1] * (x + 2) / 4)].max() > 20

    assert is_covered(-0.8) and not is_covered(0.8)
    tab.page.click("#swap")
    assert is_covered(0.8) and not is_covered(-0.8)
    tab.drag((0, 1), (1.5, 1))
    assert not is_covered(0.8)
    tab.drag((0, 0), (0.5, 0), button="right")
    assert is_covered(0.8) and not is_covered(0.5 - 0.8)


def test_hovering_names_each_element_and_the_keys_step_along_half_edges(view):
    tab = view("scene.toml", "--crease", "0,4:2")
    tab.press("3")
    for place, words in [
        ((0.01, 0.01), ["Vertex 4", "valence 4 · sharpness 0"]),
        ((0.5, 0.02), ["Edge 4,0", "sharpness 2", "faces 0 and 3"]),
        ((0.3, 0.3), ["Face 0", "vertices 0, 2, 4"]),
    ]:
        tab.page.mouse.move(*tab.at(*place))
        assert all(word in tab.text("#hovered") for word in words)

    tab.click(0.5, 0.02)
    for key, reached in [("n", "Edge 0,2"), ("t", "Edge 2,0"), ("n", "Edge 0,5"), ("i", "Face 4")]:
        tab.press(key)
        assert tab.text("#selected").startswith(reached)


def test_edges_are_flipped_split_collapsed_and_creased_and_all_can_be_undone(view):
    tab = view("scene.toml", "--subdivide", "loop:2")
    first = tab.picture()
    tab.press("3")
    tab.click(0.5, 0.02)
    tab.page.click("#flip")
    assert tab.text("#selected").startswith("Edge 3,2")
    tab.page.click("#split")
    assert tab.text("#selected").startswith("Vertex 6")
    tab.page.fill("#numbers", "1,5")
    tab.press("Enter")
    tab.page.select_option("#sharpness", "2")
    tab.page.click("#crease")
    tab.page.fill("#numbers", "6,4")
    tab.press("Enter", "c", "1")
    edits = ["--flip", "4,0", "--split", "3,2", "--crease", "1,5:2", "--collapse", "6,4"]
    tab.assert_shows("scene.toml", *edits, "--subdivide", "loop:2")
    assert [modifier["type"] for modifier in modifiers(tab)] == ["flip", "split", "crease", "collapse", "subdivide"]

    edited = tab.picture()
    tab.press(*["Control+z"] * 4)
    np.testing.assert_array_equal(tab.picture(), first)
    tab.press(*["Control+Shift+z"] * 4)
    np.testing.assert_array_equal(tab.picture(), edited)


def test_an_edit_that_is_not_possible_says_why_and_changes_nothing(view):
    tab = view("scene.toml", "--flip", "4,0")
    tab.press("3")
    tab.page.fill("#numbers", "1,5")
    tab.press("Enter", "f")
    assert "cannot flip edge 1,5" in tab.text("#toast") and "already" in tab.text("#toast")
    assert tab.text("#selected").startswith("Edge 1,5")
    expect(tab.page.locator("#undo")).to_be_disabled()
    assert len(modifiers(tab)) == 1


def test_a_dragged_vertex_takes_the_surface_with_it_in_one_step(view):
    tab = view("scene.toml", "--subdivide", "linear:1")
    tab.press("3")
    tab.drag((0.99, 0), (1.49, 0.25))
    tab.press("1")
    np.testing.assert_allclose(tab.outline(), [-1, 1.5, -1, 1], atol=0.08)
    move, _ = modifiers(tab)
    assert move["vertices"] == [0] and move["by"] == pytest.approx([0.5, 0.25, 0], abs=0.01)
    tab.page.click("#undo")
    assert len(modifiers(tab)) == 1


def test_each_builder_has_its_cost_view_and_figures_and_the_root_box_holds_the_model(view, halflight):
    tab = view("scene.toml", "--subdivide", "linear:4")
    tab.press("4")
    tab.page.check("#cost")
    for measured in halflight("bench", "scene.toml", "--subdivide", "linear:4", "--builders", "median,sah")["builders"]:
        tab.page.select_option("#builder", measured["name"])
        tab.assert_shows(
            "scene.toml", "--subdivide", "linear:4", "-i", "cost", "--set", f"render.builder={measured['name']}"
        )
        assert f"SAH cost\n{measured['sah_cost']:.2f}" in tab.text("#tree") and " ms" in tab.text("#tree")

    tab.page.uncheck("#cost")
    tab.page.locator("#depth").fill("0")
    screenshot = tab.screenshot()
    rows, columns = np.nonzero(screenshot[..., 2] > screenshot[..., 1] + 30)
    ends = np.array([rows.min(), rows.max(), columns.min(), columns.max()]) / len(screenshot)
    np.testing.assert_allclose(ends, [0.25, 0.75, 0.25, 0.75], atol=0.01)
    tab.page.locator("#depth").fill("1")
    assert tab.text("#box-count") == "8 in view"


def test_patches_have_levels_but_no_cage_to_edit(view, scenes):
    jug = scenes / "models/jug.bpt"
    tab = view(jug, "--integrator", "wireframe", "--samples", "1")
    tab.press("3")
    assert "no cage" in tab.text("#selected")
    tab.page.locator("#level").fill("2")
    patches = int(jug.read_text().split()[0])
    assert tab.text("#counts").startswith(f"Faces\n{16 * patches:,}")
