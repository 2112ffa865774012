"""A fit in plain words."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.diagnostics.triggering import SLIGHT, Triggering, measure_triggering
from hawkes_explorer.diagnostics.warnings.findings import FitWarning
from hawkes_explorer.diagnostics.warnings.network import what_could_show
from hawkes_explorer.durations import format_duration
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.words import figure, lasting, percent, quoted


def summarise(
    fit: Estimate,
    uncertainty: bool,
    warnings: Sequence[FitWarning],
    at_least: bool,
    asides: Sequence[str] = (),
    brief: bool = False,
) -> str:
    """How much is triggered and how soon, then the links, and last a pointer to the warnings.

    A `brief` one stands under the headline numbers, and leaves out a sentence that would only repeat them.
    """
    uncertainty = (
        uncertainty and int(np.count_nonzero(fit.counts.duration)) > 1
    )  # A jackknife needs two blocks.
    links = fit.links(0.05) if uncertainty else None
    triggering = measure_triggering(fit, 0.95 if uncertainty else None)
    linked = links is None or bool(links.any())
    if fit.settings.nonlinear:
        sentences = _scaled(fit, uncertainty)
    elif fit.settings.baseline == "none" or fit.settings.shape:
        sentences = [_cascades(fit, uncertainty)]
    else:
        sentences = [_triggered(fit, triggering, linked, at_least or is_partial(warnings))]
    if (
        brief
        and not fit.settings.nonlinear
        and SLIGHT <= triggering.share < 1
        and linked
        and not triggering.share_interval[0] <= 0
    ):
        sentences.pop()
    sentences += asides
    if at_least:
        support = lasting(fit.support, fit.time_unit, 2)
        sentences.append(f"The share is still growing at {support}, the longest lag fitted.")
    if links is not None and _inhibits(fit, links) and not triggering.share_interval[1] < 0:
        sentences.append("Some events hold others back, and this share is net of that.")
    if links is not None and fit.n_components > 1:
        sentences.append(_links(fit, links))
    elif (
        linked
        and uncertainty
        and not fit.settings.nonlinear
        and triggering.share_interval[0] <= 0 <= triggering.share
    ):
        sentences.append("At some lags, though, the kernel clearly differs from 0.")
    if uncertainty:
        sentences += [*_effects(fit), *filter(None, [fit.reason])]
    if warnings:
        sentences.append(
            f"Read the {'warning' if len(warnings) == 1 else 'warnings'} before relying on this."
        )
    return " ".join(sentences)


def is_partial(warnings: Sequence[FitWarning]) -> bool:
    """Whether the fit leaves some triggering out, so that its triggered share is a lower bound."""
    return any(warning.code == "not_sparse" for warning in warnings)


def _triggered(fit: Estimate, triggering: Triggering, linked: bool, at_least: bool) -> str:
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
    if share >= 1 and not fit.traits.weighs_bursts:
        return (
            f"The estimate has {percent(share)} of events triggered by earlier ones{interval}, "
            "which no steady process allows."
        )
    amount = (
        f"{'At least' if at_least else 'About'} {percent(share)} of events{interval} are triggered by "
        "earlier ones"
    )
    return f"{amount}, half of them {_how_soon(fit, triggering)}."


def _cascades(fit: Estimate, uncertainty: bool) -> str:
    """Nearly all the events of a cascade or an outbreak are triggered, so the share says nothing."""
    interval = " (95% interval {:.2f} to {:.2f})".format(*fit.radius_interval()) if uncertainty else ""
    fate = "dies out" if fit.spectral_radius < 1 else "may grow without end"
    if fit.settings.shape:
        return f"Under the known shape, the reproduction number is {fit.spectral_radius:.2f}{interval}."
    return (
        f"After its first event, a cascade has a branching ratio of {fit.spectral_radius:.2f}{interval}, "
        f"so it {fate}."
    )


def _scaled(fit: Estimate, uncertainty: bool) -> list[str]:
    """What Φ means in a nonlinear fit, and the factor that is surest to be far from 1."""
    meaning = (
        "Earlier events both add to the rate and scale it. Φ is what they add while the factor is at its "
        "average, so its norms do not count offspring."
    )
    if not uncertainty or (factor := fit.solution.history_factor) is None:
        return [meaning]
    low, high = np.log(np.maximum(fit.factor_band(factor.lags, 1 - 0.05 / factor.latest.size), 1e-300))
    if (clear := np.maximum(low, -high)).max() <= 0:
        return [meaning, "The factor does not clearly differ from 1, so a linear fit will do."]
    i, j, k = np.unravel_index(clear.argmax(), clear.shape)
    source, target = (f" of {quoted(fit.names[own])}" * (fit.n_components > 1) for own in (j, i))
    size, lag = fit.factor(factor.lags[k])[i, j, 0], lasting(float(factor.lags[k]), fit.time_unit, 2)
    return [
        meaning,
        f"Most clearly, a lone event{source} multiplies the rate{target} by {figure(size, 2)} after {lag}.",
    ]


def _effects(fit: Estimate) -> list[str]:
    """A sentence for each covariate and state, on the component that it moves most surely."""
    sentences, numbers = [], dict((fit.settings.covariates or ()) + (fit.settings.states or ()))
    for name, (effect, low, high) in fit.covariate_effects().items():
        i = int(np.argmax(np.abs(effect) / np.maximum(high - low, np.finfo(float).tiny)))
        whose = f" of {quoted(fit.names[i])}" * (fit.n_components > 1)
        what = "whole rate" if name in fit.settings.effect_names[1] else "baseline"
        cause = (
            f"Each unit of {quoted(name)}"
            if name in numbers
            else f"Against its commonest value, {quoted(name)}"
        )
        sentences.append(
            f"{cause} changes the logarithm of the {what}{whose} by "
            f"β = {figure(effect[i])} ({figure(low[i])} to {figure(high[i])})."
        )
    return sentences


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
        return f"None of the {links.size:,} possible links stands out from chance. {what_could_show(fit)}"
    verb = "stands" if count == 1 else "stand"
    found = f"{count:,} of the {links.size:,} possible links {verb} out from chance."
    if fit.settings.nonlinear:
        return found
    strongest = np.argmax(np.where(links, np.abs(fit.norms), -1))
    target, source = divmod(int(strongest), fit.n_components)
    norm, (low, high) = fit.norms[target, source], (edge[target, source] for edge in fit.norm_interval(0.95))
    size = f"{figure(abs(norm), 2)} ± {figure((high - low) / 2, 1)}"
    kind = "of its own kind" if target == source else f"of {quoted(fit.names[target])}"
    return (
        f"{found} In the strongest, each event of {quoted(fit.names[source])} "
        f"{'triggers' if norm >= 0 else 'prevents'} {size} events {kind}."
    )
