"""Futures of an earthquake catalog, from the ETAS law of its region and of the sequence that is running.

The record before the sequence turns the generic prior into the region's law. A sequence departs from that law
by random factors, and its leading shocks each by one more. Its own events update them all, and every path is
simulated from its own draw of the result. A file that begins at its main shock is the case with no earlier
record. Nothing after a forecast's start is read.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from hawkes_explorer.arrays import Floats, Ints
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.model.forecast.continuations import BATCH_EVENTS
from hawkes_explorer.model.forecast.paths import Batches, check_total
from hawkes_explorer.model.forecast.results import SimulatedEvents
from hawkes_explorer.model.intensity.records import Stretch
from hawkes_explorer.model.simulation.offspring import draw_parents, generator
from hawkes_explorer.model.space.parts import Space
from hawkes_explorer.seismology import etas, shocks
from hawkes_explorer.seismology.etas import LN10, N_SHARED, RATES, Etas, Gaussian, Shocks, mixture
from hawkes_explorer.seismology.magnitudes import Scale, magnitudes_of
from hawkes_explorer.words import lasting, percent
from hawkes_explorer.work import Progress

SPREADS = np.array([0.2, 0.25, 0.0, 0.05, 1.1, 0.0, 1.35, 0.1])
"""How far a sequence's parameters lie from its region's, as standard deviations in the order of `etas`."""
OWN_SPREAD = 0.5 * LN10
"""Of the logarithm of one shock's productivity, as Page and others found it among main shocks."""
MAIN_P, MAIN_P_SPREAD = 1.08, 0.15
"""Omori's p in active regions, by the USGS's generic table. A region's own p is set by its many small
shocks, and says little of a main shock's."""
MATCHED_LAG = 0.135
"""In days: where a leading shock is expected to trigger as the region's law says, whatever its p."""
DRIFT = 0.4
"""The spread of the log factor on what past shocks have yet to trigger, since no law holds exactly. It
applies as far as their productivity was learned, since the prior's spread holds it already."""
SLOW_RECOVERY = 0.45
"""The mean and the spread of the power of time by which the blind time grows. Real networks recover more
slowly than the rate falls: completeness improves by 0.75 of a magnitude in a decade of time, and not by
p / b. It applies as far as the blind time was learned from the sequence's own start."""
CODA = 0.002
"""In days: the first three minutes after the main shock show how long it shook, and are not scored."""
TAILS, CORE = 4, 0.45
"""That productivity and the blind time have Student's law, of these degrees of freedom and this share of the
spread. Most main shocks are within a factor of 3 of their region's law, and a few are far from it."""
N_LEADERS = 3
RECENT, OLDEST = 14.0, 100.0
"""A sequence is the last 14 days, or runs from the shock of the last 100 that has most left to trigger."""
REFIT = 1.1
"""The region's law is fitted again whenever the record has grown by this factor."""
FEWEST_DRAWS, WEIGHED_EVENTS = 300, 2_000_000
"""The posterior of a long sequence is near to normal, so it gets fewer draws, of this many events in all."""
HEADROOM = 0.5
"""No shock triggers more than one this far above the largest so far."""


class Region(NamedTuple):
    scale: Scale
    law: Gaussian
    n_events: int


class Sequence(NamedTuple):
    """The posterior at one moment. Each array of draws has the draw first."""

    region: Region
    prior: Gaussian
    laplace: Gaussian
    draws: Floats
    weights: Floats
    pending: Floats
    """[draw, rate]: what the past adds to R now."""
    events: slice
    """The catalog's events in this realization so far."""
    leaders: Ints
    """Their places in the catalog."""
    age: float
    """In days since the main shock."""


def left_to_trigger(ages: Floats, marks: Floats) -> Floats:
    """In proportion to the aftershocks of the coming week, for b = p = 1. Ages are in days."""
    return np.nan_to_num(10**marks * np.log1p(7 / (ages + 0.003)))


