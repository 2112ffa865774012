"""The same events in each kind of file and Python object."""

import bz2
import gzip
import json
import lzma
import tarfile
import zipfile
from io import BytesIO, StringIO

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

import hawkes_explorer as hx
from tests.readers.sample import (
    CSV,
    EPOCHS,
    FRAME,
    MOMENTS,
    SIDES,
    SIZES,
    assert_is_sample,
    reading,
    said,
    skips,
)

DATED = FRAME.assign(time=pd.to_datetime(FRAME["time"]))
RECORDS = FRAME.to_dict("records")
TRAINS = [[0.5, 2.0, 3.25], [], [1.0, 7.5]]


def saved(write):
    stream = BytesIO()
    write(stream)
    return stream.getvalue()


def zipped(**members):
    def write(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return saved(write)


def tarred(stream):
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        entry = tarfile.TarInfo("./d/a.csv")
        entry.size = len(CSV)
        archive.addfile(entry, BytesIO(CSV.encode()))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def feature(record):
    return {"type": "Feature", "properties": record, "geometry": {"type": "Point", "coordinates": [7.5, 46]}}


ARRAYS = {"time": DATED["time"].to_numpy(), "side": np.array(SIDES), "size": SIZES}
FILES = {
    "a.csv.gz": lambda: gzip.compress(CSV.encode()),
    "a.csv.xz": lambda: lzma.compress(CSV.encode()),
    "a.csv.bz2": lambda: bz2.compress(CSV.encode(), 1),
    "a.tar.gz": lambda: saved(tarred),
    "gzip.misnamed": lambda: gzip.compress(CSV.encode()),
    "a.zip": lambda: zipped(**{"d/a.csv": CSV, "README.txt": "Hello", "__MACOSX/._a.csv": "\0\5"}),
    "a.parquet": lambda: saved(DATED.to_parquet),
    "zoned.parquet": lambda: saved(
        DATED.assign(time=DATED["time"].dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"))
        .astype({"side": "category", "size": "float32"})
        .to_parquet
    ),
    "a.feather": lambda: saved(DATED.to_feather),
    "a.xlsx": lambda: saved(lambda stream: DATED.to_excel(stream, index=False, startrow=2, startcol=1)),
    "apart.xlsx": lambda: workbook(
        about=[["Made by me"]],
        data=[
            ["Trades"],
            ["date", "time", "side", "size"],
            *([m.date(), m.time(), *rest] for m, *rest in zip(MOMENTS, SIDES, SIZES, strict=True)),
        ],
    ),
    **{
        f"{o}.json": lambda o=o: FRAME.to_json(orient=o)
        for o in ("records", "columns", "index", "split", "values")
    },
    "table.json": lambda: FRAME.to_json(orient="table"),
    "lists.json": lambda: json.dumps(FRAME.to_dict("list")),
    "wrapped.json": lambda: json.dumps({"ok": True, "result": {"count": 60, "events": RECORDS}}),
    "nested.json": lambda: json.dumps(
        [{"at": {"time": r["time"]}, "side": r["side"], "size": r["size"]} for r in RECORDS]
    ),
    "a.jsonl": lambda: FRAME.to_json(orient="records", lines=True),
    "a.geojson": lambda: json.dumps({"type": "FeatureCollection", "features": list(map(feature, RECORDS))}),
    "a.npz": lambda: saved(lambda stream: np.savez(stream, **ARRAYS, rate=3.0)),
    "a.npy": lambda: saved(
        lambda stream: np.save(stream, np.rec.fromarrays(ARRAYS.values(), names=list(ARRAYS)))
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_each_kind_of_file_gives_the_same_events(name):
    assert_is_sample(reading(FILES[name](), name).catalog)


@pytest.mark.parametrize(
    "source",
    [FRAME, DATED, DATED.set_index("time"), FRAME.assign(time=EPOCHS), ARRAYS, pa.table(ARRAYS), RECORDS],
    ids=["text", "dates", "index", "epochs", "mapping", "arrow", "records"],
)
def test_each_kind_of_object_gives_the_same_events(source):
    assert_is_sample(hx.read_catalog(source))


def test_paths_folders_patterns_and_streams(tmp_path):
    (tmp_path / "a [1].csv").write_text(CSV)
    for source in (tmp_path / "a [1].csv", tmp_path, str(tmp_path / "*.csv"), StringIO(CSV)):
        assert_is_sample(hx.read_catalog(source))


def test_a_frame_is_left_unchanged_and_kept_as_the_table():
    frame = FRAME.iloc[::-1].assign(remark=[{"a": 1}, 2, None] * 20)
    before = frame.copy()
    catalog = hx.read_catalog(frame)
    pd.testing.assert_frame_equal(frame, before)
    assert catalog.table["size"].iloc[catalog.rows].tolist() == catalog.marks.tolist()


def test_durations_become_seconds():
    catalog = hx.read_catalog(pd.DataFrame({"time": pd.to_timedelta([1.5, 2, 9], unit="min")}))
    assert (catalog.times.tolist(), catalog.time_unit) == ([90, 120, 540], "s")


@pytest.mark.parametrize(
    "read",
    [
        lambda: hx.read_catalog(TRAINS),
        lambda: hx.read_catalog([np.array(train) for train in TRAINS]),
        lambda: hx.read_catalog(dict(zip("123", TRAINS, strict=True))),
        lambda: reading(json.dumps(TRAINS)).catalog,
        lambda: reading(saved(lambda stream: np.savez(stream, *TRAINS)), "a.npz").catalog,
        lambda: reading("a,b,c\n0.5,,1\n2,,7.5\n3.25,,\n").catalog,
    ],
    ids=["lists", "arrays", "mapping", "json", "npz", "columns"],
)
def test_one_list_of_times_for_each_component(read):
    catalog = read()
    assert [catalog.times[catalog.components == i].tolist() for i in range(catalog.n_components)] == TRAINS


def test_lists_as_tick_takes_them():
    whole = hx.read_catalog([np.array([1, 5, 9]), np.array([2, 3, 4])])
    assert (whole.counts.tolist(), whole.times.tolist()) == ([3, 3], [1, 2, 3, 4, 5, 9])
    trials = hx.read_catalog(
        [[np.array(train) for train in TRAINS], [np.array([0.25]), np.array([6.0]), np.array([])]]
    )
    assert trials.offsets.tolist() == [0, 5, 7]
    assert trials.components.tolist() == [0, 2, 0, 0, 2, 0, 1]


def test_lines_and_columns_of_equal_length_as_components():
    trains = np.random.default_rng(0).random((2, 20)).cumsum(axis=1)
    by_line = reading("\n".join(" ".join(map(str, train)) for train in trains)).catalog
    by_column = hx.read_catalog(pd.DataFrame(trains.T), layout="columns")
    for catalog in (by_line, by_column, hx.read_catalog(trains)):
        np.testing.assert_array_equal(catalog.times[catalog.components == 1], trains[1])


def test_npy_vectors_and_matrices():
    times = np.random.default_rng(0).random(30).cumsum()
    for array in (
        times,
        times[:, None],
        times.astype(">f8"),
        np.c_[np.arange(30) % 3, times],
        np.array([np.arange(30) % 3, times]),
    ):
        catalog = reading(saved(lambda stream, array=array: np.save(stream, array)), "a.npy").catalog
        np.testing.assert_array_equal(catalog.times, times)
        assert catalog.n_components == (1 if array.size == 30 else 3)


def test_a_sheet_can_be_chosen():
    content = workbook(small=[["time"], [1.5], [2.5]], large=[["time"], [1.0], [4.5], [9.25], [11.5]])
    assert said(reading(content, "a.xlsx"), "Read the sheet 'large'")
    assert reading(content, "a.xlsx", sheet="Small").catalog.times.tolist() == [1.5, 2.5]


def test_a_damaged_json_line_is_reported():
    result = reading(FRAME.to_json(orient="records", lines=True) + '{"time": "2024-0')
    assert_is_sample(result.catalog)
    assert skips(result) == {"not a valid JSON record": (1, (61,))}
