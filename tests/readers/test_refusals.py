"""Bad files get a plain message, limits hold, and nothing in a file is run or followed."""

import gzip
import pickle
import zipfile
from io import BytesIO

import h5py
import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.errors import Cancelled, InputError, LimitError
from hawkes_explorer.readers import limits, read
from tests.readers.sample import CSV, reading, skips, upload
from tests.readers.test_containers import FILES, saved, zipped
from tests.readers.test_layouts import QUAKES

BAD = {
    "empty": ("", "is empty"),
    "blank": ("\n \n", "is empty"),
    "header only": ("time,mag\n", "only a header"),
    "one event": ("time,mag\n2024-01-01T10:00:00,2.5\n", "only one event"),
    "one number": ("1.5", "only one event"),
    "all tied": ("time,mag\n" + "2024-01-01T10:00:00,2.5\n" * 5, "same time stamp"),
    "all tied numbers": ("time,mag\n5,2.5\n5,3.5\n5,2.1\n", "same time stamp"),
    "all NaN": ("time,mag\nNaN,2.5\nNaN,3.5\nNaN,2.1\n", "no readable, finite time"),
    "all infinite": ("time\ninf\n-inf\ninf\n", "no readable, finite time"),
    "minutes left by a spreadsheet": (
        "time,mag\n16:03.1,2.5\n13:43.9,3\n01:13.4,2\n",
        "no readable, finite time",
    ),
    "prose": ("Dear all,\nhere are the events.\nBest wishes\n", "No column holds dates"),
    "binary": (np.random.default_rng(0).bytes(4000), "binary file"),
    "web page": ("<!DOCTYPE html><html><p>Not found</html>", "web page"),
    "xml": ("<a><b/></a>", "no QuakeML event"),
    "entity": ('<!DOCTYPE q [<!ENTITY a "2024">]><q>&a;</q>', "never expanded"),
    "cut xml": (QUAKES["QuakeML"][:900], "cut short"),
    "json without events": ('{"error": "no"}', "no list of events"),
    "pickle": (pickle.dumps([1.0, 2.0]), "pickle"),
    "pickled npy": (saved(lambda stream: np.save(stream, np.array([[1.0], [2.0, 3.0]], object))), "pickled"),
    "old excel": (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as xlsx"),
    "empty zip": (zipped(**{"README.md": "a", "LICENSE": "b"}), "no file of events"),
}


@pytest.mark.parametrize("case", BAD)
def test_a_bad_file_gets_its_cause_named(case):
    content, message = BAD[case]
    with pytest.raises(InputError, match=message):
        reading(content)


@pytest.mark.parametrize(
    "name", ["a.csv.gz", "a.csv.xz", "a.zip", "a.parquet", "a.xlsx", "records.json", "a.npz", "a.npy"]
)
def test_a_truncated_file_is_refused(name):
    content = FILES[name]()
    with pytest.raises(InputError, match=r"cut short|truncated"):
        reading(content[: len(content) * 2 // 3], name)


def test_some_nan_and_infinite_times_are_skipped_and_reported():
    result = reading("time,mag\n1.5,2\nNaN,2\n2.5,3\ninf,2\n4,1\n")
    assert result.catalog.times.tolist() == [1.5, 2.5, 4]
    assert [lines for _, lines in skips(result).values()] == [(3,), (5,)]


@pytest.mark.parametrize("source", ["no such file.csv", "", [], 3, None, [[1.0], 2.0], np.zeros((2, 2, 2))])
def test_a_bad_source_is_refused(source):
    with pytest.raises(InputError):
        hx.read_catalog(source)


@pytest.mark.parametrize(
    ("limit", "value", "content", "remedy"),
    [
        ("UPLOAD_BYTES", 1000, CSV, "fewer columns"),
        ("DATA_BYTES", 1000, gzip.compress(CSV.encode()), "fewer columns"),
        ("DATA_BYTES", 1000, zipped(a=CSV), "fewer columns"),
        (
            "DATA_BYTES",
            3000,
            zipped(a=gzip.compress(CSV.encode()), b=gzip.compress(CSV.encode() * 2)),
            "fewer columns",
        ),
        ("TREE_BYTES", 1000, FILES["records.json"](), "fewer columns"),
        ("TREE_BYTES", 8000, FILES["a.xlsx"](), "fewer columns"),
        ("CELLS", 100, FILES["a.xlsx"](), "CSV"),
        ("CELLS", 100, FILES["a.jsonl"](), "CSV"),
        ("EVENTS", 50, CSV, "shorter period"),
        ("EVENTS", 50, FILES["a.parquet"](), "shorter period"),
        ("LINE_BYTES", 100, CSV + "9" * 200, "Line 62 .* one event on each line"),
        ("LINE_BYTES", 100, "1 2 3," * 50, "one event on each line"),
        ("LINE_BYTES", 100, "<a>" + "x" * 200, "one event on each line"),
        ("COLUMNS", 2, CSV, "one event a row"),
        ("FILES", 1, zipped(a=CSV, b=CSV), "fewer at a time"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_past_a_limit_the_remedy_is_named(monkeypatch, limit, value, content, remedy):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(LimitError, match=remedy):
        reading(content)


def test_too_many_components_are_not_inferred_and_are_refused_if_asked_for(monkeypatch):
    monkeypatch.setattr(limits, "COMPONENTS", 1)
    assert reading(CSV).catalog.names == ("events",)
    assert reading(CSV, busiest=1).catalog.names in (("buy",), ("sell",))
    with pytest.raises(LimitError, match="--busiest"):
        reading(CSV, component="side")


def test_the_name_of_an_upload_is_never_opened(tmp_path):
    (tmp_path / "a.csv").write_text(CSV)
    with pytest.raises(InputError, match="is empty"):
        reading("", str(tmp_path / "a.csv"))


@pytest.mark.parametrize("way", ["link", "storage"])
def test_an_nwb_file_cannot_point_at_another_file(tmp_path, way):
    with h5py.File(tmp_path / "other.h5", "w") as other:
        other["times"] = [1.0, 2.0]
    with h5py.File(tmp_path / "a.nwb", "w") as file:
        file["units/id"], file["units/spike_times_index"] = [0], [2]
        if way == "link":
            file["units/spike_times"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "times")
        else:
            file.create_dataset(
                "units/spike_times", (2,), "f8", external=[(str(tmp_path / "other.h5"), 0, 16)]
            )
    with pytest.raises(InputError, match="not followed"):
        hx.read_catalog(tmp_path / "a.nwb")


def test_an_entity_in_a_workbook_is_not_expanded():
    with zipfile.ZipFile(BytesIO(FILES["a.xlsx"]())) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    sheet = parts["xl/worksheets/sheet1.xml"]
    parts["xl/worksheets/sheet1.xml"] = b'<!DOCTYPE w [<!ENTITY a "7">]>' + sheet.replace(
        b"<v>", b"<v>&a;", 1
    )
    with pytest.raises(InputError, match="not an xlsx workbook that can be read"):
        reading(zipped(**parts), "a.xlsx")


def test_progress_rises_and_can_cancel():
    fractions = []
    read(upload(CSV), progress=lambda fraction, step: fractions.append(fraction))
    assert fractions == sorted(fractions) and 0 <= fractions[0] < fractions[-1] <= 1

    def cancel(fraction, step):
        raise Cancelled

    with pytest.raises(Cancelled):
        read(upload(CSV), progress=cancel)
