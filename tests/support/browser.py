"""The system's Chromium, headless and kept off the network."""

import shutil
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]
PATIENCE_MS = 90_000  # for a loaded machine


@contextmanager
def chromium(*arguments):
    sync_api = pytest.importorskip("playwright.sync_api")
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH")
    with (
        sync_api.sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=[*QUIET, *arguments]) as browser,
    ):
        yield browser


@contextmanager
def visit(browser, url, width=1280, height=800, script=";", has_own_clock=False, **options):
    """A page that must not fail, break its own security policy, or ask anything of another server."""
    with browser.new_context(viewport={"width": width, "height": height}, **options) as context:
        context.set_default_timeout(PATIENCE_MS)
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda said: "Content Security" in said.text and faults.append(said.text))
        page.on("request", lambda asked: asked.url.startswith(url) or faults.append(asked.url))
        page.add_init_script(path=Path(__file__).with_name("layout.js"))
        page.add_init_script(script)
        if has_own_clock:
            page.clock.install()
        page.goto(url)
        yield page
        assert not faults


def wait_until(page, condition):
    """Playwright's own wait evaluates a string in the page, which the pages' policy forbids."""
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while not condition():
        assert time.monotonic() < deadline
        page.wait_for_timeout(100)


def is_lit(page):
    return page.locator(".cab canvas").evaluate(
        "canvas => canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data.some(Boolean)"
    )
