"""The Gutenberg–Richter law, log₁₀ N(≥ M) = a − b M, and the magnitude from which a catalog is complete."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.catalog.resolution import grid_step
from hawkes_explorer.errors import InputError

_FEWEST = 20
_BIN = 0.1
_SAFETY = 0.2
"""The fullest bin underestimates completeness by about this much (Woessner and Wiemer, 2005)."""


@dataclass(frozen=True)
class GutenbergRichter:
    """A catalog's magnitudes in bins, and the law fitted to those from `completeness` up."""

    magnitudes: NDArray[np.float64]
    """The centres of the bins."""
    counts: NDArray[np.int64]
    cumulative: NDArray[np.int64]
    """The number of events in each bin or above it."""
    completeness: float
    b_value: float
    b_error: float
    """The standard error of `b_value` (Shi and Bolt, 1982)."""

    def expected(self, magnitudes: ArrayLike) -> NDArray[np.float64]:
        """The law's value of `cumulative` at these magnitudes."""
        anchor = min(
            int(np.searchsorted(self.magnitudes, self.completeness - 1e-9)), len(self.magnitudes) - 1
        )
        return self.cumulative[anchor] * 10 ** (
            -self.b_value * (np.asarray(magnitudes) - self.magnitudes[anchor])
        )


def gutenberg_richter(magnitudes: ArrayLike, completeness: float | None = None) -> GutenbergRichter:
    """Fit b by maximum likelihood, allowing for the rounding of magnitudes. NaN is ignored.

    Without `completeness`, it is put a little above the fullest bin, or at the smallest magnitude
    where the catalog has already been cut.
    """
    values = np.asarray(magnitudes, dtype=float)
    values = np.round(values[np.isfinite(values)], 5)
    distinct = np.unique(values)
    if len(values) < _FEWEST or len(distinct) < 3 or distinct[-1] - distinct[0] > 30:
        raise InputError(
            f"A b-value needs at least {_FEWEST} magnitudes that differ, on a scale such as M 0 to 9."
        )
    shuffled = np.abs(np.diff(values[:: max(len(values) // 10_000, 1)]))
    step = grid_step(shuffled, 100.0)
    width = max(_BIN, step)
    bins = np.floor(values / width + 0.5 + 1e-9).astype(np.int64)
    counts = np.bincount(bins - bins.min())
    centres = np.round((bins.min() + np.arange(len(counts))) * width, 5)
    if completeness is None:
        completeness = _completeness(values, centres, counts)
    complete = values[values >= completeness - 1e-9]
    if len(complete) < 2 or complete.min() == complete.max():
        raise InputError(
            f"Too few magnitudes reach {completeness:g} to give a b-value. Choose a lower threshold."
        )
    excess = complete.mean() - complete.min()
    b_value = float((np.log1p(step / excess) / step if step else 1 / excess) / np.log(10))
    b_error = float(np.log(10) * b_value**2 * complete.std(ddof=1) / np.sqrt(len(complete)))
    cumulative = np.cumsum(counts[::-1])[::-1]
    return GutenbergRichter(centres, counts, cumulative, float(completeness), b_value, b_error)


def _completeness(
    values: NDArray[np.float64], centres: NDArray[np.float64], counts: NDArray[np.int64]
) -> float:
    known = np.where(centres == 0, counts - np.count_nonzero(values == 0), counts)  # 0 often means unknown.
    fullest = centres[np.argmax(known)]
    if fullest - values.min() < 1.5 * _BIN:
        return float(values.min())
    suggested = round(fullest + _SAFETY, 5)
    return float(suggested if np.count_nonzero(values >= suggested) >= _FEWEST else fullest)
