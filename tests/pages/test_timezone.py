"""The Data page asks about an unclear zone, and takes one that is typed."""

import pandas as pd

from tests.pages.test_data import enter, quakes, upload


def test_an_unclear_zone_is_asked_about_and_another_can_be_typed(show, state):
    page, events = show("data"), quakes()
    first = pd.Timestamp(events["time"][0]).timestamp()
    page.open([upload(events.assign(time=events["time"].str.replace("Z", " IST")))])
    assert state.fit is None
    page.status.actions["Asia/Kolkata"]()
    assert round((first - state.catalog.origin - state.catalog.times[0]) / 3600, 3) == 5.5
    enter(page, "Time zone", "Asia/Jerusalem")
    assert round((first - state.catalog.origin - state.catalog.times[0]) / 3600, 3) == 2
    assert state.fit.catalog.timezone == "Asia/Jerusalem"
