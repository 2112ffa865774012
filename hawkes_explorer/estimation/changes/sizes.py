"""One period's fit: its own baseline, and a weight for each part of each kernel's shared shape."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, Singles, ratio
from hawkes_explorer.estimation.changes.periods import Period, PeriodBaselines, Together
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS, Pieces, cut_pieces
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.hats import areas, hats
from hawkes_explorer.estimation.likelihood.bases import Grid
from hawkes_explorer.estimation.likelihood.covariance import ROUNDING, leave_each_out
from hawkes_explorer.estimation.likelihood.objective import Likelihood, Parameters
from hawkes_explorer.estimation.likelihood.optimiser import Prior
from hawkes_explorer.estimation.likelihood.regression import Coefficients, Regression
from hawkes_explorer.estimation.likelihood.shaped import opening_baseline
from hawkes_explorer.estimation.likelihood.targets import Instants, Record, Target
from hawkes_explorer.estimation.likelihood.terms import Slopes, Term, loops
from hawkes_explorer.estimation.likelihood.terms.choice import baseline_of
from hawkes_explorer.estimation.linear import factorise
from hawkes_explorer.work import Progress, in_threads, lazy, silent

FEWEST_REALIZATIONS = 3
"""A period with fewer, or with a few that dwarf the rest, is resampled by blocks of time."""
CLEAR_EVENTS = 30.0
"""A link that makes fewer events shows no shape of its own, and borrows the rest from the mean shape."""
WEIGHT_VARIANCE = 1e4
"""A prior too wide to matter, unless two sources copy each other."""
ROUGH, CLOSE = 0.5, 1e-3
"""The nats that may be left to gain, with positive parts alone and at the end."""
FLOOR = 0.3
"""The engine's floor is lowered by this factor, so that only real inhibition meets it. Under it the curvature
is overstated, and so the error understated."""
DEEPEST = 3.0
"""A period's inhibition may be so many times that of all together."""
ROWS = 4096
"""So many instants are counted at a time."""


def cut_shapes(together: Together, n_parts: int) -> Floats:
    """[target, source, part, node]: each kernel in overlapping parts from early to late, each of size 1."""
    values, weights = together.solution.values, areas(together.grid.nodes)
    made = np.abs(values) * together.problem.catalog.counts[:, None]
    usual = made.sum(axis=(0, 1)) if made.any() else 1 / weights
    lacking = np.maximum(CLEAR_EVENTS - made @ weights, 0.0)[..., None]
    shapes = np.sign(values) * made + lacking * usual / (usual @ weights)
    masses = np.abs(shapes) * weights
    passed = (np.cumsum(masses, axis=-1) - masses / 2) / masses.sum(axis=-1, keepdims=True)
    parts = shapes[:, :, None]
    if n_parts > 1:
        shares = hats(np.linspace(0, 1, n_parts), passed.ravel()).reshape(n_parts, *passed.shape)
        parts = parts * np.moveaxis(shares, 0, 2)
    signs = np.where(parts @ weights < 0, -1.0, 1.0)  # Inhibition is a negative weight.
    return ratio(parts, (np.abs(parts) @ weights)[..., None]) * signs[..., None]


class Columns:
    """What each part of each source's kernel adds to one target's rate, from all the earlier events.

    A part's positive and negative lobes have a column each.
    """

    def __init__(self, together: Together, target: Target, parts: Floats) -> None:
        self.target, self.edges, self.totals = target, together.grid.edges, []
        first, functions = target.views[0], together.solution.mark_functions
        own = parts[first.component, [source.components[0] for source in first.sources]]
        self.heights = np.hstack([np.maximum(own, 0), np.minimum(own, 0)]) @ together.grid.onto_cells.T
        """[source, column, cell]."""
        values = together.solution.values[first.component, [source.components[0] for source in first.sources]]
        self.inhibition = np.maximum(-values, 0) @ areas(together.grid.nodes)
        """[source]: the area of its shared kernel's negative lobes."""
        for view in target.views:
            factors = [
                np.ones(1) if basis is None else functions[view.component, source.components[0]](basis.marks)
                for source, basis in zip(view.sources, target.marks, strict=True)
            ]
            self.totals.append(
                [
                    loops.running_totals(source.levels, np.append(each, 0.0)[:, None])
                    if basis
                    else source.running_counts
                    for source, each, basis in zip(view.sources, factors, target.marks, strict=True)
                ]
            )

    def at(self, instants: Instants) -> Singles:
        """[instant, source, column]."""
        found = np.empty((len(instants.times), *self.heights.shape[:2]), "f4")
        for first in range(0, len(found), ROWS):
            some = instants.part(slice(first, first + ROWS))
            counts, none = np.empty((len(some.times), 1, len(self.edges) - 1), "f4"), np.empty((0, 0), "f4")
            for j, source in enumerate(self.target.views[instants.view].sources):
                events = source.times, source.offsets, self.totals[instants.view][j]
                loops.fill_rows(
                    some.times, some.realizations, *events, self.edges, self.edges, 0, counts, none
                )
                found[first : first + ROWS, j] = counts[:, 0] @ self.heights[j].T.astype("f4")
        return found

    def integrals(self, stretches: Pieces) -> Floats:
        """[block, source, column]."""
        found = np.zeros((N_BLOCKS, *self.heights.shape[:2]))
        spans = stretches.block, stretches.realization, stretches.start, stretches.end
        for view, totals in zip(self.target.views, self.totals, strict=True):
            for j, source in enumerate(view.sources):
                seen = loops.exposures(spans, source.times, source.offsets, totals[j], self.edges, N_BLOCKS)
                found[:, j] += seen[..., 0] @ self.heights[j].T
        return found


