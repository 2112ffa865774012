"""Positions and regions, and that nothing a caller writes reaches a catalog."""

import copy
import pickle
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path

from hawkes_explorer import examples, read_catalog
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError


def box(left, right, bottom, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def placed(pairs, **keywords):
    return Catalog.from_arrays([np.arange(len(pairs))], positions=[pairs], **keywords)


def test_positions_follow_their_events_through_every_change():
    rng = np.random.default_rng(0)
    times, marks = (
        np.round(rng.uniform(0, 9, (2, 200)) + 24 * rng.integers(0, 3, (2, 200))),
        rng.random((2, 200)),
    )
    pairs = [np.column_stack([m, -m]) for m in marks]
    catalog = Catalog.from_arrays(
        3600 * times, marks, time_unit="s", positions=pairs, region=box(0, 1, -1, 0)
    ).changed(mark_kind="size")
    for changed in (
        catalog.select(min_mark=0.5, components=["2"], start="2 h"),
        catalog.part(0.2, 0.9).busiest(1),
        catalog.split_by_day().select(realizations=[0, 2]),
        catalog.split_at_gaps("5 h").resolve_ties().with_ties("keep"),
        Catalog.concat([catalog, catalog.part(0, 0.5)]),
        pickle.loads(pickle.dumps(catalog)),
    ):
        np.testing.assert_array_equal(changed.positions, np.column_stack([changed.marks, -changed.marks]))
        assert (changed.position_kind, changed.region.tolist()) == ("planar", catalog.region.tolist())
    merged = catalog.with_ties("merge").resolve_ties()
    assert len(merged.positions) == len(merged) < len(catalog)


def test_a_bad_position_never_costs_the_event():
    catalog = placed([(1, 2), (np.inf, 2), (3, np.nan), (4, 95)], position_kind="geographic")
    assert np.isnan(catalog.positions).sum(axis=1).tolist() == [0, 2, 2, 2]
    assert "there are 3" in catalog.notes[0]
    assert "3 with no position" in catalog.select(region=box(0, 5, 0, 5)).notes[-1]
    assert placed([(np.nan, 1), (np.nan, 2)]).position_kind is None


def test_a_region_keeps_what_the_reference_polygon_holds():
    rng = np.random.default_rng(1)
    angles, pairs = np.sort(rng.uniform(0, 2 * np.pi, 40)), rng.uniform(-1, 1, (3000, 2))
    star = rng.uniform(0.2, 1, (40, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    inside = placed(pairs).select(region=star)
    np.testing.assert_array_equal(inside.times, np.flatnonzero(Path(star).contains_points(pairs)))
    both = inside.select(region=box(0, 2, -2, 0.3))
    np.testing.assert_array_equal(placed(pairs).select(region=both.region).times, both.times)


def test_the_edge_belongs_to_the_region():
    grid = [(x / 10, y / 10) for x in range(6) for y in range(6)]
    assert len(placed(grid).select(region=box(0.1, 0.3, 0.1, 0.4))) == 12
    assert len(placed(grid).select(region=[(0, 0), (0.3, 0), (0, 0.3)])) == 10


@pytest.mark.parametrize(
    ("left", "right", "kept"),
    [(170, -170, [0, 1, 2, 3]), (170, 190, [0, 1, 2, 3]), (-190, -170, [0, 1, 2, 3]), (-180, 180, range(6))],
)
def test_a_region_may_cross_the_180th_meridian(left, right, kept):
    catalog = placed([(x, -20) for x in (175, -175, 185, 180, 0, 160)], position_kind="geographic")
    selected = catalog.select(region=box(left, right, -30, -10))
    assert selected.times.tolist() == list(kept)
    assert np.ptp(selected.region[:, 0]) in (20, 360)


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ([(0, 0), (1, 1)], "not a polygon"),
        ("Italy", "not a polygon"),
        ([(0, 0), (1, 1), (2, 2)], "no area"),
        (box(5, 6, 5, 6), "No event lies"),
    ],
)
def test_bad_regions_are_refused(region, message):
    with pytest.raises(InputError, match=message):
        placed([(0, 0), (1, 1)]).select(region=region)


@pytest.mark.parametrize(
    ("x", "y", "kind"),
    [
        ("lon", "lat", "geographic"),
        ("Longitude (°E)", "Latitude (°N)", "geographic"),
        ("pickup_lng", "pickup_lat", "geographic"),
        ("x_km", "y_km", "planar"),
        ("X Coordinate", "Y Coordinate", "planar"),
        ("Easting", "Northing", "planar"),
    ],
)
def test_the_columns_of_a_position_are_inferred(x, y, kind):
    table = {"time": [3, 1, 2], "lat_error": [1.0, 2, 3], y: [10.5, 11.5, None], x: [20.5, 21.5, 22.5]}
    catalog = read_catalog(pd.DataFrame(table))
    assert catalog.position_kind == kind
    np.testing.assert_array_equal(catalog.positions, [(21.5, 11.5), (np.nan, np.nan), (20.5, 10.5)])
    assert read_catalog(pd.DataFrame(table), position="none").positions is None


def test_positions_as_files_spell_them():
    table = {"time": [1, 2, 3, 4], "lat": ["33.5N", "12.25 S", "0", "?"], "lon": ["116.5W", "20 E", "0", "1"]}
    catalog = read_catalog(pd.DataFrame(table), position="lat,lon")
    np.testing.assert_array_equal(catalog.positions, [(-116.5, 33.5), (20, -12.25), *[(np.nan, np.nan)] * 2])
    assert len(read_catalog(pd.DataFrame(table), region="-120,-20 30,-20 30,40 -120,40")) == 2


@pytest.mark.parametrize("name", ["italy", "new_zealand"])
def test_the_earthquake_examples_have_positions(name):
    catalog = examples.load(name)
    assert catalog.position_kind == "geographic"
    np.testing.assert_array_equal(
        catalog.positions, catalog.table.iloc[catalog.rows][["longitude", "latitude"]]
    )


def snapshot(catalog):
    return pickle.dumps([getattr(catalog, field.name) for field in fields(catalog)] + [catalog.counts])


def test_what_a_catalog_hands_out_is_the_callers_to_edit():
    table = pd.DataFrame({"time": [1.0, 2, 2, 4], "mark": [1.0, 2, 3, 4], "x": [1.0] * 4, "y": [1.0] * 4})
    first = read_catalog(table, region=box(0, 2, 0, 2)).resolve_ties()
    for catalog in (first, replace(first, notes=()), copy.deepcopy(first), pickle.loads(pickle.dumps(first))):
        before = snapshot(catalog)
        for name in (*catalog.stored._fields, "counts", "realizations"):
            handed = getattr(catalog, name)
            handed += 1
        catalog.table["time"].array[0] = 9
        assert snapshot(catalog) == before
        assert not any(array.flags.writeable for array in catalog.stored[:-1])


def test_later_edits_of_the_input_leave_a_catalog_alone():
    times, marks = np.array([1.0, 2, 3]), np.array([4.0, 5, 6])
    table = pd.DataFrame({"time": times, "mark": marks}, copy=False)
    catalogs = [
        Catalog.from_arrays([times], [marks]),
        Catalog(times, np.zeros(3), marks, [0, 3], [[0, 9]], ("a",), table=table, rows=np.arange(3)),
        read_catalog(table),
        read_catalog({"time": times, "mark": marks}),
        read_catalog(times),
    ]
    before = list(map(snapshot, catalogs))
    times += 1
    marks += 1
    assert list(map(snapshot, catalogs)) == before
