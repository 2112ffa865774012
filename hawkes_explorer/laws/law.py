"""A parametric law, fitted to part of an estimated curve."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats
from hawkes_explorer.errors import checked
from hawkes_explorer.laws.curve_fitting import Curve
from hawkes_explorer.laws.families import Family, Parameter
from hawkes_explorer.model.parts import number
from hawkes_explorer.words import finite, percent

if TYPE_CHECKING:
    import pandas as pd


POOR_FIT = 4.0
"""A chi-square for each degree of freedom above which a law plainly does not hold."""


@checked
@dataclass(frozen=True, eq=False, repr=False)
class Law:
    """A formula fitted to a kernel or a mark function from `low` to `high`. Call it on lags or marks."""

    family: str
    formula: str
    parameters: dict[str, Parameter]
    """In the catalog's own units."""
    low: float
    high: float
    level: float
    """The level of the parameters' intervals."""
    misfit: float
    """The typical distance between the law and the estimate over the range, as a share of the estimate."""
    notes: tuple[str, ...]
    """Cautions, as plain sentences."""
    _scope: str
    _curve: Curve
    _family: Family

    @classmethod
    def of(
        cls,
        name: str,
        family: Family,
        curve: Curve,
        bounds: tuple[float, float],
        scope: str,
        level: float,
        cautions: Sequence[str | None],
    ) -> Law:
        parameters, notes = family.parameters(curve, level), tuple(filter(None, cautions))
        return cls(
            name, family.formula, parameters, *bounds, level, curve.misfit, notes, scope, curve, family
        )

    def __call__(self, x: ArrayLike) -> Floats:
        if "latency" not in self.parameters:
            return self._curve(x)
        latency = self.parameters["latency"].value
        return np.where(np.asarray(x) < latency, 0.0, self._curve(np.maximum(x, latency)))

    def in_unit(self, length: float) -> dict[str, Parameter]:
        """A kernel's `parameters` with t counted in another unit: a `length` of 86400 turns seconds to
        days."""
        return self._family.parameters(self._curve, self.level, number(length, "length", above=0))

    def __repr__(self) -> str:
        values = ", ".join(f"{name} {parameter.text}" for name, parameter in self.parameters.items())
        found = f"{self.formula} {self._scope}, with {values}. Intervals are at {100 * self.level:g}%."
        return " ".join([found, *self.notes])

    @property
    def decades(self) -> float:
        """The powers of ten that the range spans; NaN unless it starts above 0."""
        return math.log10(self.high / self.low) if self.low > 0 else math.nan

    def curve(self, n: int = 200) -> tuple[Floats, Floats]:
        """Points of the law over its range, close enough for linear and logarithmic axes alike."""
        x = np.linspace(self.low, self.high, n)
        if self.low >= 0:
            shortest = self.low or 1e-3 * self.high
            x = np.sort(
                np.r_[np.linspace(self.low, self.high, n - n // 2), np.geomspace(shortest, self.high, n // 2)]
            )
        return x, self(x)

    def to_frame(self) -> pd.DataFrame:
        """One row for each parameter, with its value and interval."""
        import pandas as pd

        return pd.DataFrame([{"parameter": name, **vars(found)} for name, found in self.parameters.items()])

    def to_dict(self) -> dict[str, Any]:
        """The law as JSON data."""
        plain = ("family", "formula", "low", "high", "level", "misfit")
        parameters = {
            name: {key: finite(value) for key, value in vars(found).items()}
            for name, found in self.parameters.items()
        }
        return {
            **{key: getattr(self, key) for key in plain},
            "parameters": parameters,
            "notes": list(self.notes),
        }


def describe_misfit(curve: Curve, what: str) -> str | None:
    """A caution for a curve that is all noise, or that the law misses by more than its noise."""
    if np.abs(curve.cells.scores).max() < 3.5:
        return f"The {what} hardly stands out from its noise in this range, so the parameters mean little."
    if curve.chi_square > POOR_FIT:
        return (
            f"The {what} departs from this law by about {percent(curve.misfit)}, more than its noise. "
            "The intervals allow for noise only, and another range will give other values."
        )
    return None
