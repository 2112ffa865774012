"""The errors that the package raises on purpose."""

from collections.abc import Sequence


class InputError(ValueError):
    """Bad data or a bad setting. The message names the cause and the remedy."""


class LimitError(InputError):
    """The work asked for is past a documented limit. The message says what to reduce."""


class AmbiguousInputError(InputError):
    """The data allows several readings, and setting `option` to one of `choices` settles it."""

    def __init__(self, message: str, option: str = "", choices: Sequence[object] = ()) -> None:
        super().__init__(message)
        self.option = option
        self.choices = tuple(choices)


class Cancelled(Exception):
    """Raised by a progress callback to stop the work that called it."""
