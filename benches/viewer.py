"""Measures `halflight view` in Chromium, with a picture of 1280 x 800.

Usage: python benches/viewer.py MODEL CAGE

MODEL is opened and turned, as it is and subdivided to three million triangles. CAGE is edited at level 3.
It needs Linux, Playwright and `chromium`. HALFLIGHT names the binary.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

BINARY = os.environ.get("HALFLIGHT", str(Path(__file__).resolve().parents[1] / "target/release/halflight"))
# The bars and the panel take the rest of the window.
WINDOW_WIDTH, WINDOW_HEIGHT = 1280 + 280, 800 + 76
MANY_TRIANGLES = 3_000_000
ORBIT_SECONDS = 4
IDLE_SECONDS = 5
RUNS = 5

# Turns the model a little for each frame of the screen. Gives the pictures a second, and the last one's width.
ORBIT = """async (seconds) => {
    const stage = document.getElementById("stage");
    const start = performance.now();
    let count = 0;
    const note = () => count++;
    stage.addEventListener("shown", note);
    while (performance.now() - start < 1000 * seconds) {
        stage.dispatchEvent(new WheelEvent("wheel", { deltaX: 4, altKey: true }));
        await new Promise(requestAnimationFrame);
    }
    stage.removeEventListener("shown", note);
    return [count / seconds, document.getElementById("current").width];
}"""

# Presses a key, and gives the milliseconds until the screen has drawn the picture that follows.
EDIT = """async (key) => {
    const stage = document.getElementById("stage");
    const start = performance.now();
    const shown = new Promise((done) => stage.addEventListener("shown", done, { once: true }));
    stage.dispatchEvent(new KeyboardEvent("keydown", { ...key, bubbles: true }));
    await shown;
    await new Promise(requestAnimationFrame);
    return performance.now() - start;
}"""


@dataclass
class Viewer:
    page: Page
    process_id: int
    seconds_to_first_picture: float

    def rest(self) -> None:
        self.page.wait_for_selector("#stage[aria-busy=false]", timeout=300_000)

    def processor_seconds(self) -> float:
        fields = Path(f"/proc/{self.process_id}/stat").read_text().rsplit(")", 1)[1].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@contextmanager
def viewing(browser: Browser, *arguments: str) -> Iterator[Viewer]:
    page = browser.new_page(viewport={"width": WINDOW_WIDTH, "height": WINDOW_HEIGHT})
    start = time.perf_counter()
    command = [BINARY, "view", *arguments, "--no-open", "--json", "--quiet"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            page.goto(json.loads(server.stdout.readline())["url"])
            page.locator("#status", has_text="triangles").wait_for()
            yield Viewer(page, server.pid, time.perf_counter() - start)
        finally:
            server.terminate()
            page.close()


def measure_start(browser: Browser, model: str) -> None:
    seconds = []
    for _ in range(RUNS):
        with viewing(browser, model) as viewer:
            seconds.append(viewer.seconds_to_first_picture)
    print(f"first picture: {statistics.median(seconds):.2f} s")


def measure_orbits(browser: Browser, *arguments: str) -> None:
    with viewing(browser, *arguments) as viewer:
        print(viewer.page.inner_text("#status").rsplit(" · ", 1)[0])
        for view in ["clay", "normal", "wireframe", "reflection-lines", "path"]:
            viewer.page.select_option("#view", view)
            viewer.page.evaluate(ORBIT, 2)
            rate, width = viewer.page.evaluate(ORBIT, ORBIT_SECONDS)
            print(f"  {view}: {rate:.0f} frames a second, {width} pixels wide")


def measure_edits(browser: Browser, cage: str, view: str) -> None:
    with viewing(browser, cage, "--subdivide", "catmull-clark:3", "--integrator", view, "--samples", "2") as viewer:
        viewer.page.keyboard.press("3")
        for name, key in [("split", {"key": "s"}), ("move", {"key": "ArrowUp", "altKey": True})]:
            milliseconds = []
            for _ in range(RUNS):
                viewer.page.keyboard.press("n")
                viewer.rest()
                milliseconds.append(viewer.page.evaluate(EDIT, key))
            print(f"{name} in {view}: {statistics.median(milliseconds):.0f} ms, at most {max(milliseconds):.0f}")

        viewer.rest()
        before = viewer.processor_seconds()
        time.sleep(IDLE_SECONDS)
        print(f"at rest: {viewer.processor_seconds() - before:.2f} s of processor time in {IDLE_SECONDS} s")


def level_for_many_triangles(model: str) -> int:
    triangles = json.loads(subprocess.check_output([BINARY, "info", model, "--json", "--quiet"]))["triangles"]
    return next(level for level in range(16) if triangles * 4**level >= MANY_TRIANGLES)


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    model, cage = sys.argv[1:]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        measure_start(browser, model)
        measure_orbits(browser, model)
        measure_orbits(browser, model, "--subdivide", f"loop:{level_for_many_triangles(model)}")
        for view in ["clay", "path"]:
            measure_edits(browser, cage, view)


if __name__ == "__main__":
    main()
