"""Photograph a plan's map. It needs Chromium on the PATH, and the `test` extra for Playwright.

The README's picture is made by:

    beamhop plan demo
    python workflows/screenshot.py outputs/demo docs/demo-map.png
"""

import argparse
import io
import shutil
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
FADE_MS = 400
"""Leaflet fades tiles in."""


def main() -> None:
    parser = argparse.ArgumentParser(description="Photograph a plan's map.")
    parser.add_argument("folder", type=Path, help="a plan folder")
    parser.add_argument("image", type=Path, help="the PNG file to write")
    parser.add_argument("--width", type=int, default=1280, help="in CSS pixels")
    parser.add_argument("--height", type=int, default=800, help="in CSS pixels")
    parser.add_argument("--find", metavar="ID", help="a site or link to open, such as S4 or G1>S4")
    options = parser.parse_args()
    page_file = options.folder / "map.html"
    if not page_file.is_file():
        parser.error(f"{page_file}: no such file. Name the folder that `beamhop plan` wrote.")
    if not (program := next(filter(None, map(shutil.which, BROWSERS)), None)):
        parser.error("Chromium is not on the PATH. Install it.")

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program).new_page(
            viewport={"width": options.width, "height": options.height},
            device_scale_factor=1.5,
            offline=True,
        )
        page.goto(page_file.resolve().as_uri())
        if options.find:
            page.get_by_role("searchbox").fill(options.find)
            page.keyboard.press("Enter")
            if page.locator("#details").is_hidden():
                parser.error(f"{page_file}: no site or link has the id {options.find}.")
        page.wait_for_function("cityLayer.jobs.length === 0")
        page.wait_for_timeout(FADE_MS)
        image = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    # A palette makes the file a third of the size. This method keeps the rare colours of symbols.
    palette = image.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1)
    palette.save(options.image, optimize=True)


if __name__ == "__main__":
    main()
