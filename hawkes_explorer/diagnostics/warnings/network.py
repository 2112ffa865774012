"""Whether a network's links mean what they seem to: common input, links too weak to see, too few events."""

from __future__ import annotations

import numpy as np

from hawkes_explorer.arrays import ratio
from hawkes_explorer.diagnostics.warnings.findings import FitWarning, Remedy
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.estimation.network.direct import common_humps, direct_effects
from hawkes_explorer.estimation.network.power import detectable_norm
from hawkes_explorer.estimation.network.sparse import MOST_DENSE, is_diffuse
from hawkes_explorer.estimation.network.statistics import SparseStatistics
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.words import figure, lasting, percent

FEWEST_COMPONENTS = 4
"""Among fewer, a hump in most pairs is as likely to be mutual excitation."""
MOST_PAIRS = 0.5
"""Common input is evident when this share of all pairs fire together, on both sides of lag 0."""
UNDIRECTED = 0.5
"""It matters when this share of the triggering between components has no direct link behind it."""
UNLINKED, FAINT = 1 / 3, 0.12
"""Chains explain the humps if this share of pairs have no link, and effects this faint beside the others'.
In simulations of shared input they were 0.3 to 0.8 as strong, and of chains under 0.06."""
BLIND = 0.25
"""A record that could not show a link of this norm is too short to say that there is none."""
FEW_LINKS = 0.1
"""For each component. A short record that shows more links than this has shown that they are strong."""


def check_network(fit: Estimate, statistics: Statistics) -> list[FitWarning]:
    if fit.n_components == 1 or np.count_nonzero(fit.counts.duration) < 2:
        return []
    return list(filter(None, (too_short(fit) or _common_input(fit), _not_sparse(fit, statistics))))


def what_could_show(fit: Estimate) -> str:
    """A sentence on the smallest link that the record could have shown."""
    norm, lag = detectable_norm(fit)
    return (
        f"Between two typical components, the record could have shown a norm of about {figure(norm, 2)} "
        f"or more, spread over lags up to {lasting(lag, fit.time_unit, 2)}."
    )


def _common_input(fit: Estimate) -> FitWarning | None:
    if fit.catalog is None or fit.n_components < FEWEST_COMPONENTS:
        return None
    share = common_humps(fit.catalog)
    if share <= MOST_PAIRS or _chains_explain(fit):
        return None
    between = np.maximum(fit.norms, 0.0) * fit.rates * ~np.eye(fit.n_components, dtype=bool)
    direct = direct_effects(fit.catalog).signs(0.25) != 0  # Lenient: a missed one would raise a doubt.
    if between[direct].sum() > (1 - UNDIRECTED) * between.sum():
        return None
    return FitWarning(
        "common_input",
        f"The components seem to share an input. {percent(share)} of pairs have more events together than "
        "chance gives, whichever of the two comes first. Each then predicts the other without acting on it, "
        "so the links and norms overstate what triggers what, and inhibition can look like excitation. "
        "The direct links allow for this.",
    )


def _chains_explain(fit: Estimate) -> bool:
    """Chains of triggering also join pairs, but leave their kernels at 0, which a shared input does not."""
    between, links = ~np.eye(fit.n_components, dtype=bool), fit.links(0.05)
    if fit.traits.is_sparse or not links[between].any() or np.mean(~links[between]) < UNLINKED:
        return False
    # Noise cancels among the unlinked pairs, and a shared input does not.
    effects = ratio(fit.norms, fit.rates[:, None])
    return bool(effects[between & ~links].mean() < FAINT * np.abs(effects[between & links]).mean())


def _not_sparse(fit: Estimate, statistics: Statistics) -> FitWarning | None:
    if not isinstance(statistics, SparseStatistics) or not is_diffuse(statistics.network):
        return None
    share = percent(min(statistics.network.diffuse_share, 1.0))
    small = fit.n_components <= MOST_DENSE
    return FitWarning(
        "not_sparse",
        f"The links leave out much of the clustering. About {share} "
        "of events follow the activity of the network as a whole, through a shared input or many links too "
        "weak to see. The sparse method counts those as baseline, so its triggered share is a lower bound. "
        + (
            "Fit every pair instead."
            if small
            else "To measure the total, combine components into a few groups."
        ),
        Remedy("Fit every pair", {"method": "galerkin"}) if small else None,
    )


def too_short(fit: Estimate) -> FitWarning | None:
    if detectable_norm(fit)[0] < BLIND:
        return None
    found = np.count_nonzero(fit.links(0.05) & ~np.eye(fit.n_components, dtype=bool))
    if found > FEW_LINKS * fit.n_components:
        return None
    return FitWarning(
        "too_short",
        "The record is too short to show any but the very strongest links between components. "
        f"{what_could_show(fit)} A pair that does not stand out may still be linked. "
        "Use a longer record, or combine components.",
    )
