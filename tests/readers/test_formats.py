"""Formats with rules of their own, each written here as its documentation lays it out."""

import json
import struct
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import eye

import hawkes_explorer as hx
from hawkes_explorer.errors import InputError
from hawkes_explorer.export.tables import csv_bytes
from hawkes_explorer.readers.formats.trees import objects
from tests.readers.sample import EPOCHS, FRAME, ISO, MOMENTS, SIDES, SIZES, N, assert_is_sample, reading, said
from tests.readers.test_containers import saved
from tests.readers.test_layouts import MAGNITUDES, lines
from tests.readers.test_structures import TRAINS, mat


def r(value, **about):
    """A vector or a list as R serializes it. `kind` stands for the attribute "class"."""
    about = {{"kind": "class"}.get(key, key): item for key, item in about.items()}
    if isinstance(value, dict):
        value, about = list(value.values()), {"names": list(value)} | about
    items = [value] if isinstance(value, str) else list(value)
    if isinstance(items[0], bytes | str):
        code = 16 if isinstance(items[0], str) else 19
        body = b"".join(map(_string, items) if code == 16 else items)
    else:
        code = 14 if np.asarray(items).dtype.kind == "f" else 13
        body = np.asarray(items).astype(">f8" if code == 14 else ">i4").tobytes()
    pairs = (
        struct.pack(">ii", 0x402, 1) + _string(k) + (v if type(v) is bytes else r(v))
        for k, v in about.items()
    )
    ending = b"".join(pairs) + struct.pack(">i", 254) if about else b""
    return (
        struct.pack(">ii", code | 0x200 * bool(about) | 0x100 * ("class" in about), len(items))
        + body
        + ending
    )


def _string(text):
    return struct.pack(">ii", 0x8009, len(text.encode())) + text.encode()


def rds(value):
    return b"X\n" + struct.pack(">iii", 2, 0x40300, 0x20300) + value


def frame_in_r(**columns):
    own = {"side": r([1 + (side == "sell") for side in SIDES], levels=["buy", "sell"], kind="factor")}
    return rds(r(own | {"size": r(SIZES)} | columns, kind="data.frame"))


INSTANTS = r(EPOCHS * 1.0, kind=["POSIXct", "POSIXt"], tzone="Asia/Tokyo")


@pytest.mark.parametrize(
    "column",
    [
        r(SIZES, dim=[N, 1]),
        r(np.tile(SIZES, 2), dim=[N, 2]),
        r(SIZES, units="mins", kind=["hms", "difftime"]),
        r([r(SIZES[:3])] * N, kind="AsIs"),
        r({"a": r(SIZES)}, kind="data.frame"),
        r(SIZES, kind="never_seen"),
    ],
    ids=["scaled", "matrix", "difftime", "list", "frame", "unknown"],
)
def test_an_odd_column_from_r_does_not_spoil_the_others(column):
    assert_is_sample(reading(frame_in_r(time=INSTANTS, odd=column)).catalog)


def test_the_times_of_r_keep_their_zone_and_their_unit():
    for content in (rds(INSTANTS), frame_in_r(time=INSTANTS), rds(r([INSTANTS]))):
        for given, zone in ((None, "Asia/Tokyo"), ("Europe/Paris", "Europe/Paris")):
            catalog = reading(content, timezone=given).catalog
            assert (catalog.times + catalog.origin).tolist() == EPOCHS.tolist() and catalog.timezone == zone
    assert_is_sample(reading(frame_in_r(time=r((EPOCHS * 1000).view(float), kind="integer64"))).catalog)
    hours = reading(frame_in_r(time=r(np.arange(N) ** 2 / 4, units="hours", kind="difftime"))).catalog
    assert (hours.time_unit, hours.times[2]) == ("s", 3600)


def test_parquet_keeps_its_zone():
    zoned = FRAME.assign(time=pd.DatetimeIndex(MOMENTS).tz_convert("Asia/Tokyo"))
    assert_is_sample(catalog := reading(saved(zoned.to_parquet)).catalog)
    assert catalog.timezone == "Asia/Tokyo"


@pytest.mark.parametrize(
    ("system", "kind"), [('GEOGCRS["WGS 84"', "geographic"), ('PROJCRS["UTM",BASEGEOGCRS[', "planar")]
)
def test_points_give_positions(system, kind):
    points = r([r([13.0, size]) for size in SIZES], kind=["sfc_POINT", "sfc"], crs=r({"wkt": r(system)}))
    for options in ({}, {"position": "geometry"}):
        assert_is_sample(catalog := reading(frame_in_r(time=INSTANTS, geometry=points), **options).catalog)
        assert (catalog.position_kind, catalog.positions[:, 1].tolist()) == (kind, SIZES.tolist())
    binary = FRAME.assign(geometry=[struct.pack("<bidd", 1, 1, 13, size) for size in SIZES])
    assert reading(saved(binary.to_parquet)).catalog.positions[:, 1].tolist() == SIZES.tolist()


