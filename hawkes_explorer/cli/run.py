"""`hawkes-explorer run`: compute a saved analysis again, and write its report, tables and script."""

import argparse
from pathlib import Path

from hawkes_explorer.analysis import outputs
from hawkes_explorer.analysis.results import run as fit
from hawkes_explorer.analysis.saving import MissingDataError, with_its_files
from hawkes_explorer.analysis.script import script
from hawkes_explorer.cli import results as printing
from hawkes_explorer.cli.inputs import check_outputs, make_folder
from hawkes_explorer.cli.terminal import note, paragraph, progress_bar, show, table
from hawkes_explorer.errors import InputError
from hawkes_explorer.export.laws import as_plotted
from hawkes_explorer.export.tables import csv_bytes
from hawkes_explorer.fit.verdict import judge
from hawkes_explorer.plots.figures.matrix import pair_title
from hawkes_explorer.work import replacing


def run(arguments: argparse.Namespace) -> int:
    saved, at_hand = with_its_files(arguments.analysis, arguments.data)
    read = [arguments.analysis, *(item for files in at_hand for item in files.items)]
    check_outputs([arguments.report, arguments.script], read)
    try:
        analysis, held = saved.located(at_hand, arguments.any_data)
    except MissingDataError as error:
        other = ", or add --any-data to use this one" * error.changed
        raise InputError(f"{error} Name the right file after the analysis{other}.") from None
    if arguments.tables is not None:
        make_folder(arguments.tables)
    with progress_bar(arguments.quiet) as progress:
        results = fit(analysis, held, progress)
        verdict = judge(results.fit, results.events.reading, progress)
        parts = [printing.as_text(printing.Results(results.fit, 0.95, verdict, alpha=results.alpha))]
        for key, law in results.laws().items():
            parts.append(
                paragraph(f"{pair_title(results.fit.names, key[:2])}: {as_plotted(results.fit, key, law)[1]}")
            )
        for each in outputs.exhibits(results, progress):
            parts += [paragraph(" ".join([f"{each.title}.", *each.sentences]))]
            parts += [table([each.header, *each.rows])] if each.rows else []
    show("\n\n".join(parts))
    if difference := saved.difference(results):
        note(difference)
    with progress_bar(arguments.quiet) as progress:
        for path, write in ((arguments.script, script), (arguments.report, outputs.report)):
            if path is not None:
                _write(path, write(results, progress).encode("utf-8", "replace"))
        for name, each_table in outputs.tables(results).items() if arguments.tables else ():
            try:
                _write(Path(arguments.tables, f"{name}.csv"), csv_bytes(each_table.make(results.fit)))
            except InputError as error:
                note(f"{name}.csv was not written. {error}")
    return 0


def _write(path: str | Path, contents: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(contents)
