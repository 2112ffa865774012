"""Records that nest or span lines, and the files of MATLAB, R and other spreadsheets."""

import json
import zipfile
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from scipy.io import savemat

import hawkes_explorer as hx
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers.formats.trees import objects
from tests.readers.sample import EPOCHS, FRAME, ISO, SIDES, SIZES, assert_is_sample, reading, said, skips
from tests.readers.test_containers import saved
from tests.readers.test_layouts import MAGNITUDES, lines

TIMES, TYPES = [[0.0, 0.5, 2.25, 4.5], [], [0.0, 1.5, 1.75, 3.0, 6.5]], [[1, 0, 0, 1], [], [2, 2, 0, 1, 0]]
WAITS = [np.diff(times, prepend=0).tolist() for times in TIMES]
LISTS = pd.DataFrame(
    {"seq_len": [4, 0, 5], "time_since_last_event": WAITS, "time_since_start": TIMES, "type_event": TYPES}
)
EVENTS = [
    [{"t": t, "type": k} for t, k in zip(*pair, strict=True)] for pair in zip(TIMES, TYPES, strict=True)
]
NESTED = {
    "records": LISTS.to_json(orient="records"),
    "lines": LISTS.to_json(orient="records", lines=True),
    "csv": LISTS.to_csv(index=False),
    "parquet": LISTS.to_parquet(),
    "waits alone": LISTS.drop(columns="time_since_start").to_json(orient="records"),
    "lists by name": json.dumps({"timestamps": TIMES, "types": TYPES}),
    "marks as types": json.dumps(
        [{"arrival_times": t, "marks": k} for t, k in zip(TIMES, TYPES, strict=True)]
    ),
    "lists of records": json.dumps({"dim_process": 3, "train": EVENTS}),
    "records in records": json.dumps([{"id": i, "events": events} for i, events in enumerate(EVENTS)]),
    "records by key": json.dumps(dict(zip("abc", EVENTS, strict=True))),
    "two deep": json.dumps([{"sequences": [{"events": events} for events in EVENTS]}]),
}


@pytest.mark.parametrize("form", [*NESTED, "frame"])
def test_lists_of_events_are_expanded(form):
    catalog = hx.read_catalog(LISTS) if form == "frame" else reading(NESTED[form]).catalog
    assert (catalog.offsets.tolist(), catalog.times.tolist()) == ([0, 4, 4, 9], TIMES[0] + TIMES[2])
    assert (catalog.components.tolist(), catalog.marks) == (TYPES[0] + TYPES[2], None)


def test_a_list_for_each_neuron_is_a_component_and_stated_ends_are_windows():
    units = [{"unit": name, "spike_times": times} for name, times in zip("ab", TIMES[::2], strict=True)]
    catalog = reading(json.dumps(units)).catalog
    assert (catalog.names, catalog.n_realizations) == (("a", "b"), 1)
    sequences = [{"t_start": 0, "t_end": 7 + i, "arrival_times": times} for i, times in enumerate(TIMES)]
    assert reading(json.dumps(sequences)).catalog.windows.tolist() == [[0, 7], [0, 8], [0, 9]]


def test_a_list_beside_the_rows_own_time_is_only_pointed_out():
    posts = json.dumps(
        [{"time": 10.5 * i, "edits": [{"time": 10.5 * i + k} for k in (1, 2)]} for i in range(4)]
    )
    assert len(reading(posts).catalog) == 4 and said(reading(posts), "(--layout) to lists")
    assert len(reading(posts, layout="lists").catalog) == 8


