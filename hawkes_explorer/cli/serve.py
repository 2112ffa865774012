"""`hawkes-explorer [FILE...]`: the app."""

import argparse

from hawkes_explorer import app
from hawkes_explorer.readers.arguments import options_from


def run(arguments: argparse.Namespace) -> None:
    options = options_from(arguments) if arguments.files else None
    app.serve(arguments.files, options, arguments.port, arguments.address, show=not arguments.no_browser)
