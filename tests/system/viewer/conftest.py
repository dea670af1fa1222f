"""Starting `halflight view`, and driving its page in Chromium as a user would."""

import io
import json
import os
import shutil
import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

BINARY = os.environ.get("HALFLIGHT", Path(__file__).resolve().parents[3] / "target/release/halflight")

# Vertices 0 to 5 lie at +X, -X, +Y, -Y, +Z and -Z. Face 0 is the upper right one of those that face +Z.
OCTAHEDRON = """v 1 0 0\nv -1 0 0\nv 0 1 0\nv 0 -1 0\nv 0 0 1\nv 0 0 -1
f 1 3 5\nf 3 2 5\nf 2 4 5\nf 4 1 5\nf 3 1 6\nf 2 3 6\nf 4 2 6\nf 1 4 6
"""

# The picture shows the square from -2 to 2, with 50 pixels to a unit.
SCENE = """# An octahedron
[render]
size = [200, 200]  # small
samples = 4
integrator = "clay"

[camera]
position = [0, 0, 5]
look_at = [0, 0, 0]
orthographic = true
height = 4

# The only object
[[objects]]
type = "mesh"
file = "octahedron.obj"
"""


def pixels_of(file):
    return np.array(Image.open(file).convert("RGB")).astype(int)


class Tab:
    """One tab of the viewer. An error in its scripts, or a request to another host, is noted in `faults`."""

    def __init__(self, context, server):
        self.server = server
        self.folder = server.folder
        self.page = context.new_page()
        self.page.set_default_timeout(60_000)
        self.faults = []
        self.page.on("pageerror", lambda error: self.faults.append(error))
        self.page.on("console", lambda message: self.faults.append(message.text))
        self.page.on("request", lambda asked: asked.url.startswith(server.url) or self.faults.append(asked.url))
        self.page.goto(server.url)
        self.rest()

    def rest(self):
        """Waits until all that was asked for is done, and the picture is finished."""
        self.page.bring_to_front()
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        self.page.wait_for_selector("#stage[aria-busy=false]")

    def picture(self):
        """The pixels of the finished picture."""
        self.rest()
        png = self.page.evaluate(
            """async () => {
                const blob = await new Promise((done) => document.getElementById("current").toBlob(done));
                return [...new Uint8Array(await blob.arrayBuffer())];
            }"""
        )
        return pixels_of(io.BytesIO(bytes(png)))

    def screenshot(self):
        """The picture as it is on the screen, with all that is drawn over it."""
        self.rest()
        covered = {"mask": [self.page.locator("#axes")], "mask_color": "black"}
        return pixels_of(io.BytesIO(self.page.locator("#picture").screenshot(**covered)))

    def outline(self):
        """The left, right, bottom and top of all that is not background, in the units of `SCENE`."""
        picture = self.picture()
        rows, columns = np.nonzero(np.abs(picture - picture[0, 0]).max(axis=2) > 20)
        return np.array([columns.min() - 100, columns.max() - 99, 99 - rows.max(), 100 - rows.min()]) / 50

    def at(self, x, y):
        """Where a point of `SCENE`'s square is on the page."""
        box = self.page.locator("#picture").bounding_box()
        return box["x"] + box["width"] * (x + 2) / 4, box["y"] + box["height"] * (2 - y) / 4

    def drag(self, start, end, button="left"):
        self.page.mouse.move(*self.at(*start))
        self.rest()
        self.page.mouse.down(button=button)
        self.page.mouse.move(*self.at(*end), steps=4)
        self.page.mouse.up(button=button)

    def click(self, x, y):
        self.rest()
        self.page.mouse.click(*self.at(x, y))

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def text(self, selector):
        self.rest()
        return self.page.locator(selector).inner_text()

    def save(self, name="scene.toml"):
        """Saves, and returns what the file then holds."""
        self.rest()
        self.page.click("#save")
        assert self.text("#toast").startswith(f"Saved {name}\n")
        return tomllib.loads((self.folder / name).read_text())

    def assert_shows(self, *arguments):
        """Asserts that the picture is the one that `render` gives for these arguments, to the last bit."""
        shown = self.picture()
        command = [BINARY, "render", *arguments, "--quiet", "-o", "expected.png"]
        subprocess.run(command, cwd=self.folder, check=True)
        np.testing.assert_array_equal(shown, pixels_of(self.folder / "expected.png"))


class Server:
    def __init__(self, folder, arguments):
        self.folder = folder
        command = [BINARY, "view", *map(str, arguments), "--no-open", "--json", "--quiet"]
        self.process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True)
        self.url = json.loads(self.process.stdout.readline())["url"]

    def stop(self):
        self.process.terminate()
        self.process.communicate()


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "octahedron.obj").write_text(OCTAHEDRON)
    (tmp_path / "scene.toml").write_text(SCENE)
    return tmp_path


@pytest.fixture
def view(browser, folder):
    """Runs `halflight view` with some arguments, and opens a tab. With `beside`, the tab is for that tab's server."""
    context = browser.new_context(
        viewport={"width": 800, "height": 476}, has_touch=True, permissions=["clipboard-read", "clipboard-write"]
    )
    servers = []
    tabs = []

    def open_tab(*arguments, beside=None):
        if beside is None:
            servers.append(Server(folder, arguments or ["scene.toml"]))
        tabs.append(Tab(context, beside.server if beside else servers[-1]))
        return tabs[-1]

    yield open_tab
    context.close()
    for server in servers:
        server.stop()
    assert [fault for tab in tabs for fault in tab.faults] == []
