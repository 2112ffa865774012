"""Marks: the law they are drawn from, and the function f(m) by which one scales a kernel."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats
from hawkes_explorer.model.parts import Part


class MarkFunction(Part, ABC):
    """The factor f(m) on the kernel of an event with mark m. An event with no mark (NaN) gets `missing`."""

    missing: float

    def __call__(self, marks: ArrayLike) -> Floats:
        marks = np.asarray(marks, dtype=float)
        return np.where(np.isnan(marks), self.missing, self._factors(marks))

    @abstractmethod
    def _factors(self, marks: Floats) -> Floats: ...

    @property
    @abstractmethod
    def is_positive(self) -> bool:
        """Whether no mark at all gets a negative factor."""


@dataclass(frozen=True, eq=False)
class StepFunction(MarkFunction, tag="step_function"):
    """values[k] in the k-th mark bin. `edges` are the inner cut points, each in the bin above it."""

    edges: Floats
    values: Floats
    missing: float = 1.0

    def __post_init__(self) -> None:
        self._array("edges")
        self._array("values")
        self._number("missing")
        self._require(len(self.values) == len(self.edges) + 1, "one more value than it has edges")
        self._require((self.edges[1:] > self.edges[:-1]).all(), "edges that rise")

    def _factors(self, marks: Floats) -> Floats:
        return self.values[np.searchsorted(self.edges, marks, "right")]

    @property
    def is_positive(self) -> bool:
        return bool(min(self.values.min(), self.missing) >= 0)


@dataclass(frozen=True, eq=False)
class LinearFunction(MarkFunction, tag="linear_function"):
    """f(m) = intercept + slope · m."""

    slope: float = 1.0
    intercept: float = 0.0
    missing: float = 1.0

    def __post_init__(self) -> None:
        for field in ("slope", "intercept", "missing"):
            self._number(field)

    def _factors(self, marks: Floats) -> Floats:
        return self.intercept + self.slope * marks

    @property
    def is_positive(self) -> bool:
        return self.slope == 0 and min(self.intercept, self.missing) >= 0


@dataclass(frozen=True, eq=False)
class ExponentialFunction(MarkFunction, tag="exponential_function"):
    """f(m) = scale · exp(alpha · (m − reference)): the productivity law of earthquakes."""

    alpha: float
    scale: float = 1.0
    reference: float = 0.0
    missing: float = 1.0

    def __post_init__(self) -> None:
        for field in ("alpha", "scale", "reference", "missing"):
            self._number(field)

    def _factors(self, marks: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.scale * np.exp(self.alpha * (marks - self.reference))

    @property
    def is_positive(self) -> bool:
        return min(self.scale, self.missing) >= 0


@dataclass(frozen=True, eq=False)
class PowerFunction(MarkFunction, tag="power_function"):
    """f(m) = scale · m^exponent, and 0 for marks of 0 or less."""

    exponent: float
    scale: float = 1.0
    missing: float = 1.0

    def __post_init__(self) -> None:
        for field in ("exponent", "scale", "missing"):
            self._number(field)

    def _factors(self, marks: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.where(marks > 0, self.scale * np.where(marks > 0, marks, 1.0) ** self.exponent, 0.0)

    @property
    def is_positive(self) -> bool:
        return min(self.scale, self.missing) >= 0


@dataclass(frozen=True, eq=False)
class SmoothFunction(MarkFunction, tag="smooth_function"):
    """Positive `values` at rising `marks`, between which log f is straight: in the mark, or in its
    logarithm if `is_power`. It is flat below the first mark, and runs on straight past the last.
    """

    marks: Floats
    values: Floats
    is_power: bool = False
    missing: float = 1.0

    def __post_init__(self) -> None:
        self._array("marks")
        self._array("values")
        self._number("missing")
        self._require(len(self.values) == len(self.marks) > 1, "a value for each of two marks or more")
        self._require((np.diff(self.marks) > 0).all(), "marks that rise")
        self._require(self.values.min() > 0, "positive values")
        self._require(isinstance(self.is_power, bool), "is_power to be true or false")
        self._require(not self.is_power or self.marks[0] > 0, "positive marks, to be a power")

    def _factors(self, marks: Floats) -> Floats:
        at, knots, logs = np.maximum(marks, self.marks[0]), self.marks, np.log(self.values)
        if self.is_power:
            at, knots = np.log(at), np.log(knots)
        beyond = np.maximum(at - knots[-1], 0) * (logs[-1] - logs[-2]) / (knots[-1] - knots[-2])
        with np.errstate(over="ignore"):
            return np.exp(np.interp(at, knots, logs) + beyond)

    @property
    def is_positive(self) -> bool:
        return self.missing >= 0


class MarkLaw(Part, ABC):
    """The distribution of one component's marks, which are independent of the past."""

    @abstractmethod
    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw `count` marks."""

    @abstractmethod
    def quadrature(self, function: MarkFunction) -> tuple[Floats, Floats]:
        """Marks, and probabilities with which they average `function` over this law."""

    def expectation(self, function: MarkFunction) -> float:
        """E f(m), which may be infinite."""
        marks, probabilities = self.quadrature(function)
        return float(probabilities @ function(marks))


@dataclass(frozen=True, eq=False)
class ExponentialMarks(MarkLaw, tag="exponential_marks"):
    """Marks that exceed `minimum` by an exponential amount of mean `mean`, redrawn if above `maximum`.

    Magnitudes that follow Gutenberg and Richter's law have mean = 1 / (b · ln 10).
    """

    mean: float
    minimum: float = 0.0
    maximum: float = math.inf

    def __post_init__(self) -> None:
        self._number("mean", above=0)
        self._number("minimum")
        self._number("maximum", above=self.minimum, allow_inf=True)

    @property
    def _reach(self) -> float:
        """The range of the marks, in units of the mean."""
        return (self.maximum - self.minimum) / self.mean

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        return self.minimum - self.mean * np.log1p(rng.random(count) * math.expm1(-self._reach))

    def quadrature(self, function: MarkFunction) -> tuple[Floats, Floats]:
        # Panels shrink towards the minimum, where a power of the mark may not be smooth.
        cuts = np.concatenate([[0.0], np.geomspace(1e-24, 1, 40), np.arange(2.0, 81.0, 2.0)])
        if isinstance(function, StepFunction):
            cuts = np.append(cuts, (function.edges - self.minimum) / self.mean)
        cuts = np.unique(np.clip(cuts, 0, min(self._reach, 80.0)))
        nodes, weights = np.polynomial.legendre.leggauss(10)
        halves = np.diff(cuts)[:, None] / 2
        excess = (cuts[:-1, None] + halves * (1 + nodes)).ravel()
        masses = (halves * weights).ravel() * np.exp(-excess)
        return self.minimum + self.mean * excess, masses / masses.sum()

    def expectation(self, function: MarkFunction) -> float:
        if (
            isinstance(function, PowerFunction)
            and function.exponent <= -1
            and self.minimum <= 0 < self.maximum
        ):
            return math.copysign(math.inf, function.scale)
        if not isinstance(function, ExponentialFunction):
            return super().expectation(function)
        growth = function.alpha * self.mean - 1
        with np.errstate(over="ignore"):
            area = float(np.expm1(growth * self._reach)) / growth if growth else self._reach
        return float(function(self.minimum)) * area / -math.expm1(-self._reach)


@dataclass(frozen=True, eq=False)
class EmpiricalMarks(MarkLaw, tag="empirical_marks"):
    """Marks drawn from `values`, in proportion to `weights`. NaN stands for an event with no mark."""

    values: Floats
    weights: Floats | None = None

    def __post_init__(self) -> None:
        self._array("values", allow_nan=True)
        self._require(len(self.values) > 0, "at least one value")
        if self.weights is not None:
            self._array("weights")
            self._require(len(self.weights) == len(self.values), "one weight for each value")
            self._require(self.weights.min() >= 0 < self.weights.max(), "weights of 0 or more, not all 0")

    @cached_property
    def _probabilities(self) -> Floats:
        weights = np.ones(len(self.values)) if self.weights is None else self.weights
        return weights / weights.sum()

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        return rng.choice(self.values, count, p=None if self.weights is None else self._probabilities)

    def quadrature(self, function: MarkFunction) -> tuple[Floats, Floats]:
        return self.values, self._probabilities
