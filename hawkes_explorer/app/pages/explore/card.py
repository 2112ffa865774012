"""The card of a catalog with magnitudes: the numbers that seismologists compare, under their own names."""

from __future__ import annotations

from functools import partial
from html import escape

import panel as pn

from hawkes_explorer import seismology
from hawkes_explorer.app import theme
from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.text import MUTED
from hawkes_explorer.export.earthquakes import has_magnitudes

_BOX = f"border:{theme.DIVIDER};border-radius:6px;background:{theme.TINT};padding:4px 10px"
_IN_HEADLINE = ("branching_ratio", "background_rate")
_SMALL = f"font-size:11px;color:{MUTED}"


class QuakeCard(pn.viewable.Viewer):
    """Fades while a slider moves, and is computed again when it rests."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._state, self._cards = page.state, page.latest()
        self.readout = Readout(
            sizing_mode="stretch_width", margin=(2, 10), visible=False, css_classes=["quake-card"]
        )
        page.follow(self._show, "fit", "dragging")

    def _show(self) -> None:
        fit = self._state.fit
        self._cards.drop()
        if fit is None or not has_magnitudes(fit):
            self.readout.param.update(visible=False, html="")
            return
        self.readout.param.update(visible=True, stale=True)
        if not self._state.dragging:
            self._cards.submit(partial(seismology.card, fit), self._write)

    def _write(self, card: seismology.Card) -> None:
        self.readout.param.update(html=card_html(card), stale=False)

    def __panel__(self) -> Readout:
        return self.readout


def card_html(card: seismology.Card) -> str:
    cells = "".join(
        f'<div><div style="{_SMALL}">{escape(title)}</div><b style="font-size:15px">{escape(value)}</b> '
        f'<span style="{_SMALL}">{escape(interval and f"({interval})")}</span></div>'
        for key, (title, value, interval) in zip(card.parameters, card.rows, strict=True)
        if key not in _IN_HEADLINE
    )
    notes = "".join(f"<div>{escape(note)}</div>" for note in card.notes)
    return (
        f'<div style="{_BOX};line-height:1.3">'
        f'<div style="display:flex;flex-wrap:wrap;gap:2px 28px;align-items:center">{cells}'
        f'<details style="{_SMALL}"><summary style="cursor:pointer">Notes ({len(card.notes)})</summary>'
        f"The ranges are 95% intervals.{notes}</details></div></div>"
    )
