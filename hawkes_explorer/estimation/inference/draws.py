"""Draws of a fit's parameters, for every method: θ + √((B − 1) / B) · Σ z_b (θ_b − their mean).

The θ_b are the B replicates of the jackknife, so the draws have its covariance. The z_b have Student's tails,
and come in pairs of opposite sign. Baselines, kernels, mark functions and the history's factor are drawn.
Whatever else the model holds, such as the effects of covariates, stays as it was fitted.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.model import HawkesModel, MarkFunction, PiecewiseLinear, StepFunction, SumOfExponentials
from hawkes_explorer.model.marks import SmoothFunction

if TYPE_CHECKING:
    from hawkes_explorer.estimation.estimate import Estimate


def parameter_draws(fit: Estimate, count: int, rng: np.random.Generator) -> list[HawkesModel]:
    """Models that scatter about the fit as fits scatter about the truth."""
    model, replicates, half = fit.model, fit.replicates, (count + 1) // 2
    size, pairs = len(replicates), (np.nonzero(model.norms)[0], np.nonzero(model.norms)[1])
    left, _, right = np.linalg.svd(rng.standard_normal((half, size)), full_matrices=False)
    normal = left @ right * np.sqrt(max(half, size))  # Orthogonal, so that a few draws have the right spread.
    normal *= (size - 1) / np.sqrt(size * rng.chisquare(size - 1, (half, 1)))
    weights = np.stack([normal, -normal], axis=1).reshape(-1, size)[:count]
    weights -= weights.mean(axis=1, keepdims=True)

    def moves(values: ArrayLike) -> Floats:
        return np.tensordot(weights, np.asarray(values), 1)

    def drawn(target: int, source: int, function: MarkFunction | None) -> list[MarkFunction | None]:
        others = [each.mark_functions.get((target, source), function) for each in replicates]
        if isinstance(function, SmoothFunction):
            logs = moves([np.log(other(function.marks)) for other in others if other])
            bent, law = (
                [replace(function, values=function.values * np.exp(own)) for own in logs],
                model.mark_laws[source],
            )
            means = [
                1.0 if law is None else law.expectation(own) / model.mean_factors[target, source]
                for own in bent
            ]
            return [replace(own, values=own.values / mean) for own, mean in zip(bent, means, strict=True)]
        if isinstance(function, StepFunction):
            steps = moves([getattr(other, "values", function.values) for other in others])
            return [replace(function, values=function.values + own) for own in steps]
        return [function] * count

    baselines = model.baseline + moves([each.baseline for each in replicates])
    norms = moves([each.norms for each in replicates])
    if not model.is_explosive:
        # μ = (1 − N) Λ is a product. Without its second-order term, a draw's mean rate would be far too wild.
        counts, blocks = fit.counts, fit._statistics.blocks.blocks
        events = fit.event_counts - fit.classes.merge(counts.events[blocks].astype(float), 1)
        rates = moves(ratio(events, (fit.duration - counts.duration[blocks])[:, None]))
        # Clusters straddle a short record's blocks, so the jackknife may find less than Poisson noise in μ.
        found = np.mean((rates - rates @ model.norms.T) ** 2, axis=0)
        lacking = np.sqrt(np.maximum(fit.rates / fit.duration - found, 0)) * rng.standard_normal(rates.shape)
        baselines += (lacking - np.einsum("dij,dj->di", norms, rates)) * (model.baseline != 0)
    baselines = np.maximum(baselines, np.minimum(model.baseline, 0.0))
    models = [_with_baseline(model, own) for own in baselines]
    if (factor := model.history_factor) is not None:  # Its error offsets much of the kernels'.
        for name in ("own", "latest", "counts", "offsets"):
            tables = getattr(factor, name) + moves(
                [getattr(each.history_factor, name) for each in replicates]
            )
            models = [
                replace(own, history_factor=replace(own.history_factor or factor, **{name: table}))
                for own, table in zip(models, tables, strict=True)
            ]
    kernels, functions = (np.full((count, *model.norms.shape), None) for _ in range(2))
    if (space := model.space) is not None:  # Only the norms are drawn, and not the kernels' shapes.
        factors = np.maximum(1 + ratio(norms, model.norms), 0.0)
        tables = factors[:, :, list(space.sources), None, None] * space.weights
        for i, j, kernel in model._links():
            assert isinstance(kernel, SumOfExponentials)
            kernels[:, i, j] = [
                replace(kernel, amplitudes=own * kernel.amplitudes) for own in factors[:, i, j]
            ]
        return [
            replace(own, kernels=kernels[k], space=replace(space, weights=tables[k]))
            for k, own in enumerate(models)
        ]

    nodes, fitted = fit.solution.nodes, fit.solution.values_of(pairs)
    catalog = fit._events("A forecast")
    left = catalog.stored.windows[catalog.realizations, 1] - catalog.stored.times
    exposures = np.zeros((fit.n_components, len(nodes) + 1))
    np.add.at(exposures, (catalog.stored.components, nodes.searchsorted(left, "right")), 1)
    exposures = np.cumsum(exposures[:, :0:-1], axis=1)[:, ::-1]  # The events that were followed to each lag.
    values = fitted + moves([each.values_of(pairs) for each in replicates])
    for link, (i, j) in enumerate(np.transpose(pairs).tolist()):
        curves = values[:, link]
        if fitted[link].min() >= 0:  # It keeps its sign, and the draw the children that it expects on record.
            seen = exposures[j]
            wanted, curves = np.trapezoid(curves * seen, nodes).clip(0), curves.clip(0)
            curves *= ratio(wanted, np.trapezoid(curves * seen, nodes))[:, None]
        kernels[:, i, j] = [PiecewiseLinear(nodes, own) for own in curves]
        functions[:, i, j] = drawn(i, j, model.mark_functions[i][j])
    return [replace(own, kernels=kernels[k], mark_functions=functions[k]) for k, own in enumerate(models)]


def _with_baseline(model: HawkesModel, baseline: Floats) -> HawkesModel:
    if model.profile is None:
        return replace(model, baseline=baseline)
    factors = np.where(model.baseline > 0, ratio(baseline, model.baseline), 1.0)
    return replace(
        model, baseline=baseline, profile=replace(model.profile, rates=model.profile.rates * factors[:, None])
    )
