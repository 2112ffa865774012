"""`hawkes-explorer fit`: estimate, then print and save the result."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from hawkes_explorer import seismology
from hawkes_explorer.archive import describe_failures, list_files
from hawkes_explorer.cli import results
from hawkes_explorer.cli.fitting import Fitted, how_to_resume, obtain_fit
from hawkes_explorer.cli.inputs import check_outputs, make_folder
from hawkes_explorer.cli.terminal import note, progress_bar, show, show_json
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.inference.jackknife import check_probability
from hawkes_explorer.readers.options import flag
from hawkes_explorer.seismology.csep import csep_caveat
from hawkes_explorer.work import Progress, replacing

INCOMPLETE = 3
"""The exit status of a fit that lacks some files, or some result that was asked for."""


def run(arguments: argparse.Namespace) -> int:
    check_probability(arguments.level, "--level", 0.95)
    for name in ("law_range", "latency", "refine", "save_refined"):
        if getattr(arguments, name) and not arguments.law:
            raise InputError(f"{flag(name)} is for a law. Name one with --law.")
    if (arguments.title or arguments.notes) and not arguments.report:
        raise InputError("--title and --notes are for a report. Name one with --report.")
    if arguments.forecast_from and not (arguments.forecast or arguments.chance is not None or arguments.csep):
        raise InputError(
            "--forecast-from is for a forecast. Ask for one with --forecast, --chance or --csep."
        )
    if arguments.hindsight and not arguments.forecast_from:
        raise InputError("--hindsight is for a start in the past. Give one with --forecast-from.")
    if arguments.age and arguments.baseline != "none":
        raise InputError("--age is for cascades. Add --baseline none.")
    files = list_files(arguments.files)
    outputs = [
        getattr(arguments, name)
        for name in ("save", "save_refined", "report", "decluster", "csep", "save_counts")
        if name != "csep" or not (arguments.csep and Path(arguments.csep).is_dir())
    ]
    check_outputs(
        outputs,
        [
            *files,
            *filter(None, [arguments.covariates, arguments.states, arguments.shape]),
            *(arguments.compare_with or ()),
        ],
    )
    if arguments.tables is not None:
        make_folder(arguments.tables)
    fitted = obtain_fit(arguments, files)
    for sentence in () if arguments.quiet else fitted.notes:
        note(sentence)

    with progress_bar(arguments.quiet) as progress:
        found = results.gather(fitted.fit, fitted.reading, arguments, progress)
        problems = [*fitted.problems, *found.problems, *_write_files(fitted, found, arguments, progress)]
    if arguments.json:
        show_json(results.as_json(found) | {"notes": fitted.notes, "bad_files": fitted.failures})
    else:
        show(results.as_text(found))
    for warning in found.verdict.doubts:
        note(results.describe_warning(warning, arguments))
    if fitted.failures:
        resume = "" if fitted.kept_in is None else f" Their counts are kept. {how_to_resume(fitted.kept_in)}"
        problems.append(
            f"{describe_failures(fitted.failures)}\nThe result is that of the other files.{resume}"
        )
    for problem in problems:
        note(f"error: {problem}")
    return INCOMPLETE if problems else 0


def _write_files(
    fitted: Fitted, found: results.Results, arguments: argparse.Namespace, progress: Progress
) -> list[str]:
    """Write each file asked for, and return what went wrong. One failure does not cost the others."""
    problems = []
    for path, write in (
        (arguments.save, _save),
        (arguments.save_refined, partial(_save_refined, found)),
        (arguments.tables, partial(_tables, found)),
        (arguments.decluster, _decluster),
        (arguments.csep, _csep),
        (arguments.report, partial(_report, found)),
    ):
        try:
            if path is not None:
                write(path, fitted, arguments, progress)
        except InputError as error:
            problems.append(f"{path} was not written. {error}")
    return problems


def _save(path: str, fitted: Fitted, arguments: argparse.Namespace, progress: Progress) -> None:
    fitted.fit.save(path, None if fitted.reading is None else fitted.reading.options.to_kwargs())


def _save_refined(found: results.Results, path: str, *_: object) -> None:
    if found.refined is None:
        raise InputError("The law could not be refined.")
    found.refined.found.model.save(path)


def _tables(
    found: results.Results, path: str, fitted: Fitted, arguments: argparse.Namespace, progress: Progress
) -> None:
    from hawkes_explorer.export.tables import csv_bytes, tables_of

    for name, table in tables_of(fitted.fit, cascades={"age": arguments.age}).items():
        if name != "goodness" or arguments.goodness:
            with replacing(Path(path, f"{name}.csv")) as scratch:
                scratch.write_bytes(csv_bytes(table.make(fitted.fit)))
    for name, compared in (("difference", found.difference), ("rolling", found.rolling)):
        if compared is not None:
            with replacing(Path(path, f"{name}.csv")) as scratch:
                scratch.write_bytes(csv_bytes(compared.to_frame(found.level)))


def _decluster(path: str, fitted: Fitted, arguments: argparse.Namespace, progress: Progress) -> None:
    from hawkes_explorer.export.tables import csv_bytes, numbered_rows

    declustering = fitted.fit.decluster(progress)
    with replacing(path) as scratch:
        scratch.write_bytes(csv_bytes(numbered_rows(declustering)))
    if declustering.note:
        note(declustering.note)


def _csep(path: str, fitted: Fitted, arguments: argparse.Namespace, progress: Progress) -> None:
    seismology.write_csep(fitted.fit, path, **results.origin_of(arguments), progress=progress)
    if caveat := csep_caveat(fitted.fit):
        note(caveat)


def _report(
    found: results.Results, path: str, fitted: Fitted, arguments: argparse.Namespace, progress: Progress
) -> None:
    from hawkes_explorer.export import write_report

    first, others = Path(arguments.files[0]).name, len(arguments.files) - 1
    title = arguments.title or (f"{first} and {others:,} more" if others else first)
    laws: dict[Any, Any] = {(*pair, "mark"): law for pair, law in found.mark_laws.items()}
    contents = {
        "remarks": arguments.notes,
        "laws": found.laws | laws,
        "exhibits": ([] if found.refined is None else [found.refined.exhibit()]) + results.exhibits(found),
    }
    write_report(path, fitted.fit, title, fitted.reading, fitted.notes, progress, **contents)
