"""From the arguments of `fit` to a Fit: of an example, saved counts, an archive or files read whole."""

import argparse
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from itertools import count
from pathlib import Path
from typing import Any

from hawkes_explorer import examples
from hawkes_explorer.archive import Archive, are_realizations, fit_saved, is_archive, saved_counts_among
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.cli.changes import SPLITS
from hawkes_explorer.cli.inputs import example_named
from hawkes_explorer.cli.terminal import note, progress_bar
from hawkes_explorer.errors import AmbiguousInputError, InputError
from hawkes_explorer.estimation import Settings
from hawkes_explorer.estimation.counts.storage import SavedCounts, load_counts, save_counts
from hawkes_explorer.estimation.methods import DEFAULT
from hawkes_explorer.estimation.shape import FAMILIES
from hawkes_explorer.estimation.spec import labels
from hawkes_explorer.fit import Fit, estimate
from hawkes_explorer.fit.changes import read_shape
from hawkes_explorer.fit.knowledge import (
    BOOK,
    book_of,
    link_mask,
    mirror_images,
    mirror_pairs,
    table_in,
)
from hawkes_explorer.readers import Reading, ReadOptions, read, shape
from hawkes_explorer.readers.arguments import options_from
from hawkes_explorer.readers.options import flag
from hawkes_explorer.work import portion

MANY_FILES = 10
KNOWLEDGE = ("allowed", "ruled_out", "mirror", "covariates", "states", "shape")
"""These name components or times, so they are read once the events have been."""
NEED_EVENTS = (
    "goodness",
    "direct_links",
    "refine",
    "save_refined",
    "decluster",
    "forecast",
    "backtest",
    "chance",
    "csep",
    "rolling",
    *SPLITS,
    *KNOWLEDGE,
)
SHAPING = ("start", "end", "split", "region", "components", "min_mark", "max_mark", "busiest", "ties")


@dataclass(frozen=True, eq=False)
class Fitted:
    fit: Fit
    notes: tuple[str, ...]
    """How the events were read."""
    reading: Reading | None = None
    failures: dict[str, str] = field(default_factory=dict)
    """The files of an archive that are not in the fit, and why."""
    kept_in: str | None = None
    """Where an archive's counts were saved."""
    problems: tuple[str, ...] = ()
    """Why counts that were to be saved were not."""


def obtain_fit(arguments: argparse.Namespace, files: list[Path]) -> Fitted:
    given = {
        each.name: getattr(arguments, each.name) for each in fields(Settings) if each.name not in KNOWLEDGE
    }
    asked = {name: value for name, value in given.items() if value is not None and value is not False}
    settings, options = Settings(**asked), options_from(arguments)
    if (saved := saved_counts_among(files)) is not None:
        return _fit_saved(arguments, saved, asked, options)
    wants_events = any(getattr(arguments, name) for name in NEED_EVENTS)
    may_stream = not (wants_events or settings.needs_events) and all(
        row.in_archives for row in settings.options
    )
    if not (_must_stream(arguments) or (may_stream and is_archive(files, options))):
        try:
            source = _read_whole(arguments, options)
        except InputError as error:
            # One bad day among many should not cost the others, and an archive goes on without it.
            worth_it = may_stream and (len(files) >= MANY_FILES or arguments.save_counts)
            if isinstance(error, AmbiguousInputError) or not (worth_it and are_realizations(files, options)):
                raise
        else:
            return _fit_events(arguments, source, asked)
    return _fit_archive(arguments, Archive(files, options, settings, arguments.save_counts))


def _must_stream(arguments: argparse.Namespace) -> bool:
    """Whether the flags ask for one file at a time, or name counts that were begun so."""
    begun = arguments.save_counts and os.path.isfile(arguments.save_counts)  # noqa: PTH113 (long names)
    resumes = begun and load_counts(arguments.save_counts).files
    return bool(resumes or arguments.one_at_a_time or arguments.scheduler is not None)


def _read_whole(arguments: argparse.Namespace, options: ReadOptions) -> Reading | Catalog:
    if (example := example_named(arguments.files)) is None:
        with progress_bar(arguments.quiet) as progress:
            return read(arguments.files, options, progress)
    if unfit := [flag(name) for name in options.to_kwargs() if name not in SHAPING]:
        raise InputError(f"{example.name} is an example, and {', '.join(unfit)} is for files. Leave it out.")
    return shape(examples.load(example.name), options)


def _fit_events(arguments: argparse.Namespace, source: Reading | Catalog, asked: dict[str, Any]) -> Fitted:
    if isinstance(source, Catalog):
        reading, catalog, asked = None, source, examples.get(arguments.files[0]).settings | asked
    else:
        reading, catalog = source, source.catalog
    with progress_bar(arguments.quiet) as progress:
        fit = estimate(catalog, **asked, **_knowledge(arguments, catalog, reading), progress=progress)
    notes = catalog.resolve_ties().notes
    if not arguments.mirror and mirror_images(catalog.names) and not arguments.quiet:
        note("If the market's two sides are alike, --mirror auto has them share kernels, with less noise.")
    if arguments.save_counts:
        try:
            save_counts(arguments.save_counts, _counts_of(fit, notes))
        except InputError as error:
            return Fitted(
                fit, notes, reading, problems=(f"{arguments.save_counts} was not written. {error}",)
            )
    return Fitted(fit, notes, reading)


