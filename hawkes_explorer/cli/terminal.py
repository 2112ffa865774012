"""Writing to the terminal: results, notes and the progress bar."""

import io
import json
import math
import os
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from hawkes_explorer.errors import AmbiguousInputError, InputError
from hawkes_explorer.readers.options import flag
from hawkes_explorer.work import Progress, silent

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_KEYWORD = re.compile(r'\b(method|baseline|lag_scale)="(\w+)"')
_BOTH_NAMES = re.compile(r"\b\w+ \((--[a-z-]+)\)")
_SETTING = re.compile(r"^(support|bandwidth|n_quad|mark_edges|lag_scale|period)(?= is | has )")
_MOST_CHOICES = 12
_BAR = "{percentage:3.0f}%|{bar:20}| {elapsed}<{remaining} {desc}"
SECONDS_TO_FIRST_LINE = 3.0


def tolerate_any_text() -> None:
    """Let a console that lacks a character, such as φ, print an escape in its place."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def printable(text: str) -> str:
    """Spell out control characters, so that a name from a file cannot steer the terminal."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def show(text: str) -> None:
    """Write a result."""
    write_out(printable(text) + "\n")


def write_out(text: str = "") -> None:
    """Write to standard output and flush it, so that a full disk shows here and gets a plain message."""
    if sys.stdout is None:
        raise InputError("Cannot write the results: standard output is closed. Send it to a file.")
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        discard(sys.stdout)
        if isinstance(error, BrokenPipeError):
            raise
        raise InputError(
            f"Cannot write the results to standard output: {error.strerror or error}. Send them elsewhere."
        ) from error


def discard(stream: TextIO) -> None:
    """Send a stream that has failed to nowhere, since Python would flush it again at exit."""
    with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def show_json(document: dict[str, Any]) -> None:
    """Write a result as strict JSON."""
    write_out(json.dumps(_plain(document), indent=2, allow_nan=False) + "\n")


def _plain(value: Any) -> Any:
    """Arrays become lists, and numbers that JSON lacks (NaN, infinity) become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def note(text: str) -> None:
    """Write a remark that is not a result. If it cannot be written, the work goes on."""
    try:
        print(printable(text), file=sys.stderr)
    except OSError:
        discard(sys.stderr)


def table(rows: Sequence[Sequence[str]]) -> str:
    """Align rows of text in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def paragraph(text: str) -> str:
    """Wrap sentences to a terminal's width. In a pipe or a log they stay on one line, for searching."""
    if sys.stdout is None or not sys.stdout.isatty():
        return text
    return textwrap.fill(text, min(shutil.get_terminal_size().columns, 110), break_on_hyphens=False)


def explain(error: InputError) -> str:
    """The message with the library's keywords written as flags, and the flag that settles an ambiguity."""
    text = _KEYWORD.sub(lambda match: f"{flag(match[1])} {match[2]}", str(error))
    text = _SETTING.sub(lambda match: flag(match[0]), _BOTH_NAMES.sub(r"\1", text))
    if isinstance(error, AmbiguousInputError) and error.option and flag(error.option) not in text:
        choices = ", ".join(map(str, error.choices[:_MOST_CHOICES]))
        text += f" Settle it with {flag(error.option)}" + (f", one of: {choices}" if choices else "")
    return text


@contextmanager
def progress_bar(quiet: bool = False) -> Iterator[Progress]:
    """Yield a progress callback. A terminal gets a bar after a second, and a log a line now and then."""
    if quiet or not sys.stderr.isatty():
        yield silent if quiet else _progress_lines()
        return
    from tqdm import tqdm

    with tqdm(total=1.0, bar_format=_BAR, delay=1.0, miniters=0, smoothing=0, leave=False) as bar:

        def report(fraction: float, step: str) -> None:
            bar.set_description_str(printable(step), refresh=False)
            bar.update(min(fraction, 1.0) - bar.n)

        yield report


def _progress_lines() -> Progress:
    from tqdm import tqdm

    began, due = time.monotonic(), SECONDS_TO_FIRST_LINE

    def report(fraction: float, step: str) -> None:
        nonlocal due
        if (elapsed := time.monotonic() - began) >= due:
            due = elapsed + min(max(elapsed / 4, SECONDS_TO_FIRST_LINE), 60)
            note(tqdm.format_meter(min(fraction, 1.0), 1.0, elapsed, prefix=step, bar_format=_BAR))

    return report
