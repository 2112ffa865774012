"""The `hawkes-explorer` command.

Results go to standard output; progress, notes and errors go to standard error. A command's module
is imported only once its arguments have been parsed, so `--help` loads no numerical library.
"""

import sys
from collections.abc import Sequence
from importlib import import_module

from hawkes_explorer.cli.parser import parse
from hawkes_explorer.cli.terminal import explain, note, tolerate_any_text, write_out
from hawkes_explorer.errors import InputError

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    tolerate_any_text()
    try:
        try:
            arguments = parse(sys.argv[1:] if argv is None else argv)
            status: int = import_module(f"{__name__}.{arguments.command}").run(arguments)
        finally:
            if sys.stdout is not None:
                write_out()  # What --help printed is still in the buffer.
    except InputError as error:
        note(f"error: {explain(error)}")
        return 1
    except MemoryError:
        note("error: Out of memory. Use fewer events, components or mark bins.")
        return 1
    except KeyboardInterrupt:
        note("Interrupted.")
        return 130
    except BrokenPipeError:  # The reader of the pipe has left.
        return 141
    return status
