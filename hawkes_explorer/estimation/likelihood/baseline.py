"""The baseline as a likelihood sees it: pieces of time, and the parameters that set their rates."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS, Pieces
from hawkes_explorer.model import BaselineProfile


class Baseline:
    """A rate of its own on each piece of a profile, or one rate throughout."""

    def __init__(self, stretches: Pieces, profile: BaselineProfile | None = None) -> None:
        self.pieces = profile
        self.exposure = block_exposure(stretches, profile)
        """[block, piece]: the time observed."""
        self.size = self.exposure.shape[1]
        self.n_rates = self.size
        """The parameters start with this many rates, which cannot be negative. The rest have a sign."""
        self.units = np.empty(0)
        """The unit of each of the rest."""

    def piece_at(self, times: Floats) -> NDArray[np.intp]:
        return np.zeros(len(times), np.intp) if self.pieces is None else self.pieces.piece_at(times)

    def flat(self, rate: float) -> Floats:
        """The parameters of a constant rate."""
        return np.where(np.arange(self.size) < self.n_rates, rate, 0.0)

    def rates(self, parameters: Floats) -> Floats:
        """[piece]."""
        return parameters

    def slopes(self, parameters: Floats) -> Floats:
        """[piece, parameter]: the derivatives of `rates`."""
        return np.eye(self.size)

    def summarised(self, rates: Floats) -> tuple[Floats, BaselineProfile | None]:
        """From rates [component, piece], their means over the observed time, and μ(t) if it varies."""
        observed = self.exposure.sum(axis=0)
        means = rates @ observed / observed.sum()
        if self.pieces is None:
            return means, None
        return means, replace(self.pieces, rates=self._unobserved_filled(rates, means, observed > 0))

    def _unobserved_filled(self, rates: Floats, means: Floats, seen: NDArray[np.bool_]) -> Floats:
        return np.where(seen, rates, means[:, None])


class NoBaseline(Baseline):
    """Cascades, in which every event but the first is triggered."""

    def __init__(self, stretches: Pieces) -> None:
        super().__init__(stretches)
        self.size = self.n_rates = 0

    def rates(self, parameters: Floats) -> Floats:
        return np.zeros(1)

    def slopes(self, parameters: Floats) -> Floats:
        return np.zeros((1, 0))


class CovariateBaseline(Baseline):
    """μ · exp(β · x), where x holds over each piece. The parameters are μ, then β for x in `units`."""

    def __init__(self, stretches: Pieces, edges: Floats, values: Floats) -> None:
        super().__init__(stretches, BaselineProfile(edges, np.zeros((1, len(values)))))
        observed = self.exposure.sum(axis=0)
        centred = values - np.average(values, axis=0, weights=observed)
        self.units = np.sqrt(np.average(centred**2, axis=0, weights=observed))
        """The standard deviation of each covariate."""
        self._values = centred / self.units
        self.size, self.n_rates = 1 + values.shape[1], 1

    def rates(self, parameters: Floats) -> Floats:
        return np.asarray(parameters[0] * self._factors(parameters))

    def slopes(self, parameters: Floats) -> Floats:
        return np.column_stack([self._factors(parameters), self.rates(parameters)[:, None] * self._values])

    def _factors(self, parameters: Floats) -> Floats:
        return np.asarray(np.exp(np.minimum(self._values @ parameters[1:], np.log(np.finfo("f4").max) / 4)))

    def _unobserved_filled(self, rates: Floats, means: Floats, seen: NDArray[np.bool_]) -> Floats:
        return rates  # Covariates say what the rate is where nothing was observed, too.


def block_exposure(stretches: Pieces, profile: BaselineProfile | None) -> Floats:
    """[block, piece]: the time observed."""
    if profile is None:
        lengths = np.bincount(stretches.block, stretches.end - stretches.start, N_BLOCKS)
        return np.asarray(lengths, float)[:, None]
    each = [stretches.block == block for block in range(N_BLOCKS)]
    exposure = np.array([profile.time_in_pieces(stretches.start[own], stretches.end[own]) for own in each])
    return np.where(exposure > 1e-12 * exposure.max(), exposure, 0.0)
