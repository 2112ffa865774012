"""Lessons 1 to 3: what is estimated, and the two settings that govern how well."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hawkes_explorer.app.lessons.steps import Lesson, Step
from hawkes_explorer.app.stretch import Stretch
from hawkes_explorer.plots.figures.forecast import intensity_chart

if TYPE_CHECKING:
    from hawkes_explorer.catalog import Catalog
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model import HawkesModel
    from hawkes_explorer.plots.chart.grid import Chart

_PAPER = {"method": "nystrom", "lag_scale": "linear"}
"""The paper's solver smooths nothing by itself, so h and Q show their whole effect."""


def kernel_error(fit: Fit, truth: HawkesModel) -> float:
    """The L² distance from the estimated Φ to the true one, relative to the true one's size."""
    t = (np.arange(2000) + 0.5) * fit.support / 2000
    return float(np.linalg.norm(fit.kernel(t) - truth.kernel(t)) / np.linalg.norm(truth.kernel(t)))


def _error_and_bandwidth(fit: Fit, truth: HawkesModel) -> str:
    off = f"Φ is {kernel_error(fit, truth):.0%} off the truth"
    return f"At h = {fit.bandwidth:.3g}, {off}. h* is {fit.contrast.best:.3g}."


def _error_and_nodes(fit: Fit, truth: HawkesModel) -> str:
    off = f"At Q = {fit.n_quad}, Φ is {kernel_error(fit, truth):.0%} off the truth"
    return (
        f"{off}, and R_Q is {fit.quadrature_change:.0%}." if np.isfinite(fit.quadrature_change) else f"{off}."
    )


def _first_events(catalog: Catalog, fit: Fit) -> Chart:
    stretch = Stretch.opening(catalog).widened(0.4)
    return intensity_chart(fit.model, catalog, stretch.start, stretch.end)


SELF_EXCITATION = Lesson(
    "Self-excitation",
    "What a kernel is, and why the clustering that you can count (g) is not the cause of it (Φ).",
    (
        Step(
            "Events that ignore each other",
            "These events come at random, at a steady rate. The kernel Φ says how much one event adds to "
            "the rate of events a given lag later.",
            "Look at Φ, and at the intensity below: the rate that the model expects at each moment.",
            "Read the scale: Φ stays below 0.02. Whatever shape it is drawn with is noise, since its band "
            "holds 0 at nearly every lag. Its area (the norm, or branching ratio) is within 0.05 of 0. The "
            "intensity is nearly flat, though the events bunch by chance.",
            "poisson",
            figure=_first_events,
        ),
        Step(
            "Events that cause events",
            "Now each event lifts the intensity, and the lift fades. Its children lift it in turn, so events "
            "come in bursts. The estimator was not told the shape of the lift.",
            "Compare the estimate with the true kernel, then find the same shape after each event below.",
            "Φ starts near 0.1 and has all but gone by a lag of 20. Its norm is about 0.5: an event has half "
            "a child on average, and half of all events are somebody's child.",
            "exponential",
            figure=_first_events,
        ),
        Step(
            "g is not Φ",
            "What can be counted is g: the extra events that follow an event, by lag. It holds children, but "
            "also grandchildren, and siblings that only share a parent. Φ is the children alone, and solving "
            "for it from g is the whole method.",
            "Switch between Φ, g and Both.",
            "g starts higher than Φ and fades more slowly. Its area is about three times as large. Taking "
            "g for Φ would suggest a process that explodes.",
            "exponential",
            view={"curve": "both"},
        ),
    ),
)

BANDWIDTH = Lesson(
    "Bias against variance",
    "Choosing the bandwidth h, and how M*(h) finds a good one without knowing the truth.",
    (
        Step(
            "Too narrow",
            "g is a histogram of the lags between events, in bins of width h. With 10,000 events and tiny "
            "bins, each bin holds few pairs.",
            "Drag Bandwidth h slowly to the right.",
            "Here Φ is jagged, and more than 25% off the truth: that is variance. Wider bins calm it.",
            "exponential",
            10_000,
            _PAPER | {"n_quad": 50},
            {"bandwidth": 0.05},
            measure=_error_and_bandwidth,
        ),
        Step(
            "Too wide",
            "Wide bins hold many pairs, but they average over lags at which g really differs.",
            "Drag Bandwidth h back to the left, and watch the start of the curve.",
            "Φ is smooth, but starts well below the true 0.1: that is bias. More events would not remove it.",
            "exponential",
            10_000,
            _PAPER | {"n_quad": 50},
            {"bandwidth": 13.0},
            measure=_error_and_bandwidth,
        ),
        Step(
            "Let the data choose",
            "M*(h) builds g from nine tenths of the time and scores it on the tenth left out. It needs no "
            "truth. Here the truth is known, so the real error of g is drawn beside it.",
            "Click at either end of the M*(h) plot, then press Automatic h and Q.",
            "Both curves rise on each side of a valley. The lowest point of M*(h), h*, lies in the valley of "
            "the true error, and gives a far better Φ than either end.",
            "exponential",
            10_000,
            _PAPER | {"n_quad": 50},
            view={"show_true_error": True},
            measure=_error_and_bandwidth,
        ),
        Step(
            "More events, finer bins",
            "The same process, with a million events.",
            "Go back a step and return, comparing h* and the error.",
            "h* is less than half of what it was, and so is the error. The best h belongs to the sample, "
            "not to the process.",
            "exponential",
            1_000_000,
            _PAPER | {"n_quad": 50},
            view={"show_true_error": True},
            measure=_error_and_bandwidth,
        ),
    ),
)

NODES = Lesson(
    "How many nodes",
    "Choosing Q, the number of lags at which Φ is solved for, by watching R_Q.",
    (
        Step(
            "Too few",
            "Φ is solved for at Q lags, the nodes. R_Q, by the slider, is how much Φ changes when Q is "
            "doubled: a check that needs no truth.",
            "Raise Nodes Q one at a time, from 3 to 10.",
            "With 3 nodes, Φ is more than 25% off the truth and R_Q is above 25% too. By 10 nodes both are "
            "below 10%.",
            "exponential",
            settings=_PAPER,
            refit={"n_quad": 3},
            measure=_error_and_nodes,
        ),
        Step(
            "Enough is enough",
            "Once the nodes can follow the kernel, the error that is left is the noise in g.",
            "Drag Nodes Q from 20 up to 100.",
            "R_Q goes on falling, but the error stays at a few per cent. A small R_Q means that the equation "
            "is well solved; only more events make the answer better.",
            "exponential",
            settings=_PAPER,
            refit={"n_quad": 20},
            measure=_error_and_nodes,
        ),
        Step(
            "Sharp kernels need more",
            "These kernels are narrow triangles. The 10 nodes that served for a smooth curve now step over "
            "their corners.",
            "Raise Nodes Q until R_Q is below 5%.",
            "At 10 nodes R_Q is above 20%, and warns you. By 60 it is below 5%, and "
            "Φ is within 10% of the truth.",
            "circular_3d",
            settings=_PAPER,
            refit={"n_quad": 10},
            measure=_error_and_nodes,
        ),
    ),
)
