"""Driving the live page in Chromium, for the tests and the benchmark."""

import os
import shutil
from contextlib import contextmanager

CHROMIUM = next(
    filter(
        None, map(shutil.which, [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"])
    ),
    None,
)
NO_CHROMIUM = "there is no Chromium to drive the page: install it, or set CHROMIUM to its path"
PATIENCE = 240_000  # milliseconds; the first answers wait for compilers


@contextmanager
def tab(url, width=1440, height=900):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-gpu", "--disable-quic"]
        )
        page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(PATIENCE)
        page.goto(url)
        yield page
        browser.close()


def wait_until_current(page, *views):
    for view in views:
        page.wait_for_selector(f"#{view} [data-edition]:not(.stale)", state="attached")


def type_number(page, name, value):
    box = page.locator(f'[data-number="{name}"] input')
    box.select_text()
    box.press_sequentially(str(value))
    box.press("Enter")


def download(page, name):
    """The path of the file that the button for it saves."""
    with page.expect_download() as saving:
        page.locator(f'[data-button="{name}"] button').click()
    assert saving.value.suggested_filename == name
    return saving.value.path()
