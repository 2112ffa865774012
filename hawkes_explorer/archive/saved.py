"""Fit counts that were saved earlier."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Settings, fit_counts
from hawkes_explorer.estimation.counts.storage import SavedCounts, is_counts, load_counts
from hawkes_explorer.fit import Fit
from hawkes_explorer.readers import ReadOptions
from hawkes_explorer.readers.options import setting
from hawkes_explorer.work import Progress

FIXED_BY_COUNTING = (
    "support",
    "lag_scale",
    "mark_edges",
    "baseline",
    "period",
    "allowed",
    "mirror",
    "covariates",
    "space",
    "states",
    "nonlinear",
)


def saved_counts_among(files: Sequence[Path]) -> SavedCounts | None:
    """The saved counts, if that is what the files are."""
    if not is_counts(files[0]):
        return None
    if len(files) > 1:
        raise InputError(
            f"{files[0]} holds saved counts, which cannot be mixed with other files. Give it alone."
        )
    return load_counts(files[0])


def changed_settings(saved: Settings, asked: Settings, time_unit: str | None) -> list[str]:
    """The settings that would need the events to be counted again."""

    def value(settings: Settings, name: str) -> object:
        given = getattr(settings, name)
        return (
            settings.duration(name, time_unit) or given
            if name in ("support", "lag_scale", "period")
            else given
        )

    return [name for name in FIXED_BY_COUNTING if value(saved, name) != value(asked, name)]


def fit_saved(saved: SavedCounts, asked: dict[str, Any], options: ReadOptions, progress: Progress) -> Fit:
    """Fit at the saved settings, with the method, h or Q that are `asked` in place of theirs."""
    settings = replace(saved.settings, **{name: value for name, value in asked.items() if value is not None})
    fixed = changed_settings(saved.settings, settings, saved.counts.plan.time_unit)
    fixed += [name for name, value in options.to_kwargs().items() if saved.reading.get(name) != value]
    if fixed:
        raise InputError(
            f"Saved counts hold no events, so {', '.join(map(setting, fixed))} cannot change. "
            "Leave that out, or fit the files of events."
        )
    return fit_counts(saved.counts, settings, progress, cls=Fit)
