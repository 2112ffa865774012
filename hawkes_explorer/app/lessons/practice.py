"""Lessons 4 to 6: networks, real earthquakes, and the ways in which data misleads."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from hawkes_explorer import examples
from hawkes_explorer.analysis.value import Source
from hawkes_explorer.app.lessons.steps import Lesson, Step
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.magnitudes import gutenberg_richter
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.plots.figures.events import gutenberg_richter_chart, interval_chart, rate_chart

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.plots.chart.grid import Chart

_HOUR = 3600.0
_COMPLETE = examples.get("italy").shaping["min_mark"]

NETWORKS = Lesson(
    "Who triggers whom",
    "Direct links against mere correlation; inhibition, and why EM misses it.",
    (
        Step(
            "Everything is correlated",
            "Three streams trigger one another in a circle. Each plot is titled source → target, and shows "
            "g: the target's extra events after an event of the source.",
            "Count the plots with a bump. Only three of the nine links are real.",
            "More than three of the plots have a clear bump. 3 → 1 has one although 3 never triggers 1: "
            "it triggers 2, which triggers 1.",
            "circular_3d",
            view={"curve": "law"},
        ),
        Step(
            "Only three are causes",
            "Solving for Φ takes out whatever passes through a third stream.",
            "Switch between Φ and g. The Network page tests each link.",
            "Three triangles remain: 1 → 3, 3 → 2 and 2 → 1. The other six norms are within 0.03 of 0.",
            "circular_3d",
        ),
        Step(
            "Inhibition",
            "An event can also hold others back, as a neuron rests after it fires. Nothing in the equation "
            "for Φ requires it to be positive.",
            "Compare the estimate with the true kernel, and read the branching ratio, which is its norm.",
            "Φ is near −0.2 at first and turns positive near a lag of 2. The first lobe takes away about "
            "0.35 of an event, and the second adds about 0.6. The norm, near 0.25, is only their difference.",
            "inhibitory",
        ),
        Step(
            "Why EM misses it",
            "EM, the usual likelihood method, shares each event among its possible parents. A share cannot "
            "be negative, so neither can EM's kernel.",
            "Turn Compare with EM off and on.",
            "EM stays at 0 where the truth is negative, and finds less of the positive lobe too.",
            "inhibitory",
            view={"show_em": True},
        ),
    ),
)


def _magnitudes(catalog: Catalog, fit: Fit) -> Chart:
    return gutenberg_richter_chart(gutenberg_richter(np.asarray(catalog.stored.marks)))


_OMORI: dict[str, Any] = {"family": "power_law", "low": "15 min", "high": "10 d"}
PRODUCTIVITY = {"mark_law:": {"family": "exponential"}}


def measured_alpha(fit: Fit, truth: object) -> str:
    return f"Read off this f, α = {fit.fit_mark_law().parameters['alpha'].text}."


EARTHQUAKES = Lesson(
    "Earthquakes",
    "Three laws of seismology, found in sixteen years of Italian earthquakes.",
    (
        Step(
            "Gutenberg–Richter",
            "Each earthquake carries a mark, its magnitude. Small ones often go unrecorded, so these are the "
            f"shocks of magnitude {_COMPLETE} and above. The plot below counts them on a log axis.",
            "Follow the counts from the smallest magnitudes to the largest.",
            "They fall along a line of slope −b, with b near 1.2: each unit of magnitude is about sixteen "
            "times rarer. Most regions have a b near 1.",
            "italy",
            figure=_magnitudes,
        ),
        Step(
            "Omori's law",
            "Aftershocks fade as 1 / (c + t)^p with the time t since the shock. On log axes that is flat up "
            "to c, and then a straight line. Here it is fitted from 15 minutes to 10 days.",
            "Turn Log axes off and on.",
            "Φ falls several hundredfold over that range and keeps close to the law, with a slope near −1. "
            "The card above it has p. On linear axes you would see only a spike.",
            "italy",
            view={"log_axes": True},
            requests={"law:": _OMORI},
        ),
        Step(
            "Productivity",
            "The mark function f says how a shock's magnitude scales its aftershocks. The usual law is "
            "f ∝ exp(α · magnitude).",
            "Read f at each end. Then turn on Compare with Wiener–Hopf.",
            "The largest shocks trigger hundreds of times as many as the smallest. Wiener–Hopf finds a far "
            "flatter f and a higher norm. Lesson 7 shows why it is wrong here.",
            "italy",
            view={"log_axes": True},
            requests=PRODUCTIVITY,
        ),
    ),
)


def _rounded(spread: float) -> Catalog:
    """Seven unrelated events a second, stamped to the second and then moved by up to `spread`."""
    rng = np.random.default_rng(0)
    times = np.floor(rng.uniform(0, _HOUR, rng.poisson(7 * _HOUR)))
    catalog = Catalog.from_arrays(
        [times + rng.uniform(0, spread, len(times))], start=0, end=_HOUR, time_unit="s"
    )
    return replace(catalog, ties="keep")


def _doubling() -> Catalog:
    rng = np.random.default_rng(0)
    halves = [rng.uniform(k * _HOUR, (k + 2) * _HOUR, rng.poisson(2 * _HOUR * (2 + k))) for k in (0, 2)]
    return Catalog.from_arrays([np.concatenate(halves)], start=0, end=4 * _HOUR, time_unit="s")


UNRELATED: dict[Source, Callable[[], Catalog]] = {}
"""What makes the events of each source that only a lesson has."""


def _unrelated(make: Callable[[], Catalog], title: str, description: str, rate: float) -> Source:
    truth = HawkesModel([rate], [[None]], time_unit="s").to_dict()
    UNRELATED[source := Source(title, description, "Simulated.", model=truth, given=title)] = make
    return source


_STAMPED = "Unrelated events, seven a second, stamped to the second and then spread over "
_DRIFTING = _unrelated(_doubling, "A rate that doubles", "Unrelated events: 2 a second, then 4.", 3.0)
_BY_LIKELIHOOD = {"method": "em", "support": "500 ms"}

FALSE_CRITICALITY = Lesson(
    "False criticality",
    "How rounded stamps and a drifting rate make unrelated events look about to explode.",
    (
        Step(
            "Rounded stamps",
            "Nothing triggers anything here. But the clock ticks once a second, so events share stamps, and "
            "an analyst has parted them with up to 50 ms of noise and fitted by EM.",
            "Read the branching ratio, and see at which lags Φ lives. The plot below shows the waits.",
            "The ratio is above 0.8, near the critical 1, and the truth is 0. Nearly all of Φ lies within "
            "50 ms: it is the analyst's own noise. The cycle in the warning is the tick of the clock.",
            _unrelated(partial(_rounded, 0.05), "Stamps spread too little", _STAMPED + "50 ms.", 7.0),
            settings=_BY_LIKELIHOOD,
            figure=lambda catalog, _: interval_chart(catalog),
        ),
        Step(
            "Spread over the whole tick",
            "A stamp only says in which second an event fell. So spread each over its whole second, as this "
            "app does by itself when it finds rounded stamps. The method is now the app's own choice too.",
            "Compare the branching ratio and the waits with those of the last step.",
            "The ratio is below 0.1, the warning has gone, and the waits are those of unrelated events. The "
            "price is that real triggering faster than the clock can no longer be seen.",
            _unrelated(partial(_rounded, 1.0), "Stamps spread over the tick", _STAMPED + "that second.", 7.0),
            settings={"support": _BY_LIKELIHOOD["support"]},
            figure=lambda catalog, _: interval_chart(catalog),
        ),
        Step(
            "A drifting rate",
            "Again nothing triggers anything, but the rate doubles halfway. An event is then a sign of the "
            "busy half, and a model with a constant baseline can only call that triggering.",
            "Read the branching ratio and the warning. Press its button, or go to the next step.",
            "The ratio is above 0.8, from a low kernel that spreads over the whole support. A warning says "
            "that the rate changes.",
            _DRIFTING,
            settings={"support": "1 min"},
            figure=lambda catalog, _: rate_chart(catalog),
        ),
        Step(
            "Let the baseline vary",
            "The same events, with a baseline that may change in steps.",
            "Under More settings, set Baseline to Constant, and then to Drifting again.",
            "The ratio is below 0.1, and the warning has gone. Before you believe a ratio near 1, look at "
            "the stamps and at the rate over time.",
            _DRIFTING,
            settings={"support": "1 min", "baseline": "piecewise"},
            figure=lambda catalog, _: rate_chart(catalog),
        ),
    ),
)
