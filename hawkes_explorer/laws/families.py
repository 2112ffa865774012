"""The formulas that can be fitted to kernels and to mark functions."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import stdtrit

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation.inference.jackknife import check_probability
from hawkes_explorer.laws.curve_fitting import Cells, Curve, fit_curve
from hawkes_explorer.model import Exponential, PowerLaw
from hawkes_explorer.words import figure

MIN_EXPONENT, MAX_EXPONENT = 1e-6, 8.0
LONGEST_REACH = 10.0
"""A curve is followed back towards a latency by at most this many factors of e."""


@dataclass(frozen=True)
class Parameter:
    """A fitted value and its interval."""

    value: float
    low: float
    high: float

    @property
    def text(self) -> str:
        """Such as "1.07 (1.02 to 1.12)"."""
        digits = 4 if self.high - self.low < 0.02 * abs(self.value) else 3
        value, low, high = (figure(number, digits) for number in (self.value, self.low, self.high))
        return f"{value} ({low} to {high})"


class Family(ABC):
    """A formula, in parameters that are of order 1 whatever the unit of its argument."""

    formula: str
    names: tuple[str, ...]
    """The parameters as they are reported."""
    size: int
    """How many of them are free."""

    @abstractmethod
    def fit(self, cells: Cells) -> Curve: ...

    @abstractmethod
    def reported(self, amplitudes: Floats, shape: Floats, before: float = 0.0) -> Floats:
        """The value of each of `names`. `before` is the kernel's integral up to the range that was fitted."""

    def powers(self, values: Floats) -> Floats:
        """The power of time in the unit of each of `names`."""
        return np.zeros(len(values))

    def parameters(self, curve: Curve, level: float, length: float = 1.0) -> dict[str, Parameter]:
        """With lags counted in units of this `length`."""

        def converted(amplitudes: Floats, shape: Floats, before: float) -> Floats:
            values = self.reported(amplitudes, shape, before)
            return np.asarray(values / length ** self.powers(values))

        return self.intervals(*curve.measured(converted), len(curve.cells.replicates), level)

    def intervals(self, values: Floats, errors: Floats, n_blocks: int, level: float) -> dict[str, Parameter]:
        """Student's intervals: on a log scale for rates, which cannot change sign."""
        check_probability(level, "level", 0.95)
        halves = stdtrit(n_blocks - 1, (1 + level) / 2) * errors
        return {
            name: self._interval(name, float(value), float(half))
            for name, value, half in zip(self.names, values, halves, strict=True)
        }

    def _interval(self, name: str, value: float, half: float) -> Parameter:
        if name.startswith("rate"):
            return _proportional(value, half)
        return Parameter(value, value - half, value + half)

    def caution(self, curve: Curve) -> str | None:
        """A sentence for a fit that ran into a bound."""
        return (
            "A parameter stopped at its limit, so this law does not suit the curve."
            if curve.at_bound.any()
            else None
        )


def _proportional(value: float, half: float) -> Parameter:
    factor = math.exp(min(half / abs(value), 30.0)) if value else 1.0
    return Parameter(value, *sorted((value / factor, value * factor)))


class Decay(Family):
    """A formula for a kernel: a sum of `n_terms` terms, each with an amplitude."""

    n_terms = 1
    unit: float
    """A lag in the middle of those that it is fitted on."""

    @abstractmethod
    def search(self, first: float, last: float) -> tuple[list[Floats], Floats, Floats]:
        """Shapes to start from, for lags from `first` to `last`; then the lowest and the highest shape."""

    @abstractmethod
    def terms(self, shape: Floats, lags: Floats) -> Floats: ...

    @abstractmethod
    def kernels(
        self, amplitudes: Floats, shape: Floats, cutoff: float = math.inf
    ) -> list[Exponential | PowerLaw]:
        """The terms, as a model takes them. A power law stops at the `cutoff`."""

    @abstractmethod
    def earlier(self, amplitudes: Floats, shape: Floats, lag: float) -> tuple[Floats, Floats]:
        """The same curve, with t counted from this much earlier."""

    @abstractmethod
    def reach(self, shape: Floats) -> float:
        """How much earlier it can start, and still be finite."""

    def fit(self, cells: Cells) -> Curve:
        return fit_curve(cells, self.terms, *self.search(cells.points[0].mean(), cells.points.max()))


