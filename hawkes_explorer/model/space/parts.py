"""The parameters that a model in space has beyond those of a model in time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.errors import InputError
from hawkes_explorer.model.marks import MarkFunction
from hawkes_explorer.model.parts import Part
from hawkes_explorer.model.space.lags import LEAST_RATIO, chain_weights
from hawkes_explorer.model.space.region import Region
from hawkes_explorer.work import lazy

ROUNDING = 1e-7
"""A chain's weight may be this far below 0, as a share of the largest weight, through rounding alone."""


@dataclass(frozen=True, eq=False)
class BentExponential(MarkFunction, tag="bent_exponential"):
    """f(m) = g(u) · exp(alpha · (u − knots[−1])), with g straight between (knots, values), and flat beyond.

    u is the mark or, if `logarithmic`, its logarithm, with marks below the first knot counted as at it.
    """

    knots: Floats
    values: Floats
    alpha: float
    logarithmic: bool = False
    missing: float = 1.0

    def __post_init__(self) -> None:
        self._array("knots")
        self._array("values")
        self._number("alpha")
        self._number("missing")
        self._require(len(self.knots) == len(self.values) > 0, "one value for each knot")
        self._require((np.diff(self.knots) > 0).all(), "knots that rise")
        self._require(isinstance(self.logarithmic, bool), "true or false for logarithmic")

    def scaled(self, marks: Floats) -> Floats:
        """u at each mark."""
        return np.maximum(np.log(np.maximum(marks, 1e-300)), self.knots[0]) if self.logarithmic else marks

    def _factors(self, marks: Floats) -> Floats:
        u = self.scaled(marks)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.interp(u, self.knots, self.values) * np.exp(self.alpha * (u - self.knots[-1]))

    @property
    def is_positive(self) -> bool:
        return bool(min(self.values.min(), self.missing) >= 0)


@dataclass(frozen=True, eq=False, repr=False)
class Space(Part, tag="space"):
    """Where events fall. An event of mark m adds to the density of component i, at a lag t and distance r,

        Σ weights[i, c, k, l] · functions[c](m) · rates[k] exp(−rates[k] t) · exp(−r² / 2σ²) / 2πσ²

    with σ = widths[l], over the channels c whose `sources[c]` is its component. The background of component
    i is spread over the region as a mix, by `mix[i]`, of Gaussians of each width about `anchors`, weighted by
    `anchor_weights[i]`, and last of an even spread.
    """

    region: Region
    rates: Floats
    """Falling."""
    widths: Floats
    sources: tuple[int, ...]
    functions: tuple[MarkFunction | None, ...]
    """Each has a mean of 1 over its source's marks."""
    weights: Floats
    anchors: Floats
    anchor_weights: Floats
    mix: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "region", _parts([self.region], Region)[0])
        object.__setattr__(self, "functions", _parts(self.functions, MarkFunction))
        dimensions = {"rates": 1, "widths": 1, "weights": 4, "anchors": 2, "anchor_weights": 2, "mix": 2}
        for name, ndim in dimensions.items():
            self._array(name, ndim)
        size, rates, widths = len(self.weights), self.rates, self.widths
        self._require(self.region is not None, "a region")
        self._require(all(type(j) is int and 0 <= j < size for j in self.sources), "components as sources")
        object.__setattr__(self, "sources", tuple(self.sources))
        self._require(
            self.weights.size > 0
            and self.weights.shape[1:] == (len(self.sources), len(rates), len(widths))
            and len(self.functions) == len(self.sources)
            and self.anchors.shape == (self.anchor_weights.shape[1], 2)
            and len(self.anchor_weights) == size
            and self.mix.shape == (size, len(widths) + 1),
            "tables whose shapes agree",
        )
        apart = (rates[:-1] >= 0.999 * LEAST_RATIO * rates[1:]).all()
        self._require(
            rates[-1] > 0 and apart, f"rates above 0 that fall by a factor of {LEAST_RATIO} or more"
        )
        self._require(widths.min() >= 1e-8 * self.region.extent, "widths that the region's size can resolve")
        self._require(
            min(self.mix.min(), self.anchor_weights.min()) >= 0, "a background that is never negative"
        )
        self._require(np.allclose(self.mix.sum(axis=1), 1), "a mix that adds up to 1")
        self._require(
            chain_weights(self.weights, rates).min() >= -ROUNDING * np.abs(self.weights).max()
            and all(function is None or function.is_positive for function in self.functions),
            "kernels that are never negative",
        )

    def __repr__(self) -> str:
        return f"<Space of {len(self.rates)} time scales and {len(self.widths)} widths>"

    @lazy
    def chains(self) -> Floats:
        """Like `weights`, for the chains of `lags.py` in place of the exponentials. None is negative."""
        chains = np.maximum(chain_weights(self.weights, self.rates), 0.0)
        chains.flags.writeable = False
        return chains

    @lazy
    def _anchor_masses(self) -> Floats:
        """[component, width]: how much of the anchors' Gaussians is inside the region."""
        return np.maximum(self.anchor_weights @ self.region.masses(self.anchors, self.widths), 1e-300)

    def factors(self, components: NDArray[np.int32], marks: Floats | None) -> Floats:
        """Shape (events, channels): each event's factor in the channels of its component, and 0 in others."""
        return channel_factors(self.sources, self.functions, components, marks)


def channel_factors(
    sources: tuple[int, ...],
    functions: tuple[MarkFunction | None, ...],
    components: NDArray[np.int32],
    marks: Floats | None,
) -> Floats:
    """See `Space.factors`."""
    factors = np.zeros((len(components), len(sources)))
    for channel, (source, function) in enumerate(zip(sources, functions, strict=True)):
        own = np.flatnonzero(components == source)
        factors[own, channel] = (
            1.0 if function is None else function(math.nan if marks is None else marks[own])
        )
    if not np.isfinite(factors).all():
        raise InputError("A mark function overflows. Check that these marks are on the model's scale.")
    return factors


def gaussians(distances: ArrayLike, widths: Floats) -> Floats:
    """[distance, width]: the density, per area, of a Gaussian of each width."""
    return np.exp(-0.5 * np.divide.outer(distances, widths) ** 2) / (2 * math.pi * widths**2)


def _parts(items: Any, kind: type[Part]) -> tuple[Any, ...]:
    """The items, with those that are saved data made into parts again."""
    return tuple(item if item is None or isinstance(item, kind) else kind.from_dict(item) for item in items)
