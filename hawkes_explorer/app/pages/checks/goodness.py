"""Goodness of fit on held-out time, in plots and in sentences."""

from __future__ import annotations

from typing import TYPE_CHECKING

import panel as pn

from hawkes_explorer.app import forms
from hawkes_explorer.app.pages.views import Finding, View
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import Text, heading, help_line
from hawkes_explorer.diagnostics.goodness.verdicts import worst_first
from hawkes_explorer.export.figures import CAPTIONS
from hawkes_explorer.plots.figures import residuals

if TYPE_CHECKING:
    from hawkes_explorer.catalog import Catalog
    from hawkes_explorer.diagnostics import Goodness
    from hawkes_explorer.fit import Fit


class GoodnessView(View):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._goodness: Goodness | None = None
        self._catalog: Catalog | None = None
        self._names: tuple[str, ...] = ()
        self.verdict, self.caution = Text(css_classes=["goodness-verdict"]), help_line("")
        self.findings = {
            name: Finding(state, f"held-out-{name}", *CAPTIONS[name])
            for name in ("qq", "autocorrelation", "residual-counts")
        }
        self.component = forms.choice(
            "Component", [], "Whose residuals are drawn, from the worst fit to the best."
        )
        self.inputs.watch(self.component, lambda _: self._draw())
        self.follow(self.refresh, "fit")

    def clear(self, sentence: str) -> None:
        self._goodness, self.verdict.value, self.caution.value = None, "", ""
        self.component.visible = False
        for finding in self.findings.values():
            finding.clear(sentence)

    def update(self, fit: Fit) -> None:
        self._catalog = fit.catalog
        self.run("Testing on held-out time", fit.goodness, self._show, self.clear)

    def _show(self, goodness: Goodness) -> None:
        self._goodness, sentences = goodness, goodness.sentences
        self.verdict.value = "\n\n".join(
            sentences[key] for key in ("held_out", "score", "ks", "autocorrelation", "counts", "cells")
        )
        self.caution.value = sentences["sample_size"]
        names = tuple(check.name for check in goodness.components)
        options = {check.name: names.index(check.name) for check in worst_first(goodness.components)}
        worst = next(iter(options.values()))
        self.inputs.write(self.component, self.component.value if names == self._names else worst, options)
        self._names, self.component.visible = names, len(names) > 1
        self._draw()

    def _draw(self) -> None:
        if (goodness := self._goodness) is not None and self._catalog is not None:
            shown = [self.component.value]
            charts = (
                residuals.held_out_qq_chart(goodness, shown),
                residuals.autocorrelation_chart(goodness, shown),
                residuals.count_chart(goodness, self._catalog.time_unit, shown, self._catalog),
            )
            for finding, chart in zip(self.findings.values(), charts, strict=True):
                finding.plot.show(chart)

    def __panel__(self) -> pn.Row:
        qq, autocorrelation, counts = self.findings.values()
        top = forms.abreast(qq, autocorrelation)
        return forms.beside(
            [heading("What the tests say"), self.component, self.verdict, self.caution], [top, counts]
        )
