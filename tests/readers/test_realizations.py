"""Realizations: their columns, their windows, those with no events, and clocks that restart."""

import argparse
import json

import h5py
import numpy as np
import pandas as pd
import pytest

import hawkes_explorer as hx
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import ReadOptions, read
from hawkes_explorer.readers.arguments import add_arguments, options_from
from tests.readers.sample import reading, said, skips, upload
from tests.readers.test_containers import saved

VISITS = pd.DataFrame(
    {"patient": [7, 7, 9, 9, 9], "diagnosis": list("abaab"), "day": [1.5, 4.0, 2.0, 30.0, 70.0]}
)
WINDOWS = pd.DataFrame({"patient": [9, 8, 7], "start": [0, 0, 1], "end": [50.0, 20, 10]})


def assert_is_windowed(catalog):
    assert catalog.windows.tolist() == [[1, 10], [0, 50], [0, 20]]
    assert (catalog.offsets.tolist(), catalog.names) == ([0, 2, 4, 4], ("a", "b"))
    assert said(catalog, "Skipped 1 row: outside") and not catalog.windows_guessed


@pytest.mark.parametrize(
    "windows",
    [WINDOWS, WINDOWS.set_index("patient"), WINDOWS.to_dict("list"), {9: (0, 50), 8: (0, 20), 7: (1, 10)}],
)
def test_windows_from_a_table(windows):
    assert_is_windowed(hx.read_catalog(VISITS, windows=windows))


def test_windows_from_a_file_become_plain_rows_that_can_be_saved(tmp_path):
    path = tmp_path / "follow up, 2024.csv"
    WINDOWS.assign(age=[50, 60, 70]).to_csv(path, sep=";", index=False)
    assert_is_windowed(hx.read_catalog(VISITS, windows=str(path)))
    parser = argparse.ArgumentParser()
    add_arguments(parser)
    kept = json.loads(json.dumps(options_from(parser.parse_args(["--windows", str(path)])).to_kwargs()))
    assert_is_windowed(hx.read_catalog(VISITS, **kept))
    with pytest.raises(InputError, match="not understood"):
        ReadOptions(windows=str(tmp_path / "a.csv"))


def test_windows_from_columns_keep_the_patient_with_no_event():
    catalog = hx.read_catalog(WINDOWS.merge(VISITS, how="left"), windows="start,end")
    assert (catalog.windows.tolist(), catalog.offsets.tolist()) == ([[1, 10], [0, 20], [0, 50]], [0, 2, 2, 4])


def test_dated_windows_follow_the_events_zone_and_are_only_narrowed():
    day = pd.Timestamp("2024-01-01")
    visits = VISITS.assign(day=day + pd.to_timedelta(VISITS.day, "D"))
    windows = WINDOWS.assign(**{side: day + pd.to_timedelta(WINDOWS[side], "D") for side in ("start", "end")})
    catalog = hx.read_catalog(
        visits, windows=windows, timezone="Asia/Tokyo", start="2023-01-01", end="2024-02-10"
    )
    first = pd.Timestamp("2024-01-01", tz="Asia/Tokyo").timestamp()
    assert ((catalog.windows + catalog.origin - first) / 86400).tolist() == [[1, 10], [0, 40], [0, 20]]


def test_windows_with_no_names_go_in_order_or_cut_one_record():
    assert hx.read_catalog([[[1.0]], [[]], [[2.0, 3.0]]], windows=[(0, 2), (0, 3), (0, 4)]).duration == 9
    assert hx.read_catalog([1.0, 2, 3, 7, 8], windows=[(6, 9), (0, 2), (2, 4)]).offsets.tolist() == [
        0,
        2,
        3,
        5,
    ]


@pytest.mark.parametrize(
    ("windows", "message"),
    [
        (WINDOWS[:2], "window of '7' is missing"),
        (WINDOWS.assign(end=[50, np.nan, 10]), "window of '8' lacks"),
        (WINDOWS.assign(start=60), "ends before it starts"),
        (WINDOWS.assign(patient=[9, 7, 7]), "'7' overlaps"),
        (WINDOWS.assign(start=1e3, end=2e3), "Hardly any event"),
        (WINDOWS.assign(start="2024-01-01", end="2024-02-01"), "The windows have dates"),
        (WINDOWS.drop(columns="end"), "have the columns"),
        (WINDOWS.drop(columns="patient"), "2 realizations but 3 windows"),
        ("no such file.csv", "no file"),
        ("from,to", "no column 'from'"),
        (3, "not understood"),
    ],
)
def test_windows_that_cannot_work_get_their_cause_named(windows, message):
    with pytest.raises(InputError, match=message):
        hx.read_catalog(VISITS, windows=windows)