ORIGIN = "{:<36}{:8.4f} {:9.4f}{:17}{:5.1f}{:39}{} {:<9} {:>8}\n"
BULLETINS = {
    "an ISF bulletin": "DATA_TYPE BULLETIN IMS1.0:short\n"
    + lines(
        "Event {i} Somewhere\n   Date       Time        Err   RMS Latitude Longitude  Smaj\n"
        + ORIGIN.format("@" * 22, 46.25, 7.5, "", 5, "", "ke", "BBB", 2).replace(
            "@" * 22, "{t:%Y/%m/%d %T}.00"
        )
        + " (#PRIME)\n"
        + ORIGIN.format("2000/01/01 00:00:00", 1, 2, "", 5, "", "uk", "AAA", 1)
        + "\nMagnitude  Err Nsta Author      OrigID\nmb     8.8          AAA              1\n"
        "ML     {m} 0.1   12 BBB              2\n\n"
        "Sta     Dist  EvAz Phase        Time\nABC     0.73  30.0 P  01:20:44.0\n"
    )
    + "STOP\n",
    "a Nordic bulletin": lines(
        " {t.year} {t.month:2}{t.day:2} {t:%H%M} {t.second:4.1f} L  46.250   7.500  5.0  BER 11 0.4 {m}LBER"
        + " " * 16
        + "1\n STAT SP IPHASW D HRMM SECON\n ABC  BZ EP       0613 15.30\n"
    ),
    "hypoDD's phases": lines(
        "# {t:%Y %m %d %H %M %S}.00 46.25 7.5 5.0 {m} 0.1 0.2 0.05 {i}\nNCABC 1.73 1.0 P"
    ),
    "hypoDD": lines(
        "{i} 46.25 7.5 5.0 -5450.3 8008.0 2288.1 186.1 84.1 227.7 "
        "{t:%Y %m %d %H %M %S}.00 {m} 0 0 295 53 -9.0 0.379 1"
    ),
    "GrowClust": lines(
        "{t:%Y %m %d %H %M %S}.00 {i} 46.25 7.5 5.0 {m} {i} 1 9 5 4 3 0.1 0.1 0.2 0.3 0.1 46.2 7.4 5.1"
    ),
}


@pytest.mark.parametrize("layout", BULLETINS)
def test_bulletins_and_relocated_catalogs(layout):
    result = reading(BULLETINS[layout])
    assert (result.parsed.layout, result.catalog.n_components) == (layout, 1)
    np.testing.assert_array_equal(result.catalog.times + result.catalog.origin, EPOCHS)
    np.testing.assert_array_equal(result.catalog.marks, MAGNITUDES)
    assert np.unique(result.catalog.positions, axis=0).tolist() == [[7.5, 46.25]]


def test_ndk_gives_the_moment_magnitude():
    event = (
        "PDE  {t:%Y/%m/%d %T}.0  46.25    7.50   5.0 5.0 0.0 SOMEWHERE\n"
        "C2024A B:  4\nCENTROID:  -0.3 0.9\n25  0.838\n" + "V10".ljust(49) + "  1.259   9 29"
    )
    catalog = reading(lines(event)).catalog
    np.testing.assert_array_equal(catalog.times + catalog.origin, EPOCHS)
    assert set(catalog.marks) == {6.0}


def test_withdrawn_events_are_skipped_and_only_earthquakes_goes_by_the_whole_of_quakeml():
    kept = ["earthquake", "not reported", "induced or triggered event", "rock burst", "fluid injection"]
    others = ["road cut", "acoustic noise", "atmospheric event", "hydroacoustic_event", "other event"]
    others += ["anthropogenic event", "blasting levee", "volcanic eruption", "boat crash", "rockslide"]
    content = "time,mag,type\n" + "".join(
        f"{i}.5,2,{k}\n" for i, k in enumerate([*kept, *others, "not existing"])
    )
    assert skips(reading(content)) == {"the event was withdrawn as not existing": (1, (17,))}
    assert len(reading(content, only="earthquakes").catalog) == len(kept)


TRAINS = [np.sort(np.random.default_rng(n).uniform(0, 9, n)) for n in (12, 0, 1, 30)]
CLUTTER = {"lfp": np.random.default_rng(0).normal(size=(500, 3)), "t": np.arange(500) / 30, "who": "me"}


def mat(**variables):
    return saved(lambda stream: savemat(stream, variables, do_compression=True))


def mat73():
    def write(stream):
        with h5py.File(stream, "w", userblock_size=512) as file:
            file.create_group("data").attrs["MATLAB_class"] = b"struct"
            cells = [
                file.create_dataset(f"#refs#/{i}", data=[t] if len(t) else [0, 0])
                for i, t in enumerate(TRAINS)
            ]
            for cell, times in zip(cells, TRAINS, strict=True):
                cell.attrs.update({"MATLAB_class": b"double"} | ({} if len(times) else {"MATLAB_empty": 1}))
            file.create_dataset("data/spk", data=[[c.ref] for c in cells], dtype=h5py.ref_dtype)
            file["data/spk"].attrs["MATLAB_class"] = b"cell"
            file["elsewhere"] = h5py.ExternalLink("other.h5", "/times")

    return b"MATLAB 7.3 MAT-file".ljust(512) + saved(write)[512:]


