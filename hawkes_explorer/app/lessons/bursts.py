"""Lesson 7: why second-order statistics mislead on a bursty record, and what the weights do."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer import examples
from hawkes_explorer.app.lessons.practice import PRODUCTIVITY, measured_alpha
from hawkes_explorer.app.lessons.steps import Lesson, Step
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.grid import Axis, Cell, Chart, Line
from hawkes_explorer.plots.figures.events import rate_chart

if TYPE_CHECKING:
    from hawkes_explorer.catalog import Catalog
    from hawkes_explorer.fit import Fit

_EXAMPLE = "productive_etas"
_SECOND_ORDER = {"method": "galerkin"}


def _weight_shares(catalog: Catalog) -> NDArray[np.float64]:
    """At k, the share of the least squares' weight on the k% of events that come at the highest rate."""
    truth = examples.get(_EXAMPLE).model
    assert truth is not None
    weights = np.cumsum(np.r_[0, -np.sort(-truth.intensity(catalog, catalog.stored.times)[0])])
    return np.asarray(weights[np.linspace(0, len(catalog), 101).astype(int)] / weights[-1])


def _weights(catalog: Catalog, fit: Fit) -> Chart:
    percents = np.arange(101.0)
    lines = [
        Line(percents, 100 * _weight_shares(catalog), label="Wiener–Hopf", color=style.ORANGE),
        Line(percents, percents, label="likelihood"),
    ]
    x, y = (Axis(label, limits=(0, 100)) for label in ("% of events, the busiest first", "% of the weight"))
    return Chart([Cell("", lines)], x, y)


BURSTS = Lesson(
    "Bursts",
    "Why second-order statistics mislead when a few sequences dominate, and what weights do about it.",
    (
        Step(
            "A confident wrong answer",
            "These earthquakes are simulated, with a branching ratio of 0.70 and a productivity α of 2. A "
            "few large shocks have most of the aftershocks, as the rate below shows. This is the "
            "Wiener–Hopf fit.",
            "Compare the branching ratio and f with the truth.",
            "The ratio is above 0.8, and its interval misses the truth. α is below 1.5. A warning says that "
            "a few bursts decide this fit.",
            _EXAMPLE,
            settings=_SECOND_ORDER,
            requests=PRODUCTIVITY,
            measure=measured_alpha,
            figure=lambda catalog, _: rate_chart(catalog),
        ),
        Step(
            "Who gets a say",
            "Wiener–Hopf counts pairs, and a burst with ten times the events has a hundred times the pairs. "
            "So each event counts in proportion to the rate at which it came.",
            "Read the plot below at 5% of the events.",
            "The busiest 5% of the events carry more than half of the weight. They come in some two "
            "dozen bursts, which fill less than a thousandth of the time. The fit describes little else.",
            _EXAMPLE,
            settings=_SECOND_ORDER,
            figure=_weights,
        ),
        Step(
            "Weigh every event alike",
            "The likelihood fit solves the same equation with each moment weighted by 1 over the rate. A "
            "quiet year then counts for as much as a busy hour with the same number of events.",
            "Turn Compare with Wiener–Hopf off and on, and drag h and Q.",
            "The ratio is within 0.05 of the truth, and α within 0.1. The sliders stay live. Left to "
            "itself, the app chooses this fit here, since it predicts held-out time better.",
            _EXAMPLE,
            view={"show_rival": True},
            requests=PRODUCTIVITY,
            measure=measured_alpha,
        ),
    ),
)
