"""The page of `halflight compare`, in Chromium."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

NAME = "<img src=x onerror=alert(1)>&amp;.toml"
OBJECT = "</script><script>alert(2)</script>"


@pytest.fixture
def page(halflight, scenes, tmp_path):
    """A page that is open offline. An error, a dialog, a console message or a request for a file fails the test."""
    (tmp_path / NAME).write_text(f"[[objects]]\nname = '{OBJECT}'\ntype = 'mesh'\nfile = '{scenes}/models/cube.obj'\n")
    halflight("compare", NAME, "--object", OBJECT, "--levels", "0-2", "--size", "96x96", "-o", "page.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_context(offline=True).new_page()
        faults = []

        def record_external_request(request):
            if not (request.url.startswith("data:") or request.is_navigation_request()):
                faults.append(request)

        for event in ("pageerror", "dialog", "console"):
            page.on(event, lambda fault: faults.append(fault))
        page.on("request", record_external_request)
        page.goto((tmp_path / "page.html").as_uri())
        yield page
        assert not faults


def shown(page):
    """A screenshot of the two pictures and the wipe between them."""
    return page.locator("#stage").screenshot()


def test_names_stay_text(page):
    expect(page.locator("h1")).to_have_text(f"{NAME}: {OBJECT}")
    assert page.title() == f"{NAME}: {OBJECT}"
    assert page.locator("h1 *").count() == 0 and page.locator("script").count() == 2


def test_each_choice_shows_another_picture(page):
    page.locator("#wipe").fill("0")
    seen = {shown(page)}
    choices = [
        ("scheme", "catmull-clark"),
        ("level", "1"),
        *(("view", view) for view in page.locator("#right-view option").all_inner_texts()[1:]),
    ]
    for choice, label in choices:
        page.select_option(f"#right-{choice}", label=label)
        seen.add(shown(page))
    assert len(seen) == 8
    expect(page.locator("#right-caption")).to_contain_text("36 quads")
    expect(page.locator("#legend")).to_be_visible()


def test_the_wipe_uncovers_either_side(page):
    page.locator("#wipe").fill("100")
    left_alone = shown(page)
    page.select_option("#right-view", label="clay")
    assert shown(page) == left_alone
    box = page.locator("#stage").bounding_box()
    page.mouse.click(box["x"] + box["width"] / 4, box["y"] + 20)
    expect(page.locator("#wipe")).to_have_value("25")
    assert shown(page) != left_alone


def test_the_keyboard_does_everything(page):
    for key in ("ArrowDown", "s", "l", "ArrowUp", "v", "ArrowLeft"):
        page.keyboard.press(key)
    expect(page.locator("#left-picture")).to_have_attribute("alt", "loop, level 1, clay")
    expect(page.locator("#right-picture")).to_have_attribute("alt", "catmull-clark, level 1, clay")
    expect(page.locator("#wipe")).to_have_value("45")

    before = page.locator("#left-picture").bounding_box()
    page.keyboard.press("+")
    zoomed = page.locator("#left-picture").bounding_box()
    page.keyboard.press("Shift+ArrowRight")
    assert zoomed["width"] == pytest.approx(1.5 * before["width"], abs=1)
    assert page.locator("#left-picture").bounding_box()["x"] == pytest.approx(
        zoomed["x"] - 0.1 * before["width"], abs=1
    )
    page.keyboard.press("0")
    assert page.locator("#left-picture").bounding_box() == before

    for key in ("Tab", "Tab", "Tab", "ArrowDown"):
        page.keyboard.press(key)
    expect(page.locator("#left-scheme")).to_have_value("catmull-clark")


def test_the_keys_work_while_a_dropdown_has_focus(page):
    page.locator("#right-view").focus()
    for key in ("ArrowDown", "s", "v", "ArrowRight"):
        page.keyboard.press(key)
    expect(page.locator("#right-view")).to_be_focused()
    expect(page.locator("#right-picture")).to_have_attribute("alt", "catmull-clark, level 1, clay")
    expect(page.locator("#wipe")).to_have_value("55")
