"""Choosing columns, filtering, and reading several files together."""

import argparse
import json

import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import ReadOptions, parse, read
from hawkes_explorer.readers.arguments import add_arguments, options_from
from tests.readers.sample import CSV, EPOCHS, assert_is_sample, reading, said, text, upload

TABLE = parse(
    upload("""time,kind,side,depth (km),size,place,trial
2024-01-01T00:00:01,a,buy,5,1,"Cobb, CA",1
2024-01-02T00:00:02,b,buy,10.5,2,Nome Alaska,1
2024-01-03T00:00:03,a,sell,,3,Adak Alaska,1
2024-01-04T00:00:04,b,buy,30,4,Rome,2
2024-01-05T00:00:05,a,buy,45,5,"Cobb, CA",2
""")
)


def shaped(**options):
    return read(TABLE, ReadOptions(**options)).catalog


@pytest.mark.parametrize(
    ("where", "sizes"),
    [
        ("kind=A", [1, 3, 5]),
        ("size==2,4.0", [2, 4]),
        ("depth km<30", [1, 2]),
        ("depth (km) >= 30", [4, 5]),
        ("4=10.50,5", [1, 2]),
        ("4!=5", [2, 3, 4, 5]),
        ("4=10..30", [2, 4]),
        ("4=..10.5", [1, 2]),
        ("place~alaska", [2, 3]),
        ("place!~alaska,rome", [1, 5]),
        ('place="Cobb, CA"', [1, 5]),
        ("time>=2024-01-04", [4, 5]),
        (["kind=a", "side=buy"], [1, 5]),
    ],
)
def test_filters(where, sizes):
    assert shaped(where=where).marks.tolist() == sizes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "kind"}, "not understood"),
        ({"where": "size>1+1"}, "cannot be compared"),
        ({"where": "place<3"}, "cannot be compared"),
        ({"where": "kind=z"}, "No row is left"),
        ({"where": "dept=3"}, "no column 'dept'"),
        ({"mark": "place"}, "not numbers"),
        ({"time": "place"}, "no readable, finite time"),
        ({"only": "executions"}, "no column here says"),
        ({"min_mark": 99}, "between 1 and 5"),
        ({"start": "2030-01-01"}, "holds none of the record"),
        ({"ties": "drop"}, "Use one of"),
        ({"start": 10**400}, "too large"),
        ({"separator": 3}, "Give one value"),
        ({"time_unit": np.ones(3)}, "Give one value"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        shaped(**options)


def test_a_misspelt_option_or_value_is_pointed_out():
    with pytest.raises(InputError, match="min_mark"):
        hx.read_catalog(TABLE, minmark=2)
    assert said(shaped(where="kind!=z"), "No row has 'z'")


def test_columns_combine_into_components():
    assert shaped(component=("kind", "side")).names == ("a buy", "a sell", "b buy")
    assert shaped(component="kind,side", busiest=2).names == ("a buy", "b buy")
    assert shaped(component="kind", components="b").marks.tolist() == [2, 4]
    plain = shaped(component="none", mark="none", realization="none")
    assert (plain.n_components, plain.marks, plain.n_realizations) == (1, None, 1)


def test_the_window_and_the_marks():
    catalog = shaped(realization="none", start="2023-12-31", end="2024-01-05", min_mark=2)
    assert (catalog.marks.tolist(), catalog.duration) == ([2, 3, 4], 5 * 86400)


def test_the_time_between_realizations_is_not_observed():
    assert shaped().duration == (2 * 86400 + 2) + (86400 + 1)


def test_trials_on_one_clock_share_their_window():
    content = "trial,time\n1,0.1\n1,0.9\n2,0.2\n2,1.0\n3,0.5\n"
    assert reading(content).catalog.windows.tolist() == [[0.1, 1.0]] * 3


@pytest.mark.parametrize(
    ("header", "realizations"), [("sequence_id,time,event", 2), ("id,time,event", 2), ("id,time,x", 1)]
)
def test_sequences_whose_clocks_restart_are_realizations(header, realizations):
    rows = "".join(f"{i // 6},{i % 6 + i / 16},{i % 2}\n" for i in range(12))
    assert reading(f"{header}\n{rows}").catalog.n_realizations == realizations


def test_what_was_chosen_can_be_given_again_and_saved():
    first = reading(text(EPOCHS * 1000, header="", separator=";"))
    again = hx.read_catalog(first.parsed, **json.loads(json.dumps(first.summary()))["chosen"])
    assert_is_sample(again)
    assert (first.chosen.time, first.chosen.time_unit, first.chosen.separator) == ("column 1", "ms", ";")


def test_a_parsed_table_is_reused_and_describes_its_columns():
    assert read(TABLE, ReadOptions(mark="none")).parsed is TABLE
    assert (TABLE.values("side"), TABLE.bounds("4"), TABLE.bounds("side")) == (
        {"buy": 4, "sell": 1},
        (5, 45),
        None,
    )
    assert TABLE.preview["size"].tolist() == [1, 2, 3, 4, 5]


def test_a_catalog_survives_its_own_frame():
    catalog = shaped()
    again = hx.read_catalog(catalog.to_frame())
    assert again.to_frame().equals(catalog.to_frame())


def test_the_flags_set_the_options():
    parser = argparse.ArgumentParser()
    add_arguments(parser)
    flags = ["--where", "kind=a", "--where", "size>1", "--min-mark", "4", "--no-header"]
    assert options_from(parser.parse_args(flags)) == ReadOptions(
        where=("kind=a", "size>1"), min_mark=4, header=False
    )


def train(seed, start=0.0, column=""):
    times = start + np.random.default_rng(seed).exponential(1, 200).cumsum()
    return (
        "time"
        + ",side" * bool(column)
        + "\n"
        + "".join(f"{t}{column and ',' + column[i % 2]}\n" for i, t in enumerate(times))
    )


HEADER, *ROWS = CSV.splitlines(keepends=True)
NOW = 1.7e9
SETS = {
    "consecutive": ("continuous", {"b": HEADER + "".join(ROWS[30:]), "a": HEADER + "".join(ROWS[:30])}),
    "overlapping downloads": (
        "continuous",
        {"a": HEADER + "".join(ROWS[:40]), "b": HEADER + "".join(ROWS[20:])},
    ),
    "other components": ("continuous", {"a": train(0, NOW, "ab"), "b": train(1, NOW, "cd")}),
    "days with nights": ("realizations", {"a": train(0, NOW), "b": train(1, NOW + 86400)}),
    "same components": ("realizations", {"a": train(0, 0, "ab"), "b": train(1, 0, "ab")}),
    "trials": ("realizations", {"trial1.txt": train(0), "trial2.txt": train(1)}),
    "neurons": ("components", {"day1_neuron1.txt": train(0), "day1_neuron2.txt": train(1)}),
    "same dates": ("components", {"a": train(0, NOW), "b": train(1, NOW)}),
}


@pytest.mark.parametrize("case", SETS)
def test_what_several_files_are_is_inferred_and_said(case):
    combine, files = SETS[case]
    result = read([upload(content, name) for name, content in files.items()])
    assert result.chosen.combine == combine
    assert result.catalog.n_realizations == (2 if combine == "realizations" else 1)
    assert said(result, "The 2 files are read as")


def test_what_several_files_are_can_be_changed():
    files = parse([upload(train(0), "n1.txt"), upload(train(1), "n2.txt"), upload("", "n3.txt")])
    catalog = read(files).catalog
    assert (catalog.names, catalog.counts.tolist()) == (("n1", "n2", "n3"), [200, 200, 0])
    for combine, realizations in (("continuous", 1), ("realizations", 3)):
        catalog = read(files, ReadOptions(combine=combine)).catalog
        assert (catalog.n_components, catalog.n_realizations) == (1, realizations)


def test_duplicates_across_overlapping_files():
    files = [upload(content, name) for name, content in SETS["overlapping downloads"][1].items()]
    assert said(read(files), "Duplicate rows are kept: there are 20")
    assert_is_sample(hx.read_catalog(files, drop_duplicates=True))


def test_files_may_differ_in_form_and_settle_each_others_dates():
    first = upload("Time;Size\n01/02/2024 10:00;1,5\n02/02/2024 10:00;2\n", "a.csv")
    second = upload("size,time\n3,13/02/2024 10:00\n", "b.csv")
    catalog = hx.read_catalog([first, second], combine="continuous")
    assert (np.diff(catalog.times).tolist(), catalog.marks.tolist()) == ([86400, 11 * 86400], [1.5, 2, 3])


def test_a_file_without_the_time_column_is_named():
    with pytest.raises(InputError, match=r"b\.csv"):
        read([upload(CSV, "a.csv"), upload("x,y\n1,2\n3,4\n", "b.csv")])
