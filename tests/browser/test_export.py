"""Taking results away, and the Network and Checks pages, as a visitor with oddly named components."""

import csv
import re

import numpy as np
import pytest

from hawkes_explorer import load_model
from tests.plots.fits import ODD_NAMES, chain

expect = pytest.importorskip("playwright.sync_api").expect

_PIXEL = """([name, x, y]) => {
  const view = [...Bokeh.index.all_views()].find((each) => each.model.name === name)
  const box = view.el.getBoundingClientRect()
  return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)]
}"""
_ENDS_NEAR = """([name, end]) => {
  const view = [...Bokeh.index.all_views()].find((each) => each.model.name === name)
  return Math.abs(view.model.x_range.end - end) < 0.3
}"""
_TEX = "() => [...Bokeh.index.all_views()].filter((view) => view.model.type === 'TeX').length"


def download(app, label, folder):
    with app.page.expect_download() as started:
        app.page.get_by_role("button", name=re.compile(f"{label}$")).click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def upload(app, label, path):
    app.page.locator(".file-input", has_text=label).locator("input").set_input_files(path)


def pixel(app, plot, x, y):
    return app.page.evaluate(_PIXEL, [plot, x, y])


def drag(app, plot, start, end):
    app.idle().drag(pixel(app, plot, *start), pixel(app, plot, *end))


def assert_names_are_text(app):
    assert app.page.locator("b", has_text=re.compile("^x$")).count() == 0
    assert app.page.evaluate(_TEX) == 0


def test_upload_shape_fit_and_take_everything_away(visit, browser, tmp_path, monkeypatch):
    frame = chain()[0].catalog.part(0, 0.3).to_frame()
    frame["size"] = np.random.default_rng(0).integers(1, 11, len(frame))
    frame[["time", "component", "size"]].to_csv(tmp_path / "odd.csv", index=False)
    kept = f"{np.sum(frame['size'] >= 2):,}"
    app = visit("?example=exponential&events=2000&page=data")
    page = app.page
    upload(app, "Upload files", tmp_path / "odd.csv")
    page.get_by_text(f"Read {len(frame):,} rows").first.wait_for()
    app.idle().page.get_by_label("Smallest mark").fill("2")
    page.keyboard.press("Enter")
    app.go("Export")
    page.get_by_text(f"odd.csv: {kept} events").wait_for()
    app.idle().context.grant_permissions(["clipboard-read", "clipboard-write"])

    with download(app, "CSV", tmp_path).open(encoding="utf-8-sig") as table:
        rows = list(csv.DictReader(table))
    assert {row["source"] for row in rows} == {"<b>x</b>", "$$x$$", "'=1+1"}
    assert "<svg" in download(app, "SVG", tmp_path).read_text(encoding="utf-8")
    report = download(app, "Download the report", tmp_path)
    page.get_by_role("button", name="Copy as Python").click()
    expect(page.get_by_text("Copied")).to_be_visible()
    script = page.evaluate("navigator.clipboard.readText()")

    app.go("Network")
    on_screen = app.wait_for_source("network-norms:0:norms")["value"]
    monkeypatch.chdir(tmp_path)
    exec(script, names := {})
    assert names["fit"].norms.ravel() == pytest.approx(on_screen, rel=1e-9)
    assert [float(row["norm"]) for row in rows] == on_screen

    source, target = (names["fit"].names.index(name) for name in ("<b>x</b>", "=1+1"))
    expect(page.locator(".link-finding")).to_contain_text("One event of")
    page.mouse.click(*pixel(app.idle(), "network-norms:0", source, target))
    expect(page.locator(".link-finding")).to_contain_text(
        "One event of “<b>x</b>” changes the count of “=1+1”"
    )
    page.mouse.move(*pixel(app, "network-norms:0", source + 0.1, target))
    expect(page.get_by_text("<b>x</b> → =1+1: norm")).to_be_visible()
    arrow = app.source("network-links:0:inhibits")
    page.mouse.click(*pixel(app, "network-links:0", arrow["x"][0][8], arrow["y"][0][8]))
    expect(page.locator(".link-finding")).to_contain_text("“$$x$$” changes the count of “=1+1” by −")
    assert_names_are_text(app)
    app.go("Checks")
    expect(page.locator(".goodness-verdict")).to_contain_text("Kolmogorov–Smirnov")
    assert_names_are_text(app.idle())

    offline = browser.new_context(offline=True)
    reader, requests = offline.new_page(), []
    reader.on("request", lambda request: requests.append(request.url))
    reader.goto(report.as_uri())
    text = reader.locator("body").inner_text()
    assert all(f"{name} → {name}" in text for name in ODD_NAMES)
    assert all(f"{norm:z.3f}".replace("-", "−") in text for norm in on_screen)
    assert kept in text and "min_mark" in text
    assert reader.locator("#kernels svg").bounding_box()["height"] > 300
    assert reader.locator("b", has_text=re.compile("^x$")).count() == 0
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
    offline.close()


def test_a_saved_fit_gives_the_same_numbers_in_another_visit(visit, tmp_path):
    first = visit("?example=exponential&events=3000&seed=7&h=1.5&q=9&page=export")
    curve = first.wait_for_source("preview:0:estimate")
    saved = download(first, "Save the fit", tmp_path)
    drag(first, "preview:0", (4, 0.02), (16, 0.06))
    first.page.wait_for_function(_ENDS_NEAR, arg=["preview:0", 16])
    first.page.mouse.dblclick(*pixel(first, "preview:0", 10, 0.04))
    first.page.wait_for_function(_ENDS_NEAR, arg=["preview:0", curve["x"][-1]])

    later = visit("?example=exponential&events=2000&page=export")
    other = later.wait_for_source("preview:0:estimate")
    upload(later, "Open a saved file", saved)
    expect(later.page.get_by_role("alert")).to_contain_text("the same numbers")
    assert later.wait_for_change("preview:0:estimate", other) == curve != other


def test_a_drag_sets_the_range_of_a_law_which_is_then_refined(visit, tmp_path):
    app = visit("?example=exponential&events=5000&page=checks")
    app.go("Laws")
    before = app.wait_for_source("law:0:fitted exponential")
    drag(app, "law:0", (4, 0.03), (16, 0.03))
    lags = app.wait_for_change("law:0:fitted exponential", before)["x"]
    assert (lags[0], lags[-1]) == pytest.approx((4, 16), abs=0.3)

    app.page.get_by_label("It starts after a latency").click()
    expect(app.page.locator(".law-sentence:visible")).to_contain_text("after the latency")
    app.idle().page.get_by_role("button", name="Refine by likelihood").click()
    assert max(app.wait_for_source("law:0:refined by likelihood")["y"]) == pytest.approx(0.1, abs=0.02)
    assert load_model(download(app, "Save the model", tmp_path)).norms.item() == pytest.approx(0.5, abs=0.06)
