"""The steps of a fit in space: the weights, the background, the support, and a jackknife."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from hawkes_explorer.arrays import Floats, Ints
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS, cut_pieces
from hawkes_explorer.estimation.design import allowed_links
from hawkes_explorer.estimation.likelihood.covariance import ROUNDING, leave_each_out
from hawkes_explorer.estimation.likelihood.optimiser import Maximum, bounded_step
from hawkes_explorer.estimation.likelihood.terms.baseline import Baseline
from hawkes_explorer.estimation.likelihood.terms.choice import baseline_of
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.model import BaselineProfile
from hawkes_explorer.model.space.lags import chain_terms, chain_weights
from hawkes_explorer.model.space.parts import Space
from hawkes_explorer.space.basis import Basis, regrown, roughened
from hawkes_explorer.space.course import Course
from hawkes_explorer.space.mixture import Mixture, best_weights
from hawkes_explorer.space.shapes import Sample, choose_scored
from hawkes_explorer.work import Progress, portion

ROUGH, EXACT = 1.0, 0.05
"""The tolerances, in nats over all the events, of the fits on the way and of the last."""
SCALE_COST = 4.0
"""The nats that a slower time scale must gain for each target. Chance alone gives it one or two, and a slow
term that is not needed takes its weight from the background, which would inflate the norm."""
DELAY_COST = 1.0
"""The nats that kernels which may peak late must gain for each weight that they use."""
PICKED = 2
"""The degrees of freedom of each weight that a link uses, since it was picked from many."""
WIDTH_COST = 0.003
"""The nats an event that a narrower width must gain. Less is not worth a density that no map can show."""
COURSE_ROUNDS = 2
"""The turns that a baseline's course and the weights take, on each map of the background."""
FEWEST = 2
"""Time scales, and widths."""
UNSEEN = 1e-9
"""A shape whose integral is less than this belongs to a source with no events."""
RESERVES = 60
"""Shapes of weight 0 that a jackknife replicate may bring in: those nearest to gaining."""
EVEN_EVENTS = 1.0
"""This many events are added to the even part of the background, so that no place is impossible."""


class Kept(NamedTuple):
    """How many of the fastest rates and of the widest widths are in use."""

    rates: int
    widths: int


class Replicate(NamedTuple):
    """The kernel's weights, the baseline, and the covariates' effects."""

    weights: Floats
    baseline: Floats
    effects: Floats


@dataclass(frozen=True, eq=False)
class SpaceEstimate:
    """What a fit in space finds."""

    space: Space
    baseline: Floats
    profile: BaselineProfile | None
    effects: Floats
    twins: Ints
    replicates: list[Replicate]
    """Without each time block in turn."""
    link_pvalues: Floats
    converged: bool
    outlasts: bool
    """Whether the slowest time scale that the record allows was needed."""
    background: Floats
    """Each event's probability of being background, on a map that its own time does not help to draw.
    It is NaN for an event that was not scored."""


