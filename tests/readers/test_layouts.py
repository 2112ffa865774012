"""Small files of our own in the layouts that services and programs write."""

import json
from io import BytesIO

import h5py
import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.readers import bundled, read
from tests.readers.sample import EPOCHS, MOMENTS, SIZES, N, reading, said, upload

MAGNITUDES = np.round(np.random.default_rng(2).exponential(0.5, N) + 1, 1)
PRICES = np.round(40_000 + np.random.default_rng(3).normal(0, 2, N).cumsum(), 2)


def lines(template, header=""):
    """A line for each event, from its moment t, epoch e, magnitude m, size s, price p and number i."""
    events = zip(MOMENTS, EPOCHS, MAGNITUDES, SIZES, PRICES, range(N), strict=True)
    return header + "".join(
        template.format(**dict(zip("temspi", event, strict=True))) + "\n" for event in events
    )


def origin(identifier, time):
    return f'<origin publicID="{identifier}"><time><value>{time}</value></time></origin>'


QUAKES = {
    "USGS or NCEDC CSV": lines(
        "{t:%Y-%m-%dT%H:%M:%S}.000Z,36.7,-116.3,{s},{m},ml,nc,{i},"
        '2025-01-01T00:00:{i:02}Z,"Cobb, CA",eq,0.{i}',
        "time,latitude,longitude,depth,mag,magType,net,id,updated,place,type,magError\n",
    ),
    "FDSN text": lines(
        "{i}|{t:%Y-%m-%dT%H:%M:%S}|42.8|11.7|{s}||ML|{m}|--|4 km SW, near a town|earthquake",
        "#EventID | Time | Latitude | Longitude | Depth/km | Author | MagType | Magnitude | MagAuthor | "
        "Name | EventType\n",
    ),
    "SCEDC catalog": lines(
        "{t:%Y/%m/%d %H:%M:%S}.00 eq  l {m:4.2f} l  33.042 -115.411 {s:5.1f} A {i:8}",
        "####\n# A banner for 2024 #\n####\n#YYY/MM/DD HH:mm:SS.ss ET GT MAG M LAT LON DEPTH Q EVID\n",
    )
    + "\n### Number of rows returned:60\n",
    "ZMAP": lines("7.28\t46.29\t2024.{i:02}\t{t.month}\t{t.day}\t{m}\t{s}\t{t.hour}\t{t.minute}\t{t.second}"),
    "QuakeML": '<?xml version="1.0"?><q:quakeml xmlns="urn:bed" xmlns:q="urn:q"><eventParameters>'
    + lines(
        "<event><preferredOriginID>b</preferredOriginID><preferredMagnitudeID>n</preferredMagnitudeID>"
        + origin("a", "2000-01-01T00:00:00Z")
        + origin("b", "{t:%Y-%m-%dT%H:%M:%S}Z")
        + '<magnitude publicID="m"><mag><value>9</value></mag></magnitude>'
        + '<magnitude publicID="n"><mag><value>{m}</value></mag></magnitude></event>'
    )
    + "</eventParameters></q:quakeml>",
    "USGS GeoJSON": json.dumps(
        {
            "type": "FeatureCollection",
            "bbox": [0, 0, 0, 1, 1, 1],
            "features": [
                {
                    "type": "Feature",
                    "properties": {"mag": m, "time": e * 1000, "updated": e * 1001, "type": "earthquake"},
                }
                for m, e in zip(MAGNITUDES.tolist(), EPOCHS.tolist(), strict=True)
            ],
        }
    ),
    None: lines(
        "{t:%Y/%m/%d %H:%M:%S}.00  37.0362 -121.8798 {s:6.2f}  {m:4.2f}   Md  NCSN {i:10}",
        "Date       Time             Lat       Lon  Depth   Mag Magt   SRC   Event ID\n" + "-" * 76 + "\n",
    ),
}


@pytest.mark.parametrize("layout", QUAKES)
def test_earthquake_catalogs(layout):
    result = reading(QUAKES[layout])
    catalog = result.catalog
    assert (result.parsed.layout, catalog.mark_kind, catalog.n_components) == (layout, "magnitude", 1)
    np.testing.assert_array_equal(catalog.times + catalog.origin, EPOCHS)
    np.testing.assert_array_equal(catalog.marks, MAGNITUDES)