@dataclass(frozen=True, eq=False)
class WeightedColumns:
    """The history term, whose columns were counted once."""

    weights: Floats
    integrals: Floats

    def at(self, instants: Instants) -> tuple[Singles, list[Slopes]]:
        columns = instants.kept["columns"]
        return columns.reshape(len(columns), -1) @ self.weights.ravel().astype("f4"), [Slopes(columns)]

    def integral(self, by_block: bool) -> tuple[float, list[Slopes]]:
        whole = self.integrals.sum(axis=0, keepdims=True)
        return float(np.vdot(whole, self.weights)), [Slopes(self.integrals if by_block else whole)]


class Within:
    """A period's own events, time blocks and baseline. Its realizations keep their numbers in the whole."""

    def __init__(self, together: Together, period: Period, renewal: bool) -> None:
        problem, whole = together.problem, together.problem.catalog
        self.chosen, *windows = period.cut(np.arange(whole.n_realizations), *whole.stored.windows.T)
        inside = period.holds(whole.stored.times, whole.realizations) & np.isin(
            whole.realizations, self.chosen
        )
        offsets = np.append(np.searchsorted(whole.realizations[inside], self.chosen), inside.sum())
        catalog, size = (
            whole.take(inside, offsets=offsets, windows=np.column_stack(windows)),
            whole.n_components,
        )
        self.by_realization = _effective_number(windows[1] - windows[0]) > FEWEST_REALIZATIONS - 0.5
        own = cut_pieces(catalog, 1 if self.by_realization else N_BLOCKS)
        numbers = self.chosen[own.realization]
        self.stretches = replace(
            own, realization=numbers, block=numbers % N_BLOCKS if self.by_realization else own.block
        )
        given, no_links = problem.given[inside], np.zeros((size, size), bool)
        self.record = Record(catalog, own, Classes.plain(size), no_links, np.arange(size), given)
        if renewal:
            baseline = opening_baseline(
                whole, self.stretches, together.grid.nodes, together.solution.values[0, 0]
            )
        else:
            baseline = baseline_of(whole, problem.settings, self.stretches)
        self.baseline = PeriodBaselines([period], [baseline])
        self.is_held = (np.flatnonzero(baseline.exposure.any(axis=0)) > 0) if renewal else False
        """Which of the baseline's levels may make no more than the odd event."""
        self.is_opening = renewal and baseline.exposure[:, 0].sum() > catalog.duration / 2


def _effective_number(sizes: Floats) -> float:
    """Kish's: so many equal parts would say as much."""
    return float(ratio(sizes.sum() ** 2, sizes @ sizes))


class PeriodLikelihood(Likelihood):
    def __init__(self, within: Within, columns: Columns, grid: Grid) -> None:
        self._within, self._columns = within, columns
        unmarked = replace(columns.target, marks=(None,) * len(columns.target.marks))
        super().__init__(within.record, unmarked, within.baseline, grid)
        self.integrals = columns.integrals(within.stretches)

    def terms(self, parameters: Parameters, on_cells: bool = False) -> list[Term]:
        baseline = self.baseline.term(parameters.baseline, len(self.target.views))
        return [baseline, WeightedColumns(parameters.kernels, self.integrals)]

    def _cut(self, view: int, at: Instants) -> Iterator[Instants]:
        numbers = self._within.chosen[at.realizations].astype(np.int32)
        blocks = (numbers % N_BLOCKS).astype(np.int8) if self._within.by_realization else at.blocks
        chunk = Instants(at.times, numbers, blocks, at.durations, view)
        if len(numbers):
            chunk.kept["columns"] = self._columns.at(chunk)
            yield chunk

    def _add_missing_events(self, *_: Floats) -> None:
        """A part spans so many lags that the floor's probes see its silence."""


@dataclass(frozen=True, eq=False)
class Bounded(Coefficients):
    """Probes can miss a narrow part, whose weight would then fall without end wherever it made no event."""

    lowest: Floats | float = 0.0
    """Of each weight."""

    @lazy
    def prior(self) -> Prior:
        weights = Prior.of(np.full(self.shapes.size, 1 / WEIGHT_VARIANCE), low=self.lowest)
        return Prior.joined(self.baseline_prior, weights)


