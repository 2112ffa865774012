"""Fitting a formula to a kernel or a mark function, over a range that the visitor sets."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd
import panel as pn

from hawkes_explorer.app import forms
from hawkes_explorer.app.downloads import Download, Work
from hawkes_explorer.app.pages.build import REFINED, build_on
from hawkes_explorer.app.pages.pairs import PairPicker
from hawkes_explorer.app.pages.views import Finding, View
from hawkes_explorer.app.plot import overlays
from hawkes_explorer.app.rows import rows_html
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import Text, heading, help_line, markup, switch
from hawkes_explorer.diagnostics import KERNEL_FAMILIES, MARK_FAMILIES, Law
from hawkes_explorer.durations import format_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.export.laws import Refined, as_plotted, law_request, parameter_rows, plotted_unit
from hawkes_explorer.laws.kernels import MAX_TERMS
from hawkes_explorer.model import storage
from hawkes_explorer.plots.chart.grid import Chart
from hawkes_explorer.plots.figures.kernels import kernel_chart
from hawkes_explorer.plots.figures.marks import mark_chart

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.laws.families import Parameter

CURVES = {"Kernel φ": "kernel", "Mark function f": "mark"}
_TERMS = {str(count): count for count in range(2, MAX_TERMS + 1)}
_HELP = "The law is dashed over the range fitted. Drag across the plot to set that range."


class LawsView(View):
    """The law shown follows the controls at once, and reaches the other pages only when it is kept."""

    needs_events = False

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.law: Law | None = None
        self._refined: Refined | None = None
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
        self.latency = switch("It starts after a latency")
        for widget in (self.curve, self.family, self.terms, self.low, self.high, self.latency):
            self.inputs.watch(widget, lambda _: self.refresh())
        self.keep = forms.button("Keep this law", self._keep, "contained")
        self.forget = forms.button("Remove kept laws", self._forget)
        self.parameters, self.sentence = markup(""), Text(css_classes=["law-sentence"])
        self.finding = Finding(state, "law", "The law against the estimate", _HELP)
        self.finding.plot.on_brush(self._set_range)
        self.refine = forms.button("Refine by likelihood", self._refine)
        self.refined, self.refined_sentence = markup(""), Text(css_classes=["refined-sentence"])
        self._uses = forms.pair(
            Download(state, "Save the model", self._model_file),
            forms.button("Open on Build", lambda: build_on(state, REFINED)),
        )
        self._refining = forms.stack(
            heading("A parametric model"),
            help_line("Gives every kernel this formula, and fits them all together to the events."),
            self.refine,
            self.refined,
            self._uses,
        )
        self.follow(self.refresh, "fit", "log_axes", "requests")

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
        self._show_kept()
        if "refined" not in self.state.requests:
            self._refined, self._answered = None, {}
        self.answer("refined", "Refining", self._take_refined, self._lose_refined)
        refined = self._refined if len(key) == 2 else None
        request = partial(_fit_law, fit, key, bounds, self._formula)
        work = partial(_attempt, fit, key, request, overlays(self.state) | {"log": log}, refined)
        self._show_refined(refined)
        self.run(
            "Fitting the law", lambda progress: work(), partial(self._show, fit, key), self._forget_result
        )

    @property
    def _formula(self) -> dict[str, Any]:
        """Keywords that `fit_law` and `refine` both take."""
        terms = {"n_terms": self.terms.value} if self.terms.visible else {}
        return {"family": self.family.value, **terms, "latency": self.latency.value}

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
        self.latency.visible = not of_marks
        self._refining.visible = not (of_marks or fit.catalog is None or fit.settings.space)

    def _set_range(self, low: float, high: float) -> None:
        fit = self.state.fit
        for entry, value in ((self.low, low), (self.high, high)):
            lag = format_duration(min(max(value, 0.0), 0.995 * fit.support), fit.time_unit).replace(",", "")
            self.inputs.write(entry, lag if self.curve.value == "kernel" else f"{value:.3g}")
        self.refresh()

    def _forget_result(self, sentence: str) -> None:
        self.law, self.parameters.object, self.sentence.value = None, "", sentence
        self.keep.disabled = True

    def _show(self, fit: Fit, key: tuple[Any, ...], result: tuple[Law | str, Chart]) -> None:
        law, chart = result
        self.finding.plot.show(chart)
        if isinstance(law, str):
            self._forget_result(law)
            return
        parameters, self.sentence.value = as_plotted(fit, key, law)
        self.parameters.object = _table(parameters, plotted_unit(fit)[1] * (len(key) == 2))
        self.law, self.keep.disabled = law, False

    def _refine(self) -> None:
        self.ask(refined=self._formula)

    def _take_refined(self, found: Any, _: object) -> None:
        self._refined = Refined(self.state.fit, found)
        self.refresh()

    def _lose_refined(self, sentence: str) -> None:
        self._refined, self.refined_sentence.value = None, sentence

    def _show_refined(self, refined: Refined | None) -> None:
        self._uses.visible = refined is not None
        self.refined.object = ""
        if "refined" not in self.state.requests:
            self.refined_sentence.value = ""
        if refined is not None:
            own = refined.parameters.get(self.picker.pair)
            self.refined.object = _table(own, plotted_unit(refined.fit)[1]) if own else "This kernel is 0."
            self.refined_sentence.value = refined.sentence

    def _model_file(self) -> tuple[str, Work]:
        assert self._refined is not None
        model = self._refined.found.model
        return "parametric-model.json", lambda progress: storage.document_text(model)

    def _keep(self) -> None:
        assert self.law is not None
        self.state.request(*law_request(self.state.fit, self._key, self.law))

    def _forget(self) -> None:
        kept = dict.fromkeys(name for name in self.state.analysis.requests if "law:" in name)
        self.state.ask(self.state.analysis.changed(requests=kept), "Remove the kept laws")

    def _show_kept(self) -> None:
        count = sum("law:" in name for name in self.state.requests)
        self.forget.param.update(visible=count > 0, label=f"Remove {count} kept law{'s' * (count > 1)}")

    def __panel__(self) -> pn.Row:
        controls = [
            heading("Fit a law"),
            self.curve,
            self.picker,
            self.family,
            self.terms,
            forms.pair(self.low, self.high),
            self.latency,
            self.parameters,
            forms.pair(self.keep, self.forget),
            help_line("A law that you keep is drawn on Explore, and goes into the report and the script."),
            self._refining,
        ]
        return forms.beside(controls, [self.finding, self.sentence, self.refined_sentence])


def _table(parameters: Mapping[str, Parameter], unit: str) -> str:
    columns = ["Parameter", f"Value{unit.replace(' with', '')}", "95% interval"]
    return rows_html(pd.DataFrame(parameter_rows(parameters), columns=columns))


def _fit_law(fit: Fit, key: tuple[Any, ...], bounds: list[str | None], formula: dict[str, Any]) -> Law:
    if len(key) == 2:
        return fit.fit_law(key[0], key[1], low=bounds[0], high=bounds[1], **formula)
    try:
        low, high = (None if text is None else float(text) for text in bounds)
    except ValueError:
        raise InputError("From and To must be numbers here, since they are marks.") from None
    return fit.fit_mark_law(key[0], key[1], formula["family"], low, high)


def _attempt(
    fit: Fit, key: tuple[Any, ...], request: Callable[[], Law], view: dict[str, Any], refined: Refined | None
) -> tuple[Law | str, Chart]:
    """The law, or why there is none, and the curve either way, so that another range can be dragged."""
    law: Law | str
    try:
        law = request()
    except InputError as error:
        law = str(error)
    view = view | {"pairs": [key[:2]], "laws": {} if isinstance(law, str) else {key: law}}
    chart = kernel_chart(fit, **view) if len(key) == 2 else mark_chart(fit, **view)
    return law, chart if refined is None else refined.drawn_over(chart)