class SpaceProblem:
    """For each target, a mix of shapes: an even background, its smoothings, and then the kernel's."""

    def __init__(
        self, sample: Sample, baseline: Baseline, links: NDArray[np.bool_], progress: Progress
    ) -> None:
        basis = self.basis = sample.basis
        self.sample, self.baseline, self.links, self.spare = sample, baseline, links, len(basis.widths) + 1
        self.tables, self.exposures = sample.triggered(self.spare, progress), sample.exposures()
        whole = self.exposures.sum(axis=0)
        self.totals = np.maximum((whole + whole[basis.images]) / 2, 1e-300)
        for table in self.tables:
            table[self.spare :] *= (
                np.where(self.totals > UNSEEN, 1 / self.totals, 0).reshape(-1, 1).astype("f4")
            )
        self.targets = [sorted({i, int(twin)}) for i, twin in enumerate(basis.twins) if twin >= i]
        """The components of each: two where they mirror each other."""
        places = self.spare + np.arange(self.totals.size).reshape(basis.shape)
        self.images = np.append(np.arange(self.spare), places[basis.images])
        is_mirrored = len(self.targets) < len(self.tables)
        self.mixtures = [
            Mixture([self.tables[i] for i in own], self.images if is_mirrored else None)
            for own in self.targets
        ]
        self.events = [np.concatenate([sample.of_target[i] for i in own]) for own in self.targets]
        self.courses = [Course(baseline, sample.times[own], sample.realizations[own]) for own in self.events]
        self.mixing, self.kept = np.eye(len(basis.rates)), Kept(*basis.shape[1:])
        self.background = np.ones(len(sample.scored))
        """Each event's chance of being background."""
        self.maxima: list[Maximum] = []

    def _allowed(self, k: int, kept: Kept) -> NDArray[np.bool_]:
        kernel, (target, *image) = np.zeros(self.basis.shape, bool), self.targets[k]
        kernel[:, : kept.rates, -kept.widths :] = True
        channels = self.links[target, list(self.basis.sources)]
        if not image:  # Its own mirror image cannot tell two twins apart, so one shape stands for both.
            channels = channels & (np.arange(len(channels)) <= self.basis.images)
        return np.concatenate(
            [[True], kernel[0, 0], (kernel & (self.totals > UNSEEN) & channels[:, None, None]).ravel()]
        )

    def _solved(
        self, mixtures: list[Mixture], kept: Kept, starts: list[Floats], tolerance: float = ROUGH
    ) -> list[Maximum]:
        return [
            best_weights(mixture, self._allowed(k, kept), starts[k] if starts else None, tolerance)
            for k, mixture in enumerate(mixtures)
        ]

    def fit(self, tolerance: float = ROUGH) -> None:
        """Smooth the events by their chance of being background, find the weights, and update that chance.

        Where the baseline varies, its course in time and the weights are fitted in turn.
        """
        sample, self.anchor_weights = self.sample, self.background.copy()
        smoothed = np.zeros((self.spare, len(sample.scored)))
        smoothed[0], smoothed[-self.kept.widths :] = 1.0, sample.smoothed(self.background, self.kept.widths)
        for _ in range(1 if self.baseline.profile is None else COURSE_ROUNDS):
            in_time = np.ones(len(sample.scored))
            for own, course in zip(self.events, self.courses, strict=True):
                in_time[own] = course.fit(self.background[own])
            for table, own in zip(self.tables, sample.of_target, strict=True):
                table[: self.spare] = smoothed[:, own] * in_time[own]
            self._take(
                self._solved(self.mixtures, self.kept, [each.vector for each in self.maxima], tolerance)
            )

    def _take(self, maxima: list[Maximum]) -> None:
        self.maxima = maxima
        for mixture, own, (weights, *_) in zip(self.mixtures, self.events, maxima, strict=True):
            spontaneous = mixture.rates(np.where(np.arange(len(weights)) < self.spare, weights, 0))
            self.background[own] = np.clip(spontaneous / mixture.rates(weights), 1e-6, 1.0)

    def allow_delay(self) -> None:
        """Go over from kernels that only fall to chains, which may peak late, if that gains enough."""
        rates, plain = self.basis.rates, self.totals
        mixing = chain_terms(rates)
        self.totals = np.maximum(mixing @ plain, 1e-300)
        change = (mixing[:, :, None] * plain[:, None] / np.maximum(self.totals, UNSEEN)[:, :, None]).astype(
            "f4"
        )
        mixtures, starts = [replace(each, change=change) for each in self.mixtures], []
        for weights, *_ in self.maxima:
            chains = chain_weights(weights[self.spare :].reshape(self.basis.shape) / plain, rates)
            starts.append(np.append(weights[: self.spare], chains * self.totals))
        delayed = self._solved(mixtures, self.kept, starts)
        used = sum(np.count_nonzero(each.vector[self.spare :]) for each in delayed)
        if _value(delayed) - _value(self.maxima) > DELAY_COST * used + SCALE_COST:
            self.mixtures = [each.changed() for each in mixtures]
            self.mixing, self.exposures = mixing, mixing @ self.exposures
            self._take(delayed)
        else:
            self.totals = plain

    def prune_rates(self) -> None:
        """Drop the slowest time scales, as far as they do not earn their cost."""
        self._prune("rates", SCALE_COST * len(self.targets))

    def prune_widths(self) -> None:
        """Drop the narrowest widths, as far as they do not earn their cost."""
        self._prune("widths", max(SCALE_COST * len(self.targets), WIDTH_COST * len(self.background)))

    def _prune(self, axis: str, cost: float) -> None:
        trial, count = self.maxima, getattr(self.kept, axis)
        best = _value(trial) - cost * count
        for fewer in range(count - 1, FEWEST - 1, -1):
            kept = self.kept._replace(**{axis: fewer})
            trial = self._solved(self.mixtures, kept, [each.vector for each in trial])
            if (score := _value(trial) - cost * fewer) > best:
                best, self.maxima, self.kept = score, trial, kept
            elif score < best - 2 * cost:
                break
        self._take(self.maxima)

    def _by_component(self, rows: list[Floats]) -> Floats:
        """[component, shape]: the numbers of events, from each target's."""
        weights = np.zeros((len(self.tables), len(self.images)))
        for own, row in zip(self.targets, rows, strict=True):
            weights[own[0]] += row / 2
            weights[own[-1]] += row[self.images] / 2
        return weights

    def _parameters(
        self, rows: list[Floats], courses: list[Floats]
    ) -> tuple[Replicate, BaselineProfile | None]:
        """From each target's numbers of events and the unknowns of its course. Weights are by exponential."""
        weights, of_component = self._by_component(rows), np.zeros(len(self.tables), int)
        for k, own in enumerate(self.targets):
            of_component[own] = k
        kernel = weights[:, self.spare :].reshape(-1, *self.basis.shape) / self.totals
        means = (
            (weights[:, : self.spare].sum(axis=1) + EVEN_EVENTS) / self.sample.share / self.sample.duration
        )
        results = self.baseline.results(np.array(courses)[of_component], means)
        kernel = (self.mixing.T @ kernel)[:, :, : self.kept.rates, -self.kept.widths :]
        return Replicate(kernel, means, results["effects"]), results["profile"]

    def _best(self) -> tuple[Replicate, BaselineProfile | None]:
        return self._parameters([each.vector for each in self.maxima], [own.unknowns for own in self.courses])

    def channel_norms(self) -> Floats:
        return np.asarray(self._best()[0].weights.sum(axis=(0, 2, 3)))

    def _errors(self, k: int) -> tuple[Floats, Floats, Floats]:
        """Without each block, the weights and the course. Then each source's p-value, to second order."""
        mixture, course, own, weights = (
            self.mixtures[k],
            self.courses[k],
            self.events[k],
            self.maxima[k].vector,
        )
        inverse, spontaneous = 1 / mixture.rates(weights), weights[: self.spare].sum()
        slopes = np.where(self._allowed(k, self.kept) & (weights == 0), mixture.sums(inverse), -np.inf)
        reserves = np.argsort(-slopes)[: min(RESERVES, np.isfinite(slopes).sum())]
        chosen = np.union1d(np.flatnonzero(weights), reserves)
        in_time, by_course, course_shares = course.slopes()
        rows = np.vstack(
            [mixture.rows(chosen) * inverse.astype("f4"), by_course * self.background[own]], dtype="f4"
        )
        kernel = (self.exposures + self.exposures[:, self.basis.images]) / 2 / self.totals
        shares = np.hstack([np.repeat(in_time[:, None], self.spare, 1), kernel.reshape(N_BLOCKS, -1)])
        gradients = -np.hstack([shares[:, chosen], spontaneous * course_shares])
        curvatures = np.zeros((N_BLOCKS, len(rows), len(rows)))
        for block in range(N_BLOCKS):
            part = rows[:, self.sample.blocks[own] == block]
            gradients[block] += part.sum(axis=1, dtype=float)
            curvatures[block] = part @ part.T
        curvature, slope = curvatures.sum(axis=0) * (1 + ROUNDING * np.eye(len(rows))), gradients.sum(axis=0)
        room = np.append(weights[chosen], np.full(len(by_course), np.inf))
        moves = leave_each_out(gradients, curvature, curvatures, in_time, room, slope)
        replicates = np.tile(weights, (N_BLOCKS, 1))
        replicates[:, chosen] = np.maximum(weights[chosen] + moves[:, : len(chosen)], 0.0)

        def gain(is_out: NDArray[np.bool_]) -> float:
            step = np.where(is_out, -room, 0.0)
            step += bounded_step(curvature * np.outer(~is_out, ~is_out), slope - curvature @ step, room)
            return float(step @ (slope - curvature @ step / 2))

        sources = np.append(np.full(self.spare, -1), np.repeat(self.basis.sources, self.totals[0].size))
        sources = np.append(sources[chosen], np.full(len(by_course), -1))
        whole, pvalues = gain(sources < -1), np.ones(len(self.tables))
        for source in range(len(pvalues)):
            if used := np.count_nonzero(room[sources == source]):
                pvalues[source] = chdtrc(PICKED * (used + 1), 2 * max(whole - gain(sources == source), 0))
        return replicates, course.moved(moves[:, len(chosen) :]), pvalues

    def estimate(self) -> SpaceEstimate:
        basis, sample, (best, profile) = self.basis, self.sample, self._best()
        weights = self._by_component([each.vector for each in self.maxima])
        mix = np.column_stack(
            [weights[:, self.spare - self.kept.widths : self.spare], weights[:, 0] + EVEN_EVENTS]
        )
        anchors, which = np.unique(sample.positions[sample.scored], axis=0, return_inverse=True)
        anchor_weights = [
            np.bincount(which.ravel()[own], self.anchor_weights[own], len(anchors))
            for own in sample.of_target
        ]
        space = Space(
            basis.region,
            basis.rates[: self.kept.rates],
            basis.widths[-self.kept.widths :],
            basis.sources,
            basis.functions,
            best.weights,
            anchors,
            np.round(anchor_weights, 6),
            mix / mix.sum(axis=1, keepdims=True),
        )
        rows, courses, by_target = zip(*map(self._errors, range(len(self.targets))), strict=True)
        pvalues, background = np.ones((len(weights),) * 2), np.full(len(sample.positions), np.nan)
        for own, found in zip(self.targets, by_target, strict=True):
            pvalues[own[0]] = found
            pvalues[own[-1]] = np.minimum(pvalues[own[-1]], found[basis.twins])
        background[sample.scored] = self.background
        return SpaceEstimate(
            space,
            best.baseline,
            profile,
            best.effects,
            basis.twins,
            [
                self._parameters([own[b] for own in rows], [own[b] for own in courses])[0]
                for b in range(N_BLOCKS)
            ],
            pvalues,
            all(each.converged for each in self.maxima),
            self.kept.rates == len(basis.rates),
            background,
        )