class Exponentials(Decay):
    """One exponential decay, or a sum of several, the fastest first."""

    def __init__(self, n_terms: int, unit: float, start: float = 0.0) -> None:
        """Where the law holds only from `start`, its norm is its integral from there plus the kernel's
        before."""
        self.n_terms, self.unit, self.size, self.start = n_terms, unit, 2 * n_terms, start
        suffixes = [f"_{k + 1}" for k in range(n_terms)] if n_terms > 1 else [""]
        self.formula = "φ(t) = " + " + ".join(f"amplitude{k} · exp(−rate{k} · t)" for k in suffixes)
        self.names = (*(f"{name}{k}" for k in suffixes for name in ("amplitude", "rate")), "norm")

    def search(self, first: float, last: float) -> tuple[list[Floats], Floats, Floats]:
        slowest, fastest = math.log(self.unit / last), math.log(self.unit / first)
        starts = list(map(np.array, combinations(np.linspace(fastest, slowest, 10), self.n_terms)))
        return starts, np.full(self.n_terms, slowest - 5), np.full(self.n_terms, fastest + 2)

    def terms(self, shape: Floats, lags: Floats) -> Floats:
        return np.exp(-lags[..., None] * np.exp(shape) / self.unit)

    def kernels(
        self, amplitudes: Floats, shape: Floats, cutoff: float = math.inf
    ) -> list[Exponential | PowerLaw]:
        return list(map(Exponential, amplitudes, np.exp(shape) / self.unit))

    def earlier(self, amplitudes: Floats, shape: Floats, lag: float) -> tuple[Floats, Floats]:
        return amplitudes * self.terms(shape, np.array(-lag)), shape

    def reach(self, shape: Floats) -> float:
        return float(LONGEST_REACH * self.unit / np.exp(shape.max()))

    def reported(self, amplitudes: Floats, shape: Floats, before: float = 0.0) -> Floats:
        rates = np.exp(shape) / self.unit
        norm = np.sum(amplitudes / rates * np.exp(-rates * self.start)) + before * (self.start > 0)
        return np.append(np.column_stack([amplitudes, rates])[np.argsort(-rates)], norm)

    def powers(self, values: Floats) -> Floats:
        return np.append(np.full(self.size, -1.0), 0.0)


class Omori(Decay):
    """A power law that levels off at lags below its offset."""

    formula = "φ(t) = amplitude · (offset + t)^−exponent"
    names = ("amplitude", "offset", "exponent")
    size = 3

    def __init__(self, unit: float) -> None:
        self.unit = unit

    def search(self, first: float, last: float) -> tuple[list[Floats], Floats, Floats]:
        least, most = math.log(1e-3 * first / self.unit), math.log(last / self.unit)
        offsets = np.linspace(least + 4, most, 8)
        starts = [np.array([offset, exponent]) for offset in offsets for exponent in (0.6, 1.2, 2.5)]
        return starts, np.array([least, MIN_EXPONENT]), np.array([most, MAX_EXPONENT])

    def terms(self, shape: Floats, lags: Floats) -> Floats:
        return ((np.exp(shape[0]) + lags / self.unit) ** -shape[1])[..., None]

    def kernels(
        self, amplitudes: Floats, shape: Floats, cutoff: float = math.inf
    ) -> list[Exponential | PowerLaw]:
        amplitude, offset, exponent = self.reported(amplitudes, shape)
        return [PowerLaw(amplitude, offset, exponent, cutoff)]

    def earlier(self, amplitudes: Floats, shape: Floats, lag: float) -> tuple[Floats, Floats]:
        return amplitudes, np.array([math.log(math.exp(shape[0]) - lag / self.unit), shape[1]])

    def reach(self, shape: Floats) -> float:
        return self.unit * math.exp(shape[0]) * -math.expm1(-LONGEST_REACH)

    def powers(self, values: Floats) -> Floats:
        return np.array([values[2] - 1, 1.0, 0.0])

    def reported(self, amplitudes: Floats, shape: Floats, before: float = 0.0) -> Floats:
        return np.array([amplitudes[0] * self.unit ** shape[1], self.unit * np.exp(shape[0]), shape[1]])

    def _interval(self, name: str, value: float, half: float) -> Parameter:
        if name == "amplitude":
            return _proportional(value, half)
        if name == "offset" and half < value:
            return _proportional(value, half)
        return Parameter(value, max(value - half, 0.0 if name == "offset" else -math.inf), value + half)

    def caution(self, curve: Curve) -> str | None:
        if curve.shape[1] > MAX_EXPONENT - 1e-3 or curve.shape[0] > math.log(
            curve.cells.points.max() / self.unit / 4
        ):
            return "The curve has no straight stretch on log-log axes, so an exponential may suit it better."
        return super().caution(curve) if curve.at_bound[1] else None


class MarkGrowth(Family):
    """An exponential of the mark, or of its logarithm, which is a power law."""

    size = 2

    def __init__(self, is_power: bool, low: float, high: float) -> None:
        self.is_power = is_power
        if not is_power:
            low = round(low, 2 - math.floor(math.log10(high - low)))
        self.origin = float(self._position(np.array(low)))
        self.span = float(self._position(np.array(high))) - self.origin
        shifted = "m" if low == 0 else f"(m {'−' if low > 0 else '+'} {abs(low):.6g})"
        self.formula = "f(m) = scale · " + ("m^exponent" if is_power else f"exp(alpha · {shifted})")
        self.names = ("scale", "exponent" if is_power else "alpha")

    def fit(self, cells: Cells) -> Curve:
        return fit_curve(cells, self._terms, np.linspace(-10, 20, 16)[:, None], [-60.0], [60.0])

    def _position(self, marks: Floats) -> Floats:
        return np.log(np.maximum(marks, 1e-300)) if self.is_power else marks

    def _terms(self, shape: Floats, marks: Floats) -> Floats:
        return np.exp(np.minimum(shape[0] * (self._position(marks) - self.origin) / self.span, 700))[
            ..., None
        ]

    def reported(self, amplitudes: Floats, shape: Floats, before: float = 0.0) -> Floats:
        growth = shape[0] / self.span
        return np.array([amplitudes[0] * (np.exp(-growth * self.origin) if self.is_power else 1), growth])

    def _interval(self, name: str, value: float, half: float) -> Parameter:
        return _proportional(value, half) if name == "scale" else super()._interval(name, value, half)
