"""From an agency's file to a forecast in space, on the command line."""

from pathlib import Path

import pandas as pd
import pytest

from tests.space_time import quake_table


def test_a_fit_in_space_gives_its_card_chances_tables_and_simulations(run):
    quake_table().to_csv("quakes.csv", index=False)
    reading = "quakes.csv", "--only", "earthquakes", "--region=179.1,-39.9 -179,-39.9 -179,-38.3 179.1,-38.3"
    outputs = "--csep", "csep.csv", "--tables", "tables", "--save", "fit.json"
    outcome = run("fit", *reading, "--space", "--chance", 4, "--json", *outputs)
    found, maps = outcome.json, pd.read_csv("tables/maps.csv")
    assert outcome.status == 0
    assert found["space"]["median_distance"] == pytest.approx(1.7, rel=0.25)
    assert found["card"]["parameters"]["b"]["value"] == pytest.approx(1, abs=0.1)
    assert 0 < found["chances"]["probability"][0] < found["chances"]["probability"][2] < 1
    assert maps["background"] @ maps["area"] == pytest.approx(found["baseline"][0], rel=0.03)
    assert maps["longitude"].abs().between(179, 180).all()
    assert Path("tables/distances.csv").exists()
    assert pd.read_csv("csep.csv")["catalog_id"].nunique() == 1000
    assert run("simulate", "fit.json", "--end", "300d", "--out", "new.csv").status == 0
    assert pd.read_csv("new.csv")["latitude"].between(-39.9, -38.3).all()


def test_a_forecast_and_its_backtest_reach_the_screen_the_json_and_the_report(run):
    table = quake_table()
    table.to_csv("quakes.csv", index=False)
    asked = (
        "fit",
        "quakes.csv",
        "--forecast",
        "200d",
        "--forecast-from",
        table["time"].sort_values().iloc[-300],
    )
    found = run(*asked, "--backtest", "--json", "--report", "report.html").json
    assert found["forecast"]["low"] < found["forecast"]["observed"] < found["forecast"]["high"]
    assert list(found["backtest"]["rivals"]) == ["Poisson", "Reasenberg–Jones"]
    assert all(
        words in Path("report.html").read_text() for words in ("would have been then", "Interval score")
    )
    assert "the median forecast is" in " ".join(run(*asked).out.split())
    assert "--forecast-from" in run("fit", "quakes.csv", "--hindsight").err
