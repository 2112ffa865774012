"""Kernels φ(t): how much one event adds to an intensity, a lag t later.

Every kernel is a sum of *terms* of three elementary kinds: Exponential, PowerLaw and PiecewiseLinear.
Simulation and evaluation know only those.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats
from hawkes_explorer.model.parts import Part

NEGLIGIBLE_DECAY = 40.0
"""After this many e-foldings an exponential is below the rounding error of its first value."""


class Kernel(Part, ABC):
    """A function of the lag that is 0 at negative lags. Call it on a number or an array."""

    @property
    @abstractmethod
    def terms(self) -> tuple[Term, ...]:
        """The elementary kernels that add up to this one."""

    def __call__(self, t: ArrayLike) -> Floats:
        return np.asarray(sum(term(t) for term in self.terms))

    def integral(self, t: ArrayLike) -> Floats:
        """The integral of the kernel from 0 to each lag."""
        return np.asarray(sum(term.integral(t) for term in self.terms))

    @cached_property
    def norm(self) -> float:
        """The signed integral over all lags."""
        return float(self.integral(math.inf))

    @property
    def support(self) -> float:
        """The lag past which the kernel is 0, or too small to change a float. May be infinite."""
        return max(term.support for term in self.terms)


class Term(Kernel):
    """An elementary kernel."""

    @property
    def terms(self) -> tuple[Term, ...]:
        return (self,)

    @abstractmethod
    def part(self, sign: float) -> Term | None:
        """max(sign · φ, 0), or None where that is 0 at every lag."""

    @abstractmethod
    def lag_at(self, integral: Floats) -> Floats:
        """The inverse of `integral`, for a term that is nowhere negative."""

    def ceiling(self, t: Floats) -> Floats:
        """An upper bound on a term that is nowhere negative, over all lags from t on."""
        return self(t)


@dataclass(frozen=True, eq=False)
class Exponential(Term, tag="exponential"):
    """φ(t) = amplitude · exp(−rate · t)."""

    amplitude: float
    rate: float

    def __post_init__(self) -> None:
        self._number("amplitude")
        self._number("rate", above=0)

    def __call__(self, t: ArrayLike) -> Floats:
        t = np.asarray(t, dtype=float)
        return np.where(t < 0, 0.0, self.amplitude * np.exp(-self.rate * np.maximum(t, 0)))

    def integral(self, t: ArrayLike) -> Floats:
        return -self.amplitude / self.rate * np.expm1(-self.rate * np.maximum(t, 0.0))

    @property
    def support(self) -> float:
        return NEGLIGIBLE_DECAY / self.rate

    def part(self, sign: float) -> Exponential | None:
        return replace(self, amplitude=abs(self.amplitude)) if sign * self.amplitude > 0 else None

    def lag_at(self, integral: Floats) -> Floats:
        return np.log1p(-integral / self.norm) / -self.rate


@dataclass(frozen=True, eq=False)
class PowerLaw(Term, tag="power_law"):
    """φ(t) = amplitude · (offset + t)^−exponent up to the lag `cutoff`, and 0 after: Omori's law."""

    amplitude: float
    offset: float
    exponent: float
    cutoff: float = math.inf

    def __post_init__(self) -> None:
        self._number("amplitude")
        self._number("offset", above=0)
        self._number("exponent", above=0)
        self._number("cutoff", above=0, allow_inf=True)
        self._require(
            self.exponent > 1 or self.cutoff < math.inf,
            "an exponent above 1 or a finite cutoff, or else its norm is infinite",
        )
        self._require(
            self.exponent * abs(math.log(self.offset)) < 600, "a smaller exponent, or an offset nearer to 1"
        )

    def __call__(self, t: ArrayLike) -> Floats:
        t = np.asarray(t, dtype=float)
        values = self.amplitude * (self.offset + np.maximum(t, 0)) ** -self.exponent
        return np.where((t < 0) | (t > self.cutoff), 0.0, values)

    def integral(self, t: ArrayLike) -> Floats:
        growth = np.log1p(np.clip(np.asarray(t, dtype=float), 0.0, self.cutoff) / self.offset)
        power = 1 - self.exponent
        return self.amplitude * self.offset**power * (np.expm1(power * growth) / power if power else growth)

    @property
    def support(self) -> float:
        return self.cutoff

    def part(self, sign: float) -> PowerLaw | None:
        return replace(self, amplitude=abs(self.amplitude)) if sign * self.amplitude > 0 else None

    def lag_at(self, integral: Floats) -> Floats:
        power = 1 - self.exponent
        scaled = integral / (self.amplitude * self.offset**power)
        with np.errstate(over="ignore", divide="ignore"):
            growth = np.log1p(np.maximum(power * scaled, -1.0)) / power if power else scaled
            return self.offset * np.expm1(growth)


