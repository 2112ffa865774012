"""Filters on the columns of a file, put together from a column, a test and a value."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import panel as pn

from hawkes_explorer.app import forms
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.text import help_line
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import Parsed

_TESTS = {"is": "=", "is not": "!=", "is at least": ">=", "is at most": "<=", "contains": "~", "lacks": "!~"}
_LISTED = 10


class Filters(pn.viewable.Viewer):
    def __init__(self, page: Page, change: Callable[..., object]) -> None:
        super().__init__()
        self._change, self._fail, self._inputs = change, page.state.jobs.fail, forms.Inputs()
        self._descriptions = page.latest()
        self._parsed: Parsed | None = None
        self._where: tuple[str, ...] = ()
        self.column = forms.choice("Column", {"Choose…": None}, "The one to test.")
        self._inputs.watch(self.column, self._describe)
        self.test = forms.choice("Test", _TESTS, "Rows that pass stay.")
        self.value = forms.entry("Value", "One, several with commas, or a range such as 36..38.")
        self.holds = help_line("", margin=(4, 10))
        self._active = forms.stack()

    def show(self, parsed: Parsed | None, where: tuple[str, ...]) -> None:
        if parsed is not self._parsed:
            self._parsed, self.holds.value = parsed, ""
            self._descriptions.drop()
            columns = {} if parsed is None else {name: name for name in parsed.columns}
            self._inputs.write(self.column, None, {"Choose…": None} | columns)
        if where != self._where:
            self._where = where
            self._active.objects = [
                forms.button(
                    text, partial(self._remove, text), end_icon="close", description="Remove this filter."
                )
                for text in where
            ]

    def add(self) -> None:
        if self.column.value is None or not self.value.value.strip():
            self._fail(InputError("A filter needs a column and a value."))
            return
        text = f"{self.column.value} {self.test.value} {self.value.value.strip()}"
        self._inputs.write(self.value, "")
        self._change(where=tuple(dict.fromkeys((*self._where, text))))

    def _remove(self, text: str) -> None:
        self._change(where=tuple(other for other in self._where if other != text))

    def _describe(self, column: str | None) -> None:
        self.holds.value = ""
        if self._parsed is not None and column is not None:
            self._descriptions.submit(
                partial(contents, self._parsed, column), partial(setattr, self.holds, "value")
            )

    def __panel__(self) -> pn.Column:
        controls = (forms.pair(self.column, self.test), self.holds, self.value)
        return forms.stack(self._active, *controls, forms.button("Add filter", self.add))


def contents(parsed: Parsed, column: str) -> str:
    """What a column holds: its range, if it has many numbers, or else its commonest values."""
    values = parsed.values(column, _LISTED + 1)
    if len(values) > _LISTED and (bounds := parsed.bounds(column)) is not None:
        return f"It runs from {bounds[0]:.10g} to {bounds[1]:.10g}."
    listed = [f"{text[:40]} ({count:,})" for text, count in list(values.items())[:_LISTED]]
    return f"It holds {', '.join(listed)}{', …' if len(values) > _LISTED else '.'}"
