"""A lesson on a common cause: neurons that answer one stimulus seem to trigger one another."""

import numpy as np

from hawkes_explorer.analysis.value import Source
from hawkes_explorer.app.lessons.practice import UNRELATED
from hawkes_explorer.app.lessons.steps import Lesson, Step
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.plots.figures.drivers import trial_chart

_TRIALS, _LENGTH, _ONSET, _LINK = 20, 10.0, 4.0, 0.3


def _trials() -> Catalog:
    rng, trials = np.random.default_rng(0), []
    for _ in range(_TRIALS):
        a, b, c = (
            np.append(rng.uniform(0, _LENGTH, rng.poisson(100)), _ONSET + rng.gamma(2, 0.1, rng.poisson(25)))
            for _ in range(3)
        )
        parents = np.repeat(a, rng.poisson(_LINK, len(a)))
        b = np.append(b, parents + rng.exponential(0.01, len(parents)))
        spikes = [own[own < _LENGTH] for own in (a, b, c)]
        trials.append(Catalog.from_arrays(spikes, start=0, end=_LENGTH, names=list("ABC"), time_unit="s"))
    return Catalog.concat(trials)


_NEURONS = Source(
    "Three neurons and a stimulus",
    "Twenty trials. All three neurons answer a stimulus at 4 s, and only A acts on another, B.",
    "Simulated.",
    given="Three neurons and a stimulus",
)
UNRELATED[_NEURONS] = _trials

COMMON_CAUSE = Lesson(
    "A common cause",
    "Why streams that answer one stimulus seem to trigger one another, and how trials tell the two apart.",
    (
        Step(
            "Links that are not there",
            "Three neurons get the same stimulus 4 s into each of twenty trials. The only connection is from "
            "A to B, where each spike makes 0.3 more. This fit has a constant baseline.",
            "Count the significant links, and find the stimulus in the plot below.",
            "More than one link is significant. A spike means that the stimulus is probably on, so it "
            "predicts the other neurons' spikes, and a flat baseline can only call that triggering.",
            _NEURONS,
            figure=lambda _, fit: trial_chart(fit),
        ),
        Step(
            "What repeats in every trial",
            "The response comes at the same time in each trial, whatever spikes came before. A connection "
            "follows the spikes, wherever they fall. So a baseline in trial time takes the one and leaves "
            "the other.",
            "Under What you know, turn off the trials' shared response, and then press the warning's remedy.",
            "Only A → B is left, with a norm near 0.3. B's baseline lies under its histogram by what A adds. "
            "A cause that nobody measured, and that no trial repeats, would still look like a link.",
            _NEURONS,
            settings={"baseline": "trial"},
        ),
    ),
)
