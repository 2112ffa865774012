"""How the fit compares with EM."""

from __future__ import annotations

from functools import partial
from html import escape
from typing import TYPE_CHECKING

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
        self.comparison = Readout(sizing_mode="stretch_width", margin=(5, 10), styles=_TEXT)
        self._comparison_box = forms.pair(
            self.comparison, margin=(2, 10), styles=theme.notice_styles("info"), css_classes=["comparison"]
        )
        self._comparison_box.visible = False
        self._comparisons = page.latest()

    def fade(self) -> None:
        """What is shown describes an earlier fit."""
        self._comparisons.drop()
        self.comparison.stale = True

    def show(self, fit: Fit) -> None:
        em = self.state.em if self.state.show_em else None
        self._comparison_box.visible = em is not None
        if em is not None:
            self.comparison.param.update(html="Scoring both estimates on held-out time…", stale=True)
            self._comparisons.submit(partial(_compared, fit, em), self._show_comparison)

    def _show_comparison(self, text: str) -> None:
        self.comparison.param.update(html=escape(text), stale=False)

    def __panel__(self) -> pn.Row:
        return self._comparison_box


def _compared(fit: Fit, em: Fit) -> str:
    try:
        return fit.compare(em)
    except InputError as error:
        return f"The two estimates cannot be scored. {error}"
