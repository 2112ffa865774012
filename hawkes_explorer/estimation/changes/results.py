"""What a comparison gives: each period's numbers, their differences, and a sentence on what changed."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog.instants import DAY, format_time
from hawkes_explorer.copies import HandsOutCopies
from hawkes_explorer.durations import Duration
from hawkes_explorer.errors import checked
from hawkes_explorer.estimation.changes.equality import equality_pvalues
from hawkes_explorer.estimation.changes.measures import Measure, Measures, PeriodFit, Shared
from hawkes_explorer.estimation.changes.outlook import carried_forward
from hawkes_explorer.estimation.changes.sizes import Sizes
from hawkes_explorer.estimation.inference.jackknife import (
    Interval,
    check_probability,
)
from hawkes_explorer.estimation.inference.significance import discoveries
from hawkes_explorer.model.forecast.results import Forecast
from hawkes_explorer.words import figure, lasting, quoted
from hawkes_explorer.work import Progress, silent

if TYPE_CHECKING:
    import pandas as pd

ALPHA = 0.05
"""The level at which a sentence says that something changed."""


class Comparison(Measures, HandsOutCopies):
    """Periods that share their settings, and the test of whether their kernels differ."""

    def __init__(self, shared: Shared, sizes: list[Sizes]) -> None:
        self._shared, self._periods = shared, [PeriodFit(shared, own) for own in sizes]
        self.names, self.time_unit = shared.catalog.names, shared.catalog.time_unit
        self.catalog, self.is_renewal = shared.catalog, shared.is_renewal
        single = "reproduction number" if shared.settings.shape else "branching ratio"
        self.radius_name = single if len(self.names) == 1 else "spectral radius"
        self.nodes, self.support = shared.errors.nodes, float(shared.errors.nodes[-1])
        later = [own for own in sizes if not own.is_opening]
        self.pvalue, self.link_pvalues = equality_pvalues(later if len(later) > 1 else sizes)
        """Of no change in any kernel; and of each kernel's own, as (D, D)."""

    def links(self, alpha: float = 0.05) -> NDArray[np.bool_]:
        """Shape (D, D): the kernels that changed, at a false discovery rate of `alpha`."""
        check_probability(alpha, "alpha", 0.05)
        return discoveries(self.link_pvalues, alpha)

    def summary(self) -> str:
        """What changed, in one sentence."""
        raise NotImplementedError

    @property
    def notes(self) -> list[str]:
        """Sentences on how the numbers were made."""
        units = {own._sizes.by_realization for own in self._periods}
        unit = " or ".join(("blocks of time", "realizations")[each] for each in sorted(units))
        notes = [
            f"All share a support of {lasting(self.support, self.time_unit)}. The test and the intervals "
            f"resample {unit}."
        ]
        if self._shared.settings.baseline == "realization":
            notes.append("Each realization has a baseline of its own.")
        if (self.links(ALPHA) & (self._shared.solution.norms < 0)).any():
            notes.append(
                "An inhibition that blocks all events is as deep as the rate, and so changes with it."
            )
        if self.is_renewal:
            notes.append(
                "After the record's opening, every event counts as triggered by an earlier one, as in the "
                "renewal equation. Imported cases would make the numbers too high. The opening itself says "
                "little, since the cases before it are unknown."
            )
        return notes

    def to_dict(self, level: float = 0.95) -> dict[str, Any]:
        """The numbers, with intervals at this `level`, as JSON data."""
        return {
            "summary": self.summary(),
            "notes": self.notes,
            "names": list(self.names),
            "support": self.support,
            "pvalue": self.pvalue,
            "link_pvalues": self.link_pvalues.tolist(),
            "changed": self.links().tolist(),
            **self._numbers(level),
        }

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"{type(self).__name__}: {self.summary()}"

    def _tested(self, yes: str, no: str) -> str:
        chance = "p < 0.001" if self.pvalue < 0.001 else f"p = {figure(self.pvalue, 2)}"
        return f"{yes if self.pvalue < ALPHA else no} ({chance})"

    def _changed_links(self, sizes: Floats) -> str:
        """A clause on the links that changed, with the one whose change has the largest of these sizes."""
        if len(self.names) == 1 or self.pvalue >= ALPHA:
            return ""
        if not (changed := self.links(ALPHA)).any():
            return ", though no one link stands out"
        i, j = np.unravel_index(np.argmax(np.where(changed, np.nan_to_num(sizes), -1)), changed.shape)
        link = f"from {quoted(self.names[j])} to {quoted(self.names[i])}"
        if changed.sum() == 1:
            return f", and the link that changed is the one {link}"
        return f", and {changed.sum()} of {changed.size:,} links changed, most of all the one {link}"


