"""The two controls that choose one kernel."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import panel as pn

from hawkes_explorer.app import forms
from hawkes_explorer.plots.figures.matrix import Pair, strongest_pair

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit


class PairPicker(pn.viewable.Viewer):
    """Calls `changed()` when the visitor chooses another source or target."""

    def __init__(self, changed: Callable[[], object]) -> None:
        super().__init__()
        self._inputs = forms.Inputs()
        self.source = self._inputs.watch(forms.choice("Source", [], "Whose events act."), lambda _: changed())
        self.target = self._inputs.watch(
            forms.choice("Target", [], "Whose rate changes."), lambda _: changed()
        )
        self._offered: object = None

    @property
    def pair(self) -> Pair:
        return self.target.value, self.source.value

    def choose(self, pair: Pair) -> None:
        self._inputs.write(self.target, pair[0])
        self._inputs.write(self.source, pair[1])

    def offer(self, fit: Fit, sources: Sequence[int] | None = None, between: bool = False) -> None:
        """Offer a fit's components. If they are new, start on the link that triggers the most events.

        With `between`, that is a link between two components where there is one.
        """
        sources = list(range(fit.n_components) if sources is None else sources)
        if (offered := (fit.names, sources)) == self._offered:
            return
        self._offered = offered
        self.source.visible = self.target.visible = fit.n_components > 1
        target, source = strongest_pair(fit, sources, between)
        self._inputs.write(self.target, target, {name: k for k, name in enumerate(fit.names)})
        self._inputs.write(self.source, source, {fit.names[k]: k for k in sources})

    def __panel__(self) -> pn.Row:
        return forms.pair(self.source, self.target)
