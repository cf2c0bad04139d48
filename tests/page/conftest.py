from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.daemon import held
from tests.daemon.conftest import api  # noqa: F401
from tests.daemon.process import Daemon
from tests.page.steps import RECORD_CANVAS, program

QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
PATIENCE = 120_000  # milliseconds; a first job may have to be compiled


@pytest.fixture(scope="module")
def browser():
    """Playwright holds an event loop, so it must be gone before any async test begins."""
    chromium = program("chromium", "chromium-browser")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def daemon(tmp_path_factory):
    environment = held.installed(tmp_path_factory.mktemp("page"))
    with Daemon("--warm", "none", "--partitions", 2, environment=environment) as running:
        yield running


@pytest.fixture
def new_page(browser, api):  # noqa: F811
    """Each page is another user's. None may throw, ask another host, or make markup of data."""
    pages, faults, asked = [], [], []

    def new_page(**options):
        size = {"viewport": {"width": 1280, "height": 800}}
        page = browser.new_page(reduced_motion="reduce", **size | options)
        page.set_default_timeout(PATIENCE)
        page.add_init_script(RECORD_CANVAS)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: asked.append(request.url.removeprefix("blob:")))
        pages.append(page)
        return page

    yield new_page
    pictures = [page.locator("img[src=x]").count() for page in pages]
    for page in pages:
        page.close()
    assert not faults
    assert not any(pictures)
    assert {urlsplit(url).hostname for url in asked} == {"127.0.0.1"}


@pytest.fixture
def page(new_page):
    return new_page()
