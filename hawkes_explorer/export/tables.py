"""A fit's numbers as tables, and tables as CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hawkes_explorer.durations import Duration
from hawkes_explorer.export.earthquakes import distance_table, has_magnitudes, map_table
from hawkes_explorer.export.networks import direct_link_table, has_direct_links
from hawkes_explorer.plots.figures.correlogram import pair_counts
from hawkes_explorer.plots.figures.matrix import Pair, has_error_bars
from hawkes_explorer.seismology import card

if TYPE_CHECKING:
    from hawkes_explorer.catalog import Catalog
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model.intensity.declustering import Declustering

_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@＝＋－＠]")
_NUMBER = re.compile(r"\s*[-+](?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*")


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """The table as UTF-8, with the mark by which spreadsheets know it, and with numbers in full.

    Text that a spreadsheet would run as a formula gets an apostrophe before it.
    """
    safe = frame.set_axis(range(frame.shape[1]), axis=1)
    for position, kind in enumerate(frame.dtypes):
        if kind.kind not in "biufcmM":
            safe[position] = safe[position].astype(object).map(inert)
    header = [inert(str(name)) for name in frame.columns]
    return str(safe.to_csv(index=False, header=header, quoting=csv.QUOTE_NONNUMERIC)).encode(
        "utf-8-sig", "replace"
    )


def inert(value: Any) -> Any:
    """A cell's value, with an apostrophe before it if a spreadsheet would run it."""
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def norm_table(fit: Fit, alpha: float = 0.05) -> pd.DataFrame:
    return _by_pair(
        fit,
        norm=fit.norms,
        **_interval(fit, fit.norm_interval),
        p_value=fit.link_pvalues,
        significant=fit.links(alpha),
    )


def component_table(fit: Fit) -> pd.DataFrame:
    columns = {
        "component": fit.names,
        "events": fit.event_counts,
        "rate": fit.rates,
        "baseline": fit.baseline,
    }
    return pd.DataFrame(columns | _interval(fit, fit.baseline_interval))


def kernel_table(fit: Fit) -> pd.DataFrame:
    """At the nodes, between which a kernel is linear. Where it jumps, the lag comes twice."""
    nodes = fit.solution.nodes
    lags = nodes * np.where(np.append(np.diff(nodes) == 0, False), 1 - 1e-12, 1)
    bounds = _interval(fit, lambda: fit.kernel_band(lags))
    return _by_pair(fit, lag=nodes[None, None], kernel=fit.solution.values, **bounds)


def law_table(fit: Fit) -> pd.DataFrame:
    edges, values = fit.binned_law()
    return _by_pair(fit, lag_from=edges[None, None, :-1], lag_to=edges[None, None, 1:], g=values)


def mark_table(fit: Fit) -> pd.DataFrame:
    parts = []
    for j, source in enumerate(fit.names):
        if (bins := fit.mark_bins(j)) is not None:
            shared = {
                "mark_from": bins.low,
                "mark_to": bins.high,
                "mean_mark": bins.mean,
                "events": bins.events,
            }
            values = {"f": fit.mark_function(bins.mean)} | _interval(fit, partial(fit.mark_band, bins.mean))
            parts += [
                pd.DataFrame(
                    {"source": source, "target": target} | shared | {k: v[i, j] for k, v in values.items()}
                )
                for i, target in enumerate(fit.names)
            ]
    return pd.concat(parts, ignore_index=True)


def contrast_table(fit: Fit) -> pd.DataFrame:
    curve = fit.contrast
    return pd.DataFrame(
        {"bandwidth": curve.bandwidths, "contrast": curve.mean, "error_against_best": curve.error}
    )


def cascade_table(fit: Fit, age: Duration | None = None, ids: Sequence[str] | None = None) -> pd.DataFrame:
    """Each cascade's events in all, and its final size as foretold at `age`, with a 90% interval."""
    sizes = fit.final_size(age=age)
    assert fit.catalog is not None
    names = np.arange(1, len(sizes) + 1) if ids is None else ids
    columns = {"cascade": names, "events": np.diff(fit.catalog.stored.offsets), "expected_size": sizes}
    return pd.DataFrame(
        columns | dict(zip(("low", "median", "high"), fit.final_size_interval(age=age), strict=True))
    )


def correlogram_table(fit: Fit, pair: Pair) -> pd.DataFrame:
    edges, counts, chance = pair_counts(fit, pair)
    ends = {"source": fit.names[pair[1]], "target": fit.names[pair[0]]}
    return pd.DataFrame(
        ends | {"lag_from": edges[:-1], "lag_to": edges[1:], "pairs": counts, "by_chance": chance}
    )


