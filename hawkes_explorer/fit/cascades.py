"""The final size of cascades in progress.

The model expects m more events: the children that those so far have yet to have, with all their descendants.
But each cascade has a virality Z of its own, which its events so far reveal, and interest fades with age in
ways that no kernel holds. So the number still to come is negative binomial, with

    log mean = log m + log Z + a · (1, log m, log Z, log Z_late, log count so far),
    variance = mean + v · mean + σ² · mean².

a, v and σ are learned from the fitted cascades, seen at the same age. Their prior is the plain Hawkes model.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.durations import Duration, parse_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.likelihood.optimiser import LONGEST_LOG_STEP, Prior, Quadratic, maximise
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.model.forecast.ensemble import factor_variance
from hawkes_explorer.model.intensity.records import matched

SPREADS = np.array([1.5, 0.5, 1.0, 1.0, 0.5, 1.0, 3.0])
"""Of the prior on a, log v and log σ²."""
USUAL_SIGMA = 0.3
LARGEST_RADIUS = 0.95
"""A family's size is taken at no larger radius, where the fit's error would rule it. a makes up the rest."""
N_DRAWS, NUDGE = 2000, 1e-5
BATCH = 1000
"""Cascades whose sizes are drawn at once."""


class Cascades:
    """The realizations of a catalog, each timed from its first event."""

    def __init__(self, model: HawkesModel, catalog: Catalog) -> None:
        if model.history_factor is not None:
            raise InputError(
                "A nonlinear fit's norms count no offspring, so they give no final size. Use a forecast."
            )
        self._model, self._catalog = model, matched(model, catalog)
        events, self._owners = self._catalog.stored, self._catalog.realizations
        births = events.windows[:, 0].copy()
        births[self._owners] = events.times[events.offsets[self._owners]]
        self._ages, self.watched = events.times - births[self._owners], events.windows[:, 1] - births

    def count(self, age: Floats) -> Floats:
        """[cascade]: its events up to its own age."""
        return np.bincount(self._owners, self._ages <= age[self._owners], len(age)).astype(float)

    def children(self, known: Floats, age: Floats) -> Floats:
        """[cascade, target]: those expected by an age, of the events up to the age `known`."""
        events, model = self._catalog.stored, self._model
        marks = np.full(len(self._ages), np.nan) if events.marks is None else events.marks
        found, is_known = np.zeros((len(age), model.n_components)), self._ages <= known[self._owners]
        for target, source, kernel in model._links():
            own, function = (
                np.flatnonzero(is_known & (events.components == source)),
                model.mark_functions[target][source],
            )
            masses = kernel.integral(age[self._owners[own]] - self._ages[own])
            found[:, target] += np.bincount(
                self._owners[own], masses * (1.0 if function is None else function(marks[own])), len(age)
            )
        return found

    def pending(self, age: Floats, horizon: Floats) -> Floats:
        """[cascade, target]: the children that the events up to an age will have from then to the horizon."""
        return self.children(age, horizon) - self.children(age, age)


def _checked_age(value: Duration | None, catalog: Catalog, name: str) -> float:
    if not (span := np.inf if value is None else parse_duration(value, catalog.time_unit, name)) >= 0:
        raise InputError(f"{name} is {value!r}. Give a duration of 0 or more.")
    return span


def _families(norms: Floats) -> Floats:
    return np.asarray(np.linalg.inv(np.eye(len(norms)) - norms).sum(axis=0))


def final_sizes(model: HawkesModel, catalog: Catalog, age: Duration | None) -> Floats:
    """The events so far, plus m."""
    cascades = Cascades(model, catalog)
    ages = np.minimum(cascades.watched, _checked_age(age, catalog, "age"))
    seen = cascades.count(ages)
    if model.is_explosive:
        return np.where(seen > 0, np.inf, 0.0)
    return seen + np.maximum(cascades.pending(ages, ages + np.inf) @ _families(model.norms), 0.0)


class Start(NamedTuple):
    """What is known of each cascade at an age."""

    seen: Floats
    ahead: Floats
    """m."""
    came: Floats
    expected: Floats
    """Both are [cascade, 2]: the events after the first, over the whole age and over its later half."""

    @classmethod
    def of(cls, cascades: Cascades, families: Floats, age: float, horizon: Floats) -> "Start":
        ages = np.minimum(cascades.watched, age)
        seen, due = cascades.count(ages), cascades.children(ages, ages).sum(axis=1)
        came = np.column_stack([np.maximum(seen - 1, 0), seen - cascades.count(ages / 2)])
        expected = np.column_stack([due, due - cascades.children(ages, ages / 2).sum(axis=1)])
        return cls(
            seen, np.maximum(cascades.pending(ages, horizon) @ families, 0), came, np.maximum(expected, 0)
        )

    def design(self, variances: Floats) -> tuple[Floats, Floats]:
        """log m + log Z, and the columns of a. Each Z is the posterior mean of a gamma factor."""
        viralities = np.log((1 + variances * self.came) / (1 + variances * self.expected))
        columns = np.column_stack([np.log1p(self.ahead), viralities, np.log(np.maximum(self.seen, 1))])
        return np.log(np.maximum(self.ahead, 1e-9)) + viralities[:, 0], columns


def final_size_intervals(
    model: HawkesModel,
    fitted: Catalog,
    catalog: Catalog,
    age: Duration | None,
    horizon: Duration | None,
    level: float,
) -> tuple[Floats, Floats, Floats]:
    wanted, known = Cascades(model, catalog), Cascades(model, fitted)
    now, end = _checked_age(age, catalog, "age"), _checked_age(horizon, catalog, "horizon")
    usual = float(np.median(wanted.watched)) if age is None else now
    if not usual < end:
        raise InputError(
            "The horizon is counted from each cascade's first event, so it must be later than the age."
        )
    norms = np.array(
        [[0.0 if own is None else own.integral(end - usual) for own in row] for row in model.kernels]
    )
    norms *= model.mean_factors
    families = _families(norms * LARGEST_RADIUS / max(np.linalg.eigvals(norms).real.max(), LARGEST_RADIUS))

    ends = np.minimum(known.watched, end)
    past = Start.of(known, families, usual, ends)
    usable = (ends > usual) & (past.seen > 0)
    past, came = Start._make(column[usable] for column in past), (known.count(ends) - past.seen)[usable]
    variances = np.array([factor_variance(*own) for own in zip(past.came.T, past.expected.T, strict=True)])
    start = Start.of(wanted, families, now, np.full(catalog.n_realizations, end))
    (offsets, columns), (own_offsets, own_columns) = past.design(variances), start.design(variances)
    centre = (columns if len(columns) else own_columns).mean(axis=0)
    rng = np.random.default_rng(0)
    draws = _posterior_draws(came, offsets, columns - centre, max(families.mean() ** 2 - 1, 0.1), rng)

    quantiles = []
    for first in range(0, len(own_offsets), BATCH):
        own = slice(first, first + BATCH)
        mean, shape = _moments(draws, own_offsets[own], own_columns[own] - centre)
        more = rng.poisson(np.minimum(rng.gamma(shape, mean / shape), 1e15))
        quantiles.append(
            np.quantile(more, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0, method="inverted_cdf")
        )
    low, middle, high = start.seen + np.hstack(quantiles) * (start.ahead > 0)
    return low, middle, high


def _moments(theta: Floats, offsets: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """[draw, cascade]: the mean and the shape of the negative binomial."""
    mean = np.exp(np.clip(offsets + theta[:, :1] + theta[:, 1:-2] @ columns.T, -30, 30))
    return mean, 1 / (np.exp(theta[:, -2:-1]) / mean + np.exp(theta[:, -1:]))


def _posterior_draws(
    came: Floats, offsets: Floats, columns: Floats, v: float, rng: np.random.Generator
) -> Floats:
    """From Laplace's approximation."""
    means = np.append(np.zeros(len(SPREADS) - 2), np.log([v, USUAL_SIGMA**2]))
    steps = NUDGE * np.vstack([0 * means, np.eye(len(means)), -np.eye(len(means))])

    def objective(theta: Floats, _: bool) -> Quadratic:
        mean, shape = _moments(theta + steps, offsets, columns)
        logs = (
            gammaln(came + shape)
            - gammaln(shape)
            - shape * np.log1p(mean / shape)
            - came * np.log1p(shape / mean)
        )
        scores = np.subtract(*np.split(logs[1:], 2)) / (2 * NUDGE)
        # Fisher's information for the mean, since a few cascades' scores would leave it singular.
        design, information = np.column_stack([np.ones(len(came)), columns]), np.zeros((len(means),) * 2)
        information[:-2, :-2] = design.T / (1 / mean[0] + 1 / shape[0]) @ design
        information[-2:, -2:] = scores[-2:] @ scores[-2:].T
        return Quadratic(float(logs[0].sum()), scores.sum(axis=1), information)

    prior = Prior.of(SPREADS**-2, means, longest_step=LONGEST_LOG_STEP)
    theta = maximise(objective, means, prior, tolerance=0.001).vector
    covariance = np.linalg.inv(np.asarray(objective(theta, True).curvature) + np.diag(prior.precisions))
    return rng.multivariate_normal(theta, covariance, N_DRAWS, method="cholesky")
