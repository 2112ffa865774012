"""The weighted systems at one h and Q: the fit, the looser one that its bands stand on, and a free one."""

from dataclasses import dataclass, replace

import numpy as np

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.hats import hats
from hawkes_explorer.estimation.inference.significance import UnpenalisedFit
from hawkes_explorer.estimation.likelihood.bases import BUMP_SPAN, Grid, Shapes, cell_means
from hawkes_explorer.estimation.likelihood.objective import Parameters
from hawkes_explorer.estimation.likelihood.optimiser import Prior
from hawkes_explorer.estimation.likelihood.solutions import Assembler
from hawkes_explorer.estimation.likelihood.system import WeightedSystem
from hawkes_explorer.estimation.linear import Factored
from hawkes_explorer.estimation.selection.n_quad import Discretisation
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.solver import SolverSettings
from hawkes_explorer.work import in_threads, lazy

LOOSE_CURVES = 12
"""Bands stand on a fit that is also free to add any smooth curve of this many degrees of freedom."""
LOOSE_SHARE, LOOSE_TIMES = 0.2, 1.0
"""Each such curve has a wide prior, in shares of the target's events: this over the number of sources, plus
this many times what the fit makes at its lags. With no prior, sources that drift together could trade any
amount at long lags, which the fit's own positive decays cannot."""
LOOSE_BUMPS = 16.0
"""And in which each bump's prior variance is this many times as large."""
FREE_KNOTS = 17
"""Links are tested on kernels that are straight between this many knots, and otherwise free."""
KNOTS_A_CELL = 2 / 3
"""With a knot for every cell, a zigzag would change no cell's mean, and could be of any size."""


