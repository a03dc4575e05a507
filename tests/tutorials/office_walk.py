"""Follows "Your first certificate" in Chromium."""

import re

from playwright.sync_api import expect

from tests.edmlink.office.test_browser import office
from tests.edmlink.reports.pdfs import pages
from tests.support import ROOT
from tests.tutorials.steps import steps_in, text_of

_PATIENCE_MS = 60_000


def follow_first_certificate(page, folder, take_picture=lambda name, shown: None):
    """Do every step, and return the downloaded PDF. `shown` is the page, and later that PDF."""
    steps = steps_in(text_of("first-certificate"))
    command, laboratory = steps.popleft().values
    assert command == "office"
    page.set_default_timeout(_PATIENCE_MS)
    pdf = None
    with office(folder / laboratory) as address:
        page.goto(address)
        for kind, words, values in steps:
            match kind:
                case "press":
                    pdf = _press(page, words, folder)
                case "fill":
                    _fill(page, words, values)
                case "see" if pdf:
                    assert words in pages(pdf)[0]
                case "see":
                    seen = expect(page.locator("main"))
                    seen.to_contain_text(words, use_inner_text=True, timeout=_PATIENCE_MS)
                case "picture":
                    take_picture(words, pdf or page)
                case _:
                    raise AssertionError(f"the office page has no step {kind}: {words}")
    return pdf


def _press(page, name, folder):
    """Click the first visible control whose name begins so. Return the file that it downloads."""
    begins = re.compile(rf"^\s*{re.escape(name)}")
    control = page.locator("button, a, label").filter(has_text=begins, visible=True).first
    if control.evaluate("one => one.tagName") == "LABEL":
        control.click()
    elif name.startswith("Download"):
        with page.expect_download() as download:
            control.click()
        download.value.save_as(path := folder / download.value.suggested_filename)
        return path
    else:
        with page.expect_navigation():
            control.click()
    return None


def _fill(page, label, values):
    if not (ROOT / values[0]).is_file():
        page.get_by_label(label, exact=True).filter(visible=True).fill(*values)
        return
    with page.expect_file_chooser() as chooser:
        page.get_by_text(label, exact=True).click()
    with page.expect_navigation():
        chooser.value.set_files([ROOT / name for name in values])
