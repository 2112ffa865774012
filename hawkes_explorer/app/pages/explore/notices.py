"""The fit's warnings with their remedies, and how it compares with EM."""

from __future__ import annotations

from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any

import panel as pn

from hawkes_explorer.app import forms, theme
from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.errors import InputError

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

_TEXT = {"font-size": "12.5px", "line-height": "1.35", "overflow-wrap": "anywhere"}


class Notices(pn.viewable.Viewer):
    def __init__(self, page: Page) -> None:
        super().__init__()
        self.state = page.state
        self.warnings = forms.stack(css_classes=["warnings"])
        self.comparison = Readout(sizing_mode="stretch_width", margin=(5, 10), styles=_TEXT)
        self._comparison_box = _box(self.comparison, severity="info", css_classes=["comparison"])
        self._comparison_box.visible = False
        self._comparisons = page.latest()
        self._messages: list[Readout] = []
        self._remedies: list[Any] = []

    def fade(self) -> None:
        """What is shown describes an earlier fit."""
        self._comparisons.drop()
        for readout in (*self._messages, self.comparison):
            readout.stale = True

    def show(self, fit: Fit) -> None:
        self._show_warnings(fit)
        em = self.state.em if self.state.show_em else None
        self._comparison_box.visible = em is not None
        if em is not None:
            self.comparison.param.update(html="Scoring both estimates on held-out time…", stale=True)
            self._comparisons.submit(partial(_compared, fit, em), self._show_comparison)

    def _show_comparison(self, text: str) -> None:
        self.comparison.param.update(html=escape(text), stale=False)

    def _show_warnings(self, fit: Fit) -> None:
        """The rows stay while their buttons do, because new ones make the page lay itself out again."""
        remedies = [warning.remedy if fit.catalog is not None else None for warning in fit.warnings]
        remedies = [None if remedy in remedies[:k] else remedy for k, remedy in enumerate(remedies)]
        rebuild = _labels(remedies) != _labels(self._remedies)
        self._remedies = remedies
        if rebuild:
            self._messages = [
                Readout(sizing_mode="stretch_width", align="center", margin=(5, 10), styles=_TEXT)
                for _ in remedies
            ]
        for readout, warning in zip(self._messages, fit.warnings, strict=True):
            readout.param.update(html=escape(warning.message), stale=False)
        if rebuild:
            self.warnings.objects = [self._row(k) for k in range(len(remedies))]

    def _row(self, k: int) -> pn.Row:
        def apply() -> None:
            self.state.apply_remedy(self._remedies[k])

        remedy = self._remedies[k]
        buttons = [] if remedy is None else [forms.button(remedy.label, apply, align="center", margin=(3, 6))]
        return _box(self._messages[k], *buttons, severity="warning")

    def __panel__(self) -> pn.Column:
        return forms.stack(self.warnings, self._comparison_box)


def _labels(remedies: list[Any]) -> list[str | None]:
    return [remedy and remedy.label for remedy in remedies]


def _box(*items: Any, severity: str, **layout: Any) -> pn.Row:
    return forms.pair(*items, margin=(2, 10), styles=theme.notice_styles(severity), **layout)


def _compared(fit: Fit, em: Fit) -> str:
    try:
        return fit.compare(em)
    except InputError as error:
        return f"The two estimates cannot be scored. {error}"
