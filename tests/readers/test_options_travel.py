"""`windows` and `timezone` give the same events in the library, the command, the script and a saved fit."""

import json

import numpy as np
import pandas as pd
import pytest

import hawkes_explorer as hx
from hawkes_explorer.analysis.events import Files
from hawkes_explorer.analysis.script import script
from hawkes_explorer.app.state import State
from hawkes_explorer.cli import main
from hawkes_explorer.readers import ReadOptions, Upload
from hawkes_explorer.readers.windows import as_option

ZONE, HOUR = "Europe/Paris", 3600
SETTINGS = {"method": "galerkin", "support": HOUR, "baseline": "periodic"}


@pytest.fixture
def catalog(tmp_path, monkeypatch):
    """Wards that open at local midnight on 29 March, two days before the clocks change. One has no events."""
    monkeypatch.chdir(tmp_path)
    random, opening = np.random.default_rng(0), pd.Timestamp("2024-03-29")
    ends = opening + pd.to_timedelta([3, 4, 5], unit="D")
    pd.DataFrame({"ward": list("abc"), "start": opening, "end": ends}).to_csv("windows.csv", index=False)
    seconds = 86400 * random.integers(0, 3, 900) + random.integers(8 * HOUR, 20 * HOUR, 900)
    visits = {"time": opening + pd.to_timedelta(seconds, unit="s"), "ward": random.choice(["a", "b"], 900)}
    pd.DataFrame(visits).to_csv("visits.csv", index=False)
    catalog = hx.read_catalog("visits.csv", windows="windows.csv", timezone=ZONE)
    assert (np.diff(catalog.windows).ravel() / HOUR).tolist() == [71, 95, 119]
    return catalog


def assert_same(found, catalog):
    assert (found.timezone, found.windows.tolist()) == (ZONE, catalog.windows.tolist())
    assert np.array_equal(found.resolve_ties().times, catalog.resolve_ties().times)


def test_a_fit_saved_by_the_command_says_how_to_read_its_events_again(catalog, capsys, tmp_path):
    flags = [f"--{name}={value}" for name, value in (SETTINGS | {"timezone": ZONE}).items()]
    assert (
        main(["fit", "visits.csv", "--windows", "windows.csv", *flags, "--save", "fit.json", "--json"]) == 0
    )
    norms = json.loads(capsys.readouterr().out)["norms"]
    (tmp_path / "windows.csv").unlink()
    saved = hx.load_fit("fit.json")
    assert_same(again := hx.read_catalog("visits.csv", **saved.reading), catalog)
    assert saved.restore(again).norms == pytest.approx(np.array(norms))
    assert saved.model.profile.timezone == ZONE


def test_the_script_that_the_app_copies_reads_the_same_events(catalog, tmp_path):
    state, windows = State(), as_option(Upload("windows.csv", (tmp_path / "windows.csv").read_bytes()))
    state.open_files(Files((tmp_path / "visits.csv",), ReadOptions(windows=windows, timezone=ZONE)))
    assert_same(state.catalog, catalog)
    exec(script(state.results), names := {})
    assert_same(names["catalog"], catalog)