def test_zmap_with_nine_columns_has_no_seconds():
    catalog = reading(lines("7.28 46.29 2024 {t.month} {t.day} {m} {s} {t.hour} {t.minute}")).catalog
    np.testing.assert_array_equal(catalog.times + catalog.origin, EPOCHS // 60 * 60)
    assert catalog.resolution == 60


def test_a_decimal_year_that_was_rounded_up_stays_in_december():
    catalog = reading(
        "7 46 1990.500 7 2 2 5 12 0 0\n7 46 1990.997 12 30 2 5 1 0 0\n7 46 1991.000 12 31 2 5 23 0 0"
    ).catalog
    assert catalog.times[-1] == (182 * 24 + 23) * 3600


def test_placeholders_are_not_magnitudes():
    result = reading("time,mag\n1.5,2.1\n2.5,-999\n3.5,9.99\n4.5,3\n5.5,2\n")
    np.testing.assert_array_equal(result.catalog.marks, [2.1, np.nan, np.nan, 3, 2])
    assert said(result, "2 values of 'mag' cannot be a mark")


def test_blasts_go_and_events_of_unknown_type_stay():
    types = ["eq", "qb", "\x19", "quarry blast", "earthquake", "", "ex", "Chemical Explosion", "sn", "nt"]
    content = "time,mag,type\n" + "".join(f"{i}.5,2,{kind}\n" for i, kind in enumerate(types))
    assert reading(content, only="earthquakes").catalog.times.tolist() == [0.5, 2.5, 4.5, 5.5]


LOBSTER = """34200.017459617,1,11,100,2238200,-1
34200.190226476,4,11,21,2238200,-1
34200.190226476,5,0,26,2238100,-1
34201.5,3,11,79,2238200,-1
34202.000000001,4,12,5,2237500,1
"""


def test_lobster_messages():
    catalog = reading(LOBSTER).catalog
    assert catalog.names == ("cancel ask", "limit ask", "trade ask", "trade bid")
    assert (catalog.time_unit, catalog.times[0], catalog.ties) == ("s", 34200.017459617, "merge")
    trades = reading(LOBSTER, only="executions", component="none").catalog.resolve_ties()
    assert trades.marks.tolist() == [47, 5]
    assert reading(LOBSTER, component="type,direction").catalog.names == (
        "1 -1",
        "3 -1",
        "4 -1",
        "4 1",
        "5 -1",
    )


def test_a_lobster_folder_holds_days_and_order_books():
    names = [
        f"X_2012-06-{day}_34200000_57600000_{kind}_1.csv"
        for day in (21, 22)
        for kind in ("message", "orderbook")
    ]
    result = read([upload(LOBSTER if "message" in name else "1,2,3,4\n", name) for name in names])
    assert (result.catalog.n_realizations, len(result.catalog)) == (2, 10)
    assert said(result, "can give the spread") and result.parsed.has_book


@pytest.mark.parametrize(
    ("layout", "content"),
    [
        ("Binance trades", lines("38003974{i:02},{p},{s},15237038{i:02},15237038{i:02},{e}{i:06},True,True")),
        ("Binance trades", lines("15237038{i:02},{p},{s},{p},{e}{i:03},true")),
        (
            "Binance trades",
            lines("{i},{p},{s},{p},{e}{i:03},true", "id,price,qty,quote_qty,time,is_buyer_maker\n"),
        ),
        ("Kraken trades", lines("{e}.{i:04},{p},{s}")),
        ("Kraken trades", lines("{e}.{i:04},{p},{s},s,m,,{i}")),
        (
            "Kraken trades",
            '{"error": [], "result": {"XBTUSD": ['
            + lines('["{p}","{s}",{e}.{i:04},"s","l","",{i}],')[:-2]
            + '], "last": "1"}}',
        ),
    ],
)
def test_trade_logs(layout, content):
    result = reading(content)
    catalog = result.catalog
    assert (result.parsed.layout, catalog.ties, catalog.mark_kind) == (layout, "merge", "size")
    np.testing.assert_array_equal(np.floor(catalog.times) + catalog.origin, EPOCHS)
    np.testing.assert_array_equal(catalog.marks, SIZES)
    assert catalog.names in (("sell",), ("s",), ("events",))


def test_trades_stamped_to_the_second_are_not_merged():
    result = reading(lines("{e},{p},{s}\n{e},{p},1{s}"))
    assert (result.parsed.layout, result.catalog.ties) == ("Kraken trades", "jitter")
    assert said(result, "too coarse")


@pytest.mark.parametrize(
    "header", ["", "% sym unweighted\n", "# FromNodeId ToNodeId Time\n", "sender receiver date\n"]
)
def test_edge_lists(header):
    content = header + "".join(f"{i % 3 + 1} {i % 4 + 1} {epoch}\n" for i, epoch in enumerate(EPOCHS))
    catalog = reading(content).catalog
    assert (catalog.names, catalog.marks) == (("1", "2", "3"), None)
    np.testing.assert_array_equal(catalog.times + catalog.origin, EPOCHS)


def test_spikes_grouped_by_neuron_with_no_header():
    trains = np.random.default_rng(0).integers(1, 9, (12, 20)).cumsum(axis=1) / 30
    catalog = reading("".join(f"{n + 1}.0\t{t}\n" for n, train in enumerate(trains) for t in train)).catalog
    assert catalog.names == tuple(str(n + 1) for n in range(12))
    assert catalog.resolution == pytest.approx(1 / 30)


@pytest.fixture
def phy(tmp_path):
    np.save(
        tmp_path / "spike_times.npy",
        np.array([[600_000_000], [600_030_000], [600_045_000], [600_090_001]], "u8"),
    )
    np.save(tmp_path / "spike_clusters.npy", np.array([10, 2, 10, 7], "i4"))
    np.save(tmp_path / "amplitudes.npy", np.ones(4))
    (tmp_path / "cluster_group.tsv").write_text("cluster_id\tgroup\n2\tnoise\n10\tgood\n")
    return tmp_path


def test_a_phy_folder_with_no_rate_keeps_its_samples(phy):
    catalog = hx.read_catalog(phy)
    assert (catalog.names, catalog.time_unit, catalog.times[0]) == (("2", "7", "10"), None, 6e8)
    assert hx.read_catalog(phy, sample_rate=30_000, only="good").times.tolist() == [20_000, 20_001.5]


def test_phy_parameters_are_read_but_never_run(phy):
    (phy / "params.py").write_text("raise SystemExit\nsample_rate = 30000.\n")
    catalog = read([upload(path.read_bytes(), path.name) for path in phy.iterdir()]).catalog
    assert (catalog.time_unit, catalog.times[1]) == ("s", 20_001)


def test_nwb_units():
    stream = BytesIO()
    with h5py.File(stream, "w") as file:
        units = {"id": [4, 5, 9], "spike_times": [0.5, 2, 1.25], "spike_times_index": [2, 2, 3]}
        for key, values in (units | {"location": ["ca1", "ca1", "adn"]}).items():
            file[f"units/{key}"] = values
    catalog = reading(stream.getvalue(), "a.nwb").catalog
    assert (catalog.names, catalog.counts.tolist(), catalog.time_unit) == (("4", "5", "9"), [2, 0, 1], "s")
    assert reading(stream.getvalue(), "a.nwb", where="location=ca1").catalog.times.tolist() == [0.5, 2]


@pytest.mark.parametrize(
    ("name", "events", "components", "resolution"),
    [("italy", 35_020, 1, 0.01), ("new_zealand", 7231, 1, 1), ("spikes", 98_794, 15, 5e-5)],
)
def test_the_real_examples(name, events, components, resolution):
    catalog = bundled.load(name)
    assert (len(catalog), catalog.n_components, catalog.resolution) == (events, components, resolution)
    assert (catalog.time_unit, catalog.mark_kind) == ("s", "magnitude" if components == 1 else None)


@pytest.mark.parametrize(
    ("written", "rate"),
    [
        ("3.000027e+04", 30_000.27),
        ("3E4", 3e4),
        ("30_000  # Hz", 3e4),
        ("np.float64(2.5e+04)", 2.5e4),
        ("30 * 1000", 1),
    ],
)
def test_the_whole_of_the_sampling_rate_is_read_or_none_of_it(phy, written, rate):
    (phy / "params.py").write_text(f"sample_rate = {written}\r\noffset = 0\r\n")
    assert hx.read_catalog(phy).times[0] == 6e8 / rate


def test_an_events_date_beats_the_stamp_of_its_upload_and_the_rival_is_named():
    rows = "".join(f"{t:%F},{EPOCHS[i // 20 * 20 + 19] + 5 * 86400}\n" for i, t in enumerate(MOMENTS))
    for header in ("event_date,timestamp", "date,time_uploaded"):
        result = reading(f"{header}\n{rows}")
        assert result.chosen.time == header.split(",")[0]
        assert said(result, f"Other dates stand in {header.split(',')[1]!r}")


@pytest.mark.parametrize(
    ("header", "chosen", "rival"),
    [
        ("source,event_type", "event_type", "source"),
        ("source,event_type,target", "source", "event_type"),
        ("type.id,type.name", "type.name", None),
        ("neuron,type", "neuron", "type"),
    ],
)
def test_the_choice_among_columns_of_kinds(header, chosen, rival):
    rows = "".join(
        f"{e},{i % (7 if rival else 2)},{'ab'[i % 2]}{',x' * ('target' in header)}\n"
        for i, e in enumerate(EPOCHS)
    )
    result = reading(f"time,{header}\n{rows}")
    assert result.chosen.component == chosen
    assert said(result, f"also stand in {rival!r}" if rival else "also stand in") == bool(rival)
