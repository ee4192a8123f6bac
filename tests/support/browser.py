import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.shared import missing_tool


@contextmanager
def chromium():
    """The headless shell is the same engine, without the cost of a browser's windows."""
    if not (program := shutil.which("chromium-headless-shell") or shutil.which("chromium")):
        missing_tool("the browser tests need chromium-headless-shell or chromium on PATH")
    quiet = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)