def _counts_of(fit: Fit, notes: tuple[str, ...]) -> SavedCounts:
    """Counts give a Wiener–Hopf fit, so where one was made beside `fit`, they are its counts."""
    if lost := [option for option in fit.settings.options if not option.from_counts]:
        raise InputError(f"Counts cannot hold {labels(lost)}. Leave that out, or use --save.")
    if fit.traits.is_sparse:
        raise InputError("A sparse fit does not count every pair. Use --save, or --busiest.")
    counted = fit.rival if fit.traits.needs_events and fit.rival is not None else fit
    method = DEFAULT if fit.traits.needs_events else fit.settings.method
    return SavedCounts(counted.counts, replace(fit.settings, method=method), notes)


def _knowledge(arguments: argparse.Namespace, catalog: Catalog, reading: Reading | None) -> dict[str, Any]:
    names = catalog.names
    known: dict[str, Any] = {}
    if arguments.allowed or arguments.ruled_out:
        allowed = link_mask(names, arguments.allowed or ["*>*"])
        known["allowed"] = allowed & ~link_mask(names, arguments.ruled_out or ())
    if arguments.mirror:
        known["mirror"] = mirror_pairs(names, arguments.mirror)
    if arguments.covariates:
        known["covariates"] = table_in(arguments.covariates, "covariates")
    if arguments.states:
        known["states"] = (
            book_of(reading) if arguments.states == BOOK else table_in(arguments.states, "states")
        )
    if arguments.shape:
        is_family = arguments.shape.partition(":")[0] in FAMILIES
        known["shape"] = arguments.shape if is_family else read_shape(arguments.shape, catalog)
    return known


def _fit_saved(
    arguments: argparse.Namespace, saved: SavedCounts, asked: dict[str, Any], options: ReadOptions
) -> Fitted:
    _refuse_without_events(arguments, "saved counts hold none", "fit the files of events")
    if arguments.save_counts:
        raise InputError("These are saved counts already. Leave out --save-counts.")
    with progress_bar(arguments.quiet) as progress:
        return Fitted(fit_saved(saved, asked, options, progress), saved.notes)


def _fit_archive(arguments: argparse.Namespace, archive: Archive) -> Fitted:
    _refuse_without_events(arguments, "these files are counted one at a time", "read them together")
    if archive.n_counted and not arguments.quiet:
        note(f"{archive.path} already holds {archive.n_counted:,} of these {len(archive.files):,} files.")
    unsaved = None
    with _keeping_the_work(archive), progress_bar(arguments.quiet) as progress:
        try:
            archive.count(arguments.scheduler, portion(progress, 0.0, 0.97))
        except InputError as error:
            if not archive.n_counted or archive.n_counted + len(archive.failures) < len(archive.files):
                raise
            unsaved = error  # Every file is counted, so only the saving failed.
        fit = archive.fit(portion(progress, 0.97, 1.0))
    kept_in = _keep(archive) if archive.failures or unsaved else None
    instead = "" if kept_in is None else f" The counts are kept. {how_to_resume(kept_in)}"
    problems = () if unsaved is None else (f"{archive.path} was not written. {unsaved}{instead}",)
    return Fitted(fit, archive.notes(), failures=archive.failures, kept_in=kept_in, problems=problems)


@contextmanager
def _keeping_the_work(archive: Archive) -> Iterator[None]:
    try:
        yield
    except BaseException:
        if archive.n_counted and (path := _keep(archive)):
            note(f"The counts of {archive.n_counted:,} files are kept. {how_to_resume(path)}")
        raise


def _keep(archive: Archive) -> str | None:
    """Where the counts are. Unless they are all at the place named for them, they go to a new file."""
    if archive.n_saved == archive.n_counted:
        return str(archive.path)
    names = (f"unfinished{'' if number == 1 else f'-{number}'}.counts" for number in count(1))
    path = next(name for name in names if not Path(name).exists())
    try:
        save_counts(path, archive.saved())
    except InputError as error:
        note(f"The counts could not be kept. {error}")
        return None
    return path


def how_to_resume(path: str) -> str:
    return f"To count only what is missing, run the same command with --save-counts {path}"


def _refuse_without_events(arguments: argparse.Namespace, cause: str, remedy: str) -> None:
    for name in NEED_EVENTS:
        if getattr(arguments, name):
            raise InputError(
                f"{flag(name)} needs all the events at once, and {cause}. Leave it out, or {remedy}."
            )