@dataclass(frozen=True, eq=False)
class Sizes:
    """One period's maximum. Along axis 0 it comes first, and then as it is without each block."""

    weights: Floats
    """[1 + block, target, source, part]."""
    baseline: Floats
    """[1 + block, target]."""
    information: Floats
    """[block, target, source, part]: each block's on the sum of the weights up to that part, with all else
    unknown. It is 0 where the period says nothing of a kernel."""
    blocks: NDArray[np.intp]
    """Which blocks these are."""
    freedom: float
    """The degrees of freedom of its jackknife, which are few where a few blocks hold most events."""
    by_realization: bool
    is_opening: bool
    """Whether it lies mostly in an outbreak's opening, where the parents of its events are unknown."""
    counts: NDArray[np.int64]
    duration: float


def fit_periods(
    together: Together, periods: list[Period], parts: Floats, renewal: bool, progress: Progress
) -> list[Sizes]:
    """Under the `renewal` equation there is a baseline only in the record's opening."""
    columns, found = [Columns(together, target, parts) for target in together.problem.targets], []

    def fit(period: Period) -> Sizes:
        within = Within(together, period, renewal)
        catalog, blocks = within.record.catalog, np.unique(within.stretches.block)
        weights, baseline = (
            np.zeros((1 + len(blocks), *parts.shape[:3])),
            np.zeros((1 + len(blocks), len(parts))),
        )
        information = np.zeros_like(weights[1:])
        for own in columns if len(catalog) else ():
            rates, sizes, known = _fit_target(PeriodLikelihood(within, own, together.grid), within, blocks)
            for view in own.target.views:
                baseline[:, view.component] = rates
                for j, source in enumerate(view.sources):
                    pairs = slice(None), view.component, list(source.components)
                    weights[pairs], information[pairs] = sizes[:, [j]], known[:, [j]]
        events = np.bincount(within.stretches.block, within.stretches.stop - within.stretches.first)
        freedom = max(_effective_number(events.astype(float)) - 1, FEWEST_REALIZATIONS - 1)
        about = within.by_realization, within.is_opening, catalog.counts, catalog.duration
        return Sizes(weights, baseline, information, blocks, freedom, *about)

    for sizes in in_threads(fit, periods):
        found.append(sizes)
        progress(len(found) / len(periods), "Fitting each period")
    return found


def _fit_target(likelihood: PeriodLikelihood, within: Within, blocks: NDArray[np.intp]) -> tuple[Floats, ...]:
    """The mean baseline, the weights and the information, as `Sizes` has them."""
    n_parts = likelihood.integrals.shape[2] // 2
    # Positive lobes alone give a rate that is safe, and so the floor under which inhibition is weighed.
    fit = Regression.start(likelihood, np.eye(2 * n_parts, n_parts) / likelihood.rate, n_parts, False, silent)
    prior = fit.best.baseline_prior
    held = prior.precisions + within.is_held * float(likelihood.n_events) ** 2
    fit.best = replace(fit.best, baseline_prior=replace(prior, precisions=held))
    fit.take_em_steps()
    fit.maximise(ROUGH)
    positive = fit.parameters
    likelihood.guard_floor(
        replace(
            positive,
            baseline=positive.baseline * (1 - within.baseline.flat(1 - FLOOR)),
            kernels=FLOOR * positive.kernels,
        )
    )
    fit.curves = np.vstack([np.eye(n_parts)] * 2) / likelihood.rate
    # A part may take away the mean rate, or some times what the shared kernel does.
    columns, start = likelihood._columns, fit.best
    room = np.minimum(ratio(likelihood.rate, columns.heights[:, :n_parts].max(axis=-1)), 1 / n_parts)
    lowest = -(room + DEEPEST * columns.inhibition[:, None]).ravel()
    fit.best = Bounded(**{each.name: getattr(start, each.name) for each in fields(start)}, lowest=lowest)
    fit.maximise(CLOSE)

    best, found = fit.best, fit.expand("blocks")
    gradients = best.pulled_back(found.gradients, fit.curves)
    each = np.array([best.curvature(own, fit.curves) for own in found.curvatures[blocks]])
    curvature, slope = (
        each.sum(axis=0) + np.diag(best.prior.precisions),
        gradients.sum(axis=0) - best.prior.slope(best.vector),
    )
    moves = leave_each_out(gradients[blocks], curvature, each, found.block_shares[blocks], best.room, slope)
    fits = [best, *(best.at(np.maximum(best.vector + move, best.prior.low)) for move in moves)]
    observed = within.baseline.exposure.sum(axis=0)
    rates = [within.baseline.term(own.baseline).rates @ observed / observed.sum() for own in fits]

    sums = np.kron(np.eye(len(best.shapes)), np.triu(np.ones((n_parts, n_parts))))
    sums = np.vstack([np.zeros((len(best.baseline), len(sums))), sums])
    free = (best.room > ROUNDING) | (np.arange(len(sums)) >= len(best.baseline))
    spread = np.zeros_like(sums)
    spread[free] = factorise(curvature[np.ix_(free, free)], ROUNDING).solve(sums[free].astype(float))
    information = ratio(np.sum(spread * (each @ spread), axis=1), np.sum(spread * sums, axis=0) ** 2)
    is_seen = np.abs(likelihood.integrals).sum(axis=(0, 2)) > 0
    information = information.reshape(len(blocks), *best.shapes.shape) * is_seen[:, None]
    return likelihood.rate * np.array(rates), np.array([own.shapes for own in fits]), information
