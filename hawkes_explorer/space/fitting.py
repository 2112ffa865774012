"""The steps of a fit in space: the weights, the background, the support, and a jackknife."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.model import BaselineProfile
from hawkes_explorer.model.space.lags import chain_terms, chain_weights
from hawkes_explorer.model.space.parts import Space
from hawkes_explorer.space.ascent import Optimum, maximise, rate_at_events, solve_nonnegative
from hawkes_explorer.space.basis import Basis, regrown, roughened
from hawkes_explorer.space.shapes import Sample, choose_scored
from hawkes_explorer.work import Progress, portion

ROUGH, EXACT = 1.0, 0.05
"""The tolerances, in nats over all the events, of the fits on the way and of the last."""
SCALE_COST = 4.0
"""The nats that a slower time scale must gain for each target. Chance alone gives it one or two, and a slow
term that is not needed takes its weight from the background, which would inflate the norm."""
DELAY_COST = 1.0
"""The nats that kernels which may peak late must gain for each weight that they use."""
CANCELLED = 1e-4
"""The relative error of a sum over earlier events, from the table of decays and from single precision."""
PICKED = 2
"""The degrees of freedom of each weight that a link uses, since it was picked from many."""
WIDTH_COST = 0.003
"""The nats an event that a narrower width must gain. Less is not worth a density that no map can show."""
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


@dataclass(frozen=True, eq=False)
class SpaceEstimate:
    """What a fit in space finds."""

    space: Space
    baseline: Floats
    profile: BaselineProfile | None
    replicates: list[tuple[Floats, Floats]]
    """The kernel's weights and the baseline, without each time block in turn."""
    link_pvalues: Floats
    converged: bool
    outlasts: bool
    """Whether the slowest time scale that the record allows was needed."""
    background: Floats
    """Each event's probability of being background, on a map that its own time does not help to draw.
    It is NaN for an event that was not scored."""