def in_r(write, value, tmp_path):
    write(tmp_path / "saved", value)
    return (tmp_path / "saved").read_bytes()


@pytest.mark.parametrize("form", ["cell", "in a struct", "version 7.3", "R list"])
def test_a_list_of_times_for_each_component(form, tmp_path):
    content = {
        "cell": lambda: mat(spk=objects(TRAINS), **CLUTTER),
        "in a struct": lambda: mat(data={"spk": objects(TRAINS), **CLUTTER}),
        "version 7.3": mat73,
        "R list": lambda: in_r(rdata.write_rds, TRAINS, tmp_path),
    }[form]()
    catalog = reading(content, "a").catalog
    assert catalog.counts.tolist() == [12, 0, 1, 30]
    np.testing.assert_array_equal(catalog.times, np.sort(np.concatenate(TRAINS)))


def test_other_shapes_of_matlab_variables():
    units = np.array([("a", TRAINS[0]), ("b", TRAINS[3])], [("name", object), ("times", object)])
    assert reading(mat(units=units)).catalog.counts.tolist() == [12, 30]
    assert reading(mat(n1=TRAINS[0], n2=TRAINS[3], **CLUTTER)).catalog.names == ("n1", "n2")
    grid = reading(mat(spikes=objects(TRAINS[::3] * 5, (5, 2)))).catalog
    assert (grid.n_realizations, grid.counts.tolist()) == (5, [60, 150])
    columns = {"time": EPOCHS / 86400 + 719_529, "side": objects(SIDES), "size": SIZES}
    assert_is_sample(reading(mat(trades=columns, **CLUTTER)).catalog)
    both = mat(few=TRAINS[0][:, None], many=np.column_stack([TRAINS[3], np.arange(30) % 2]))
    assert said(reading(both), "'few', set sheet") and len(reading(both, sheet="few").catalog) == 12


@pytest.mark.parametrize("write", [rdata.write_rda, rdata.write_rds])
def test_a_data_frame_from_r(write, tmp_path):
    frame = FRAME.assign(time=EPOCHS.astype(float), side=pd.Categorical(SIDES))
    value = {"trades": frame, "rate": np.array([2.5])} if write is rdata.write_rda else frame
    assert_is_sample(reading(in_r(write, value, tmp_path), "a").catalog)


def test_plain_hdf5():
    def write(stream):
        with h5py.File(stream, "w") as file:
            file.update({"trades/time": EPOCHS, "trades/side": SIDES, "trades/size": SIZES})

    assert_is_sample(reading(saved(write), "a.h5").catalog)


XLS = Path(__file__).with_name("sample.xls.gz")


def ods():
    def cell(value):
        kind = "float" if isinstance(value, float) else "date" if value in ISO else "string"
        given = {"float": f'office:value="{value}"', "date": f'office:date-value="{value}"'}.get(kind, "")
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}" {given}>{text}</table:table-cell>'

    def write(stream):
        rows = "".join(
            f"<table:table-row>{''.join(map(cell, row))}</table:table-row>"
            for row in [FRAME, *FRAME.to_numpy()]
        )
        with zipfile.ZipFile(stream, "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
            archive.writestr(
                "content.xml", f'<office:body><table:table table:name="a">{rows}</table:table></office:body>'
            )

    return saved(write)


def test_xls_and_ods():
    assert_is_sample(hx.read_catalog(XLS, sheet="dates"), tolerance=1e-3)
    assert_is_sample(reading(ods(), "a.ods").catalog)


def test_plain_serials_follow_the_1904_calendar():
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in [FRAME, *FRAME.assign(time=EPOCHS / 86400 + 25569 - 1462).to_numpy()]:
        book.active.append(list(row))
    assert_is_sample(reading(saved(book.save), "a.xlsx").catalog)
    assert_is_sample(hx.read_catalog(XLS, sheet="serials"))


def test_cut_containers_raise_only_our_own_error(tmp_path):
    whole = [mat(spk=objects(TRAINS)), mat73(), ods(), in_r(rdata.write_rda, {"t": TRAINS[0]}, tmp_path)]
    for content in whole:
        for size in range(130, len(content), len(content) // 7):
            with suppress(InputError):
                assert len(reading(content[:size], "a").catalog)
        with pytest.raises(InputError):
            reading(content[: len(content) * 3 // 4], "a")