@dataclass(frozen=True, eq=False)
class PiecewiseLinear(Term, tag="piecewise_linear"):
    """Straight lines through (lags, values), and 0 outside them. A repeated lag makes a jump."""

    lags: Floats
    values: Floats

    def __post_init__(self) -> None:
        self._array("lags")
        self._array("values")
        lags = self.lags
        self._require(len(lags) == len(self.values) >= 2, "one value for each lag, and at least two lags")
        self._require(0 <= lags[0] < lags[-1] and (lags[1:] >= lags[:-1]).all(), "lags that rise, from 0 up")

    def __call__(self, t: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(t, dtype=float), self.lags, self.values, left=0.0, right=0.0))

    def integral(self, t: ArrayLike) -> Floats:
        t = np.clip(np.asarray(t, dtype=float), self.lags[0], self.lags[-1])
        knot = np.searchsorted(self.lags, t, "right") - 1
        return self._areas[knot] + (t - self.lags[knot]) * (self.values[knot] + self(t)) / 2

    @cached_property
    def norm(self) -> float:
        return float(self._areas[-1])

    @property
    def support(self) -> float:
        return float(self.lags[-1])

    @cached_property
    def _areas(self) -> Floats:
        """The integral up to each lag."""
        return np.append(0.0, np.cumsum(np.diff(self.lags) * (self.values[:-1] + self.values[1:]) / 2))

    def part(self, sign: float) -> PiecewiseLinear | None:
        lags, values = self.lags, sign * self.values
        k = np.flatnonzero(np.sign(values[:-1]) * np.sign(values[1:]) < 0)
        roots = lags[k] + (lags[k + 1] - lags[k]) * values[k] / (values[k] - values[k + 1])
        lags = np.insert(lags, k + 1, np.minimum(roots, lags[k + 1]))
        part = PiecewiseLinear(lags, np.insert(np.maximum(values, 0), k + 1, 0.0))
        return part if part.norm > 0 else None

    def lag_at(self, integral: Floats) -> Floats:
        knot = np.minimum(np.searchsorted(self._areas, integral, "right"), len(self.lags) - 1) - 1
        rest, first = integral - self._areas[knot], self.values[knot]
        width = self.lags[knot + 1] - self.lags[knot]
        slope = (self.values[knot + 1] - first) / np.where(width > 0, width, 1.0)
        # The root of first·x + slope·x²/2 = rest, in the form that does not cancel.
        mean = (first + np.sqrt(np.maximum(first**2 + 2 * slope * rest, 0))) / 2
        return self.lags[knot] + np.minimum(rest / np.where(mean > 0, mean, 1.0), width)

    def ceiling(self, t: Floats) -> Floats:
        later = np.append(np.maximum.accumulate(self.values[::-1])[::-1], 0.0)
        return np.maximum(self(t), later[np.searchsorted(self.lags, t)])


@dataclass(frozen=True, eq=False)
class SumOfExponentials(Kernel, tag="sum_of_exponentials"):
    """φ(t) = Σ amplitudes[k] · exp(−rates[k] · t)."""

    amplitudes: Floats
    rates: Floats

    def __post_init__(self) -> None:
        self._array("amplitudes")
        self._array("rates")
        self._require(len(self.amplitudes) == len(self.rates) > 0, "one rate for each amplitude")
        self._require((self.rates > 0).all(), "rates above 0")

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        return tuple(map(Exponential, self.amplitudes, self.rates))


@dataclass(frozen=True, eq=False)
class Triangular(Kernel, tag="triangular"):
    """Rises from 0 at the lag `start` to `height` at `peak`, and falls back to 0 at `end`."""

    start: float
    peak: float
    end: float
    height: float

    def __post_init__(self) -> None:
        for field in ("start", "peak", "end", "height"):
            self._number(field)
        in_order = 0 <= self.start <= self.peak <= self.end and self.start < self.end
        self._require(in_order, "0 ≤ start ≤ peak ≤ end, with start before end")

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        return (PiecewiseLinear(np.array([self.start, self.peak, self.end]), np.array([0, self.height, 0])),)


@dataclass(frozen=True, eq=False)
class Tabulated(Kernel, tag="tabulated"):
    """Steps: values[k] from edges[k] to edges[k + 1], and 0 outside the edges."""

    edges: Floats
    values: Floats

    def __post_init__(self) -> None:
        self._array("edges")
        self._array("values")
        self._require(len(self.edges) == len(self.values) + 1 >= 2, "one more edge than it has values")
        self._require(self.edges[0] >= 0 and (np.diff(self.edges) > 0).all(), "edges that rise, from 0 up")

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        return (PiecewiseLinear(np.repeat(self.edges, 2)[1:-1], np.repeat(self.values, 2)),)
