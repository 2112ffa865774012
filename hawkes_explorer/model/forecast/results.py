"""What forecasts and back-tests return: simulated counts, and their summaries."""

from __future__ import annotations

from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr, bdtrc

from hawkes_explorer.arrays import Floats
from hawkes_explorer.errors import InputError, checked
from hawkes_explorer.words import finite

if TYPE_CHECKING:
    import pandas as pd

Component = int | str | None
"""An index or a name, or None for all components together."""
FEWEST_WINDOWS = 10
"""A back-test of fewer gives no verdict."""
NUMBER_TEST = 0.025
"""A window fails CSEP's number test where either tail is smaller."""
HEADER = ("Windows", "Forecast", "Covered", "Interval score", "Pass the number test")


class SimulatedEvents(NamedTuple):
    """The events of many simulated paths."""

    paths: NDArray[np.int64]
    """The path that each is on."""
    times: Floats
    components: NDArray[np.int32]
    marks: Floats
    positions: Floats | None
    """None for a model in time alone."""
    shares: Floats | None = None
    """Where marks were held below a limit, the chance that each event had of reaching it."""

    def at(self, index: np.ndarray) -> SimulatedEvents:
        return SimulatedEvents._make([None if column is None else column[index] for column in self])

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


@checked
@dataclass(frozen=True, eq=False, repr=False)
class Forecast(SimulatedCounts):
    """The number of events from `start` to each of `times`."""

    times: Floats
    realization: int
    notes: tuple[str, ...] = ()
    """What its intervals allow for, and what it rests on."""

    def __repr__(self) -> str:
        low, high = self.interval()
        return (
            f"<Forecast of {self.median()[-1]:,.0f} events, 90% between {low[-1]:,.0f} and {high[-1]:,.0f}>"
        )

    @property
    def start(self) -> float:
        return float(self.times[0])

    def to_frame(self, level: float = 0.9) -> pd.DataFrame:
        """A row for each component and time."""
        return self._frame(level, time=self.times)

    def to_dict(self, level: float = 0.9) -> dict[str, Any]:
        """The total over the whole horizon, as JSON data."""
        low, high = self.interval(level)
        counts = {"median": self.median(), "low": low, "high": high, "observed": self.observed()}
        window = {"start": self.start, "end": float(self.times[-1]), "level": level}
        return window | {name: finite(own[-1]) for name, own in counts.items()} | {"notes": list(self.notes)}


@checked
@dataclass(frozen=True, eq=False, repr=False)
class Backtest(SimulatedCounts):
    """The number of events in windows of length `horizon`, each forecast from all that came before it."""

    starts: Floats
    realizations: NDArray[np.int64]
    horizon: float
    rivals: dict[str, Backtest] = field(default_factory=dict)
    """Simpler forecasts of the same windows, by name."""
    after_largest: Backtest | None = None
    """The same trial on windows that start just after the largest events."""

    def __repr__(self) -> str:
        return f"<Backtest of {len(self.starts)} windows: 90% intervals cover {self.coverage():.0%}>"

    def score(self, level: float = 0.9, component: Component = None) -> float:
        """The mean interval score of log(1 + count), which is proper. Lower is better.

        It is the interval's width, plus 2 / (1 − level) times the distance by which the count misses it.
        """
        came, (low, high) = np.log1p(self.observed(component)), np.log1p(self.interval(level, component))
        return float(np.mean(high - low + 2 / (1 - level) * np.abs(came - np.clip(came, low, high))))

    def number_test(self, component: Component = None) -> tuple[Floats, Floats]:
        """CSEP's δ₁ and δ₂ for each window: the chances of at least, and of at most, the count that came."""
        counts, came = self._of(self.counts, component), self.observed(component)
        return np.mean(counts >= came, axis=0), np.mean(counts <= came, axis=0)

    def to_dict(self, level: float = 0.9) -> dict[str, Any]:
        """The totals' scores, and those of the `rivals` and of `after_largest`, as JSON data."""
        return {
            "windows": len(self.starts),
            "horizon": self.horizon,
            "coverage": self.coverage(level),
            "score": self.score(level),
            "number_test": self._share_passed(None),
            "rivals": {name: own.to_dict(level) for name, own in self.rivals.items()},
            "after_largest": self.after_largest and self.after_largest.to_dict(level),
        }

    def _share_passed(self, component: Component) -> float:
        return float(np.mean(np.minimum(*self.number_test(component)) >= NUMBER_TEST))

    def rows(self, level: float = 0.9, component: Component = None) -> list[tuple[str, ...]]:
        """As text under `HEADER`: this forecast and its rivals, on each kind of window."""
        return [
            (
                f"{kind} ({len(own.starts)})",
                name,
                f"{own.coverage(level, component):.0%}",
                f"{own.score(level, component):.2f}",
                f"{own._share_passed(component):.0%}",
            )
            for kind, trial in (("Rolling", self), ("After the largest events", self.after_largest))
            if trial is not None
            for name, own in {"This forecast": trial, **trial.rivals}.items()
        ]

    def summary(self, level: float = 0.9, component: Component = None) -> str:
        """How the forecasts fared, in a few sentences. Too few windows get no verdict."""
        windows, expected = len(self.starts), self.expected_coverage(level, component)
        inside = round(self.coverage(level, component) * windows)
        found = (
            f"{inside} of {windows} counts ({inside / windows:.0%}) fell inside their {level:.0%} interval, "
            f"where a true model would hold {expected:.0%}."
        )
        if windows < FEWEST_WINDOWS:
            return f"{found} That is too few windows to judge by: shorten the horizon."
        if bdtr(inside, windows, expected) < 0.025:
            verdict = "That is fewer than chance explains, so the forecasts are too narrow or off centre."
        elif inside and bdtrc(inside - 1, windows, expected) < 0.025:
            verdict = "That is more than chance explains, so the forecasts may be wider than they need be."
        else:
            verdict = "The difference is within chance."
        others = ", ".join(
            f"{own.score(level, component):.2f} for {name}" for name, own in self.rivals.items()
        )
        score = f"The interval score, which is better when lower, is {self.score(level, component):.2f}"
        return f"{found} {verdict} {score}{f', against {others}' * bool(others)}."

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