def structs(field, values):
    return np.array([(value,) for value in values], [(field, object)])


A, B = TRAINS[0], TRAINS[3]
NESTS = {
    "neurons of trials": rds(
        r({f"neuron {n}": r({f"stim. {k}": r(t) for k in (1, 2, 3)}) for n, t in enumerate([A, B])})
    ),
    "unnamed lists": rds(r([r([r(t)] * 3) for t in (A, B)])),
    "trials of units": mat(data={"trials": structs("units", [structs("times", [A, B])] * 3)}),
    "units of cells": mat(s={"units": structs("spikes", [{"times": objects([t] * 3)} for t in (A, B)])}),
    "numbered fields": mat(
        s={f"cell{n}": {f"trial{k}": {"t": t} for k in "123"} for n, t in enumerate([A, B])}
    ),
}


@pytest.mark.parametrize("form", NESTS)
def test_times_that_nest_by_neuron_and_trial(form):
    catalog = reading(NESTS[form]).catalog
    assert (catalog.n_realizations, catalog.counts.tolist()) == (3, [36, 90])


def test_matlab_spike_times_deep_in_a_struct_whole_datenums_and_what_is_not_read():
    units = structs("spikes", [{"times": t, "shape": np.ones((40, 9))} for t in (A, B)])
    result = reading(mat(data={"session": {"units": units}}, links=eye(3)))
    assert result.catalog.counts.tolist() == [12, 30] and said(result, "are not read: 'links'")
    days = reading(mat(dates=(EPOCHS // 86400 + 719_529).astype(np.int32))).catalog
    assert (days.times + days.origin).tolist() == (EPOCHS // 86400 * 86400).tolist()


def test_nwb_trials_and_processed_units_with_their_quality():
    def write(stream):
        with h5py.File(stream, "w") as file:
            file.attrs["nwb_version"] = "2.7.0"
            units = {"id": [4, 9], "spike_times": [0.5, 2.5, 4.5, 0.7, 4.2], "spike_times_index": [3, 5]}
            units |= {"snr": [1.5, 6.0], "quality": ["noise", "good"]}
            trials = {
                "id": [0, 1, 2],
                "start_time": [0, 4, 6.0],
                "stop_time": [1, 5, 7.0],
                "odor": list("aba"),
            }
            file.update({f"processing/ecephys/units/{key}": values for key, values in units.items()})
            file.update({f"intervals/trials/{key}": values for key, values in trials.items()})

    content = saved(write)
    assert len(reading(content).catalog) == 5 and said(reading(content), "lists 3 trials")
    assert (
        reading(content, only="good").catalog.names == reading(content, where="snr>2").catalog.names == ("9",)
    )
    trials = reading(content, realization="trial").catalog
    assert (trials.windows.tolist(), trials.offsets.tolist()) == ([[0, 1], [4, 5], [6, 7]], [0, 2, 4, 4])
    assert reading(content, realization="trial", where="odor=a").catalog.windows.tolist() == [[0, 1], [6, 7]]


def test_the_folders_of_spikeinterface(tmp_path):
    (folder := tmp_path / "analyzer/sorting/properties").mkdir(parents=True)
    spikes = [(100, 0, 0), (250, 1, 0), (400, 1, 0), (50, 1, 1), (300, 0, 1)]
    fields = [(f"{field}_index", "i8") for field in ("sample", "unit", "segment")]
    np.save(folder.parent / "spikes.npy", np.array(spikes, fields))
    np.save(folder / "KSLabel.npy", ["mua", "good"])
    info = {"sampling_frequency": 100.0, "unit_ids": [7, 12], "num_segments": 2}
    (folder.parent / "numpysorting_info.json").write_text(json.dumps(info))
    (folder.parents[1] / "spikeinterface_info.json").write_text("{}")
    (old := tmp_path / "old").mkdir()
    (old / "si_folder.json").write_text("{}")
    segments = {"spike_indexes_seg0": [100, 250, 400], "spike_labels_seg0": [7, 12, 12]}
    segments |= {"spike_indexes_seg1": [50, 300], "spike_labels_seg1": [12, 7]}
    np.savez(old / "sorting_cached.npz", unit_ids=[7, 12], sampling_frequency=[100.0], **segments)
    for source in (folder.parent, folder.parents[1], old):
        catalog = hx.read_catalog(source)
        assert (catalog.names, catalog.times.tolist()) == (("7", "12"), [1, 2.5, 4, 0.5, 3])
    assert hx.read_catalog(folder.parents[1], only="good").names == ("12",)


def test_a_partly_curated_sorting_falls_back_on_the_sorters_labels(tmp_path):
    np.save(tmp_path / "spike_times.npy", np.arange(8) ** 2)
    np.save(tmp_path / "spike_clusters.npy", [0, 1, 2, 3] * 2)
    rows = [
        "cluster_id\tKSLabel\tgroup\tn_spikes",
        "0\tgood\tnoise\t2",
        "1\tgood\t\t2",
        "2\tmua\t\t2",
        "3\t\tgood\t2",
    ]
    (tmp_path / "cluster_info.tsv").write_text("\n".join(rows))
    assert hx.read_catalog(tmp_path, only="good").names == ("1", "3")
    assert hx.read_catalog(tmp_path, where="curated=good").names == ("3",)


HUNDREDTHS = [f"{100 * magnitude:3.0f}" for magnitude in MAGNITUDES]
QUAKES = {
    "SCSN's catalog": lines(
        "{t:%Y %m %d  %H %M %S}.00  35 30.00-117 45.00 B {m:3.1f}     {s:5.2f} 57     0.15  {i:7}",
        "#YYY MM DD  HH mm SS.ss  LATITUDE LONGITUDE Q MAG     DEPTH NPH    RMS   EVID\n",
    ),
    "hypoDD's events": "".join(
        f"{t:%Y%m%d}  {int(f'{t:%H%M%S}00'):8}   35.5000  -117.7500   2.513  {m}  0.18  0.77  0.05  {i}\n"
        for i, (t, m) in enumerate(zip(MOMENTS, MAGNITUDES, strict=True))
    ),
    "Hypoinverse's archive": "".join(
        f"{t:%Y%m%d%H%M%S}0035 3000117 4500  343  0 39 78  3  11".ljust(146)
        + f"D{m}\nAAA  XX VEHZ IPU0{t:%Y%m%d%H%M} 3715   1100\n{7000:72}\n"
        for t, m in zip(MOMENTS, HUNDREDTHS, strict=True)
    ),
    "pyCSEP's catalogs": lines("-117.75,35.5,{m},{t:%Y-%m-%dT%H:%M:%S}.000000,0,0,{i}"),
}


@pytest.mark.parametrize("layout", QUAKES)
def test_earthquakes_in_fixed_columns(layout):
    result = reading(QUAKES[layout])
    catalog = result.catalog
    assert (result.parsed.layout, catalog.marks.tolist()) == (layout, MAGNITUDES.tolist())
    assert (catalog.times + catalog.origin).tolist() == EPOCHS.tolist()
    assert np.unique(catalog.positions, axis=0).tolist() == [[-117.75, 35.5]]


@pytest.mark.parametrize("header", ["YYY MM DD HH mm SS.ss side size", "Anno_D MM DD HH mm SS side size"])
def test_a_year_or_a_second_under_an_odd_name_is_not_dropped(header):
    rows = [
        f"{t:%Y %m %d %H %M %S} {side} {size}" for t, side, size in zip(MOMENTS, SIDES, SIZES, strict=True)
    ]
    assert_is_sample(reading("\n".join([header, *rows])).catalog)


@pytest.mark.parametrize(
    "header", ["lon,lat,mag,time_string,depth,catalog_id,event_id", "x,y,mag,time,z,sim,id"]
)
def test_simulated_catalogs_are_realizations_and_an_empty_one_counts(header):
    rows = [f"13,42,3.{k},{ISO[k]},0,{number},{k}" for number in (0, 1, 3) for k in range(number, N, 4)]
    rows.insert(30, ",,,,,2,")
    result = reading("\n".join([header, *rows]) + "\n")
    assert (np.diff(result.catalog.offsets).tolist(), result.skipped) == ([15, 15, 0, 15], ())


def test_a_patient_with_no_time_is_no_skipped_row():
    result = reading("patient,day\n1,3\n1,9\n2,\n3,4\n3,\n3,8\n", time="day")
    assert result.catalog.n_realizations == 3 and [skipped.lines for skipped in result.skipped] == [(6,)]


def zipped(files):
    def write(stream):
        with zipfile.ZipFile(stream, "w") as archive:
            for name, content in files.items():
                archive.writestr(name, content if isinstance(content, str) else json.dumps(content))

    return saved(write)


def slack():
    files = {"channels.json": [{"id": "C", "created": 1.6e9}], "users.json": [{"id": "U", "name": "u"}] * 99}
    for k, (epoch, side) in enumerate(zip(EPOCHS, SIDES, strict=True)):
        message = {"type": "message", "user": side, "text": "hi", "ts": f"{epoch}.000000"}
        files.setdefault(f"room{k % 2}/{ISO[k][:10]}.json", []).append(message)
    return zipped(files | {"integration_logs.json": []})


EVENTS = list(zip(MOMENTS, SIDES, strict=True))
EVENT = (
    '<event><string key="concept:name" value="{1}"/><date key="time:timestamp" value="{0:%FT%T}Z"/></event>'
)
QUOTED = "> [2020-01-01 10:00:00] x: so?\n"
LOGS = {
    "a Slack export": slack(),
    "XES": '<log xmlns="urn:xes"><trace>' + "".join(EVENT.format(*e) for e in EVENTS) + "</trace></log>",
    "a mailbox": "".join(
        f"From x {t:%a %b %d %T %Y}\nFrom: {side}\nDate: {t:%a, %d %b %Y %T} +0000\n\n"
        "On Mon, 01 Jan 2024 10:00:00 +0000, x wrote:\nFrom then on: yes\n\n"
        for t, side in EVENTS
    ),
    "zeek": "#separator \\x09\n#fields\tts\tside\n#types\ttime\tenum\n"
    + "".join(f"{t.timestamp():.6f}\t{side}\n" for t, side in EVENTS),
    "iis": "#Version: 1.0\n#Fields: date time side\n" + "".join(f"{t:%F %T} {side}\n" for t, side in EVENTS),
    "cloudfront": "#Fields: date time side\n" + "".join(f"{t:%F}\t{t:%T}\t{side}\n" for t, side in EVENTS),
    "quotes": "".join(f"[{t:%F %T}] {side}: yes\n" + QUOTED * (t.second < 9) for t, side in EVENTS),
    "a note": "time,side,n\n"
    + "".join(f"{t:%FT%T},{side},3{',late' * (t.second < 9)}\n" for t, side in EVENTS),
    "side files": zipped(
        {"a.csv": FRAME.to_csv(index=False), "who.csv": "id,name\n1,a\n", "notes.txt": "\0\1\2" * 9}
    ),
    "merged cells": saved(FRAME.sort_values("side").set_index(["side", "time"]).to_excel),
}


@pytest.mark.parametrize("layout", LOGS)
def test_logs_and_exports(layout):
    catalog = reading(LOGS[layout], "a.zip").catalog
    assert (catalog.times + catalog.origin).tolist() == EPOCHS.tolist() and catalog.n_realizations == 1
    assert [catalog.names[code] for code in catalog.components] == SIDES


def test_a_damaged_file_of_events_is_never_taken_for_a_side_file():
    with pytest.raises(InputError, match=r"b\.json is not valid"):
        reading(zipped({"a.json": FRAME.to_json(orient="records"), "b.json": '[{"time": '}), "a.zip")


def test_physionet_annotations_as_listed_and_as_stored():
    samples, kinds = np.array([18, 300, 5000, 5400, 9000, 23400, 1_296_360]), "+NVNNVN"
    clocks = ["0:00.050", "0:00.833", "0:13.889", "0:15.000", "0:25.000", "1:05.000", "1:00:01.000"]
    rows = [
        f"{c:>12}{s:9}{k:>6}    0    0    0" + "\t(N" * (k == "+")
        for c, s, k in zip(clocks, samples, kinds, strict=True)
    ]
    listed = "\n".join(["      Time   Sample#   Type  Sub Chan  Num\tAux", *rows, ""])
    words = []
    for wait, kind in zip(np.diff(samples, prepend=0), kinds, strict=True):
        code = {"N": 1, "V": 5, "+": 28}[kind] << 10
        words += [code + wait] if wait < 1024 else [59 << 10, wait >> 16, wait & 0xFFFF, code]
        words += [63 << 10 | 3, 0x4E28, 0] * (kind == "+")
    stored = reading(np.array([*words, 0], "<u2").tobytes(), "100.atr", sample_rate=360)
    for catalog in (reading(listed).catalog, reading(listed.partition("\n")[2]).catalog, stored.catalog):
        np.testing.assert_allclose(catalog.times, samples / 360, atol=1e-3)
        assert "".join(catalog.names[code] for code in catalog.components) == kinds


def test_names_come_back_from_an_export_without_their_protective_quote():
    catalog = hx.Catalog.from_arrays([[1.5, 4], [2.5], [3.1]], names=["'tis", "=b", "@alice"])
    assert reading(csv_bytes(catalog.to_frame()[["time", "component"]])).catalog.names == catalog.names