@dataclass(frozen=True, eq=False)
class Projection:
    """Kernels on Q nodes, with no feature narrower than h.

    As for the Galerkin solver, the penalty fades into a plain fit as h falls or Q rises from `automatic`.
    """

    grid: Grid
    shapes: Shapes
    assembler: Assembler
    automatic: Discretisation
    chosen: SolverSettings

    @lazy
    def nodes(self) -> Floats:
        return self.grid.axis.nodes(self.chosen.n_quad)

    @lazy
    def _onto_cells(self) -> Floats:
        return cell_means(self.nodes, self.grid.edges)

    @property
    def _strength(self) -> float:
        return self.chosen.penalty * self.automatic.penalty_strength(
            self.chosen.bandwidth, self.chosen.n_quad
        )

    @property
    def _systems(self) -> list[WeightedSystem]:
        return list(self.assembler.systems)

    def solution(self, without: list[int] | None = None) -> Solution:
        """The fit. Leaving blocks out applies to its penalised part."""
        maxima = self._maxima if self._strength > 0 and not without else []

        def row(k: int) -> Parameters:
            system, smooth, plain = self._systems[k], None, None
            if self._strength > 0:
                smooth = (self._penalised(system, without) if without else maxima[k])[0]
            if self._strength < 1:
                plain = self._plain(system, self._n_knots, replicates=False)[0][0]
            return self._blend(smooth, plain)

        return self.assembler.solution(self.nodes, list(in_threads(row, range(len(self._systems)))))

    def centre(self) -> Solution:
        return self.assembler.solution(self.nodes, [own[0] for own in self._loose])

    def replicates(self, blocks: list[int]) -> list[Solution]:
        return [self.assembler.solution(self.nodes, [own[1 + b] for own in self._loose], b) for b in blocks]

    def free_fit(self, blocks: list[int]) -> UnpenalisedFit:
        """Unpenalised kernels on few knots, with their jackknife and the noise that the likelihood
        foretells.

        What the knots are too few to follow is held as it was fitted. Otherwise the other kernels would make
        up for it, and seem to be links. In a nonlinear fit, each has what its source's factor adds.
        What even the cells cannot follow leaks in that way too, so that misfit counts as noise.
        """
        coarse = replace(self, chosen=replace(self.chosen, n_quad=FREE_KNOTS))
        found = list(in_threads(lambda system: coarse._plain(system, FREE_KNOTS, True, True), self._systems))
        size = len(self.assembler.bases)
        values, covariances = (
            np.zeros((1 + len(blocks), size, size, FREE_KNOTS)),
            np.zeros((size, size, FREE_KNOTS, FREE_KNOTS)),
        )
        for target, (fit, (rows, factored)) in enumerate(zip(self.assembler.rows, found, strict=True)):
            rows = [rows[0], *(rows[1 + block] for block in blocks)]
            kernels, inverse = (
                np.array([row.kernels for row in rows]),
                factored.solve(np.eye(len(factored.scale))),
            )
            inverse *= 1 + 2 * self._systems[target].coarseness / FREE_KNOTS
            moves = np.zeros((*kernels.shape[1:], 0))
            if self.assembler.factors:
                moves = self.assembler.factors[target].responses(coarse.nodes)
            weights = np.arange(-moves.shape[2], 0)
            kernels += np.einsum("knw,bw->bkn", moves, [row.marks[weights] for row in rows])
            for i, sources in zip(fit.components, fit.sources, strict=True):
                for k, members in enumerate(sources):
                    own = np.append(len(rows[0].baseline) + k * FREE_KNOTS + np.arange(FREE_KNOTS), weights)
                    slopes = fit.rate * np.hstack([np.eye(FREE_KNOTS), moves[k]])
                    values[:, i, list(members)] = fit.rate * kernels[:, [k]]
                    covariances[i, list(members)] = slopes @ inverse[np.ix_(own, own)] @ slopes.T
        return UnpenalisedFit(coarse.nodes, values[0], values[1:], covariances)

    def _loose_prior(self, k: int) -> Prior:
        prior = self._systems[k].best.mark_prior
        return self.assembler.factors[k].loosened(prior) if self.assembler.factors else prior

    def _blend(self, smooth: Parameters | None, plain: Parameters | None) -> Parameters:
        if smooth is None or plain is None:
            either = smooth or plain
            assert either is not None
            return either
        pairs = zip(vars(smooth).values(), vars(plain).values(), strict=True)
        return Parameters(*(self._strength * own + (1 - self._strength) * other for own, other in pairs))

    @lazy
    def _maxima(self) -> list[tuple[Parameters, Floats]]:
        return list(in_threads(lambda system: self._penalised(system, []), self._systems))

    def _penalised(self, system: WeightedSystem, without: list[int]) -> tuple[Parameters, Floats]:
        """The maximum over the shapes that h leaves, and their coefficients."""
        n_decays, bandwidth = self.shapes.n_decays, self.chosen.bandwidth
        stride = round(bandwidth / max(self.automatic.bandwidth, self.grid.axis.length / n_decays))
        decays = np.arange(n_decays)[::-1] % max(1, stride) == max(1, stride) // 2
        kept = np.append(decays, BUMP_SPAN * self.shapes.spreads >= bandwidth * (1 - 1e-9))
        curves = self.shapes.per_rate(self.nodes, system.rate)
        best = system.maximum(
            system.best.using(np.where(kept, system.best.variances, 0.0)), self._onto_cells @ curves, without
        )
        return best.parameters(curves), best.shapes

    @property
    def _n_knots(self) -> int:
        by_bandwidth = 1 + round(self.grid.axis.length / self.chosen.bandwidth)
        return max(2, min(self.chosen.n_quad, by_bandwidth, int(KNOTS_A_CELL * len(self.grid.edges))))

    def _plain(
        self, system: WeightedSystem, n_knots: int, replicates: bool, keeps_detail: bool = False
    ) -> tuple[list[Parameters], Factored]:
        """Kernels that are straight between knots, with no penalty and no bound."""
        best, curves = system.best, hats(self.grid.axis.nodes(n_knots), self.nodes).T
        shape = (len(best.shapes), n_knots)
        ridge = system.least_ridge(self._onto_cells @ curves)
        variances = np.divide(1, ridge, out=np.full(shape, np.inf), where=ridge > 0)
        start = replace(best, shapes=np.zeros(shape), variances=variances)
        detail = system.detail(self._onto_cells @ curves)[0] if keeps_detail else 0.0
        held = np.zeros((shape[0], len(self.nodes)))
        return system.loosened(start, curves, self._onto_cells, held, replicates, detail)

    @lazy
    def _loose(self) -> list[list[Parameters]]:
        """[target][1 + block]: a fit whose bias is small beside its noise, then the same without each
        block."""
        count, axis = min(LOOSE_CURVES, self._n_knots), self.grid.axis
        places = axis.position(self.nodes)[:, None] / axis.length * (count - 1) - np.arange(count)
        smooth = np.exp(-(places**2))
        parts = smooth / smooth.sum(axis=1, keepdims=True)
        # On a logarithmic axis a kernel's noise falls about as 1/t does, and so do these curves.
        smooth = parts / (1 + self.nodes[:, None] / axis.scale)
        smooth /= smooth.max(axis=0)
        curves = np.hstack([smooth, self.shapes.on(self.nodes)[:, self.shapes.n_decays :]])

        def loosen(k: int) -> list[Parameters]:
            system, loose, plain = self._systems[k], None, None
            if self._strength > 0:
                fit, shapes = self._maxima[k]
                bumps = shapes[:, self.shapes.n_decays :]
                free = np.zeros((len(bumps), count))
                exposure = system.by_source(system.exposure) @ self._onto_cells / max(1, system.n_events)
                made = (np.abs(fit.kernels) * exposure) @ parts
                spreads = ratio(LOOSE_SHARE / max(1, len(bumps)) + LOOSE_TIMES * made, exposure @ smooth)
                variances = np.hstack(
                    [
                        spreads**2,
                        LOOSE_BUMPS * system.best.variances[:, self.shapes.n_decays :] * (bumps != 0),
                    ]
                )
                start = replace(
                    system.best,
                    baseline=fit.baseline,
                    marks=fit.marks,
                    mark_prior=self._loose_prior(k),
                    shapes=np.hstack([free, bumps]),
                    variances=variances,
                )
                held = fit.kernels - start.shapes @ curves.T
                loose, factored = system.loosened(start, curves, self._onto_cells, held, True)
                if self.assembler.factors:
                    moves = self.assembler.factors[k].prior_moves(start.prior, factored, len(loose) - 1)
                    for row, move in zip(loose[1:], moves, strict=True):
                        for own, more in zip(
                            vars(row).values(), vars(start.at(move).parameters(curves)).values(), strict=True
                        ):
                            own += more
            if self._strength < 1:
                plain = self._plain(system, self._n_knots, replicates=True)[0]
            nothing = [None] * (1 + len(system.gradients))
            return list(map(self._blend, loose or nothing, plain or nothing))

        return list(in_threads(loosen, range(len(self._systems))))