def _value(maxima: list[Maximum]) -> float:
    return sum(each.value for each in maxima)


def fit_space(
    catalog: Catalog, basis: Basis, settings: Settings, shorten: bool, progress: Progress
) -> SpaceEstimate:
    """Fit events that all lie in the region."""
    scored, links = choose_scored(len(catalog), basis), allowed_links(settings, catalog.names)
    baseline = baseline_of(catalog, settings, cut_pieces(catalog))
    rough = SpaceProblem(
        Sample(catalog, roughened(basis), scored), baseline, links, portion(progress, 0.0, 0.1)
    )
    rough.fit()
    rough.fit()
    basis, background, courses = (
        regrown(basis, rough.channel_norms(), catalog),
        rough.background,
        rough.courses,
    )
    del rough
    problem = SpaceProblem(Sample(catalog, basis, scored), baseline, links, portion(progress, 0.1, 0.3))
    problem.background, problem.courses = background, courses
    steps: list[tuple[Callable[[], None], str]] = [
        (problem.fit, "Fitting the kernel"),
        (problem.prune_widths, "Choosing the shortest distance"),
        (problem.allow_delay, "Trying a kernel that peaks late"),
        *[(problem.prune_rates, "Choosing the support")] * shorten,
        (partial(problem.fit, EXACT), "Mapping the background"),
    ]
    for done, (step, words) in enumerate(steps):
        progress(0.3 + 0.65 * done / len(steps), words)
        step()
    progress(0.95, "Measuring the noise")
    return problem.estimate()