class Likelihood:
    """For each target, a mix of shapes: an even background, its smoothings, and then the kernel's."""

    def __init__(self, sample: Sample, profile: BaselineProfile | None, progress: Progress) -> None:
        basis = sample.basis
        self.basis, self.sample, self.spare = basis, sample, len(basis.widths) + 1
        self.shapes = self.sample.triggered(self.spare, progress)
        self.exposures = self.sample.exposures()
        self.totals = np.maximum(self.exposures.sum(axis=0), 1e-300)
        for shapes in self.shapes:
            shapes[self.spare :] *= (
                np.where(self.totals > UNSEEN, 1 / self.totals, 0.0).reshape(-1, 1).astype(np.float32)
            )
        self.mixing, self.kept, self.profile = np.eye(len(basis.rates)), Kept(*basis.shape[1:]), profile
        self.background = np.ones(len(self.sample.scored))
        self.optima: list[Optimum] = []

    def _allowed(self, kept: Kept) -> NDArray[np.bool_]:
        kernel = np.zeros(self.basis.shape, bool)
        kernel[:, : kept.rates, -kept.widths :] = True
        return np.concatenate([[True], kernel[0, 0], (kernel & (self.totals > UNSEEN)).ravel()])

    def _solved(self, kept: Kept, starts: list[Optimum], tolerance: float = ROUGH) -> list[Optimum]:
        allowed = self._allowed(kept)
        return [
            maximise(shapes, allowed, starts[i].weights if starts else None, tolerance)
            for i, shapes in enumerate(self.shapes)
        ]

    def fit(self, tolerance: float = ROUGH) -> None:
        """Smooth the events by their chance of being background, find the weights, and update that chance."""
        sample, self.anchor_weights = self.sample, self.background.copy()
        smoothed = np.zeros((self.spare, len(sample.scored)))
        smoothed[0], smoothed[-self.kept.widths :] = 1.0, sample.smoothed(self.background, self.kept.widths)
        if self.profile is not None:
            smoothed *= self._rhythm()
        for shapes, own in zip(self.shapes, sample.of_target, strict=True):
            shapes[: self.spare] = smoothed[:, own]
        self.optima = self._solved(self.kept, self.optima, tolerance)
        self._update_background()

    def _update_background(self) -> None:
        for shapes, own, (weights, *_) in zip(self.shapes, self.sample.of_target, self.optima, strict=True):
            self.background[own] = (
                weights[: self.spare] @ shapes[: self.spare] / rate_at_events(shapes, weights)
            )
        np.clip(self.background, 1e-6, 1.0, out=self.background)

    def _rhythm(self) -> Floats:
        """Fit the baseline's course in time, with a mean of 1, and give it at each event."""
        assert self.profile is not None
        sample, profile, pieces = self.sample, self.profile, self.sample.pieces
        count = profile.rates.shape[1]
        numbered = replace(profile, rates=np.arange(float(count))[None])
        observed = np.zeros((N_BLOCKS, count))
        for block, start, end in zip(pieces.block, pieces.start, pieces.end, strict=True):
            edges, numbers = numbered.between(start, end)
            observed[block] += np.bincount(numbers[0].astype(int), np.diff(edges), count)
        piece, lengths = numbered(sample.moments.times[sample.scored])[0].astype(int), observed.sum(axis=0)
        events = np.array(
            [np.bincount(piece[own], self.background[own], count) + 0.5 for own in sample.of_target]
        )
        rates = np.divide(events, lengths, out=np.zeros(events.shape), where=lengths > 0)
        rates = np.where(lengths > 0, rates / (rates @ lengths / lengths.sum())[:, None], 1.0)
        self.profile, self._block_shares = replace(profile, rates=rates), rates @ observed.T / lengths.sum()
        return rates[sample.components, piece]

    def allow_delay(self) -> None:
        """Go over from kernels that only fall to chains, which may peak late, if that gains enough."""
        rates, plain = self.basis.rates, (self.shapes, self.totals)
        mixing = chain_terms(rates)
        self.totals = np.maximum(mixing @ plain[1], 1e-300)
        change = (
            mixing[:, :, None] * plain[1][:, None] / np.maximum(self.totals, UNSEEN)[:, :, None]
        ).astype(np.float32)
        self.shapes, starts = [shapes.copy() for shapes in self.shapes], []
        for shapes, optimum in zip(self.shapes, self.optima, strict=True):
            kernel, weights = shapes[self.spare :].reshape(*self.basis.shape, -1), optimum.weights.copy()
            for channel, level in np.ndindex(self.basis.shape[::2]):
                mixed = change[channel, :, :, level] @ kernel[channel, :, level]
                # What is left of terms that cancel is rounding, and must not pass for a density.
                noise = CANCELLED * np.abs(change[channel, :, :, level]) @ kernel[channel, :, level]
                kernel[channel, :, level] = np.where(mixed > noise, mixed, 0.0)
            old = weights[self.spare :].reshape(self.basis.shape) / plain[1]
            weights[self.spare :] = (chain_weights(old, rates) * self.totals).ravel()
            starts.append(optimum._replace(weights=weights))
        delayed = self._solved(self.kept, starts)
        used = sum(np.count_nonzero(optimum.weights[self.spare :]) for optimum in delayed)
        if _value(delayed) - _value(self.optima) > DELAY_COST * used + SCALE_COST:
            self.optima, self.mixing, self.exposures = delayed, mixing, mixing @ self.exposures
            self._update_background()
        else:
            self.shapes, self.totals = plain

    def shorten(self) -> None:
        """Drop the slowest time scales, as far as they do not earn their cost."""
        self._prune("rates", SCALE_COST * len(self.shapes))

    def blunt(self) -> None:
        """Drop the narrowest widths, as far as they do not earn their cost."""
        self._prune("widths", max(SCALE_COST * len(self.shapes), WIDTH_COST * len(self.background)))

    def _prune(self, axis: str, cost: float) -> None:
        trial, count = self.optima, getattr(self.kept, axis)
        best = _value(trial) - cost * count
        for fewer in range(count - 1, FEWEST - 1, -1):
            kept = self.kept._replace(**{axis: fewer})
            trial = self._solved(kept, trial)
            if (score := _value(trial) - cost * fewer) > best:
                best, self.optima, self.kept = score, trial, kept
            elif score < best - 2 * cost:
                break
        self._update_background()

    def _parameters(self, weights: Floats) -> tuple[Floats, Floats]:
        """The kernel's weights, by exponential, and the baseline, from each target's numbers of events."""
        kernel = weights[:, self.spare :].reshape(-1, *self.basis.shape) / self.totals
        baseline = (
            (weights[:, : self.spare].sum(axis=1) + EVEN_EVENTS) / self.sample.share / self.sample.duration
        )
        return (self.mixing.T @ kernel)[:, :, : self.kept.rates, -self.kept.widths :], baseline

    def channel_norms(self) -> Floats:
        return self._parameters(np.array([optimum.weights for optimum in self.optima]))[0].sum(axis=(0, 2, 3))

    def _doubts(self, target: int) -> tuple[Floats, Floats]:
        """The weights without each block, and each source's p-value, from the likelihood to second order."""
        shapes, weights, size = self.shapes[target], self.optima[target].weights, len(self.shapes)
        inverse = (1 / rate_at_events(shapes, weights)).astype(np.float32)
        slopes = np.where(self._allowed(self.kept) & (weights == 0), shapes @ inverse, -np.inf)
        reserves = np.argsort(-slopes)[: min(RESERVES, np.isfinite(slopes).sum())]
        chosen = np.union1d(np.flatnonzero(weights), reserves)
        scaled = shapes[chosen] * inverse
        cuts = self.sample.blocks[self.sample.of_target[target]].searchsorted(np.arange(1, N_BLOCKS))
        parts = np.split(scaled, cuts, axis=1)
        hessians = np.array([part @ part.T for part in parts], float)
        in_time = np.full(N_BLOCKS, 1 / N_BLOCKS) if self.profile is None else self._block_shares[target]
        shares = np.hstack(
            [np.repeat(in_time[:, None], self.spare, 1), (self.exposures / self.totals).reshape(N_BLOCKS, -1)]
        )
        linears = 2 * np.array([part.sum(axis=1, dtype=float) for part in parts]) - shares[:, chosen]
        hessian, linear = hessians.sum(axis=0), linears.sum(axis=0)
        replicates = np.zeros((N_BLOCKS, len(weights)))
        for block in range(N_BLOCKS):
            others = np.arange(N_BLOCKS) != block
            replicates[block, chosen] = solve_nonnegative(
                hessians[others].sum(axis=0), linear - linears[block]
            )
        source_of = np.append(np.full(self.spare, -1), np.repeat(self.basis.sources, self.totals[0].size))[
            chosen
        ]
        whole, pvalues = linear @ solve_nonnegative(hessian, linear), np.ones(size)
        for source in range(size):
            kept = np.where(source_of == source, 0.0, linear)
            if used := np.count_nonzero(weights[chosen][source_of == source]):
                pvalues[source] = chdtrc(
                    PICKED * (used + 1), max(whole - kept @ solve_nonnegative(hessian, kept), 0)
                )
        return replicates, pvalues

    def estimate(self) -> SpaceEstimate:
        basis, sample, size = self.basis, self.sample, len(self.shapes)
        weights = np.array([optimum.weights for optimum in self.optima])
        kernel, baseline = self._parameters(weights)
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
            kernel,
            anchors,
            np.round(anchor_weights, 6),
            mix / mix.sum(axis=1, keepdims=True),
        )
        replicates, pvalues = map(np.array, zip(*map(self._doubts, range(size)), strict=True))
        profile = self.profile and replace(self.profile, rates=self.profile.rates * baseline[:, None])
        background = np.full(len(sample.positions), np.nan)
        background[sample.scored] = self.background
        return SpaceEstimate(
            space,
            baseline,
            profile,
            [self._parameters(replicates[:, block]) for block in range(N_BLOCKS)],
            pvalues,
            all(optimum.converged for optimum in self.optima),
            self.kept.rates == len(basis.rates),
            background,
        )


