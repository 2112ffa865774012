"""Axes: what they measure, the range that they show, and the durations at which to put ticks."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.durations import SECONDS, format_duration, natural_unit

Span = tuple[float, float]

MAX_DECADES = 14
MOST_NAMES, SOME_NAMES = 50, 15
"""An axis of more categories than the first labels about as many as the second."""
PLAIN_NUMBERS = 0.9995e-3, 1e5
"""An axis with a tick outside these sizes writes all its ticks with powers of ten."""
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PER = re.compile(r"\(per \w+\)")
_RATE_UNITS = (("day", "d", 2), ("hour", "h", 2), ("minute", "min", 5))
_STEPS: dict[str, tuple[float, ...]] = {
    "s": (1, 2, 5, 10, 15, 30),
    "min": (1, 2, 5, 10, 15, 30),
    "h": (1, 2, 3, 6, 12),
    "d": (1, 2, 5, 10, 20, 50, 100),
    "y": (0.5, *(n * 10**power for power in range(6) for n in (1, 2, 5))),
}

DURATION_STEPS = [n * 10.0**power for power in range(-9, 0) for n in (1, 2, 5)] + [
    n * SECONDS[unit] for unit, steps in _STEPS.items() for n in steps
]
"""Round distances between the ticks of a linear axis of durations, rising."""

ROUND_DURATIONS = [SECONDS[unit] for unit in ("s", "d", "h", "ms", "min", "y", "µs", "ns")] + [
    *(0.01, 0.1, 10.0, 600.0, 6 * SECONDS["h"], 10 * SECONDS["d"], 100 * SECONDS["d"], 1e-4, 1e-5),
    *(n * SECONDS["y"] for n in (10, 100, 1000)),
]
"""Where the ticks of a logarithmic axis of durations may go, the best first."""


@dataclass(frozen=True)
class Axis:
    """What an axis measures. Series always keep the data's own units; this says how they read."""

    label: str = ""
    log: bool = False
    time_unit: str | None = None
    """With "s", values read as durations."""
    limits: Span | None = None
    """The range shown, or None to fit the data."""
    include: float | None = None
    """A value that a fitted range must reach, such as 0."""
    origin: float | None = None
    """Makes it an axis of dates, whose 0 is this many seconds after the start of 1970, UTC."""
    factor: float = 1.0
    """Ticks show values times this: 86,400 shows rates per second as rates per day."""
    names: tuple[str, ...] | None = None
    """Makes it an axis of categories, with `names[k]` at k."""

    @property
    def reads_durations(self) -> bool:
        return self.time_unit == "s" and self.origin is None

    @property
    def unscaled(self) -> Axis:
        """An axis of rates in the data's own unit."""
        return (
            self
            if self.factor == 1
            else replace(self, label=_PER.sub("(per second)", self.label), factor=1.0)
        )

    def span(self, values: NDArray[np.float64], margin: float) -> Span:
        """The range that shows `values`, with `margin` of its length to spare at each end."""
        if self.limits is not None:
            return float(self.limits[0]), float(self.limits[1])
        if self.names is not None:
            return len(self.names) - 0.5, -0.5
        values = np.append(values, [] if self.include is None else [self.include])
        values = values[np.isfinite(values)]
        if self.log:
            values = np.log10(np.abs(values[values != 0]))
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        if self.log:
            low = max(low, high - MAX_DECADES)
        spare = margin * (high - low) if high - low > 1e-12 * abs(high) else abs(high) / 10 or 0.5
        low, high = low - spare, high + spare
        return (10**low, 10**high) if self.log else (low, high)

    def ticks(self, span: Span, count: float) -> dict[float, str]:
        """At most about `count` round values within `span`, with their labels."""
        if self.reads_durations:
            return duration_ticks(*span, count, self.log)
        shown = number_ticks(span[0] * self.factor, span[1] * self.factor, count, self.log)
        return {value / self.factor: label for value, label in shown.items()}

    @property
    def named_ticks(self) -> range:
        """The categories that get a label: all, or evenly spaced ones where they are very many."""
        count = len(self.names or ())
        return range(0, count, 1 if count <= MOST_NAMES else math.ceil(count / SOME_NAMES))

    def placed(self, values: ArrayLike) -> NDArray[np.float64]:
        """`values` as Bokeh places them: dates in milliseconds since 1970, and all else unchanged."""
        values = np.asarray(values, dtype=float)
        return values if self.origin is None else (values + self.origin) * 1e3

    def unplaced(self, position: float) -> float:
        """The inverse of `placed`."""
        return position if self.origin is None else position / 1e3 - self.origin

    def dated(self, values: ArrayLike) -> NDArray[np.generic]:
        """`values` as NumPy dates on an axis of dates, and unchanged on any other."""
        placed = self.placed(values)
        return placed if self.origin is None else (placed * 1e3).round().astype("datetime64[us]")


