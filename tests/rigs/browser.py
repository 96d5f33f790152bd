"""Chromium, with a record of every request and complaint of its page."""

import os
import shutil

import pytest

from tests.rigs.needs import lacking

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


@pytest.fixture(scope="module")
def _browser():
    from playwright.sync_api import expect, sync_playwright

    # A page that scores and plans may be slow beside other tests.
    expect.set_options(timeout=60_000)

    chromium = os.environ.get("MAINSHARE_TEST_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        lacking("Chromium on the PATH, or in MAINSHARE_TEST_CHROMIUM")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium, args=_QUIET) as browser:
        yield browser


@pytest.fixture
def page(_browser):
    with _browser.new_page(viewport={"width": 1200, "height": 760}) as page:
        page.requests = []
        page.complaints = []
        page.on("request", lambda request: page.requests.append(request.url))
        page.on("console", lambda message: page.complaints.append(message.text))
        page.on("pageerror", lambda error: page.complaints.append(str(error)))
        page.on("dialog", lambda dialog: (page.complaints.append(dialog.message), dialog.dismiss()))
        yield page
