"""The system's Chromium, driven by Playwright."""

import os
import shutil
from contextlib import contextmanager

LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}
HOSTILE = '</script><b>&"$x$'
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
    assert not troubles, troubles


def choose(page, **labels):
    """Pick from the explorer's menus, by their words."""
    for menu, label in labels.items():
        page.select_option(f"#{menu}", label=label)


def on_menu(page, menu):
    return page.locator(f"#{menu} option:checked").inner_text()


def saved(page, figure, kind):
    """The download of one of the explorer's figures."""
    with page.expect_download() as download:
        page.click(f"#{figure} [data-save={kind}]")
    return download.value


def tip(page):
    """What the pointer's tip says, by name."""
    names = page.locator("#tip dt").all_inner_texts()
    return dict(zip(names, page.locator("#tip dd").all_inner_texts(), strict=True))


def is_in_sight(page, selector):
    """Whether all of the first such element is in the window."""
    box = page.locator(selector).first.bounding_box()
    return box["y"] > -1 and box["y"] + box["height"] < page.viewport_size["height"] + 1


def cut_elements(page):
    """The tables and menus on show, outside the details, that are wider than their room."""
    return page.evaluate(
        """() => {
            const ruler = document.createElement("canvas").getContext("2d");
            const isCut = menu => {
                ruler.font = getComputedStyle(menu).font;
                return [...menu.options].some(({ text }) => ruler.measureText(text).width > menu.clientWidth - 30);
            };
            const boxes = [document.documentElement, ...document.querySelectorAll("section .scroll")];
            const menus = [...document.querySelectorAll("select")].filter(menu => menu.clientWidth);
            const cut = [...boxes.filter(box => box.scrollWidth > box.clientWidth), ...menus.filter(isCut)];
            return cut.map(element => element.closest("[id]")?.id ?? "page");
        }"""
    )
