"""Several sequences in one file, however they are packed, stay apart."""

import json
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from hawkes_explorer.readers.formats.trees import objects
from tests.readers.sample import reading, said

_random = np.random.default_rng(3)
TIMES = [np.sort(_random.uniform(0.1, 600, size)).round(2).tolist() for size in (24, 31, 20, 27)]
TYPES = [_random.integers(1, 4, len(times)).tolist() for times in TIMES]
PAIRS = [list(map(list, zip(*both, strict=True))) for both in zip(TIMES, TYPES, strict=True)]
ROWS = pd.DataFrame(
    [(k, *pair) for k, rows in enumerate(PAIRS, 1) for pair in rows], columns=["k", "time", "type"]
)


def saved(write, *arguments, **keywords):
    write(stream := BytesIO(), *arguments, **keywords)
    return stream.getvalue()


def joined(glue, opening="", closing=""):
    cells = [[opening + glue.join(map(str, one)) + closing for one in lists] for lists in (TIMES, TYPES)]
    return pd.DataFrame({"id": range(4), "times": cells[0], "types": cells[1]}).to_csv(index=False)


def padded(lists, filling):
    return np.array([one + [filling] * (35 - len(one)) for one in lists])


def structs(**fields):
    return np.array(list(zip(*fields.values(), strict=True)), [(name, object) for name in fields])


RECORDS = [[{"time": time, "type": kind} for time, kind in rows] for rows in PAIRS]
FORMS = {
    "pairs": json.dumps(PAIRS),
    "pairs by id": json.dumps([{"id": k, "events": rows} for k, rows in enumerate(PAIRS)]),
    "splits": json.dumps({"dim_process": 3, "train": RECORDS[:2], "dev": RECORDS[2:3], "test": RECORDS[3:]}),
    "semicolons": joined(";"),
    "blanks": joined(" "),
    "braces": joined(",", "{", "}"),
    "padded": saved(np.savez, times=padded(TIMES, 0), types=padded(TYPES, 0)),
    "structs": saved(savemat, {"Seqs": structs(Time=TIMES, Mark=[np.array(t, float) for t in TYPES])}),
    "any marker": ROWS.rename(columns={"k": "stage"}).to_csv(index=False),
    "no marker": ROWS.drop(columns="k").to_csv(index=False),
    "periods by time": ROWS.rename(columns={"k": "period"}).sort_values("time").to_csv(index=False),
    "periods by type": ROWS.rename(columns={"k": "qtr"}).sort_values(["type", "qtr"]).to_csv(index=False),
}


def sequences(catalog):
    return [part.tolist() for part in np.split(catalog.times, catalog.offsets[1:-1])]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_sequences(form):
    result = reading(FORMS[form])
    for catalog in (result.catalog, reading(FORMS[form], **result.chosen.to_kwargs()).catalog):
        assert sequences(catalog) == TIMES
        assert [int(catalog.names[code]) for code in catalog.components] == ROWS["type"].tolist()


def test_stamps_joined_in_one_text_are_a_list():
    days = [pd.to_datetime(np.round(times), unit="h").unique() for times in TIMES]
    rows = [{"business_id": f"b{k}", "date": ", ".join(own.astype(str))} for k, own in enumerate(days)]
    assert np.diff(reading(json.dumps(rows)).catalog.offsets).tolist() == list(map(len, days))


def test_runs_that_start_at_zero_are_cascades_and_the_advice_undoes_that():
    rows = ROWS.assign(time=ROWS["time"] - ROWS.groupby("k")["time"].transform("min"))
    content = rows[["k", "time"]].rename(columns={"k": "tweet_id"}).to_csv(index=False)
    result = reading(content)
    assert (result.catalog.n_components, result.catalog.n_realizations) == (1, 4)
    assert said(result, "set realization (--realization) to none")
    assert reading(content, realization="none").catalog.n_realizations == 1


@pytest.mark.parametrize(
    "rows",
    [
        ROWS.rename(columns={"k": "size"}),
        ROWS.sort_values("time").assign(game=ROWS["k"].map(dict(enumerate("-abcd")))).drop(columns="k"),
        pd.concat([ROWS[ROWS["k"] == 1]] * 2).drop(columns="k"),
        ROWS.sort_values("time")
        .assign(k=lambda rows: rows["time"] // 100 % 2)
        .rename(columns={"k": "period"}),
    ],
    ids=["sorted by size", "kinds of game", "written twice", "day and night"],
)
def test_one_clock_stays_one_realization(rows):
    assert reading(rows.to_csv(index=False)).catalog.n_realizations == 1


def test_halves_that_overlap_only_in_added_time_are_apart():
    content = "half,time\n" + "".join(
        f"{h},{t}\n" for h in (1, 2) for t in 2700 * (h - 1) + np.arange(5, 2750, 91)
    )
    assert reading(content).catalog.n_realizations == 2


def test_a_clock_that_counts_down_is_turned_round():
    left = [[720, *sorted({720 - int(t) for t in times} - {720}, reverse=True)] for times in TIMES]
    rows = [f"{k},{t // 60}:{t % 60:02}\n" for k, times in enumerate(left, 1) for t in times]
    content = "period,clock\n" + "".join(rows)
    assert said(reading(content), "minutes and seconds instead, set time_unit (--time-unit) to s")
    assert sequences(reading(content, time_unit="s").catalog) == [[720 - t for t in times] for times in left]


def test_structs_of_neurons_are_components_and_those_of_trials_hold_them():
    neurons = reading(saved(savemat, {"neuron": structs(times=[[3.5], *TIMES])})).catalog
    assert (neurons.counts.tolist(), neurons.n_realizations) == ([1, *map(len, TIMES)], 1)
    cells = [objects([np.array(times), np.array(times[::2])]) for times in TIMES]
    trials = reading(saved(savemat, {"data": structs(id=range(4), spikes=cells)})).catalog
    assert sequences(trials.select(components=["1"])) == TIMES


def test_matlab_version_4():
    content = saved(savemat, {"t": np.array(TIMES[0])}, format="4")
    assert sequences(reading(content, "old.mat").catalog) == TIMES[:1]
