"""The line of headline numbers, and the summary in plain words."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from html import escape
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import panel as pn

from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.text import MUTED
from hawkes_explorer.app.theme import PHONE
from hawkes_explorer.diagnostics.triggering import measure_triggering
from hawkes_explorer.durations import format_duration, natural_unit
from hawkes_explorer.fit.summary import is_partial, summarise
from hawkes_explorer.words import counted, figure, lasting

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model import HawkesModel

LEVEL = 0.95
_UNIT_NAMES = {"s": "second", "min": "minute", "h": "hour", "d": "day", "y": "year"}
_CSS = f"""
dl {{ display: flex; flex-wrap: wrap; gap: 4px 0; margin: 4px 0 6px; font-variant-numeric: tabular-nums; }}
dl > div {{ flex: 1 1 0; min-width: 104px; max-width: 220px; padding: 0 8px 0 10px;
            border-left: 2px solid var(--mui-palette-divider); cursor: default; }}
dt, small {{ display: block; font-size: 12px; line-height: 1.3; min-height: 1.3em; color: {MUTED}; }}
dd {{ margin: 0; }}
{PHONE} {{ dl:not(:has(> :nth-child(5))) > div {{ min-width: 40%; }} }}
dd b {{ font-size: 21px; font-weight: 500; line-height: 1.25; white-space: nowrap; }}
dd i {{ font: 400 13px Roboto, Helvetica, Arial, sans-serif; }}
p {{ margin: 0; font-size: 14px; line-height: 1.4; overflow-wrap: anywhere; }}
"""


class Figure(NamedTuple):
    """One headline number, in plain text."""

    label: str
    value: str
    remark: str
    help: str


def summary_of(fit: Fit, intervals: bool) -> str:
    """What the numbers above it do not say. The verdict's line has the warnings."""
    return summarise(fit, intervals, (), fit.is_lower_bound, fit._asides(intervals), brief=True)


def headline_figures(fit: Fit, truth: HawkesModel | None, intervals: bool) -> list[Figure]:
    """With 95% `intervals`, or at once without them."""
    triggering = measure_triggering(fit, LEVEL if intervals else None)
    low, high = triggering.share_interval
    is_ratio = fit.n_components == 1 and fit.norms[0, 0] >= 0
    ends = (low, high)
    if intervals:  # A ratio's may reach below 0, which a radius cannot.
        low_norm, high_norm = (float(edge.flat[0]) for edge in fit.norm_interval(LEVEL))
        ends = (low_norm, high_norm) if is_ratio else fit.radius_interval(LEVEL)
    radius = _interval(ends, "{:z.3f}".format, fit.spectral_radius)
    at_least = "at least " * (intervals and fit.is_lower_bound)
    share_at_least = "at least " * (intervals and (fit.is_lower_bound or is_partial(fit.warnings)))
    true_radius = "" if truth is None else f", true {truth.spectral_radius:.3f}"

    def duration(value: float) -> str:
        return format_duration(value, fit.time_unit)

    median = "–" if math.isnan(triggering.median_lag) else duration(triggering.median_lag)
    median_range = _interval(triggering.median_lag_interval, duration)
    if triggering.median_lag < fit.resolution:
        median, median_range = f"< {duration(fit.resolution)}", "the stamps' step"
    figures = [
        Figure(
            "Events",
            f"{fit.n_events:,}",
            f"over {lasting(fit.duration, fit.time_unit)}"
            if fit.n_components == 1
            else counted(fit.n_components, "component"),
            f"Observed for {lasting(fit.duration, fit.time_unit)}.",
        ),
        Figure(
            "Branching ratio" if is_ratio else "Spectral radius",
            f"{at_least}{fit.spectral_radius:.3f}",
            radius and radius + true_radius,
            "The spectral radius: how each generation of triggered events compares in size with the one "
            "before. The process is stable below 1.",
        ),
        Figure(
            "Triggered",
            f"{share_at_least}{triggering.share:z.1%}",
            _interval(
                (low, min(high, 1.0) if triggering.share < 1 else high), "{:z.1%}".format, triggering.share
            ),
            "The share of events that earlier events caused, net of those that they prevented.",
        ),
        Figure(
            "Half within",
            median,
            median_range,
            "The lag within which half of the direct triggering happens.",
        ),
        _baseline(fit, intervals),
    ]
    if fit.settings.nonlinear:
        help = "Of the part that earlier events add. They also scale the rate, so this counts no offspring."
        for k, label in ((1, "Radius of Φ alone"), (2, "Added by Φ")):
            figures[k] = figures[k]._replace(label=label, help=help)
    elif is_ratio and abs(triggering.share - fit.spectral_radius) < 0.005:  # They are then one number.
        del figures[2]
    return figures


def _baseline(fit: Fit, intervals: bool) -> Figure:
    """The sum over components, in a unit of time that holds some events."""
    rate = float(fit.rates.sum())
    unit, length = natural_unit(max(30 / rate, 1.0), fit.time_unit)
    label = "Baseline" + (f", per {_UNIT_NAMES[unit]}" if unit else "")
    help = "The mean rate of events that nothing triggered."
    low, high = (edge * length for edge in fit.baseline_interval(LEVEL)) if intervals else (None, None)
    if low is not None:
        low = np.where(fit.baseline > 0, np.maximum(low, 0.0), low)  # As the triggered share stops at 100%.
    if fit.n_components > 1:
        remark = (
            "all components"
            if fit.n_components > 3
            else " + ".join(figure(m, 2) for m in fit.baseline * length)
        )
        if low is not None and high is not None and fit.n_components <= 8:
            ranges = (
                f"{name}: {_interval(ends, figure)}" for name, *ends in zip(fit.names, low, high, strict=True)
            )
            help += f" 95% intervals: {'; '.join(ranges)}."
    else:
        remark = "" if low is None or high is None else _interval((low[0], high[0]), figure)
    return Figure(label, figure(fit.baseline.sum() * length), remark, help)


def _interval(ends: Sequence[float], write: Callable[[float], str], value: float | None = None) -> str:
    """An interval allows for the estimate's bias, and is stretched to reach a `value` that is far off."""
    if math.isnan(ends[0]):
        return ""
    low, high = map(write, ends)
    if value is not None and low != high and write(value) in (low, high):
        return f"{'likely higher, up' if write(value) == low else 'likely lower, down'} to " + (
            high if write(value) == low else low
        )
    return f"{low} to {high}"


class Headline(pn.viewable.Viewer):
    def __init__(self) -> None:
        super().__init__()
        self.readout = Readout(
            html="<p>See what triggers what in a log of events: choose an example, or open a file.</p>",
            provisional=True,
            sizing_mode="stretch_width",
            margin=(6, 10),
            stylesheets=[_CSS],
            css_classes=["headline"],
        )

    def show(self, figures: list[Figure], summary: str, complete: bool) -> None:
        html = f"<dl>{''.join(map(_tile, figures))}</dl><p>{escape(summary)}</p>"
        self.readout.param.update(html=html, provisional=not complete)

    def __panel__(self) -> Readout:
        return self.readout


def _tile(item: Figure) -> str:
    label, value, remark, help = map(escape, item)
    value, remark = (text.replace("-", "−") for text in (value, remark))
    value = value.replace("at least ", "<i>at least</i> ")
    help += " The range is a 95% interval." * (" to " in remark)
    return f'<div title="{help}"><dt>{label}</dt><dd><b>{value}</b><small>{remark}</small></dd></div>'
