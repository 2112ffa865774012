"""The log-likelihood of one target's events, with its EM step, gradient and curvature."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.likelihood.em import loops
from hawkes_explorer.estimation.likelihood.em.history import Chunk, History, Rows
from hawkes_explorer.work import in_threads, thread_count

PRIOR_EVENTS = 1.0
"""Each mark bin is credited with this many offspring at f = 1, which holds f flat where a kernel is tiny."""


class Layout:
    """Where a target's parameters lie in one vector: kernel cells, baseline pieces, mark factors, then a 1.

    Every column's weight is the product of two of them: φ · f, φ · 1 for an unmarked source, or μ · 1.
    """

    def __init__(self, classes: Classes, n_cells: int, n_pieces: int) -> None:
        self.classes = classes
        self.is_marked = np.diff(classes.offsets)[classes.component] > 1
        self.kernels = slice(0, len(classes.edges) * n_cells)
        self.baseline = slice(self.kernels.stop, self.kernels.stop + n_pieces)
        self.factors = slice(self.baseline.stop, self.baseline.stop + int(self.is_marked.sum()))
        self.size = self.factors.stop + 1
        self.class_slots = (
            np.where(self.is_marked, self.factors.start + np.cumsum(self.is_marked), self.size) - 1
        )
        levels = (classes.component[:, None] * n_cells + np.arange(n_cells)).ravel()
        first = np.append(levels, np.arange(self.baseline.start, self.baseline.stop))
        second = np.append(np.repeat(self.class_slots, n_cells), np.full(n_pieces, self.size - 1))
        self.pairs = np.column_stack([first, second]).astype(np.int32)

    def weights(self, parameters: Floats) -> Floats:
        """The intensity that one event in each column adds."""
        return np.asarray(parameters[self.pairs[:, 0]] * parameters[self.pairs[:, 1]])

    def gather(self, values: Floats, parameters: Floats) -> Floats:
        """The chain rule: from derivatives by each column's weight to those by each parameter."""
        terms = values[:, None] * parameters[self.pairs[:, ::-1]]
        return np.asarray(np.bincount(self.pairs.ravel(), terms.ravel()), float)

    def normalised(self, parameters: Floats, shares: Floats) -> Floats:
        """The same intensity, with each source's factors scaled to a mean of 1 under these class `shares`."""
        factors, merge = parameters[self.class_slots], self.classes.merge
        shares = np.where(merge(shares, 0)[self.classes.component] > 0, shares, 1.0)
        means = merge(shares * factors, 0) / merge(shares, 0)
        result = parameters.copy()
        result[self.class_slots] = factors / means[self.classes.component]
        result[self.kernels] *= np.repeat(means, self.kernels.stop // len(means))
        return result


@dataclass(frozen=True, eq=False)
class Point:
    """Parameters, and what one pass over the events found there."""

    parameters: Floats
    log_likelihood: float
    objective: float
    """The log-likelihood plus the log prior of the mark factors."""
    pull: Floats
    """Shape (blocks, columns): the sum over events of count / intensity."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows drawn from one block, each with its chance of being drawn."""

    block: int
    rows: Rows
    chances: Floats


class Likelihood:
    """One target's share of the log-likelihood. Targets have no parameter in common."""

    def __init__(self, history: History, layout: Layout, target: int) -> None:
        self.history = history
        self.layout = layout
        self.chunks = history.chunks(target)
        self.n_events = sum(len(chunk.events) for chunk in self.chunks)
        self.exposure = history.exposure.sum(axis=0)
        self.passes = 0

    def start(self) -> Floats:
        """Half of the events from a flat baseline, and half from kernels with equal mass in every cell."""
        layout, columns = self.layout, self.history.n_kernel_columns
        parameters = np.ones(layout.size)
        parameters[layout.baseline] = self.n_events / 2 / self.exposure[columns:].sum()
        parameters[layout.kernels] = np.resize(1 / np.diff(self.history.edges), layout.kernels.stop)
        triggered = layout.weights(parameters)[:columns] @ self.exposure[:columns]
        parameters[layout.kernels] *= self.n_events / 2 / triggered if triggered > 0 else 0.0
        return parameters

    def at(self, parameters: Floats) -> Point:
        """One pass over the events."""
        parameters = self.layout.normalised(parameters, np.ones(len(self.layout.classes)))
        weights = self.layout.weights(parameters)

        def visit(chunk: Chunk) -> tuple[float, Floats]:
            intensity, pull = _expect(self.history.rows(chunk), weights)
            with np.errstate(divide="ignore"):
                return float(np.log(intensity).sum()), pull

        self.passes += 1
        value, pulls = -float(weights @ self.exposure), np.zeros_like(self.history.exposure)
        for chunk, (logs, pull) in zip(self.chunks, in_threads(visit, self.chunks), strict=True):
            value += logs
            pulls[chunk.block] += pull
        factors = parameters[self.layout.factors]
        return Point(
            parameters, value, value + PRIOR_EVENTS * float(np.sum(np.log(factors) - factors)), pulls
        )

    def em_step(self, point: Point) -> Floats:
        """The M step: each parameter becomes the events credited to it over its exposure."""
        layout, parameters = self.layout, point.parameters.copy()
        credited = parameters * layout.gather(point.pull.sum(axis=0), parameters)
        for part, prior in ((slice(layout.factors.start), 0.0), (layout.factors, PRIOR_EVENTS)):
            exposure = layout.gather(self.exposure, parameters)[part] + prior
            parameters[part] = (credited[part] + prior) / np.where(exposure > 0, exposure, np.inf)
        return parameters

    def gradient(self, point: Point, without: int | None = None) -> Floats:
        """The gradient of the objective, over all blocks or `without` one."""
        excess = point.pull - self.history.exposure
        total = excess.sum(axis=0) - (0.0 if without is None else excess[without])
        gradient = self.layout.gather(total, point.parameters)
        gradient[self.layout.factors] += PRIOR_EVENTS * (1 / point.parameters[self.layout.factors] - 1)
        return gradient

    def sample(self, point: Point, rows_per_parameter: int) -> list[Sample]:
        """Rows enough to estimate the curvature, including all of those that bear on a rare parameter."""
        layout, weights = self.layout, self.layout.weights(point.parameters)
        common = min(1.0, rows_per_parameter * max(layout.size, 100) / self.n_events)
        pulls = np.bincount(layout.pairs.ravel(), np.repeat(point.pull.sum(axis=0), 2))[layout.pairs].min(
            axis=1
        )
        rarity = 4 * rows_per_parameter / np.where(pulls > 0, pulls, np.inf)

        def draw(chunk: Chunk) -> Sample:
            rows = self.history.rows(chunk)
            chances = np.full(len(rows), common)
            loops.inclusion_chances(rows.starts, rows.entries, _expect(rows, weights)[0], rarity, chances)
            drawn = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0.0))
            return Sample(chunk.block, rows.take(drawn), chances[drawn])

        return list(in_threads(draw, self.chunks))

    def information(self, samples: Sequence[Sample], parameters: Floats) -> Floats:
        """The Fisher information of the events that `samples` stand for."""

        def add_up(some: Sequence[Sample]) -> Floats:
            total = np.zeros((self.layout.size, self.layout.size))
            for sample in some:
                rows = sample.rows
                loops.add_information(
                    rows.starts, rows.entries, sample.chances, self.layout.pairs, parameters, total
                )
            return total

        threads = max(1, min(thread_count(), len(samples)))
        return np.asarray(sum(in_threads(add_up, [samples[k::threads] for k in range(threads)])))

    def curvature(self, samples: Sequence[Sample], parameters: Floats) -> Floats:
        """The information with that of the prior, and none for the constant that ends the parameters."""
        total = self.information(samples, parameters)
        factors = np.arange(self.layout.size)[self.layout.factors]
        total[factors, factors] += PRIOR_EVENTS / parameters[factors] ** 2
        total[-1, -1] = 0.0
        return total


def _expect(rows: Rows, weights: Floats) -> tuple[Floats, Floats]:
    intensity, pull = np.empty(len(rows)), np.zeros(len(weights))
    loops.expect(rows.starts, rows.entries, weights, intensity, pull)
    return intensity, pull
