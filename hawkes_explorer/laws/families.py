"""The formulas that can be fitted to kernels and to mark functions."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import stdtrit

from hawkes_explorer.estimation.inference.jackknife import check_probability
from hawkes_explorer.laws.curve_fitting import Array, Cells, Curve, fit_curve
from hawkes_explorer.words import figure

MAX_EXPONENT = 8.0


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
    def reported(self, amplitudes: Array, shape: Array) -> Array:
        """The value of each of `names`."""

    def parameters(self, curve: Curve, level: float) -> dict[str, Parameter]:
        """Student's intervals: on a log scale for rates, which cannot change sign."""
        check_probability(level, "level", 0.95)
        quantile = stdtrit(len(curve.cells.replicates) - 1, (1 + level) / 2)
        values, halves = self.reported(curve.amplitudes, curve.shape), quantile * curve.errors(self.reported)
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


class Exponentials(Family):
    """One exponential decay, or a sum of several, the fastest first."""

    def __init__(self, n_terms: int, unit: float) -> None:
        self.n_terms, self.unit, self.size = n_terms, unit, 2 * n_terms
        suffixes = [f"_{k + 1}" for k in range(n_terms)] if n_terms > 1 else [""]
        self.formula = "φ(t) = " + " + ".join(f"amplitude{k} · exp(−rate{k} · t)" for k in suffixes)
        self.names = (*(f"{name}{k}" for k in suffixes for name in ("amplitude", "rate")), "norm")

    def fit(self, cells: Cells) -> Curve:
        slowest, fastest = (math.log(self.unit / lag) for lag in (cells.points.max(), cells.points[0].mean()))
        starts = combinations(np.linspace(fastest, slowest, 10), self.n_terms)
        bounds = np.full(self.n_terms, slowest - 5), np.full(self.n_terms, fastest + 2)
        return fit_curve(cells, self._terms, starts, *bounds)

    def _terms(self, shape: Array, lags: Array) -> Array:
        return np.exp(-lags[..., None] * np.exp(shape) / self.unit)

    def reported(self, amplitudes: Array, shape: Array) -> Array:
        rates = np.exp(shape) / self.unit
        return np.append(np.column_stack([amplitudes, rates])[np.argsort(-rates)], np.sum(amplitudes / rates))


class Omori(Family):
    """A power law that levels off at lags below its offset."""

    formula = "φ(t) = amplitude · (offset + t)^−exponent"
    names = ("amplitude", "offset", "exponent")
    size = 3

    def __init__(self, unit: float) -> None:
        self.unit = unit

    def fit(self, cells: Cells) -> Curve:
        least, most = (
            math.log(lag / self.unit) for lag in (1e-3 * cells.points[0].mean(), cells.points.max())
        )
        starts = [
            (offset, exponent) for offset in np.linspace(least + 4, most, 8) for exponent in (0.6, 1.2, 2.5)
        ]
        return fit_curve(cells, self._terms, starts, (least, 0.0), (most, MAX_EXPONENT))

    def _terms(self, shape: Array, lags: Array) -> Array:
        return ((np.exp(shape[0]) + lags / self.unit) ** -shape[1])[..., None]

    def reported(self, amplitudes: Array, shape: Array) -> Array:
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

    def _position(self, marks: Array) -> Array:
        return np.log(np.maximum(marks, 1e-300)) if self.is_power else marks

    def _terms(self, shape: Array, marks: Array) -> Array:
        return np.exp(np.minimum(shape[0] * (self._position(marks) - self.origin) / self.span, 700))[
            ..., None
        ]

    def reported(self, amplitudes: Array, shape: Array) -> Array:
        growth = shape[0] / self.span
        return np.array([amplitudes[0] * (np.exp(-growth * self.origin) if self.is_power else 1), growth])

    def _interval(self, name: str, value: float, half: float) -> Parameter:
        return _proportional(value, half) if name == "scale" else super()._interval(name, value, half)