@checked
class Difference(Comparison):
    """The second group less the first. `first` and `second` have each one's own numbers."""

    def __init__(self, shared: Shared, sizes: list[Sizes], labels: tuple[str, ...]) -> None:
        super().__init__(shared, sizes)
        (self.first, self.second), self.labels = self._periods, labels

    def _value(self, measure: Measure) -> Floats:
        return self.second._value(measure) - self.first._value(measure)

    def _interval(self, measure: Measure, level: float, shared: bool) -> Interval:
        """Welch's. The error that both share cancels."""
        check_probability(level, "level", 0.95)
        variances = [own._variance(measure) for own in self._periods]
        doubts = sum(each**2 / own._sizes.freedom for each, own in zip(variances, self._periods, strict=True))
        freedom = np.fmax(ratio(sum(variances) ** 2, doubts), 1)
        half, middle = stdtrit(freedom, (1 + level) / 2) * np.sqrt(sum(variances)), self._value(measure)
        return middle - half, middle + half

    def summary(self) -> str:
        low, high = self.radius_interval()
        numbers = (
            f"{own.radius:.2f} ({label})" for own, label in zip(self._periods, self.labels, strict=True)
        )
        is_timing = self.pvalue < ALPHA and len(self.names) == 1 and low < 0 < high
        opening = self._tested(
            "The timing of the triggering changed" if is_timing else "The triggering changed",
            "No change in the triggering stands out",
        )
        return (
            f"{opening}: the {self.radius_name} went from {' to '.join(numbers)}, a change of "
            f"{self.radius:+z.2f} (95% interval {low:+z.2f} to {high:+z.2f})"
            f"{self._changed_links(np.abs(self.norms))}."
        )

    def to_dict(self, level: float = 0.95) -> dict[str, Any]:
        sides = zip(("first", "second"), self.labels, self._periods, strict=True)
        return super().to_dict(level) | {
            key: {"label": label, "n_events": own.n_events, "duration": own.duration, **own._numbers(level)}
            for key, label, own in sides
        }

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each link: its norm in each group, their difference with its interval, and its test."""
        import pandas as pd

        columns = {
            "source": np.tile(self.names, len(self.names)),
            "target": np.repeat(self.names, len(self.names)),
            **{"first": self.first.norms, "second": self.second.norms, "difference": self.norms},
            **dict(zip(("low", "high"), self.norm_interval(level), strict=True)),
            **{"pvalue": self.link_pvalues, "changed": self.links()},
        }
        return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})


@checked
class Rolling(Comparison):
    """Consecutive windows, from `starts` to `ends`. Each number has an entry for each, along axis 0."""

    def __init__(self, shared: Shared, sizes: list[Sizes], starts: Floats, ends: Floats) -> None:
        super().__init__(shared, sizes)
        self.starts, self.ends = starts, ends
        self.labels = [format_time(self.catalog, start) for start in starts]
        """When each begins, as text."""
        if self.catalog.origin is not None and (ends - starts).min() >= DAY:
            self.labels = [label[:10] for label in self.labels]
        elif (
            self.catalog.origin is None
            and self.time_unit == "s"
            and ends[-1] <= DAY
            and (ends - starts).min() >= 60
        ):
            self.labels = [f"{start // 3600:02.0f}:{start % 3600 // 60:02.0f}" for start in starts]
        self.n_events = np.array([own.n_events for own in self._periods])

    def _value(self, measure: Measure) -> Floats:
        return np.array([own._value(measure) for own in self._periods])

    def _interval(self, measure: Measure, level: float, shared: bool) -> Interval:
        low, high = np.swapaxes([own._interval(measure, level, shared) for own in self._periods], 0, 1)
        return low, high

    def forecast(self, horizon: Duration, seed: int = 0, progress: Progress = silent) -> Forecast:
        """Like `Fit.forecast`, but with the last window's triggering and baseline in place of the average."""
        return carried_forward(self._periods[-1], horizon, seed, progress)

    def summary(self) -> str:
        """It names the windows that are most surely low and high, since extremes are often vague."""
        (low, high), radius, norms = self.radius_interval(shared=False), self.radius, self.norms
        opening = np.array([own._sizes.is_opening for own in self._periods])
        if np.isfinite(radius[~opening]).any():
            low[opening] = high[opening] = np.nan
        ends = sorted({int(np.nanargmin(high)), int(np.nanargmax(low))})
        where = (f"{radius[k]:.2f} in the one from {self.labels[k]}" for k in ends)
        tested = self._tested("The triggering varies through time", "No change in the triggering stands out")
        found = " and ".join(where) if self.pvalue < ALPHA else f"about {np.nanmedian(radius):.2f}"
        spans = np.fmax.reduce(norms) - np.fmin.reduce(norms)
        links = self._changed_links(spans)
        return f"{tested}: over {len(radius)} windows, the {self.radius_name} is {found}{links}."

    def to_dict(self, level: float = 0.95) -> dict[str, Any]:
        windows = {"starts": self.starts, "ends": self.ends, "n_events": self.n_events}
        return super().to_dict(level) | {name: values.tolist() for name, values in windows.items()}

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each window: its radius with an interval, and each component's baseline."""
        import pandas as pd

        catalog, columns = self.catalog, dict[str, Any](start=self.starts, end=self.ends)
        if catalog.origin is not None:
            columns = {
                name: [format_time(catalog, time) for time in times] for name, times in columns.items()
            }
        columns |= {"events": self.n_events, "radius": self.radius}
        columns |= zip(("low", "high"), self.radius_interval(level), strict=True)
        return pd.DataFrame(
            columns
            | {f"baseline of {name}": own for name, own in zip(self.names, self.baseline.T, strict=True)}
        )