def test_realizations_with_no_events_are_observed_time():
    rng = np.random.default_rng(0)
    for rate in (1, 0.02):
        records = [[np.sort(rng.uniform(0, 10, rng.poisson(rate)))] for _ in range(500)]
        result = read(records, ReadOptions(start=0, end=10))
        assert (result.catalog.duration, result.skipped) == (5000, ())
        assert np.diff(result.catalog.offsets).tolist() == [len(times) for (times,) in records]
        assert not said(result, "differ in length")


def test_a_filter_on_events_keeps_their_trials_and_one_on_trials_removes_them():
    rows = [
        (trial, t, "ab"[trial == 1 and t > 2], "xxy"[trial]) for trial in range(3) for t in (1.0, 3.5, 9.0)
    ]
    table = pd.DataFrame(rows, columns=["trial", "time", "type", "site"])
    assert hx.read_catalog(table, where="site=x").n_realizations == 2
    table = pd.concat([table, table[table.trial == 1].assign(trial=3)])
    assert np.diff(hx.read_catalog(table, where="type=b").offsets).tolist() == [0, 2, 0, 2]


def test_patients_of_unequal_length_are_recognised_and_pointed_out():
    rng = np.random.default_rng(0)
    ends = rng.uniform(365, 1825, 400)
    rows = [
        (p, f"d{rng.integers(5)}", t)
        for p, end in enumerate(ends)
        for t in rng.uniform(0, end, rng.poisson(end / 250))
    ]
    result = read(pd.DataFrame(rows, columns=["patient_id", "diagnosis", "day"]))
    assert (result.chosen.realization, result.chosen.component) == ("patient_id", "diagnosis")
    assert said(result, "set windows (--windows)")


def halves(marker):
    clocks = [f"00:{minute:02}:{7 * minute % 60:02}.5" for minute in range(1, 45, 3)]
    rows = [f"{half},{clock},{'ab'[i % 2]}" for half in (1, 2) for i, clock in enumerate(clocks)]
    return "\n".join([f"{marker},time,type", *rows])


@pytest.mark.parametrize("marker", ["period", "Half", "match_id", "quarter"])
def test_a_clock_that_restarts_with_a_period_makes_realizations(marker):
    assert reading(halves(marker)).catalog.n_realizations == 2


def test_matches_and_their_periods_both_count():
    rows = halves("period").split("\n")
    content = "\n".join(["match," + rows[0], *(f"{match},{row}" for match in "xyz" for row in rows[1:])])
    assert reading(content).catalog.n_realizations == 6


def test_an_unexplained_restart_gets_advice_that_works():
    assert said(reading(halves("leg")), "(--realization) to 'leg'")
    bare = "\n".join(row.partition(",")[2] for row in halves("leg").split("\n"))
    assert said(reading(bare), "(--realization) to 'restarts'")
    split = reading(bare, realization="restarts")
    assert split.catalog.offsets.tolist() == [0, 15, 30] and not said(split, "laid over")


def test_one_file_for_each_cascade():
    files = [upload(f"3 0.{i}\n0 500\n{i}1 20\n{i}40 7\n{i}900 31\n", f"RT{i}.txt") for i in (1, 2, 3)]
    catalog = read(files).catalog
    assert (catalog.offsets.tolist(), catalog.n_components) == ([0, 4, 8, 12], 1)
    assert catalog.marks.tolist() == [500, 20, 7, 31] * 3


def test_a_halt_closes_the_window_until_trading_resumes():
    rows = [f"{34200 + 10 * i}.5,{1 + i % 2 * 3},{i},100,2238200,1" for i in range(12)]
    rows += ["34232,7,0,0,-1,-1", "34238,7,0,0,0,-1", "34255,7,0,0,1,-1"]
    result = reading("\n".join(sorted(rows)))
    assert result.catalog.windows.tolist() == [[34200.5, 34232], [34255, 34310.5]]
    assert result.catalog.names == ("limit bid", "trade bid")
    assert [count for count, _ in skips(result).values()] == [3, 2]
    assert reading("\n".join(sorted(rows[:-1]))).catalog.windows.tolist() == [[34200.5, 34232]]
    halted = reading("\n".join(sorted(rows[:-1])), start="09:30", end="16:00").catalog
    assert halted.windows.tolist() == [[34200, 34232]]


def test_nwb_units_are_observed_when_all_of_them_are():
    def write(stream):
        with h5py.File(stream, "w") as file:
            file["units/id"], file["units/spike_times_index"] = [1, 2], [5, 8]
            file["units/spike_times"] = [0.5, 3, 9, 22, 29, 4, 15, 25]
            file["units/obs_intervals"] = [[0, 10], [20, 30], [2, 30.0]]
            file["units/obs_intervals_index"] = [2, 3]
            file["intervals/invalid_times/start_time"], file["intervals/invalid_times/stop_time"] = [26], [27]

    catalog = reading(saved(write), "a.nwb").catalog
    assert (catalog.windows.tolist(), len(catalog)) == ([[2, 10], [20, 26], [27, 30]], 6)
    assert reading(saved(write), "a.nwb", components="2").catalog.windows.tolist() == [[2, 26], [27, 30]]
