"""What forecasts and back-tests return: simulated counts, and their summaries."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Component = int | str | None
"""An index or a name, or None for all components together."""


class SimulatedEvents(NamedTuple):
    """The events of many simulated paths."""

    paths: NDArray[np.int64]
    """The path that each is on."""
    times: Floats
    components: NDArray[np.int32]
    marks: Floats
    positions: Floats | None
    """None for a model in time alone."""

    def at(self, index: np.ndarray) -> SimulatedEvents:
        positions = None if self.positions is None else self.positions[index]
        return SimulatedEvents(
            self.paths[index], self.times[index], self.components[index], self.marks[index], positions
        )

    @classmethod
    def joined(cls, parts: list[SimulatedEvents]) -> SimulatedEvents:
        return cls._make(None if own[0] is None else np.concatenate(own) for own in zip(*parts, strict=True))


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedCounts:
    """Numbers of events in N stretches of time, on each of many simulated paths."""

    names: tuple[str, ...]
    counts: NDArray[np.int32]
    """Shape (paths, D, N)."""
    observed_counts: Floats
    """Shape (D, N): what the catalog holds, and NaN where the stretch runs past its window."""

    def mean(self, component: Component = None) -> Floats:
        return self._of(self.counts, component).mean(axis=0)

    def median(self, component: Component = None) -> Floats:
        return np.median(self._of(self.counts, component), axis=0)

    def interval(self, level: float = 0.9, component: Component = None) -> tuple[Floats, Floats]:
        """The central range of whole counts, ends included, that holds at least `level` of the paths."""
        if not isinstance(level, Real) or not 0 < level < 1:
            raise InputError(f"The level is {level!r}. Give a probability between 0 and 1, such as 0.9.")
        tails = [(1 - level) / 2, (1 + level) / 2]
        low, high = np.quantile(self._of(self.counts, component), tails, axis=0, method="inverted_cdf")
        return low.astype(float), high.astype(float)

    def observed(self, component: Component = None) -> Floats:
        return self._of(self.observed_counts, component)

    def _of(self, counts: np.ndarray, component: Component) -> np.ndarray:
        if component is None:
            return counts.sum(axis=-2)
        if isinstance(component, str) and component in self.names:
            return counts[..., self.names.index(component), :]
        if isinstance(component, Integral) and 0 <= int(component) < len(self.names):
            return counts[..., int(component), :]
        raise InputError(f"There is no component {component!r}. Choose from {', '.join(self.names)}.")

    def _frame(self, level: float, **columns: np.ndarray) -> pd.DataFrame:
        import pandas as pd

        def rows(component: Component, name: str) -> pd.DataFrame:
            low, high = self.interval(level, component)
            summary = {
                "mean": self.mean(component),
                "median": self.median(component),
                "low": low,
                "high": high,
            }
            return pd.DataFrame(
                {"component": name, **columns, **summary, "observed": self.observed(component)}
            )

        together = [rows(None, "(all)")] if len(self.names) > 1 else []
        return pd.concat([rows(i, name) for i, name in enumerate(self.names)] + together, ignore_index=True)


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(SimulatedCounts):
    """The number of events from `start` to each of `times`. The model's parameters are taken as known."""

    times: Floats
    realization: int

    def __repr__(self) -> str:
        low, high = self.interval()
        return f"<Forecast of {self.mean()[-1]:,.1f} events, 90% between {low[-1]:,.0f} and {high[-1]:,.0f}>"

    @property
    def start(self) -> float:
        return float(self.times[0])

    def to_frame(self, level: float = 0.9) -> pd.DataFrame:
        """A row for each component and time."""
        return self._frame(level, time=self.times)


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(SimulatedCounts):
    """The number of events in windows of length `horizon`, each forecast from all that came before it."""

    starts: Floats
    realizations: NDArray[np.int64]
    horizon: float

    def __repr__(self) -> str:
        return f"<Backtest of {len(self.starts)} windows: 90% intervals cover {self.coverage():.0%}>"

    def coverage(self, level: float = 0.9, component: Component = None) -> float:
        """The share of windows whose observed count is in its interval."""
        return self._share_inside(self.observed(component), level, component)

    def expected_coverage(self, level: float = 0.9, component: Component = None) -> float:
        """The coverage of a true model. Counts are whole, so it is above `level` where they are small."""
        return self._share_inside(self._of(self.counts, component), level, component)

    def to_frame(self, level: float = 0.9) -> pd.DataFrame:
        """A row for each component and window."""
        return self._frame(
            level, realization=self.realizations, start=self.starts, end=self.starts + self.horizon
        )

    def _share_inside(self, counts: np.ndarray, level: float, component: Component) -> float:
        low, high = self.interval(level, component)
        return float(np.mean((low <= counts) & (counts <= high)))
