"""How large a link must be for a record to show it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import stdtrit

from hawkes_explorer.estimation.counts.blocks import N_BLOCKS

if TYPE_CHECKING:
    from hawkes_explorer.estimation.estimate import Estimate

WINDOW_SHARE = 0.25
"""The effect is taken to be spread over this share of the support, as most of a decaying kernel is."""
INTERVAL_SHARE = 0.1
"""But over no more than this share of a mean interval: where nothing is found, the support is arbitrary."""
WINDOWS = 20
"""About how many windows of lag are tested for each pair."""


def detectable_norm(fit: Estimate, alpha: float = 0.05) -> tuple[float, float]:
    """The norm at which a lone link between two typical components would be found about half the time,
    and the lag up to which it is taken to act.

    Its x extra pairs must stand out from the e that chance gives: x = t √(e + x), where t is the score that
    one test among all the pairs' must reach. The sparse method's test, 2 (√(e + x) − √e), asks for less.
    """
    tests = fit.n_components**2
    level = alpha / (tests * np.sum(1 / np.arange(1, tests + 1)) * WINDOWS)
    score = -float(stdtrit(N_BLOCKS - 1, level / 2))
    events = float(np.median(fit.event_counts[fit.event_counts > 0]))
    window = min(WINDOW_SHARE * fit.support, INTERVAL_SHARE * fit.duration / events)
    window = max(window, fit.resolution)
    chance = events**2 / fit.duration * window
    if fit.traits.is_sparse:
        return float(score * np.sqrt(chance) + score**2 / 4) / events, window
    return float(score * np.sqrt(chance + score**2 / 4) + score**2 / 2) / events, window
