"""The system's Chromium, driven by Playwright."""

import os
import shutil
from contextlib import contextmanager

LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        as_root = hasattr(os, "geteuid") and os.geteuid() == 0
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=["--no-sandbox"] * as_root)
        yield browser
        browser.close()


@contextmanager
def opened(browser, folder, size=LAPTOP, **options):
    """A report, which must raise no error and ask for nothing while it is open."""
    address, troubles = (folder / "report.html").resolve().as_uri(), []
    page = browser.new_page(viewport=size, offline=True, **options)
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("request", lambda own: own.url.startswith((address, "data:", "blob:")) or troubles.append(own.url))
    page.set_default_timeout(20_000)
    page.goto(address)
    yield page
    page.close()
    assert not troubles
