import os
from pathlib import Path

import pytest

from tests.browser.driver import PATIENCE, App, find_chromium, running_server


def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="package")
def browser():
    """Playwright runs an event loop in this thread, so it is stopped before any other tests begin."""
    give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    if (chromium := find_chromium()) is None:
        give_up("Browser tests need Chromium on PATH.")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE / 3)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


@pytest.fixture(scope="package")
def server(browser, tmp_path_factory):
    """The address of the one server of this run, and the file it logs to."""
    log = tmp_path_factory.mktemp("server") / "log.txt"
    with running_server(log) as (url, _):
        yield url, log


@pytest.fixture
def visit(browser, server):
    """Open the app at a query. The test fails on a console error, a request elsewhere or a traceback."""
    url, log = server
    already_logged = len(log.read_text())
    apps = []

    def open_app(query="", size=(1440, 900), url=url):
        apps.append(App(browser, url + query, size))
        return apps[-1].idle()

    yield open_app
    problems = [problem for app in apps for problem in app.problems]
    for app in apps:
        app.close()
    assert not problems
    assert "Traceback" not in log.read_text()[already_logged:]
