"""The automatic method and the analyst's knowledge, as a visitor meets them."""

import re
import sys

import numpy as np
import pytest
from playwright.sync_api import expect

from hawkes_explorer.model import Exponential, HawkesModel
from tests.browser.driver import App, running_server

KERNEL = "kernels:0:estimate"
GATED = """
import os, sys, time
import hawkes_explorer as hx
from hawkes_explorer.app import serve

def best(fit, progress, best=hx.Fit.best):
    while fit.time_unit == "s" and not os.path.exists(sys.argv[1]):
        time.sleep(0.05)
    return best(fit, progress)

hx.Fit.best = best
serve(port=0, show=False)
"""
"""A server whose automatic choice for dated events waits until a file exists."""


def test_italy_shows_a_first_estimate_then_the_likelihood_fit_with_the_other_a_click_away(browser, tmp_path):
    gate, log = tmp_path / "go", tmp_path / "log.txt"
    with running_server(log, [sys.executable, "-c", GATED, gate]) as (url, _):
        app = App(browser, f"{url}?example=exponential&events=2000&theme=dark").idle()
        page = app.page
        page.get_by_role("combobox", name="Events").click()
        page.get_by_role("menuitem", name="Earthquakes in Italy").click()
        expect(page.locator(".verdict").get_by_role("status")).to_contain_text("first estimate, by Wiener")
        first = app.wait_for_source(KERNEL, "Math.max(...data.x) > 86400")
        gate.touch()
        app.wait_for_change(KERNEL, first)
        expect(app.settled().page).to_have_url(re.compile(r"\?example=italy&theme=dark$"))
        assert "This is the likelihood fit: the events come in bursts" in app.headline()
        assert 0.6 < float(re.search(r"Branching ratio\s+(?:at least )?([\d.]+)", app.headline())[1]) < 1

        kernel = app.source(KERNEL)
        days, values = np.array(kernel["x"], float) / 86400, np.array(kernel["y"], float)
        inside = (days > 0.01) & (days < 10) & (values > 0)
        assert 0.9 < -np.polyfit(np.log(days[inside]), np.log(values[inside]), 1)[0] < 1.5
        factors = np.array(app.source("marks:0:estimate")["y"], float)
        assert factors[-1] > 10 * np.nanmin(factors)

        page.get_by_label("Compare with Wiener–Hopf").click()
        other = app.wait_for_source("kernels:0:Wiener–Hopf")
        # At a day the first estimate is drawn whether or not its band had come, which hides it at an hour.
        day = [np.interp(86400, each["x"], np.array(each["y"], float)) for each in (other, first)]
        assert day[0] == pytest.approx(day[1], rel=0.01)
        app.slider("Nodes Q").press("PageDown")
        app.wait_for_change(KERNEL, kernel)
        assert "This is the likelihood fit: the events come in bursts" in app.headline()
        app.close()
    assert not app.problems
    assert "Traceback" not in log.read_text()


def test_a_book_is_mirrored_and_a_link_ruled_out(visit, tmp_path):
    own, across = Exponential(0.8, 2.0), Exponential(0.4, 2.0)
    model = HawkesModel([0.5, 0.5], [[own, across], [across, own]], names=["bid", "ask"])
    frame = model.simulate(1500).to_frame()
    frame[["time", "component"]].to_csv(tmp_path / "book.csv", index=False)
    app = visit("?example=exponential&events=2000&page=data")
    page = app.page
    app.upload(tmp_path / "book.csv")
    page.get_by_text(re.compile(f"^{len(frame):,} events")).wait_for()
    app.idle().go("Explore")

    page.get_by_role("button", name="Treat the two sides as mirror images").click()
    assert "cannot take mirror" in app.headline()
    assert app.source(KERNEL) == app.source("kernels:3:estimate")
    page.get_by_role("button", name="What you know").click()
    page.get_by_role("button", name="Rule out").click()
    expect(page.get_by_text("Ruled out: bid → ask, ask → bid.")).to_be_visible()
    expect(app.slider("Bandwidth h")).to_be_enabled()
    assert not any(app.settled().source("kernels:2:estimate")["y"])
