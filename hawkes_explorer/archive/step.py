"""The one step that an archive repeats, here or on a worker: read a file, and return its counts."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import CountPlan, PairCounts, Settings, count_pairs
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.drift import against_profile, measure_profile
from hawkes_explorer.readers import Reading, ReadOptions, read

TABLES = {
    "pairs": 2,
    "exposure": 1,
    "events": 1,
    "duration": 0,
    "probe_pairs": 1,
    "probe_exposure": 0,
    "expected": 2,
}
"""The arrays of PairCounts that have an axis of time blocks, and how many axes of classes follow it."""


@dataclass(frozen=True, eq=False)
class Recipe:
    """How every file is read and counted."""

    plan: CountPlan
    settings: Settings
    options: ReadOptions
    inferred: ReadOptions
    """What the sample chose where `options` are silent."""


@dataclass(frozen=True, eq=False)
class FileCounts:
    """The counts of one file, in the classes that it holds."""

    counts: PairCounts
    remarks: dict[str, int]
    """How many rows or events each remark is true of."""


def count_file(path: Path, recipe: Recipe, spread: bool) -> FileCounts | str:
    """The file's counts, `spread` over the time blocks or summed into one; or why there are none."""
    try:
        return _count(path, recipe, spread)
    except InputError as error:
        return str(error)
    except MemoryError:
        return "It does not fit in memory. Split it into smaller files."


def for_one_file(options: ReadOptions) -> ReadOptions:
    """The options less those that only make sense for the whole archive."""
    return replace(options, combine=None, components=(), busiest=None)


def _count(path: Path, recipe: Recipe, spread: bool) -> FileCounts:
    reading = read(path, for_one_file(recipe.options.over(recipe.inferred)))
    catalog = reading.catalog
    if catalog.time_unit != recipe.plan.time_unit:
        raise InputError("Its times are not in the unit of the other files.")
    if recipe.options.components or recipe.options.busiest:
        catalog = _with_components(catalog, recipe.plan.names)
    resolved = catalog.resolve_ties()
    if resolved.is_simultaneous:
        raise InputError(
            "Counts cannot hold simultaneous events. Fit the files together, or jitter the ties."
        )
    counts = count_pairs(resolved, _plan_for(resolved, recipe.plan))
    if recipe.settings.baseline == "piecewise" and len(resolved):
        settings = replace(recipe.settings, support=recipe.plan.axis.support)
        counts = against_profile(counts, measure_profile(resolved, counts.plan.classes, settings))
    if not spread:
        tables = {name: table for name in TABLES if (table := getattr(counts, name)) is not None}
        counts = replace(counts, **{name: table.sum(axis=0, keepdims=True) for name, table in tables.items()})
    return FileCounts(counts, _remarks(reading, catalog, resolved))


def _remarks(reading: Reading, kept: Catalog, resolved: Catalog) -> dict[str, int]:
    """What a single reading says in its notes, as numbers that add up over files."""
    remarks: Counter[str] = Counter()
    for skipped in reading.skipped:
        remarks[f"Rows skipped ({skipped.reason.partition(', as in')[0]})"] += skipped.count
    remarks["Rows that gave no event, by a filter or a skip"] = reading.parsed.n_rows - len(kept)
    remarks["Files with duplicate rows, which are kept"] = sum(
        note.startswith("Duplicate rows") for note in reading.notes
    )
    remarks["Events with the stamp of the one before"] = round(resolved.tied_fraction * len(kept))
    remarks["Events merged into another with the same stamp"] = len(kept) - len(resolved)
    return {remark: int(count) for remark, count in remarks.items() if count > 0}


def _with_components(catalog: Catalog, names: tuple[str, ...]) -> Catalog:
    """The events of the components named, which need not all occur in this catalog."""
    places = np.array([names.index(name) if name in names else -1 for name in catalog.names], np.int32)
    components = places[catalog.stored.components]
    return catalog.take(components >= 0, components=components[components >= 0], names=names)


def _plan_for(catalog: Catalog, plan: CountPlan) -> CountPlan:
    """The plan's bins for this catalog's own components. One that the sample lacked has no mark bins."""
    known = dict(zip(plan.names, plan.classes.edges, strict=True))
    edges = tuple(known.get(name) for name in catalog.names)
    unmarked = (
        catalog.stored.components
        if catalog.stored.marks is None
        else catalog.stored.components[np.isnan(catalog.stored.marks)]
    )
    missing = np.bincount(unmarked, minlength=len(edges))
    extra = tuple(cuts is not None and bool(count) for cuts, count in zip(edges, missing, strict=True))
    resolution = catalog.resolution or 0.0
    return replace(plan, classes=Classes(edges, extra), names=catalog.names, resolution=resolution)
