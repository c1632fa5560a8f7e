import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.service.web.browsing import FLAGS, Tab
from tests.support.services import served


# Not for the session: Playwright runs an event loop, which other tests' own would collide with.
@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if chromium is None:
        stop = pytest.fail if os.environ.get("GLOSA_TEST_NEEDS_BROWSER") else pytest.skip
        stop("the web page's tests need chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def new_tab(browser):
    """Every tab must end with a clean console, and with no request having left the service."""
    tabs = []

    def make(url, **device):
        tabs.append(Tab(browser.new_context(**device), url))
        return tabs[-1]

    yield make
    for tab in tabs:
        tab.page.context.close()
    for tab in tabs:
        assert tab.complaints == []
        assert set(tab.refusals) == tab.expected_refusals
        assert tab.strays() == []


@pytest.fixture(scope="module")
def service(browser, tmp_path_factory):
    with served(tmp_path_factory.mktemp("web")) as running:
        yield running


@pytest.fixture
def tab(new_tab, service):
    tab = new_tab(service.url)
    tab.open()
    return tab


@pytest.fixture
def examples(pytestconfig):
    return pytestconfig.rootpath / "examples/files"
