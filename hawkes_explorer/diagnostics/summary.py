"""A fit in plain words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.diagnostics.warnings.findings import FitWarning
from hawkes_explorer.durations import format_duration
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.estimation.inference.jackknife import jackknife_interval
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.words import figure, lasting, percent, quoted

SLIGHT = 0.02
"""A triggered share smaller than this is not worth a time scale."""
UNKNOWN = (math.nan, math.nan)


@dataclass(frozen=True)
class Triggering:
    """How many events are triggered by earlier ones, and how soon."""

    share: float
    """Σ norms[i, j] Λ^j / Σ Λ. Inhibition counts against it, and can make it negative."""
    median_lag: float
    """The lag within which half of that triggering happens. NaN where there is next to none."""
    share_interval: tuple[float, float] = UNKNOWN
    median_lag_interval: tuple[float, float] = UNKNOWN


def measure_triggering(fit: Estimate, level: float | None) -> Triggering:
    """With jackknife intervals at `level`, or without any if that is None."""
    weights = fit.rates / fit.rates.sum()
    share, median = _share_and_median(fit.solution, weights)
    if level is None:
        return Triggering(share, median if share >= SLIGHT else math.nan)
    shares, medians = np.array([_share_and_median(replicate, weights) for replicate in fit.replicates]).T
    low, high = map(float, jackknife_interval(share, shares.mean(), shares, level))
    if fit.n_components == 1:  # The share is then the norm.
        low, high = (float(edge[0, 0]) for edge in fit.norm_interval(level))
    if share < SLIGHT or low <= 0:
        return Triggering(share, math.nan, (low, high))
    bounds = np.exp(jackknife_interval(math.log(median), np.log(medians).mean(), np.log(medians), level))
    return Triggering(share, median, (low, high), (float(bounds[0]), float(min(bounds[1], fit.support))))


def _share_and_median(solution: Solution, weights: NDArray[np.float64]) -> tuple[float, float]:
    nodes = solution.nodes
    steps = np.linspace(0, len(nodes) - 1, 16 * (len(nodes) - 1) + 1)
    lags = np.interp(steps, np.arange(len(nodes)), nodes)
    density = np.interp(steps, np.arange(len(nodes)), weights @ solution.values.sum(axis=0))
    mass = np.append(0.0, np.cumsum(np.diff(lags) * (density[1:] + density[:-1]) / 2))
    if not mass[-1] > 0:
        return float(mass[-1]), math.nan
    # Where inhibition comes first, the excitation that follows is timed from its lowest point.
    lowest = int(np.argmin(mass))
    half = (mass[lowest] + mass[-1]) / 2
    after = lowest + int(np.argmax(mass[lowest:] >= half))
    around = slice(after - 1, after + 1)
    return float(mass[-1]), float(np.interp(half, mass[around], lags[around]))


def summarise(fit: Estimate, uncertainty: bool, warnings: Sequence[FitWarning]) -> str:
    """How much is triggered and how soon, then the links, and last a pointer to the warnings."""
    uncertainty = (
        uncertainty and int(np.count_nonzero(fit.counts.duration)) > 1
    )  # A jackknife needs two blocks.
    links = fit.links(0.05) if uncertainty else None
    triggering = measure_triggering(fit, 0.95 if uncertainty else None)
    sentences = [_triggered(fit, triggering, linked=links is None or bool(links.any()))]
    if links is not None and _inhibits(fit, links) and not triggering.share_interval[1] < 0:
        sentences.append("Some events hold others back, and this share is net of that.")
    if links is not None and fit.n_components > 1:
        sentences.append(_links(fit, links))
    elif links is not None and links.any() and triggering.share_interval[0] <= 0 <= triggering.share:
        sentences.append("At some lags, though, the kernel clearly differs from 0.")
    if warnings:
        sentences.append(
            f"Read the {'warning' if len(warnings) == 1 else 'warnings'} before relying on this."
        )
    return " ".join(sentences)


def _triggered(fit: Estimate, triggering: Triggering, linked: bool) -> str:
    share, (low, high) = triggering.share, triggering.share_interval
    shown = min(high, 1.0) if share < 1 else high
    ends = f"{low:z.1%} to {shown:z.1%}" if high - low < 0.05 else f"{percent(low)} to {percent(shown)}"
    interval = "" if math.isnan(low) else f" (95% interval {ends})"
    # One interval in twenty misses 0 by chance, so a near miss needs a significant link behind it.
    if low <= 0 <= high or (not linked and abs(share) < high - low):
        return f"There is no clear triggering overall: the triggered share is {percent(share)}{interval}."
    if abs(share) < SLIGHT:
        return f"Hardly any events are triggered by earlier ones: the share is {percent(share)}{interval}."
    if share < 0:
        return f"On balance, events hold later ones back: the triggered share is {percent(share)}{interval}."
    if share >= 1:
        return (
            f"The estimate has {percent(share)} of events triggered by earlier ones{interval}, "
            "which no steady process allows."
        )
    amount = f"About {percent(share)} of events{interval} are triggered by earlier ones"
    return f"{amount}, half of them {_how_soon(fit, triggering)}."


def _how_soon(fit: Estimate, triggering: Triggering) -> str:
    if triggering.median_lag < fit.resolution:
        return f"sooner than the stamps can tell ({format_duration(fit.resolution, fit.time_unit)})"
    low, high = triggering.median_lag_interval
    digits = 3 if high < 1.15 * low else 2
    first, last = (format_duration(lag, fit.time_unit, digits) for lag in (low, high))
    median = lasting(triggering.median_lag, fit.time_unit, digits)
    return f"within {median}" + (f" ({first} to {last})" if math.isfinite(low) else "")


def _inhibits(fit: Estimate, links: NDArray[np.bool_]) -> bool:
    """Whether the negative lobes of significant kernels weigh much beside the positive ones."""
    values, nodes = fit.solution.values, fit.solution.nodes
    up, down = (np.sum(links * np.trapezoid(np.maximum(s * values, 0), nodes) * fit.rates) for s in (1, -1))
    return bool(down > 0.15 * up and down > SLIGHT * fit.rates.sum())


def _links(fit: Estimate, links: NDArray[np.bool_]) -> str:
    count = int(links.sum())
    if count == 0:
        return f"None of the {links.size:,} possible links stands out from chance."
    strongest = np.argmax(np.where(links, np.abs(fit.norms), -1))
    target, source = divmod(int(strongest), fit.n_components)
    norm, (low, high) = fit.norms[target, source], (edge[target, source] for edge in fit.norm_interval(0.95))
    size = f"{figure(abs(norm), 2)} ± {figure((high - low) / 2, 1)}"
    kind = "of its own kind" if target == source else f"of {quoted(fit.names[target])}"
    return (
        f"{count:,} of the {links.size:,} possible links {'stands' if count == 1 else 'stand'} out from "
        f"chance. In the strongest, each event of {quoted(fit.names[source])} "
        f"{'triggers' if norm >= 0 else 'prevents'} {size} events {kind}."
    )