class Aftershocks:
    """The futures of one catalog. With a `space` they have positions. No shock reaches `below`."""

    def __init__(
        self,
        catalog: Catalog,
        regions: dict[int, Region],
        seed: int,
        space: Space | None,
        below: float | None,
        n_draws: int = FEWEST_DRAWS,
    ) -> None:
        self._n_draws = n_draws
        self.catalog, self.names, self._regions = catalog, catalog.names, regions
        self._rng, self._space, self._below = generator(seed), space, below
        self._day, self._marks = etas.day_of(catalog), magnitudes_of(catalog)
        self._times, self._sequences = catalog.stored.times / self._day, dict[tuple[int, float], Sequence]()

    def batches(self, ahead: Stretch, lags: Floats, n_paths: int, progress: Progress) -> Batches:
        found, rng, length = self._sequence(ahead), self._rng, lags[-1] / self._day
        scale, cumulative = found.region.scale, np.cumsum(found.weights)
        chosen = rng.permutation(cumulative[:-1].searchsorted((np.arange(n_paths) + rng.random()) / n_paths))
        learned = (1 - np.diag(found.laplace.covariance) / np.diag(found.prior.covariance)).clip(0)
        spread = DRIFT * math.sqrt(learned[N_SHARED + 1] if len(found.leaders) else 1.0)
        draws, drift = found.draws[chosen], rng.lognormal(-(spread**2) / 2, spread, (n_paths, 1))
        pending = found.pending[chosen] * drift
        level, tau, beta = np.exp(draws[:, [etas.LEVEL, etas.LOG_TAU, etas.LOG_BETA]].T)
        check_total(level.sum() * length)
        slowing = learned[etas.LOG_TAU] * rng.normal(SLOW_RECOVERY, SLOW_RECOVERY, n_paths).clip(0)
        # With α above β, the rarest shocks would rule every future, and the record says least about those.
        laws = np.column_stack([level, np.minimum(draws[:, etas.ALPHA], beta), tau, beta, slowing])
        top = float(scale.excess(self._marks[: found.events.stop]).max(initial=0.0)) + HEADROOM
        limit = math.inf if self._below is None else scale.threshold(self._below)
        mixes = _subcritical(mixture(draws), laws[:, 1], beta, top, length)
        limits, is_placed = (length, found.age, top, limit, OWN_SPREAD), self._space is not None
        paths, size, total = [], 0, 0
        for k in range(n_paths):
            paths.append(shocks.simulate(pending[k], mixes[k], RATES, laws[k], limits, is_placed, rng))
            check_total(total := total + len(paths[-1]))
            if (size := size + len(paths[-1]) + 1) > BATCH_EVENTS or k + 1 == n_paths:
                progress((k + 1) / n_paths, "Simulating")
                yield len(paths), self._events(paths, found, ahead)
                paths, size = [], 0

    def notes(self, ahead: Stretch) -> tuple[str, ...]:
        found = self._sequence(ahead)
        notes = [
            "This forecast is from the ETAS law of the events up to its start. Its intervals allow for "
            "chance, the parameters' error, missed aftershocks, and how productive the running sequence is."
        ]
        if not found.region.n_events and len(found.leaders):
            main, opening = found.leaders[0], self.catalog.stored.windows[ahead.realization, 0]
            age = ahead.start - self.catalog.stored.times[main]
            kind = "begins at its main shock" if age > 0.9 * (ahead.start - opening) else "is short"
            share = _share_of_prior(found, (ahead.end - ahead.start) / self._day)
            notes.append(
                f"The record {kind}, and shows {lasting(age, self.catalog.time_unit, 2)} of the decay. The "
                f"tail is continued from a prior of Omori's p = {MAIN_P} ± "
                f"{MAIN_P_SPREAD}, which the events move to {found.weights @ found.draws[:, N_SHARED]:.2f}. "
                f"The prior supplies {percent(share)} of what is known of the expected count."
            )
        return tuple(notes)

    def _sequence(self, ahead: Stretch) -> Sequence:
        if ahead[:2] not in self._sequences:
            self._sequences[ahead[:2]] = self._updated(ahead)
        return self._sequences[ahead[:2]]

    def _updated(self, ahead: Stretch) -> Sequence:
        stored, times, now = self.catalog.stored, self._times, ahead.start / self._day
        base, end = stored.offsets[ahead.realization : ahead.realization + 2]
        stop = base + stored.times[base:end].searchsorted(ahead.start, "right")
        opening = stored.windows[ahead.realization, 0] / self._day
        if stop - base > etas.MOST_EVENTS:
            opening = times[base := stop - etas.MOST_EVENTS]
        ages = now - times[base:stop]
        due = left_to_trigger(ages, self._marks[base:stop]) * (ages < OLDEST)
        main = times[base + np.argmax(due)] if due.any() else now
        begin = max(opening, min(now - RECENT, main))
        first = base + times[base:stop].searchsorted(begin)
        region = self._region(int(first), int(stop), now - opening)
        has_days = self.catalog.time_unit == "s"
        law, excess = region.law, region.scale.excess(self._marks[base:stop])

        own = Shocks(
            [(begin, now, times[first:stop], excess[first - base :])], (main, main + CODA * has_days)
        )
        amounts = np.exp(law.mean[etas.ALPHA] * excess[: first - base] - law.mean[etas.LEVEL])
        inherited = mixture(law.mean) * (amounts @ np.exp(np.outer(times[base:first] - begin, RATES)))
        inherited = inherited * np.exp(np.outer(begin - own.starts, RATES))
        leaders = np.argsort(-due[first - base :], kind="stable")[:N_LEADERS]
        likelihood = Etas(own, 1 + (own.decays @ inherited[..., None])[..., 0], leaders + 1)

        prior = _sequence_prior(law, len(leaders))
        laplace = likelihood.posterior(prior)
        n_draws = int(np.clip(WEIGHED_EVENTS / len(own.starts), FEWEST_DRAWS, self._n_draws))
        draws, weights, pending = _importance_sample(likelihood, prior, laplace, n_draws, self._rng)
        pending += np.outer(np.exp(draws[:, etas.LEVEL]), inherited[-1] * own.decays[-1, -1])
        return Sequence(
            region,
            prior,
            laplace,
            draws,
            weights,
            pending,
            slice(base, stop),
            first + leaders,
            max(now - main, CODA) if due.any() else RECENT,
        )

    def _region(self, first: int, stop: int, elapsed: float) -> Region:
        """The law of the catalog's events before the `first` of a sequence that ends at `stop`."""
        count = int(REFIT ** math.floor(math.log(first, REFIT))) if first > 1 else 0
        if count in self._regions:
            return self._regions[count]
        times, has_days = self._times, self.catalog.time_unit == "s"
        known = count if count >= 2 * Scale.FEWEST else stop
        least = float(np.nanmin(self._marks))
        scale = Scale(times[:known], self._marks[:known], count, least)
        windows = etas.windows_of(self.catalog, scale.excess(self._marks), np.arange(count), is_cut=True)
        observed = sum(end - start for start, end, *_ in windows)
        rate = sum(len(own[2]) for own in windows) / observed if windows else (stop + 1) / (elapsed or 1.0)
        prior = etas.generic_prior(rate, least, has_days)
        prior.mean[etas.LOG_BETA] += math.log(scale.b_value)
        region = Region(
            scale, Etas(Shocks(windows)).posterior(prior) if windows else prior, count if windows else 0
        )
        if known == count:
            self._regions[count] = region
        return region

    def _events(self, paths: list[Floats], found: Sequence, ahead: Stretch) -> SimulatedEvents:
        sizes = np.array([len(path) for path in paths])
        times, excess, shares, parents = np.concatenate(paths).T
        marks, positions = found.region.scale.magnitudes(excess), None
        if self._space is not None:
            parents = np.where(parents < 0, parents, parents + np.repeat(np.cumsum(sizes) - sizes, sizes))
            elders = self._elders(found, ahead, int(np.sum(parents == shocks.PAST)))
            stored = self.catalog.stored
            assert stored.positions is not None
            past = stored.positions[elders], self._marks[elders]
            positions = shocks.placed(self._space, parents.astype(int), marks, past, self._rng)
        owners, components = np.repeat(np.arange(len(paths)), sizes), np.zeros(len(times), np.int32)
        return SimulatedEvents(owners, times * self._day, components, marks, positions, shares)

    def _elders(self, found: Sequence, ahead: Stretch, count: int) -> Ints:
        """Past events, drawn in proportion to the children that they are expected to have."""
        theta, events = found.laplace.mean, found.events
        ages = ahead.start / self._day - self._times[events]
        left = (
            np.exp(np.outer(-ages, RATES)) * -np.expm1(RATES * (ahead.start - ahead.end) / self._day) / RATES
        )
        due, leaders = left @ mixture(theta), found.leaders - events.start
        due[leaders] = left[leaders] @ mixture(etas.of_leaders(theta)) * np.exp(theta[N_SHARED + 1 :])
        due *= np.exp(theta[etas.ALPHA] * found.region.scale.excess(self._marks[events]))
        return (
            events.start + self._rng.permutation(draw_parents(np.cumsum(due), count, self._rng))
            if count
            else np.empty(0, np.int64)
        )


