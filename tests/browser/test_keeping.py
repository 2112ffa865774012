import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

REMEMBER_SOCKET = """
window.WebSocket = class extends WebSocket { constructor(...given) { super(...given); window.socket = this } }
"""


@pytest.fixture
def with_upload(visit, tmp_path):
    """A visitor who has uploaded events whose rate doubles halfway."""
    random = np.random.default_rng(1)
    times = np.sort(np.append(random.uniform(0, 4000, 3000), random.uniform(2000, 4000, 3000)))
    pd.DataFrame({"time": times, "size": random.exponential(1, 6000)}).to_csv(
        tmp_path / "mine.csv", index=False
    )
    app = visit("?example=exponential&events=2000&page=data")
    app.upload(tmp_path / "mine.csv")
    app.page.get_by_role("button", name="See the estimate").wait_for()
    expect(app.page.get_by_text(re.compile("^6,000 events"))).to_be_visible()
    return app.idle()


def test_an_upload_and_its_filter_survive_a_reload_and_reach_nobody_else(visit, with_upload):
    app = with_upload
    app.page.get_by_label("Smallest mark").fill("0.5")
    app.page.keyboard.press("Enter")
    app.idle().go("Explore")
    headline = app.headline()
    assert re.search(r"Events\s+3,\d{3}", headline)
    app.page.reload()
    assert app.headline() == headline
    app.go("Data")
    expect(app.page.get_by_label("Smallest mark")).to_have_value("0.5")

    other = visit("?" + app.page.url.partition("?")[2])
    expect(other.page.get_by_role("alert")).to_contain_text("The work at this address is not here")
    assert other.headline() != headline
    assert other.page.get_by_text("mine.csv").count() == 0


def test_a_remedy_is_undone_and_a_dropped_connection_comes_back(with_upload):
    app, page = with_upload, with_upload.page
    app.go("Explore")
    before, verdict = app.headline(), app.verdict()
    page.locator(".verdict").get_by_role("button", name="Let the baseline vary").click()
    expect(page.get_by_role("button", name="Undo", exact=True)).to_have_attribute("title", re.compile("vary"))
    assert app.headline() != before

    page.add_init_script(REMEMBER_SOCKET)
    page.reload()
    remedied = app.headline()
    app.context.set_offline(True)
    page.evaluate("socket.close()")
    expect(page.get_by_text("The connection to the server is lost.")).to_be_visible()
    with page.expect_navigation():
        app.context.set_offline(False)
    app.problems[:] = [each for each in app.problems if "ERR_INTERNET_DISCONNECTED" not in each]
    assert app.headline() == remedied

    page.get_by_role("button", name="Undo", exact=True).click()
    assert (app.headline(), app.verdict()) == (before, verdict)
