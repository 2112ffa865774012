"""What the commands' arguments name: files or an example to read, and files to write."""

import os
from collections.abc import Sequence
from pathlib import Path

from hawkes_explorer import examples
from hawkes_explorer.errors import InputError

_LONGEST_NAME = 255
"""In bytes, on the usual file systems."""


def example_named(names: Sequence[str]) -> examples.Example | None:
    """The example that a lone argument names, unless there is a file of that name."""
    is_example = len(names) == 1 and names[0] in examples.names() and not Path(names[0]).exists()
    return examples.get(names[0]) if is_example else None


def check_outputs(outputs: Sequence[str | None], inputs: Sequence[str | Path]) -> None:
    """Refuse, before any long work, to write where it would fail or would destroy something in use."""
    given = [output for output in outputs if output is not None]
    taken = {os.path.realpath(path) for path in inputs} if given else set()
    for output in given:
        path = Path(os.path.realpath(output))
        if str(path) in taken:
            problem = "this command also reads or writes it"
        elif os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
            problem = "it is a folder"
        elif len(os.fsencode(path.name)) > _LONGEST_NAME:
            problem = "its name is too long"
        elif os.path.exists(output) and not os.access(output, os.W_OK):  # noqa: PTH110
            problem = "it is read-only"
        elif not os.path.exists(output) and not os.access(path.parent, os.W_OK):  # noqa: PTH110
            problem = "its folder is missing or read-only"
        else:
            taken.add(str(path))
            continue
        raise InputError(f"Cannot write {output}: {problem}. Choose another path.")


def make_folder(name: str) -> None:
    try:
        Path(name).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {name}: {error.strerror}. Choose another path.") from error
