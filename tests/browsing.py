"""A real Chromium for tests, which refuses and records any request that would leave the machine."""

import os
import shutil
from contextlib import contextmanager

import pytest


@contextmanager
def chromium():
    names = [os.environ.get("UNDERCOUNT_CHROMIUM"), "chromium", "chromium-browser", "google-chrome"]
    program = next(filter(None, (name and shutil.which(name) for name in names)), None)
    if not program:
        pytest.skip("needs Chromium: install it, or set UNDERCOUNT_CHROMIUM")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@contextmanager
def watched_page(browser, allowed="file://"):
    """A page that fails its test if a script throws, or if it asks for an address not `allowed`."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 900}), []

    def refuse(route):
        faults.append(f"request to {route.request.url}")
        route.abort()

    page.route(lambda url: not url.startswith(allowed), refuse)
    page.on("pageerror", lambda error: faults.append(str(error)))
    try:
        yield page
    finally:
        page.close()
    assert not faults
