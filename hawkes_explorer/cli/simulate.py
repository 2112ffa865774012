"""`hawkes-explorer simulate`: draw events from a model."""

import argparse
import math
import os
from pathlib import Path

import pandas as pd

from hawkes_explorer import examples
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.cli.inputs import check_outputs, example_named
from hawkes_explorer.cli.terminal import note, progress_bar
from hawkes_explorer.durations import format_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.export.tables import inert, with_positions
from hawkes_explorer.model import HawkesModel, load_model
from hawkes_explorer.work import Progress, replacing

USUAL_EVENTS = 100_000
SUFFIXES = (".csv", ".csv.gz", ".parquet")


def run(arguments: argparse.Namespace) -> int:
    if not arguments.out.lower().endswith(SUFFIXES):
        raise InputError(f"--out is {arguments.out!r}. End it with one of {', '.join(SUFFIXES)}.")
    if arguments.events is not None and not 1 <= arguments.events < math.inf:
        raise InputError(f"--events is {arguments.events:g}. Give a number, 1 or more.")
    check_outputs([arguments.out], [arguments.model])
    with progress_bar(arguments.quiet) as progress:
        catalog = _simulate(arguments, progress)
        progress(1.0, "Writing")
        _write(_table(catalog), arguments.out)
    if not arguments.quiet:
        duration = format_duration(catalog.duration, catalog.time_unit)
        note(f"Wrote {len(catalog):,} simulated events, over a time of {duration}, to {arguments.out}.")
    return 0


def _simulate(arguments: argparse.Namespace, progress: Progress) -> Catalog:
    example = example_named([arguments.model])
    model = _load(arguments.model) if example is None else example.model
    if model is None:
        raise InputError(
            f"{arguments.model} is a real catalog, and not a model. Save its fit with "
            f"`hawkes-explorer fit {arguments.model} --save fit.json`, and simulate fit.json."
        )
    if example is not None and arguments.end is None:
        return examples.load(example.name, arguments.events, arguments.seed)
    start, end = 0.0, arguments.end
    if model.profile is not None and model.profile.period is None:  # A drift belongs to its own dates.
        start = float(model.profile.edges[0])
        end = model.profile.edges[-1] if (end, arguments.events) == (None, None) else end
    if end is None:
        rate = float(model.rates.sum())
        if rate == 0:
            raise InputError("This model has no events, since no baseline is above 0. Give another.")
        # An explosive model has no finite rate. Simulating it for any time gives the reason.
        end = start + ((arguments.events or USUAL_EVENTS) / rate or max(1.0, abs(start)))
    return model.simulate(end, arguments.seed, progress=progress, start=start)


def _load(name: str) -> HawkesModel:
    if not Path(name).suffix and not os.path.lexists(name):
        simulated = [each for each in examples.names() if examples.get(each).simulated]
        raise InputError(f"There is no model {name!r}. Give a saved fit, or one of {', '.join(simulated)}.")
    return load_model(name)


def _table(catalog: Catalog) -> pd.DataFrame:
    """The columns that say something, under names that are read back with no options."""
    idle = {"mark": catalog.stored.marks is None, "realization": catalog.n_realizations == 1}
    frame = with_positions(catalog).drop(columns=[name for name, is_idle in idle.items() if is_idle])
    time = "time_s" if catalog.time_unit == "s" else "time"
    return frame.rename(columns={"time": time, "mark": catalog.mark_kind or "mark"})


def _write(frame: pd.DataFrame, path: str) -> None:
    with replacing(path) as scratch:
        if path.lower().endswith(".parquet"):
            frame.to_parquet(scratch, index=False)
        else:
            frame.assign(component=frame["component"].map(inert)).to_csv(scratch, index=False)
