"""The settings beyond h and Q, folded away."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import panel as pn

from hawkes_explorer.app import forms
from hawkes_explorer.app.links import read_duration, read_edges
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.pages.explore.knowledge import assume
from hawkes_explorer.app.text import help_line, switch
from hawkes_explorer.durations import format_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import spec
from hawkes_explorer.estimation.methods import CHOICES, DEFAULT
from hawkes_explorer.fit import Fit

SOLVERS = {menu: name for name, menu in CHOICES.items()}
_BASELINE_WORDS = {"constant": "Constant", "piecewise": "Drifting (piecewise)", "none": "None (cascades)"}
BASELINES = {_BASELINE_WORDS.get(name, name.replace("_", " ").capitalize()): name for name in spec.BASELINES}
AXES = {"Automatic": "auto", "Linear": "linear", "Logarithmic": "log"}


class MoreSettings(pn.viewable.Viewer):
    """Each takes effect at once. An empty box leaves the choice to the data, which its help names."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self.state = state = page.state
        self._inputs = forms.Inputs()
        self.solver = forms.choice("Solver", SOLVERS, "How Φ is found from the same events.")
        self.penalty = switch("Roughness penalty")
        self.baseline = forms.choice("Baseline", BASELINES, "Let it vary if the rate drifts or has a cycle.")
        self.period = self._entry("Period", "period", read_duration)
        self.support = self._entry("Support", "support", read_duration)
        self.axis = forms.choice("Lag axis", AXES, "")
        self.mark_edges = self._entry("Mark bins", "mark_edges", read_edges)
        self._penalty_box = forms.stack(
            self.penalty, help_line("Smooths each kernel by as much as its noise calls for.")
        )
        self._no_events = help_line("The other settings were fixed when these counts were made.")
        self._inputs.watch(self.solver, state.set_solver)
        self._inputs.watch(self.penalty, state.set_penalty)
        self._inputs.watch(self.baseline, self._set_baseline)
        self._inputs.watch(
            self.axis, lambda value: state.change_settings(lag_scale=None if value == "auto" else value)
        )
        page.follow(self._show, "first_fit")
        page.follow(self._show_solver, "fit")
        page.after_jobs(self._show)

    def _set_baseline(self, baseline: str) -> None:
        assume(self.state, baseline=baseline, period=None)

    def _entry(self, label: str, name: str, read: Callable[[str], Any]) -> Any:
        def changed(text: str) -> None:
            try:
                value = read(text) if text.strip() else None
            except InputError as error:
                self.state.jobs.fail(error)
            else:
                self.state.change_settings(**{name: value})

        return self._inputs.watch(forms.entry(label, "", placeholder="Automatic"), changed)

    def _show_solver(self) -> None:
        if (fit := self.state.fit) is not None:
            self._inputs.write(self.solver, self.state.settings.get("method", DEFAULT))
            self.solver.helper_text = f"How Φ is found from the same events. Now {fit.traits.label}."
            refused = (name for name in CHOICES if spec.refusal(fit.settings.options, name))
            self.solver.disabled_options = list(refused)
            if self.solver.disabled_options:
                self.solver.helper_text += f" Those in grey cannot take {spec.labels(_limiting(fit))}."
            self._inputs.write(self.penalty, fit.penalty)
            self._penalty_box.visible = fit.traits.has_penalty

    def _show(self) -> None:
        if (fit := self.state.fit) is None:
            return
        asked, write = fit.settings, self._inputs.write
        self._show_solver()
        write(self.baseline, asked.baseline)
        write(self.period, _written(asked.period))
        write(self.support, _written(asked.support))
        write(self.mark_edges, "none" if asked.mark_edges == () else _written(*asked.mark_edges or ()))
        axis = asked.lag_scale or "auto"
        write(self.axis, axis, AXES | ({} if axis in AXES.values() else {"Logarithmic, as given": axis}))
        self._explain(fit)
        self.period.visible = asked.baseline == "periodic"
        self.mark_edges.visible = fit.catalog is not None and fit.catalog.marks is not None
        self._no_events.pane.visible = fit.catalog is None
        for widget in (self.baseline, self.period, self.support, self.axis):
            widget.disabled = fit.catalog is None

    def _explain(self, fit: Fit) -> None:
        def duration(value: float) -> str:
            return format_duration(value, fit.time_unit)

        axis = "linear" if math.isinf(fit.lag_scale) else f"logarithmic beyond {duration(fit.lag_scale)}"
        bins = max((len(edges) + 1 for edges in fit.mark_edges if edges is not None), default=0)
        self.period.helper_text = "The length of the baseline's cycle."
        self.support.helper_text = f"The longest lag at which events act. Now {duration(fit.support)}."
        self.axis.helper_text = f"How bins and nodes are spaced. Now {axis}."
        self.mark_edges.helper_text = f'Cut points, such as 3, 4, 5, or "none". Now {bins or "no"} bins.'

    def __panel__(self) -> Any:
        return forms.folded(
            "More settings",
            self.solver,
            self._penalty_box,
            self._no_events,
            self.support,
            self.axis,
            self.mark_edges,
            self.baseline,
            self.period,
        )


def _limiting(fit: Fit) -> list[spec.Option]:
    return [option for option in fit.settings.options if option.methods != spec.EVERY_METHOD]


def _written(*values: float | str | None) -> str:
    return ", ".join(
        value if isinstance(value, str) else f"{value:.12g}" for value in values if value is not None
    )