def _sequence_prior(region: Gaussian, n_leaders: int) -> Gaussian:
    own = np.r_[SPREADS, MAIN_P_SPREAD, np.full(n_leaders, OWN_SPREAD)]
    inherited, departures = np.eye(len(own), N_SHARED), np.diag(own)
    inherited[N_SHARED + 1 :, [etas.LOG_K, etas.P]] = 1.0, -math.log(MATCHED_LAG)
    departures[N_SHARED + 1 :, N_SHARED] = MAIN_P_SPREAD * math.log(MATCHED_LAG)
    # A region's blind time also stands for its remote shocks, so it says only half of a sequence's.
    inherited[etas.LOG_TAU] /= 2
    mean = inherited @ region.mean + departures[:, N_SHARED] * MAIN_P / MAIN_P_SPREAD
    mean[etas.LOG_TAU] += math.log(etas.USUAL_BLIND_TIME) / 2
    return Gaussian(mean, inherited @ region.covariance @ inherited.T + departures @ departures.T)


def _subcritical(mixes: Floats, alpha: Floats, beta: Floats, top: float, length: float) -> Floats:
    """The kernels, lowered where a shock would have more than one child within the horizon, on average."""
    growth = (alpha - beta) * top
    children = mixes @ (-np.expm1(-RATES * length) / RATES) * (beta * top * exprel(growth) + np.exp(growth))
    return mixes / np.maximum(children, 1.0)[:, None]


