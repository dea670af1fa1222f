"""Remakes the manual's GIF of the viewer. It needs Playwright, Pillow and `chromium`. HALFLIGHT names the binary."""

import io
import json
import os
import shutil
import subprocess
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

PROJECT = Path(__file__).resolve().parents[1]
BINARY = os.environ.get("HALFLIGHT", str(PROJECT / "target/release/halflight"))
WIDTH, HEIGHT = 820, 540


class Recording:
    def __init__(self, page: Page) -> None:
        self.page = page
        self.frames: list[Image.Image] = []
        self.milliseconds: list[int] = []

    def hold(self, milliseconds: int) -> None:
        """Adds the finished picture as a frame."""
        self.page.wait_for_timeout(50)
        self.page.wait_for_selector("#stage[aria-busy=false]")
        self.frames.append(Image.open(io.BytesIO(self.page.screenshot())).convert("RGB"))
        self.milliseconds.append(milliseconds)

    def drag(self, start: tuple[float, float], by: tuple[float, float], steps: int) -> None:
        self.page.mouse.move(*start)
        self.hold(300)
        self.page.mouse.down()
        for step in range(1, steps + 1):
            self.page.mouse.move(start[0] + by[0] * step / steps, start[1] + by[1] * step / steps)
            self.hold(90)
        self.page.mouse.up()

    def select(self, numbers: str) -> tuple[float, float]:
        """Selects an element of the cage, and returns where it is."""
        self.page.fill("#numbers", numbers)
        self.page.keyboard.press("Enter")
        self.hold(700)
        box = self.page.locator("#marks .selected .ink").bounding_box()
        assert box is not None
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def act(recording: Recording) -> None:
    page = recording.page
    page.click("#tab-compare")
    page.check("#cage")
    recording.drag((120, 400), (-24, 20), 6)
    for level in "123":
        page.locator("#level").fill(level)
        recording.hold(600)
    page.click("#tab-edit")
    recording.drag(recording.select("31"), (-60, -40), 6)
    for edge in ["52,53", "53,54", "54,55", "55,52"]:
        recording.select(edge)
        page.click("#crease")
        recording.hold(500)
    page.click("#tab-compare")
    page.uncheck("#cage")
    page.click("#tab-look")
    page.select_option("#look", "gold")
    recording.hold(2200)


def main() -> None:
    command = [BINARY, "view", "jack.obj", "--integrator", "clay", "--samples", "32", "--no-open", "--json"]
    with subprocess.Popen(command, cwd=PROJECT / "scenes/models", stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                recording = Recording(browser.new_page(viewport={"width": WIDTH, "height": HEIGHT}))
                recording.page.goto(json.loads(server.stdout.readline())["url"])
                act(recording)
        finally:
            server.terminate()
    first, *rest = (frame.quantize(256, dither=Image.Dither.NONE) for frame in recording.frames)
    path = PROJECT / "docs/pictures/viewer.gif"
    first.save(path, save_all=True, append_images=rest, duration=recording.milliseconds, loop=0, optimize=True)


if __name__ == "__main__":
    main()
