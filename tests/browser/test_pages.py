"""The Data, Build, Forecast and Lessons pages, as a visitor uses them."""

import csv

import numpy as np
import pytest

NAMES = ["<b>x</b>", "$$x$$", "=1+1"]


@pytest.fixture
def expect(browser):
    from playwright.sync_api import expect

    return expect


def shown(locator):
    return locator.locator("visible=true").first


def choose(app, label, option):
    shown(app.page.get_by_role("combobox", name=label)).click()
    app.page.get_by_role("menuitem", name=option, exact=True).click()
    app.page.get_by_role("listbox").wait_for(state="detached")


def enter(app, label, text):
    box = shown(app.page.get_by_label(label, exact=True))
    box.fill(text)
    box.press("Enter")


def press(app, label):
    shown(app.page.get_by_role("button", name=label, exact=True)).click()


def test_build_simulate_estimate(visit, expect):
    app = visit("?example=poisson&events=1000&page=build")
    numbers = app.page.locator(".model-numbers")
    choose(app, "Kernel φ", "Triangular")
    app.wait_for_source("built:0:your model", "data.y[0] === 0")
    shown(app.page.get_by_role("slider")).press("ArrowRight")
    expect(numbers).to_contain_text("0.51")
    enter(app, "Name", NAMES[0])
    expect(numbers).to_contain_text(f"Rate of {NAMES[0]}")
    enter(app, "Peak", "9")
    expect(app.page.get_by_text("Nothing was changed")).to_be_visible()

    press(app, "Simulate")
    intensity = app.wait_for_source("built-intensity:0:intensity λ")
    assert min(intensity["y"]) == pytest.approx(0.5) and max(intensity["y"]) > 1
    assert len(app.source("built-intensity:0:events")["x"]) > 100

    press(app, "Estimate")
    app.wait_for_source("kernels:0:truth", "Math.max(...data.y) > 0.3")
    app.settled()
    truth, estimate = app.source("kernels:0:truth"), app.source("kernels:0:estimate")
    built = np.interp(estimate["x"], [0.5, 1.5, 3], [0, 0.51 / 1.25, 0])
    assert max(truth["y"]) == pytest.approx(0.51 / 1.25, rel=0.03)
    assert np.linalg.norm(estimate["y"] - built) < 0.15 * np.linalg.norm(built)


def test_upload_brush_and_decluster_with_names_that_stay_text(visit, expect, tmp_path):
    rng = np.random.default_rng(0)
    rows = zip(np.sort(rng.uniform(0, 1000, 1500)), rng.choice(NAMES, 1500), strict=True)
    with (tmp_path / "log.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("time", NAMES[0]), *rows])
    app = visit("?example=poisson&events=1000&page=data")
    app.page.locator("input[type=file]").set_input_files(tmp_path / "log.csv")
    expect(shown(app.page.get_by_text("1,500 events"))).to_be_visible()
    choose(app, "Component", NAMES[0])
    expect(shown(app.page.get_by_text("of 3 components"))).to_be_visible()
    app.wait_for_source(f"rate:0:{NAMES[1]}")
    for name in NAMES:
        expect(shown(app.page.locator(".key", has_text=name))).to_be_visible()
    expect(shown(app.page.get_by_role("columnheader", name=NAMES[0]))).to_be_visible()

    app.brush(shown(app.idle().page.locator(".events-plot")), 0.3, 0.8)
    expect(app.page.get_by_label("From", exact=True)).not_to_have_value("")
    start, end = (float(app.page.get_by_label(label, exact=True).input_value()) for label in ("From", "To"))
    assert 200 < start < 320 and 750 < end < 850

    app.idle().go("Forecast")
    assert app.wait_for_source("forecast:0:median")["y"][-1] > 0
    choose(app, "Count", f"Only {NAMES[0]}")
    app.go("Declustering")
    expect(shown(app.page.get_by_role("columnheader", name=NAMES[0]))).to_be_visible()
    with app.page.expect_download() as download:
        press(app, "Download declustered events")
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        saved = list(csv.DictReader(file))
    assert all(start <= float(row["time"]) <= end for row in saved) and len(saved) > 600
    assert {row[NAMES[0]].lstrip("'") for row in saved} == set(NAMES)
    assert not any(row[NAMES[0]].startswith("=") for row in saved)
    assert app.page.locator("b", has_text="x").filter(has_not_text="ex").count() == 0


def test_a_lesson_opens_from_its_address_and_follows_the_sliders(visit, expect):
    app = visit("?page=lessons&lesson=3.1", size=(1280, 720))
    measured = app.page.locator(".measured")
    expect(measured).to_contain_text("At Q = 3,")
    app.settled().page.get_by_role("slider", name="Nodes Q").press("ArrowRight")
    expect(measured).to_contain_text("At Q = 4,")
    press(app, "Next")
    expect(measured).to_contain_text("At Q = 20,")
    app.page.wait_for_url("**lesson=3.2*")
