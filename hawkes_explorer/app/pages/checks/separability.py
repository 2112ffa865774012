"""Does a mark only scale its kernel, as the model assumes?"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import panel as pn

from hawkes_explorer.app import forms
from hawkes_explorer.app.pages.pairs import PairPicker
from hawkes_explorer.app.pages.views import Finding, View
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import Text, heading, help_line
from hawkes_explorer.plots.chart.grid import Chart
from hawkes_explorer.plots.figures.marks import mark_bin_chart
from hawkes_explorer.words import p_value
from hawkes_explorer.work import Progress

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

ALPHA = 0.05
_ABOUT = (
    "The model takes the effect of an event to be φ(t) · f(m): its mark m sets how large the effect is, but "
    "not how it unfolds. Here each mark bin gets a kernel of its own, to see if they share one shape. Bins "
    "with few events are noisy, and the test allows for that."
)


class SeparabilityView(View):
    needs_events = False

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.picker = PairPicker(self.refresh)
        self._controls = forms.stack(self.picker)
        self.verdict = Text(css_classes=["separability-verdict"])
        help = "If the mark only scales the kernel, each solid curve follows its dashed one."
        self.finding = Finding(state, "mark-bins", "The kernel of each mark bin", help)
        self.follow(self.refresh, "fit", "log_axes")

    def clear(self, sentence: str) -> None:
        self.verdict.value = ""
        self.finding.clear(sentence)

    def update(self, fit: Fit) -> None:
        marked = [k for k, edges in enumerate(fit.mark_edges) if edges is not None]
        self._controls.visible = bool(marked)
        if not marked:
            self.clear("This fit uses no marks, so there is nothing to test. Try an earthquake catalog.")
            return
        self.picker.offer(fit, marked)
        pair, log = self.picker.pair, self.state.log_axes

        def work(progress: Progress) -> tuple[str, Chart]:
            found = fit.separability()
            return describe(found.pvalues, pair), mark_bin_chart(fit, found, *pair, log)

        self.run("Testing the mark bins", work, self._show, self.clear)

    def _show(self, result: tuple[str, Chart]) -> None:
        self.verdict.value, chart = result
        self.finding.plot.show(chart)

    def __panel__(self) -> pn.Row:
        controls = [
            heading("Does a mark only scale the kernel?"),
            self._controls,
            self.verdict,
            help_line(_ABOUT),
        ]
        return forms.beside(controls, [self.finding])


def describe(pvalues: np.ndarray, pair: tuple[int, int]) -> str:
    chance, tested = pvalues[pair], pvalues[np.isfinite(pvalues)]
    if not np.isfinite(chance):
        return "This source has too few mark bins to compare."
    test = p_value(chance)
    verdict = f"The bins' kernels differ in shape by no more than chance ({test}), so the product may hold."
    if chance < ALPHA:
        verdict = f"The bins' kernels differ in shape by more than chance ({test}), so φ is an average shape."
    if len(tested) > 1:
        verdict += (
            f" Of the {len(tested):,} marked pairs, {np.count_nonzero(tested < ALPHA):,} have p < {ALPHA}."
        )
    return verdict
