from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium

#: Only keeps a failure from hanging.
PATIENCE_MS = 90_000
WINDOW = {"width": 1366, "height": 768}


# Not for the session: while Playwright is open, this thread cannot run another event loop.
@pytest.fixture(scope="package")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with chromium() as running:
        yield running


@contextmanager
def _new_page(browser):
    """Outside Japan. It notes script errors, content policy refusals and foreign requests."""
    with browser.new_context(viewport=WINDOW, locale="en-US", timezone_id="America/Chicago") as own:
        own.set_default_timeout(PATIENCE_MS)
        page, faults = own.new_page(), []
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: "Policy" in line.text and faults.append(line.text))
        page.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
        yield page, faults


@pytest.fixture(scope="package")
def shared_page(browser):
    with _new_page(browser) as made:
        yield made


@pytest.fixture
def page(shared_page):
    """One tab serves most tests, as a new one takes longer to start than a test to run."""
    page, faults = shared_page
    yield page
    page.evaluate("location.host && localStorage.clear()")
    page.goto("about:blank")
    page.set_viewport_size(WINDOW)
    found, faults[:] = list(faults), []
    assert found == []


@pytest.fixture
def own_page(browser):
    """For a test that leaves something behind in its tab, such as a cookie or a false clock."""
    with _new_page(browser) as (page, faults):
        yield page
    assert faults == []
