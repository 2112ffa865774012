"""What a cell can hold, in the data's own units: curves, bands, dots, rules and shaded stretches."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats
from hawkes_explorer.plots.chart import style

NEGATIVE = "negative (size shown)"
ZERO = "0 at every lag"
BELOW_VIEW = 100
"""On a logarithmic axis, 0 is drawn this many times lower than the least value on view."""
DOWN_TO_ZERO = "band goes on to 0"
BAND_DEPTH = 12
"""On a logarithmic axis, a band that reaches 0 is cut off this many times below its top."""
_NOTHING = np.empty(0)


@dataclass(frozen=True, eq=False)
class Series:
    _: KW_ONLY
    label: str = ""
    """Its name in the legend; without one it is not listed."""
    color: str = style.BLUE
    sets_range: bool = True
    """Whether the axes stretch to hold it."""

    ARRAYS: ClassVar[tuple[str, ...]] = ()
    """The fields that become arrays of one length."""

    def __post_init__(self) -> None:
        arrays = (np.atleast_1d(np.asarray(getattr(self, name), dtype=float)) for name in self.ARRAYS)
        for name, values in zip(self.ARRAYS, np.broadcast_arrays(*arrays), strict=True):
            object.__setattr__(self, name, np.array(values))

    @property
    def is_empty(self) -> bool:
        return bool(self.ARRAYS) and len(getattr(self, self.ARRAYS[0])) == 0

    def extent(self) -> tuple[Floats, Floats]:
        """The x and the y values that the axes should show."""
        return _NOTHING, _NOTHING

    def drawn(self, floor: float | None) -> list[Series]:
        """What to draw for it. `floor` is None on a linear y axis, and stands for 0 on a logarithmic one."""
        return [self]

    def key_at(self, x: float, y: float) -> Any:
        """What a click at this point picks, if anything."""
        return None


@dataclass(frozen=True, eq=False)
class Points(Series):
    """Values y at x. A logarithmic axis shows a negative one by its size, in a style of its own."""

    x: Any
    y: Any

    ARRAYS: ClassVar[tuple[str, ...]] = ("x", "y")

    def extent(self) -> tuple[Floats, Floats]:
        return self.x, self.y

    def _negative_style(self) -> dict[str, Any]:
        if self.color == style.BLUE:
            return {"label": NEGATIVE, "color": style.VERMILION}
        return {"label": f"{self.label}, negative" if self.label and self.color != style.GREY else ""}


@dataclass(frozen=True, eq=False)
class Line(Points):
    """A curve, which a NaN breaks."""

    _: KW_ONLY
    width: float = 2.0
    dash: str = "solid"

    def drawn(self, floor: float | None) -> list[Series]:
        if floor is None:
            return [self]
        if len(self.y) and self.sets_range and not self.y.any():
            return [
                replace(
                    self, y=1.15 * BELOW_VIEW * floor, label=ZERO, color=style.GREY, dash="dashed", width=3
                )
            ]
        negative = self.y < 0
        if not negative.any():
            return [replace(self, y=np.maximum(self.y, floor))]
        # The curve passes through 0 at each change of sign, where its two parts meet on the floor.
        after = np.flatnonzero((negative[1:] != negative[:-1]) & np.isfinite(np.diff(self.y))) + 1
        share = self.y[after - 1] / (self.y[after - 1] - self.y[after])
        x = np.insert(self.x, after, self.x[after - 1] + share * (self.x[after] - self.x[after - 1]))
        sizes = np.insert(np.maximum(np.abs(self.y), floor), after, floor)
        sign = np.insert(np.where(negative, -1, 1), after, 0)
        below = replace(
            self, x=x, y=np.where(sign <= 0, sizes, np.nan), dash="dotted", **self._negative_style()
        )
        return [below, replace(self, x=x, y=np.where(sign >= 0, sizes, np.nan))]


@dataclass(frozen=True, eq=False)
class Dots(Points):
    _: KW_ONLY
    size: Any = 6.0
    """In pixels: one for all, or one for each."""
    marker: str = "circle"
    """"circle", "square", "diamond", "triangle", "inverted_triangle" or "tick"."""
    alpha: float = 1.0
    tips: Sequence[str] | None = None
    """A tooltip for each dot, in place of its coordinates."""

    ARRAYS = ("x", "y", "size")

    def drawn(self, floor: float | None) -> list[Series]:
        if floor is None or not (self.y <= 0).any():
            return [self]
        below = replace(self, y=np.where(self.y < 0, -self.y, np.nan), marker="inverted_triangle")
        above = replace(self, y=np.where(self.y > 0, self.y, np.nan))
        return [replace(below, **self._negative_style()), above] if (self.y < 0).any() else [above]


@dataclass(frozen=True, eq=False)
class Band(Series):
    """The stretch from `low` to `high`, which a NaN breaks.

    A logarithmic axis shows the sizes that it allows. Where those run down to 0, it ends in a dotted edge.
    """

    x: Any
    low: Any
    high: Any
    _: KW_ONLY
    alpha: float = 0.22
    reach: tuple[float, float] = (-np.inf, np.inf)
    """The y axis stretches no further than this for it."""

    ARRAYS = ("x", "low", "high")

    def extent(self) -> tuple[Floats, Floats]:
        return self.x, np.concatenate([self.low, self.high]).clip(*self.reach)

    def drawn(self, floor: float | None) -> list[Series]:
        low, high, edge = self.low, self.high, list[Series]()
        if floor is not None:
            low, high = np.maximum(low, -high), np.maximum(np.maximum(high, -low), floor)
            deep = low < high / BAND_DEPTH
            stretches = np.cumsum(~deep)
            if (cut := deep & np.isin(stretches, stretches[low <= 0])).any():
                low = np.where(cut, high / BAND_DEPTH, low)
                look: dict[str, Any] = {
                    "color": self.color,
                    "sets_range": False,
                    "width": 1,
                    "dash": "dotted",
                }
                edge = [
                    Line(self.x, np.where(cut, low, np.nan), label=DOWN_TO_ZERO * bool(self.label), **look)
                ]
            low = np.maximum(low, floor)
        known = np.flatnonzero(np.isfinite(self.x + low + high))
        x, low, high = self.x[known], low[known], high[known]
        # An area cannot have a gap, so it closes to no height on each side of one.
        after = np.flatnonzero(np.diff(known) > 1) + 1
        places, ends = np.repeat(after, 2), np.column_stack([after - 1, after]).ravel()
        x, low, high = (np.insert(a, places, b[ends]) for a, b in ((x, x), (low, low), (high, low)))
        return [*edge, replace(self, x=x, low=low, high=high)]


@dataclass(frozen=True, eq=False)
class Rule(Series):
    """A vertical line at `x`, or several."""

    x: Any
    _: KW_ONLY
    dash: str = "solid"
    width: float = 1.5

    ARRAYS = ("x",)

    def extent(self) -> tuple[Floats, Floats]:
        return self.x, _NOTHING


@dataclass(frozen=True, eq=False)
class Shade(Series):
    """The whole height of a cell from `start` to `end`, or several such stretches."""

    start: Any
    end: Any
    _: KW_ONLY
    color: str = style.GREY
    alpha: float = 0.2

    ARRAYS = ("start", "end")


def steps(edges: ArrayLike, heights: ArrayLike) -> tuple[Floats, Floats]:
    """The x and y of a curve that stays at `heights[k]` from `edges[k]` to `edges[k + 1]`."""
    return np.repeat(np.asarray(edges, dtype=float), 2)[1:-1], np.repeat(np.asarray(heights, dtype=float), 2)
