"""`hawkes-explorer inspect`: how the files were read."""

import argparse

from hawkes_explorer.cli.terminal import progress_bar, show, show_json
from hawkes_explorer.readers import read
from hawkes_explorer.readers.arguments import options_from


def run(arguments: argparse.Namespace) -> None:
    with progress_bar(arguments.quiet) as progress:
        summary = read(arguments.files, options_from(arguments), progress).summary()
    if arguments.json:
        show_json(summary)
    else:
        show("\n".join(f"{key}: {value}" for key, value in summary.items()))
