"""Pages in headless Chromium. With EDGELEX_SHOTS set to a folder, screenshots are left there."""

import contextlib
import os
from pathlib import Path

MARKUP = "<img src=x onerror=alert(1)>\"'=<script>"
DESKTOP, PHONE = {"width": 1280, "height": 900}, {"width": 390, "height": 844}


@contextlib.contextmanager
def opened(browser, url, viewport=DESKTOP, scheme="light", **options):
    """A page that must raise no error, load nothing from elsewhere and fit its window."""
    page = browser.new_page(viewport=viewport, color_scheme=scheme, **options)
    problems = []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("dialog", lambda dialog: problems.append(dialog.message))
    page.on("console", lambda line: "Policy" in line.text and problems.append(line.text))
    page.on(
        "request",
        lambda sent: sent.url.startswith(url.partition("?")[0]) or problems.append(sent.url),
    )
    page.goto(url)
    yield page
    assert page.evaluate("document.documentElement.scrollWidth") <= viewport["width"]
    assert page.locator("img").count() == 0
    assert problems == []
    page.close()


def shoot(page, name):
    if folder := os.environ.get("EDGELEX_SHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)
