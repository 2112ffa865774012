"""A seismologist's first visit: from an agency's file to a report."""

import pytest

from tests.browser.test_export import download, drag
from tests.space_time import quake_table

expect = pytest.importorskip("playwright.sync_api").expect


def test_upload_select_a_region_fit_in_space_and_report(visit, browser, tmp_path):
    (rows := quake_table()).to_csv(tmp_path / "quakes.csv", index=False)
    app = visit("?example=exponential&events=2000&page=data", size=(1440, 1300))
    page = app.page
    app.upload(tmp_path / "quakes.csv")
    app.wait_for_source("map:0:events", "data.x.length === argument", len(rows))
    page.get_by_role("button", name="Remove the blasts").click()
    rows = rows[rows["type"] == "earthquake"]
    app.wait_for_source("map:0:events", "data.x.length === argument", len(rows))
    assert app.source("map:0:coasts")["x"]

    drag(app, "map:0", (179.5, -39.7), (181.0, -38.5))
    edge = app.wait_for_source("map:0:region")
    (west, east), (south, north) = ((min(edge[axis]), max(edge[axis])) for axis in "xy")
    assert (west % 360, east % 360, south, north) == pytest.approx((179.5, 181, -39.7, -38.5), abs=0.02)
    kept = (rows["longitude"] % 360).between(west % 360, east % 360) & rows["latitude"].between(south, north)
    assert len(app.source("map:0:events")["x"]) == kept.sum()

    app.idle().go("Explore")
    expect(page.get_by_text("its parents ignore distance")).to_be_visible()
    page.get_by_role("button", name="Fit in space and time").click()
    app.wait_for_source("rate-map:0:region")
    assert "km" in app.headline()
    expect(page.locator(".quake-card")).to_contain_text("Omori's p")
    app.go("Export")
    report = download(app.idle(), "Download the report", tmp_path)

    offline = browser.new_context(offline=True)
    (reader := offline.new_page()).goto(report.as_uri())
    text = reader.locator("body").inner_text()
    assert f"{kept.sum():,} events were fitted" in text
    assert all(name in text for name in ("Completeness Mc", "b-value", "Omori's c (days)", "Productivity α"))
    for title in ("Map of the events", "Rate now"):
        drawn = reader.locator("figure", has_text=title)
        assert drawn.locator("svg image").first.bounding_box()["height"] > 200
        assert "180°" in drawn.text_content()
    offline.close()
