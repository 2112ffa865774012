"""The fit beside another method's estimate of the same events, and which of them predicts better."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd
import panel as pn

from hawkes_explorer.app import forms
from hawkes_explorer.app.jobs import plain_message
from hawkes_explorer.app.pages.views import Finding, View
from hawkes_explorer.app.rows import rows_html
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import Text, heading, help_line, markup
from hawkes_explorer.errors import InputError
from hawkes_explorer.plots.chart.grid import Chart
from hawkes_explorer.plots.figures.kernels import kernel_chart
from hawkes_explorer.work import Progress

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

_ABOUT = (
    "Wiener–Hopf matches the correlations between events, which the largest clusters dominate. The "
    "likelihood fit and EM weigh all events alike, and EM also keeps every kernel positive. Where two "
    "methods disagree, the record is bursty, inhibits, or departs from the model."
)


class RivalView(View):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.start = forms.button("Run EM", lambda: setattr(state, "show_em", True), "contained")
        self.verdict, self.scores = Text(css_classes=["rival-verdict"]), markup("")
        help = "Two methods on the same events. Trust what they agree on."
        self.finding = Finding(state, "rival", "Kernels by both methods", help)
        self.follow(self.refresh, "fit", "em", "show_em", "log_axes", "components")

    def clear(self, sentence: str) -> None:
        self.state.jobs.cancel("Scoring both fits")
        self.verdict.value, self.scores.object, self.start.visible = "", "", False
        self.finding.clear(sentence)

    def update(self, fit: Fit) -> None:
        state = self.state
        other = state.em if state.show_em and state.can_compare else fit.rival
        if other is None and not state.can_compare:
            own = "The fit on screen is EM's own. Choose another solver on Explore to compare the two."
            self.clear(state.results.em_refusal or own)
        elif other is None:
            self.clear(
                "EM is running…" if state.show_em else "Run EM to see its kernels drawn over the fit's."
            )
        else:
            log, components, truth = state.log_axes, state.components, state.truth

            def work(progress: Progress) -> tuple[str, str, Chart]:
                chart = kernel_chart(fit, log=log, components=components, truth=truth, em=other)
                try:
                    return fit.compare(other, progress), _scores(fit, other), chart
                except InputError as error:
                    return plain_message(error), "", chart

            self.run("Scoring both fits", work, self._show, self.clear)
        self.start.visible = state.can_compare and not state.show_em

    def _show(self, result: tuple[str, str, Chart]) -> None:
        self.verdict.value, self.scores.object, chart = result
        self.finding.plot.show(chart)

    def __panel__(self) -> pn.Row:
        controls = [
            heading("Which predicts better?"),
            self.start,
            self.scores,
            self.verdict,
            help_line(_ABOUT),
        ]
        return forms.beside(controls, [self.finding])


def _scores(*fits: Fit) -> str:
    scores = [fit.held_out_score() for fit in fits]
    rows = [
        (fit.traits.label, f"{score.gain:.3f} ± {score.error:.3f}", f"{fit.spectral_radius:.3f}")
        for fit, score in zip(fits, scores, strict=True)
    ]
    return rows_html(pd.DataFrame(rows, columns=["Method", "Held-out gain", "Spectral radius"]))
