"""Redraws every picture of the manual by following the tutorials: python -m scripts.pictures

It needs the `test` extra, Chromium, and pdftoppm from Poppler.
"""

import io
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import Page
from rich.console import Console
from rich.segment import Segment, Segments
from textual.app import App

from tests.chromium import CHROMIUM, chromium_page
from tests.support import ROOT
from tests.tutorials.office_walk import follow_first_certificate
from tests.tutorials.recording_walk import follow_first_recording

_IMAGES = ROOT / "docs" / "images"
_WINDOW = {"width": 1100, "height": 700}
_PAPER_DPI = 96
_COLOURS = 128
_WITHOUT_FOLDER = "footer { visibility: hidden }"  # it names a folder of this computer
_TERMINAL = """<!doctype html><meta charset="utf-8">
<pre style="font: 16px/19px 'DejaVu Sans Mono', monospace; margin: 0; padding: 12px;
width: fit-content; color: {foreground}; background: {background}">{code}</pre>"""


def save(name: str, png: bytes) -> None:
    """Write a picture with few colours, which keeps it small."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    few = picture.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    few.save(_IMAGES / name, optimize=True)
    print(f"{name}: {(_IMAGES / name).stat().st_size // 1000} kB")


def save_office(name: str, shown: Page | Path) -> None:
    """Save the top of the browser's page, or the first page of a PDF."""
    if isinstance(shown, Path):
        command = ["pdftoppm", "-png", "-r", str(_PAPER_DPI), "-singlefile", str(shown)]
        save(name, subprocess.run(command, check=True, capture_output=True).stdout)
    else:
        shown.evaluate("scrollTo(0, 0)")
        save(name, shown.screenshot(style=_WITHOUT_FOLDER))


def screen_as_html(dashboard: App[None]) -> str:
    """Return the dashboard's screen as a web page. Textual's own export wants a font online."""
    console = Console(record=True, file=io.StringIO(), width=dashboard.size.width)
    for strip in dashboard.screen._compositor.render_strips():
        console.print(Segments([*strip, Segment.line()]), end="")
    return console.export_html(code_format=_TERMINAL, inline_styles=True)


def main() -> None:
    """Follow both tutorials, and save a picture wherever their text shows one."""
    if not (CHROMIUM and shutil.which("pdftoppm")):
        sys.exit("The pictures need chromium and pdftoppm. Install both, and run this again.")
    os.environ["WAKEPY_FAKE_SUCCESS"] = "yes"  # or a server adds its advice about sleeping
    screens: dict[str, str] = {}
    with TemporaryDirectory() as folder:
        follow_first_recording(
            Path(folder), lambda name, app: screens.update({name: screen_as_html(app)})
        )
        with chromium_page(viewport=_WINDOW) as page:
            for name, screen in screens.items():
                page.set_content(screen)
                save(name, page.locator("pre").screenshot())
            follow_first_certificate(page, Path(folder), save_office)


if __name__ == "__main__":
    main()
