import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.dashboard.tab import Tab
from tests.shared import missing
from tests.stack.processes import PATIENCE_S

_PATIENCE_MS = 1000 * PATIENCE_S


@pytest.fixture(scope="package")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        missing("needs Chromium on PATH")
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, timeout=_PATIENCE_MS)


@pytest.fixture
def open_tab(browser):
    """Opens a page as a new user. The test fails if it logs an error or asks any other host for anything."""
    tabs = []

    def opened(url, address="", **options):
        tabs.append(Tab(browser.new_page(**options), url))
        tabs[-1].page.set_default_timeout(_PATIENCE_MS)
        tabs[-1].page.goto(f"{url}/{address}")
        return tabs[-1]

    yield opened
    for tab in tabs:
        complaints = list(tab.complaints)
        tab.page.close()
        assert complaints == []
