"""The figures, the tables and the report of an analysis, for the app and the command line alike."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from hawkes_explorer.analysis.requests import kind_of
from hawkes_explorer.analysis.results import Results, function_named
from hawkes_explorer.analysis.script import script
from hawkes_explorer.analysis.value import plain
from hawkes_explorer.errors import InputError
from hawkes_explorer.export import earthquakes
from hawkes_explorer.export.figures import Exhibit, Figure, figures_of
from hawkes_explorer.export.laws import law_parameter_table
from hawkes_explorer.export.tables import Table, tables_of
from hawkes_explorer.plots.figures.matrix import strongest_pair
from hawkes_explorer.work import Progress, portion, silent


def drawing(results: Results, progress: Progress = silent) -> dict[str, Any]:
    """How the analysis has its kernels drawn, as keywords of `figures_of`."""
    view = results.analysis.view
    other = results.first_fit.rival if view.get("show_rival") else None
    return {
        "components": results.components,
        "log": view.get("log_axes"),
        "truth": results.events.truth,
        "em": results.em(progress) if view.get("show_em") and results.can_compare else other,
        "pinned": results.pinned,
        "saved": results.overlay,
        "laws": results.laws(),
    }


def _rendered(results: Results, name: str, function: str, progress: Progress = silent) -> Any:
    arguments = dict(kind_of(name).shown) | plain(results.analysis.requests[name])
    return function_named(function)(results.fit, results.answer(name, progress), **arguments)


def exhibit(results: Results, name: str, progress: Progress = silent) -> Exhibit:
    """The report's section on one request, which is also what its page shows."""
    return _rendered(results, name, str(kind_of(name).exhibit), progress)


def exhibits(results: Results, progress: Progress = silent) -> Iterator[Exhibit]:
    """A section for each request that has one, and for each that this fit cannot answer."""
    for name in results.analysis.requests:
        kind = kind_of(name)
        try:
            results.answer(name, progress)
            if kind.exhibit is not None:
                yield exhibit(results, name, progress)
        except InputError as error:
            title = ", ".join(filter(None, (kind.label, name.partition(":")[2])))
            yield Exhibit(title, [f"This was asked for, but this fit gives none. {error}"])


def figures(results: Results, progress: Progress = silent) -> dict[str, Figure]:
    """By their file names. That of a map ends in "-map"."""
    fit, pair = results.fit, _pair(results)
    found = figures_of(fit, alpha=results.alpha, pair=pair, **drawing(results, progress))
    return found | earthquakes.figures(fit)


def _pair(results: Results) -> tuple[int, int]:
    """(target, source) of the link that was last opened, or else of the strongest."""
    asked, names = results.analysis.requests.get("links", {}), results.fit.names
    if asked.get("target") in names and asked.get("source") in names:
        return names.index(asked["target"]), names.index(asked["source"])
    return strongest_pair(results.fit, between=True)


def realization_ids(results: Results) -> list[str] | None:
    """What the file calls each realization, where columns of it tell them apart."""
    reading, catalog = results.events.reading, results.fit.catalog
    if reading is None or catalog is None or (table := catalog.stored.table) is None:
        return None
    columns, stored = reading.chosen.realization or (), catalog.stored
    if not (
        named := [name for name in ([columns] if isinstance(columns, str) else columns) if name in table]
    ):
        return None
    firsts = table[named].iloc[stored.rows[stored.offsets[:-1].clip(max=len(catalog) - 1)]]  # type: ignore[index]
    rows = zip(
        firsts.astype(str).itertuples(index=False), stored.offsets[:-1] < stored.offsets[1:], strict=True
    )
    return [" ".join(row) * bool(has_events) for row, has_events in rows]


def tables(results: Results) -> dict[str, Table]:
    """By their file names."""
    requests = results.analysis.requests
    options: dict[str, Any] = {name: {"alpha": results.alpha} for name in ("norms", "direct-links")}
    options["correlogram"] = {"pair": _pair(results)}
    options["cascades"] = {"age": requests.get("cascades", {}).get("age"), "ids": realization_ids(results)}
    found = tables_of(results.fit, **options)
    if any(name.partition(":")[0] in ("law", "mark_law") for name in requests):
        about = "Each parameter of each kept law, with its interval."
        found["laws"] = Table("Fitted laws", about, lambda fit: law_parameter_table(fit, results.laws()))
    for name in requests:
        if (kind := kind_of(name)).table is not None:
            make = partial(_rendered, results, name, kind.table)
            found[name.partition(":")[0]] = Table(kind.label, "As on its page.", lambda _, make=make: make())
    return found


def report(results: Results, progress: Progress = silent) -> str:
    from hawkes_explorer.export.report import report_html  # Matplotlib is slow to import.

    analysis, source, early = results.analysis, results.analysis.source, portion(progress, 0.0, 0.3)
    sections, counts = list(exhibits(results, early)), results.events.counts
    return report_html(
        results.fit,
        analysis.title.strip() or source.title,
        results.events.reading,
        [note for note in (source.description, source.credit, *(counts.notes if counts else ())) if note],
        script(results),
        drawing(results, early) | {"alpha": results.alpha},
        portion(progress, 0.3, 1.0),
        remarks=analysis.notes,
        exhibits=sections,
    )
