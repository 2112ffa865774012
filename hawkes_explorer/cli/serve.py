"""`hawkes-explorer [FILE...]`: the app."""

import argparse
import os
from difflib import get_close_matches
from glob import glob

from hawkes_explorer import app
from hawkes_explorer.cli.parser import COMMANDS
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers.arguments import options_from


def run(arguments: argparse.Namespace) -> int:
    for name in arguments.files:
        _check_exists(name)
    options = options_from(arguments)
    if options.to_kwargs() and not arguments.files:
        raise InputError("The flags for reading apply to files named here. Name a file, or leave them out.")
    app.serve(
        arguments.files,
        options if arguments.files else None,
        arguments.port,
        arguments.address,
        show=not arguments.no_browser,
        prefix=arguments.prefix,
    )
    return 0


def _check_exists(name: str) -> None:
    """A slip is reported here, and not in a browser after the server has started."""
    path = os.path.expanduser(name)  # noqa: PTH111 (pathlib raises for unknown users and overlong names)
    if os.path.lexists(path) or glob(path):  # noqa: PTH207
        return
    commands = get_close_matches(name, COMMANDS, n=1)
    remedy = f"Did you mean the command {commands[0]}? It goes first." if commands else "Check the path."
    raise InputError(f"There is no file {name!r}. {remedy}")