def rate_axis(symbol: str, span: float, time_unit: str | None, log: bool = False) -> Axis:
    """An axis of events per unit of time, in the unit that suits a plot of `span`: "φ (per day)"."""
    word, factor = ("second", 1.0) if time_unit == "s" else ("unit of time", 1.0)
    if time_unit == "s":
        fitting = [
            (word, SECONDS[unit]) for word, unit, least in _RATE_UNITS if span >= least * SECONDS[unit]
        ]
        word, factor = fitting[0] if fitting else (word, factor)
    return Axis(f"{symbol} (per {word})", log, include=None if log else 0.0, factor=factor)


def number_ticks(low: float, high: float, count: float, log: bool) -> dict[float, str]:
    """At most about `count` round numbers from `low` to `high`, with labels that are all of one form."""
    if log and high > 5 * low:
        decades = math.log10(high / low)
        stride, within = math.ceil(decades / count), (1, 2, 5) if 3 * decades <= count + 1 else (1,)
        first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
        finer = [*((step, (1,)) for step in range(stride - 1, 0, -1)), (1, (1, 3)), (1, (1, 2, 5))]
        for apart, digits in [(stride, within), *finer]:
            values = [n * 10.0**k for k in range(first, last + 1) if k % apart == 0 for n in digits]
            if sum(low <= value <= high for value in values) > 1:  # One tick alone gives no scale.
                break
    else:
        unit = 10.0 ** math.floor(math.log10((high - low) / (count + 1)))
        steps = (n * unit for n in (1, 2, 5, 10, 20, 50))
        step = next(step for step in steps if math.floor(high / step) - math.ceil(low / step) < count + 0.5)
        values = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
    values = [value for value in values if low <= value <= high]
    plain = all(PLAIN_NUMBERS[0] <= abs(value) < PLAIN_NUMBERS[1] for value in values if value)
    return {value: (f"{value:,.10g}" if plain else _with_power(value)).replace("-", "−") for value in values}


def _with_power(value: float) -> str:
    """10⁻⁴ or 3·10⁶."""
    if value == 0:
        return "0"
    exponent = math.floor(math.log10(abs(value)) + 1e-9)
    mantissa, power = f"{value / 10**exponent:.8g}", "10" + str(exponent).translate(_SUPERSCRIPTS)
    return power if mantissa == "1" else f"{mantissa}·{power}"


def duration_ticks(low: float, high: float, count: float, log: bool) -> dict[float, str]:
    """At most about `count` round durations from `low` to `high`, with their labels."""
    if log and high > 5 * low:
        gap = 0.85 * math.log(high / low) / count
        chosen: list[float] = []
        for value in ROUND_DURATIONS + DURATION_STEPS * (high < 2000 * low):
            if low <= value <= high and all(abs(math.log(value / other)) >= gap for other in chosen):
                chosen.append(value)
        return {value: format_duration(value) for value in sorted(chosen)}
    step = next((step for step in DURATION_STEPS if step * count >= high - low), (high - low) / count)
    unit, length = natural_unit(2 * step, "s")
    multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
    return {k * step: f"{k * step / length:,.12g} {unit}".replace("-", "−") if k else "0" for k in multiples}
