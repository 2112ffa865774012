"""Whether the support ends before the kernels do."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog.windows import typical_length
from hawkes_explorer.diagnostics.warnings.findings import FitWarning, Remedy
from hawkes_explorer.durations import format_duration
from hawkes_explorer.estimation import CountPlan, Estimate, count_pairs
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.conditional_law import BlockMoments
from hawkes_explorer.estimation.hats import areas
from hawkes_explorer.estimation.inference.jackknife import jackknife_error
from hawkes_explorer.estimation.inference.significance import UnpenalisedFit, fit_unpenalised, mass_windows
from hawkes_explorer.estimation.linear import serial_blas
from hawkes_explorer.words import quoted

POOLED = (-1, -1)
"""In place of a (target, source): all the kernels together."""
LOST_MASS = 0.05
"""A tail that adds less than this to a norm is not worth a warning."""
FALSE_ALARMS = 0.002
REACH = 32
"""Delayed effects are looked for up to this many supports away."""
REACH_NODES = 28
REACH_EVENTS = 100_000
REACH_COMPONENTS = 20


def check_support(fit: Estimate, unpenalised: UnpenalisedFit) -> FitWarning | None:
    """Look at the end of each kernel in the fit's own `unpenalised`, and past a support that the user set."""
    pair, finding = _largest(fit, unpenalised, _final_mass), "has not died out by"
    if pair is None and (wider := _wider_survey(fit)) is not None:
        pair, finding = _largest(fit, wider, partial(_mass_beyond, fit.support)), "goes on past"
    if pair is None:
        return None
    kernel = "The kernel"
    if pair == POOLED:
        kernel = "The sum of the kernels"
    elif fit.n_components > 1:
        kernel += f" from {quoted(fit.names[pair[1]])} to {quoted(fit.names[pair[0]])}"
    remedy = _longer_support(fit)
    advice = "Lengthen the support." if remedy else "A longer support needs longer records, or a new count."
    return FitWarning(
        "short_support",
        f"{kernel} {finding} the end of the support, {format_duration(fit.support, fit.time_unit)}. "
        f"Later effects are left out of the norms and counted as baseline. {advice}",
        remedy,
    )


def _largest(
    fit: Estimate, unpenalised: UnpenalisedFit, measure: Callable[[UnpenalisedFit], Floats]
) -> tuple[int, int] | None:
    """The (target, source) that loses the most mass, if any loses enough to matter."""
    masses = measure(unpenalised)
    if masses.size < fit.n_components:  # A sparse fit measures only the sum of its kernels.
        return POOLED if masses.max() >= LOST_MASS else None
    if masses.max() >= LOST_MASS:
        return divmod(int(np.argmax(masses)), fit.n_components)
    # Many small tails can add up, as they do in a large network.
    if (
        fit.n_components > 1
        and measure(unpenalised.pooled(fit.event_counts / fit.n_events)).max() >= LOST_MASS
    ):
        return POOLED
    return None


def _final_mass(unpenalised: UnpenalisedFit) -> Floats:
    """[target, source]: the mass of half a support more at the kernel's final height, unless it is noise.

    The height is the mean of the last few nodes, or less if a line through them falls on towards 0.
    """
    nodes, masses = unpenalised.nodes, []
    for count in {min(len(nodes), max(2, len(nodes) // share)) for share in (4, 8)}:
        lags, widths = nodes[-count:] / nodes[-1] - 1, areas(nodes[-count:])
        line = np.linalg.pinv(np.sqrt(widths)[:, None] * np.vander(lags, 2)) * np.sqrt(widths)
        mean = _real(unpenalised, np.pad(widths / widths.sum(), (len(nodes) - count, 0))[None])[..., 0]
        final = unpenalised.values[..., -count:] @ line[1]
        masses.append(np.clip(np.sign(mean) * final, 0, np.abs(mean)) * nodes[-1] / 2)
    return np.asarray(np.max(masses, axis=0))


def _mass_beyond(support: float, unpenalised: UnpenalisedFit) -> Floats:
    """[target, source]: the largest mass that is not noise, in any stretch of lags past the support."""
    firsts, windows = mass_windows(unpenalised.nodes, (1, 3, 8))
    beyond = unpenalised.nodes[np.maximum(firsts - 1, 0)] >= support
    return np.asarray(np.abs(_real(unpenalised, windows[beyond])).max(axis=-1, initial=0.0))


def _real(unpenalised: UnpenalisedFit, functionals: Floats) -> Floats:
    """[target, source, functional]: each result less its error, or 0 where noise could explain it."""
    estimates, pvalues = unpenalised.measure(functionals)
    sure = estimates - np.sign(estimates) * jackknife_error(unpenalised.replicates @ functionals.T)
    return np.where(pvalues < FALSE_ALARMS / max(pvalues.size, 1), sure, 0.0)


def _longest_support(fit: Estimate) -> float:
    """The longest that the record can show, or 0 for saved counts."""
    if fit.catalog is None:
        return 0.0
    return min(fit.duration / 25, typical_length(fit.catalog) / 2)


def _has_room(fit: Estimate) -> bool:
    """Whether the user set a support far shorter than the data could choose."""
    longest = min(_longest_support(fit), fit.duration / 100)
    return fit.settings.support is not None and fit.profile is None and 3 * fit.support < longest


def _longer_support(fit: Estimate) -> Remedy | None:
    if _has_room(fit):
        return Remedy(
            "Choose the support from the data", {"support": None, "bandwidth": None, "n_quad": None}
        )
    longer = float(f"{min(4 * fit.support, _longest_support(fit)):.2g}")
    if longer < 1.5 * fit.support:
        return None
    label = f"Lengthen the support to {format_duration(longer, fit.time_unit)}"
    return Remedy(label, {"support": longer, "bandwidth": None, "n_quad": None})


@serial_blas()
def _wider_survey(fit: Estimate) -> UnpenalisedFit | None:
    """A coarse fit of the first events to well past the support, where a delayed kernel may lie."""
    if (
        fit.catalog is None
        or fit.settings.knowledge
        or not _has_room(fit)
        or fit.n_components > REACH_COMPONENTS
    ):
        return None
    share = min(1.0, max(REACH_EVENTS / fit.n_events, 300 * fit.support / fit.duration))
    farthest = min(REACH * fit.support, _longest_support(fit), share * fit.duration / 100)
    axis = LagAxis(farthest, fit.support / 4)
    plan = CountPlan(axis, axis.length / (2 * REACH_NODES - 2), Classes.plain(fit.n_components), fit.names)
    return fit_unpenalised(BlockMoments(count_pairs(fit.catalog.part(0, share), plan)), REACH_NODES)
