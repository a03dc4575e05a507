"""The Chromium that is installed on this computer, for the tests and the manual's pictures."""

import shutil
from contextlib import contextmanager

import pytest

# The headless shell is Chromium without its own windows, and needs far less processor time.
_NAMES = "chromium-headless-shell", "chromium", "chromium-browser"
CHROMIUM = next(filter(None, map(shutil.which, _NAMES)), None)
needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")


@contextmanager
def chromium_page(**options):
    """Yield a page in a new headless browser. `options` are those of Playwright's `new_page`."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM).new_page(**options)