def _value(optima: list[Optimum]) -> float:
    return sum(optimum.log_likelihood for optimum in optima)


def fit_space(
    catalog: Catalog, basis: Basis, profile: BaselineProfile | None, shorten: bool, progress: Progress
) -> SpaceEstimate:
    """Fit events that all lie in the region. `profile` gives the pieces of a baseline that varies in time."""
    scored = choose_scored(len(catalog), basis)
    rough = Likelihood(Sample(catalog, roughened(basis), scored), profile, portion(progress, 0.0, 0.1))
    rough.fit()
    rough.fit()
    basis, background = regrown(basis, rough.channel_norms(), catalog), rough.background
    del rough
    likelihood = Likelihood(Sample(catalog, basis, scored), profile, portion(progress, 0.1, 0.3))
    likelihood.background = background
    steps: list[tuple[Callable[[], None], str]] = [
        (likelihood.fit, "Fitting the kernel"),
        (likelihood.blunt, "Choosing the shortest distance"),
        (likelihood.allow_delay, "Trying a kernel that peaks late"),
        *[(likelihood.shorten, "Choosing the support")] * shorten,
        (partial(likelihood.fit, EXACT), "Mapping the background"),
    ]
    for done, (step, words) in enumerate(steps):
        progress(0.3 + 0.65 * done / len(steps), words)
        step()
    progress(0.95, "Measuring the noise")
    return likelihood.estimate()