def covariate_table(fit: Fit) -> pd.DataFrame:
    rows = [
        (covariate, name, *numbers)
        for covariate, found in fit.covariate_effects().items()
        for name, *numbers in zip(fit.names, *found, strict=True)
    ]
    return pd.DataFrame(rows, columns=["covariate", "component", "beta", "low", "high"])


def numbered_rows(declustering: Declustering) -> pd.DataFrame:
    """The table to hand out. Its first column holds the labels that `parent` refers to."""
    frame = declustering.to_frame()
    name = "row"
    while name in frame.columns:
        name = f"hawkes_{name}"
    frame.insert(0, name, frame.index.to_flat_index())
    return frame


def with_positions(catalog: Catalog) -> pd.DataFrame:
    """`catalog.to_frame()`, and any positions under names that are read back with no options."""
    frame, positions = catalog.to_frame(), catalog.stored.positions
    names = ("longitude", "latitude") if catalog.position_kind == "geographic" else ("x", "y")
    return frame if positions is None else frame.assign(**dict(zip(names, positions.T.copy(), strict=True)))


class Table(NamedTuple):
    title: str
    help: str
    make: Callable[..., pd.DataFrame]


_TABLES = {
    "norms": Table("Norms and links", "A row for each pair: its norm, 95% interval and p-value.", norm_table),
    "direct-links": Table(
        "Direct links", "A row for each: its sign, size, lags and p-value.", direct_link_table
    ),
    "correlogram": Table("Correlogram", "Of the pair that is open on Network.", correlogram_table),
    "components": Table(
        "Components", "Events, mean rate and baseline, with its 95% interval.", component_table
    ),
    "kernels": Table("Kernels Φ", "Each kernel at its nodes, with its 95% band.", kernel_table),
    "conditional-laws": Table("Conditional laws g", "Each g on its bins of width h.", law_table),
    "mark-functions": Table("Mark functions f", "f on each mark bin, with its 95% interval.", mark_table),
    "contrast": Table("M*(h)", "The cross-validated contrast at each bandwidth.", contrast_table),
    "covariates": Table(
        "Covariates and states", "β for each component, with its 95% interval.", covariate_table
    ),
    "cascades": Table(
        "Cascades", "Each one's events so far, and its final size with a 90% interval.", cascade_table
    ),
    "earthquake-parameters": Table(
        "Earthquake parameters", "The card, with 95% intervals.", lambda fit: card(fit).to_frame()
    ),
    "distances": Table("Kernels against distance", "Per area, with 95% bands.", distance_table),
    "maps": Table("Maps", "The background and the rate now, per area, in each cell.", map_table),
    "goodness": Table(
        "Goodness of fit", "The held-out tests of each component.", lambda fit: fit.goodness().to_frame()
    ),
}


def tables_of(fit: Fit, **options: Mapping[str, Any]) -> dict[str, Table]:
    """The tables that this fit has, by their file names. `options` are keywords for some, by those names."""
    lacks = {"mark-functions": fit.classes.is_plain, "goodness": fit.catalog is None}
    lacks |= {"covariates": not any(fit.settings.effect_names), "cascades": fit.settings.baseline != "none"}
    lacks |= {"direct-links": not has_direct_links(fit)}
    lacks |= {"earthquake-parameters": not has_magnitudes(fit), "contrast": fit.settings.space}
    lacks |= dict.fromkeys(("distances", "maps"), not fit.settings.space)
    lacks |= {"correlogram": fit.catalog is None or "correlogram" not in options}
    return {
        name: table._replace(make=partial(table.make, **options.get(name, {})))
        for name, table in _TABLES.items()
        if not lacks.get(name)
    }


def _interval(fit: Fit, compute: Callable[[], Any]) -> dict[str, Any]:
    return dict(zip(("low", "high"), compute(), strict=True)) if has_error_bars(fit) else {}


def _by_pair(fit: Fit, **columns: NDArray[Any]) -> pd.DataFrame:
    """Arrays indexed [target, source, ...] as a long table."""
    arrays = np.broadcast_arrays(*columns.values())
    (targets, sources, *_), names = np.indices(arrays[0].shape), np.array(fit.names, dtype=object)
    labels = {"source": names[sources.ravel()], "target": names[targets.ravel()]}
    return pd.DataFrame(labels | {name: array.ravel() for name, array in zip(columns, arrays, strict=True)})