def _importance_sample(
    likelihood: Etas, prior: Gaussian, laplace: Gaussian, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Draws of Laplace's approximation, the weights that correct it, and what each draw has pending.

    With few events the posterior is skewed. Weights are truncated as Ionides proposes, so that none rules.
    """
    normal = rng.standard_normal((count // 2, len(prior.mean)))
    normal = np.concatenate([normal, -normal])
    draws = laplace.mean + normal @ np.linalg.cholesky(laplace.covariance).T
    is_possible = np.array([etas.is_possible(theta) for theta in draws])
    draws, normal = draws[is_possible], normal[is_possible]
    values, pending = zip(*(likelihood.evaluate(theta)[::2] for theta in draws), strict=True)
    shifts = draws - prior.mean
    logs = (
        np.array(values)
        + np.sum(normal**2 - shifts * np.linalg.solve(prior.covariance, shifts.T).T, axis=1) / 2
    )
    heavy = [etas.LOG_TAU, *range(N_SHARED + 1, len(prior.mean))]
    precision = np.linalg.inv(prior.covariance)
    own = (shifts @ precision)[:, heavy] ** 2 / np.diag(precision)[heavy]
    logs += np.sum(own / 2 - (TAILS + 1) / 2 * np.log1p(own / (TAILS * CORE**2)), axis=1)
    weights = np.exp(logs - logs.max())
    weights = np.minimum(weights, weights.mean() * math.sqrt(len(weights)))
    return draws, weights / weights.sum(), np.array(pending)


def _share_of_prior(found: Sequence, length: float) -> float:
    """The prior's share of the information on the log count that the past and the background will bring."""
    counts = (
        found.pending @ (-np.expm1(-RATES * length) / RATES) + np.exp(found.draws[:, etas.LEVEL]) * length
    )
    slopes = np.linalg.lstsq(found.draws - found.draws.mean(axis=0), np.log(counts), rcond=None)[0]
    moves = found.laplace.covariance @ slopes
    return float(moves @ np.linalg.solve(found.prior.covariance, moves) / (moves @ slopes))
