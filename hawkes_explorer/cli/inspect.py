"""`hawkes-explorer inspect`: how the files were read."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import numpy as np

from hawkes_explorer.cli.terminal import paragraph, progress_bar, show, show_json, table
from hawkes_explorer.durations import format_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import read
from hawkes_explorer.readers.arguments import options_from

if TYPE_CHECKING:
    from hawkes_explorer.estimation.counts.storage import SavedCounts

MOST_COMPONENTS = 12


def run(arguments: argparse.Namespace) -> int:
    try:
        with progress_bar(arguments.quiet) as progress:
            summary = read(arguments.files, options_from(arguments), progress).summary()
    except InputError:
        from hawkes_explorer import archive  # It loads the estimator, which events have no need of.

        if (saved := archive.saved_counts_among(archive.list_files(arguments.files))) is None:
            raise
        summary = _summarise_counts(saved)
    if arguments.json:
        show_json(summary)
    else:
        show("\n".join([table(_rows(summary)), "", *map(paragraph, summary["notes"])]))
    return 0


def _summarise_counts(saved: SavedCounts) -> dict[str, Any]:
    """Counts know no time but their total, so they have no span."""
    counts, plan = saved.counts, saved.counts.plan
    low, high = np.fmin.reduce(counts.marks[1]), np.fmax.reduce(counts.marks[2])
    return {
        "events": int(counts.events.sum()),
        "components": plan.names,
        "counts": plan.classes.merge(counts.events.sum(axis=0), 0),
        "span": None,
        "mark": None if np.isnan(low) else {"column": None, "min": low, "max": high},
        "duration": counts.duration.sum(),
        "time_unit": plan.time_unit,
        "support": plan.axis.support,
        "least_bandwidth": plan.fine_width,
        "files": [file.path for file in saved.files],
        "notes": ["These are saved counts, which hold no events.", *saved.notes],
    }


def _rows(summary: dict[str, Any]) -> list[list[str]]:
    def duration(key: str) -> str:
        return format_duration(summary[key], summary["time_unit"])

    rows = [["events", f"{summary['events']:,}"], ["components", _components(summary)]]
    if mark := summary["mark"]:
        rows.append(["marks", f"{mark['column'] or ''} from {mark['min']:g} to {mark['max']:g}".strip()])
    if summary["span"] is None:
        lags = f"up to {duration('support')}, with h from {duration('least_bandwidth')}"
        return [*rows, ["observed", duration("duration")], ["lags", lags]]
    rows.append(["times", f"{summary['first']} to {summary['last']} ({duration('span')})"])
    if summary["realizations"] > 1:
        rows.append(["realizations", f"{summary['realizations']:,}, lasting {duration('duration')} in all"])
    return [*rows, ["columns", ", ".join(summary["columns"])]]


def _components(summary: dict[str, Any]) -> str:
    """The busiest first."""
    pairs = sorted(zip(summary["components"], summary["counts"], strict=True), key=lambda pair: -pair[1])
    shown = ", ".join(f"{name} ({count:,})" for name, count in pairs[:MOST_COMPONENTS])
    more = len(pairs) - MOST_COMPONENTS
    return shown + (f" and {more:,} more" if more > 0 else "")
