"""Fitting a formula to a kernel or a mark function, over a range that the visitor sets."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd
import panel as pn

from hawkes_explorer.app import forms
from hawkes_explorer.app.pages.pairs import PairPicker
from hawkes_explorer.app.pages.views import Finding, View
from hawkes_explorer.app.plot import overlays
from hawkes_explorer.app.rows import rows_html
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import Text, heading, help_line, markup
from hawkes_explorer.diagnostics import KERNEL_FAMILIES, MARK_FAMILIES, Law
from hawkes_explorer.durations import format_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.laws.kernels import MAX_TERMS
from hawkes_explorer.plots.chart.grid import Chart
from hawkes_explorer.plots.figures.kernels import kernel_chart
from hawkes_explorer.plots.figures.marks import mark_chart
from hawkes_explorer.words import figure

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

CURVES = {"Kernel φ": "kernel", "Mark function f": "mark"}
_TERMS = {str(count): count for count in range(2, MAX_TERMS + 1)}
_HELP = "The law is dashed over the range fitted. Drag across the plot to set that range."


class LawsView(View):
    """The law shown follows the controls at once, and reaches the other pages only when it is kept."""

    needs_events = False

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.law: Law | None = None
        self._subject: object = None
        self._drawn: object = None
        self.picker = PairPicker(self.refresh)
        self.curve = forms.choice("Curve", CURVES, "What to fit.", value="kernel")
        self.family = forms.choice("Law", [], "The formula.")
        self.terms = forms.choice(
            "Terms", _TERMS, "How many exponentials are summed.", value=2, visible=False
        )
        self.low = forms.entry("From", "Empty for automatic.")
        self.high = forms.entry("To", "Empty for automatic.")
        for widget in (self.curve, self.family, self.terms, self.low, self.high):
            self.inputs.watch(widget, lambda _: self.refresh())
        self.keep = forms.button("Keep this law", self._keep, "contained")
        self.forget = forms.button("Remove kept laws", lambda: setattr(state, "laws", {}))
        self.parameters, self.sentence = markup(""), Text(css_classes=["law-sentence"])
        self.finding = Finding(state, "law", "The law against the estimate", _HELP)
        self.finding.plot.on_brush(self._set_range)
        self.follow(self.refresh, "fit", "log_axes")
        self.follow(self._show_kept, "laws")

    @property
    def _key(self) -> tuple[Any, ...]:
        return self.picker.pair if self.curve.value == "kernel" else (*self.picker.pair, "mark")

    def clear(self, sentence: str) -> None:
        self._forget_result(sentence)
        self.finding.clear(sentence)

    def update(self, fit: Fit) -> None:
        self._offer(fit)
        key, log = self._key, self.state.log_axes
        if (fit, key) != self._drawn:  # For another range the curve stays, so that it can be dragged on.
            self._drawn = fit, key
            self.finding.clear("Fitting the law…")
        bounds = [entry.value.strip() or None for entry in (self.low, self.high)]
        request = partial(_fit_law, fit, key, self.family.value, bounds, self.terms.value)
        work = partial(_attempt, fit, key, request, overlays(self.state) | {"log": log})
        self.run("Fitting the law", lambda progress: work(), self._show, self._forget_result)

    def _offer(self, fit: Fit) -> None:
        """Offer what this fit allows, and clear a range that was typed for other events."""
        marked = [k for k, edges in enumerate(fit.mark_edges) if edges is not None]
        self.curve.visible = bool(marked)
        if not marked:
            self.inputs.write(self.curve, "kernel")
        of_marks = self.curve.value == "mark"
        self.picker.offer(fit, marked if of_marks else None)
        if (subject := (self.state.source, of_marks)) != self._subject:
            self._subject, families = subject, MARK_FAMILIES if of_marks else KERNEL_FAMILIES
            first = "exponential" if of_marks or fit.axis.is_linear else "power_law"
            self.inputs.write(self.family, first, {label: name for name, label in families.items()})
            self.inputs.write(self.low, "")
            self.inputs.write(self.high, "")
        example = "A mark" if of_marks else "A lag such as 2 h" if fit.time_unit == "s" else "A lag"
        self.low.helper_text = f"{example}, or empty."
        self.terms.visible = self.family.value == "sum_of_exponentials"

    def _set_range(self, low: float, high: float) -> None:
        fit = self.state.fit
        for entry, value in ((self.low, low), (self.high, high)):
            lag = format_duration(min(max(value, 0.0), 0.995 * fit.support), fit.time_unit).replace(",", "")
            self.inputs.write(entry, lag if self.curve.value == "kernel" else f"{value:.3g}")
        self.refresh()

    def _forget_result(self, sentence: str) -> None:
        self.law, self.parameters.object, self.sentence.value = None, "", sentence
        self.keep.disabled = True

    def _show(self, result: tuple[Law | str, Chart]) -> None:
        law, chart = result
        self.finding.plot.show(chart)
        if isinstance(law, str):
            self._forget_result(law)
            return
        rows = [
            (name, figure(p.value), f"{figure(p.low)} to {figure(p.high)}")
            for name, p in law.parameters.items()
        ]
        in_seconds = self.state.fit.time_unit == "s" and "mark" not in self._key
        columns = ["Parameter", "Value, t in s" if in_seconds else "Value", "95% interval"]
        self.parameters.object = rows_html(pd.DataFrame(rows, columns=columns))
        self.law, self.sentence.value, self.keep.disabled = law, str(law), False

    def _keep(self) -> None:
        self.state.laws = self.state.laws | {self._key: self.law}

    def _show_kept(self) -> None:
        count = len(self.state.laws)
        self.forget.param.update(visible=count > 0, label=f"Remove {count} kept law{'s' * (count > 1)}")

    def __panel__(self) -> pn.Row:
        controls = [
            heading("Fit a law"),
            self.curve,
            self.picker,
            self.family,
            self.terms,
            forms.pair(self.low, self.high),
            self.parameters,
            forms.pair(self.keep, self.forget),
            help_line("A law that you keep is drawn on Explore, and goes into the report and the script."),
        ]
        return forms.beside(controls, [self.finding, self.sentence])


def _fit_law(fit: Fit, key: tuple[Any, ...], family: str, bounds: list[str | None], n_terms: int) -> Law:
    if len(key) == 2:
        return fit.fit_law(key[0], key[1], family, bounds[0], bounds[1], n_terms=n_terms)
    try:
        low, high = (None if text is None else float(text) for text in bounds)
    except ValueError:
        raise InputError("From and To must be numbers here, since they are marks.") from None
    return fit.fit_mark_law(key[0], key[1], family, low, high)


def _attempt(
    fit: Fit, key: tuple[Any, ...], request: Callable[[], Law], view: dict[str, Any]
) -> tuple[Law | str, Chart]:
    """The law, or why there is none, and the curve either way, so that another range can be dragged."""
    law: Law | str
    try:
        law = request()
    except InputError as error:
        law = str(error)
    view = view | {"pairs": [key[:2]], "laws": {} if isinstance(law, str) else {key: law}}
    return law, kernel_chart(fit, **view) if len(key) == 2 else mark_chart(fit, **view)
