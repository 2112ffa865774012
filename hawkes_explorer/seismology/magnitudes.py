"""How often a catalog's magnitudes occur: as they were recorded up to an anchor, and by the law above it."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.magnitudes import BIN, SAFETY, SLACK, gutenberg_richter, rounding_of
from hawkes_explorer.errors import InputError

ANCHOR_EVENTS = 150
"""The law takes over at the magnitude of this rank. Up to there, counts beat a b that may bend."""
BEND = 2.0
"""Where the b of those events is this many standard errors from the whole catalog's, theirs is used."""
CUT_SHORT = 7.0
"""Where the law expects this many events above the largest, which chance denies one time in a thousand, the
larger ones were taken out."""


def magnitudes_of(catalog: Catalog | None) -> Floats:
    if not isinstance(catalog, Catalog):
        raise InputError("This needs a Catalog of events, or a fit of one. Saved counts hold no events.")
    if catalog.stored.marks is None or catalog.mark_kind == "size":
        raise InputError("These events have no magnitudes. Read them with that column as the mark.")
    return catalog.stored.marks


def marks_by_component(catalog: Catalog) -> list[Floats]:
    return [magnitudes_of(catalog)[catalog.stored.components == j] for j in range(catalog.n_components)]


class Magnitudes:
    """The law of some magnitudes."""

    def __init__(self, marks: Floats) -> None:
        self.law, self._known = gutenberg_richter(marks), np.sort(marks[~np.isnan(marks)])
        self.least, self.largest = float(self._known[0]), float(self._known[-1])
        self.anchor = max(self.law.completeness, float(self._known[-min(ANCHOR_EVENTS, len(self._known))]))
        self.b_value, self.b_error = self.law.b_value, self.law.b_error
        with suppress(InputError):
            large = gutenberg_richter(marks, self.anchor)
            if abs(large.b_value - self.b_value) > BEND * large.b_error:
                self.b_value, self.b_error = large.b_value, large.b_error

    def share_from(self, magnitude: float, marks: Floats | None = None) -> float:
        """The probability that an event has this magnitude or more, among all or among those with `marks`."""
        marks, step = self._known if marks is None else marks, self.law.step
        beyond = max(magnitude - self.anchor, 0.0)
        beyond = math.ceil(beyond / step - 1e-6) * step if step else beyond
        reached = np.count_nonzero(marks >= min(magnitude, self.anchor) - SLACK) / max(len(marks), 1)
        return float(reached * 10 ** (-self.b_value * beyond))

    def lacks(self, magnitude: float) -> bool:
        """Whether events of this magnitude seem to have been filtered out."""
        missing = self.law.expected(self.largest + self.law.step)
        return bool(magnitude > self.largest + SLACK and missing > CUT_SHORT)

    def extended(self, drawn: Floats, rng: np.random.Generator) -> Floats:
        """Marks that were `drawn` from those recorded, moved to the same ranks under the law.

        So magnitudes above the largest on record occur, though they trigger only as much as it does.
        """
        large, marks = self._known[self._known >= self.anchor - SLACK], drawn.copy()
        chosen, step = drawn >= self.anchor - SLACK, self.law.step
        ranks = rng.uniform(*(large.searchsorted(drawn[chosen], side) for side in ("left", "right")))
        excess = -np.log10(np.clip(1 - ranks / len(large), 1e-12, 1.0)) / self.b_value
        marks[chosen] = self.anchor + (np.floor(excess / step) * step if step else excess)
        return marks


class Scale:
    """Stretches magnitudes so that, in quiet times, their excess over the cut is exponential with `b_value`.

    A network misses the smallest shocks even then, and the law may bend. Neither must be read as blindness
    after a large shock. Quiet events are those that come after a longer wait than most.
    """

    FEWEST = 300
    """With fewer quiet events before the sequence, only a rise to their commonest magnitude is undone."""

    def __init__(self, times: Floats, marks: Floats, n_earlier: int, least: float) -> None:
        waits, self.step, self.b_value = np.abs(np.diff(times, prepend=-np.inf)), rounding_of(marks), 1.0
        is_quiet = (waits >= np.median(waits)) & ~np.isnan(marks) if len(marks) else marks > 0
        quiet, anchor = marks[:n_earlier][is_quiet[:n_earlier]], least
        try:
            if len(quiet) < self.FEWEST:
                raise InputError("Too few.")
            law = Magnitudes(quiet)
            anchor, self.b_value = law.anchor, law.b_value
        except InputError:
            quiet = marks[is_quiet]
            counts = np.bincount(((quiet - least) / (2 * BIN) + SLACK).astype(int), minlength=1)
            if counts.max() - counts[0] > 2 * math.sqrt(counts.max() + counts[0]):
                anchor = least + 2 * BIN * int(np.argmax(counts)) + SAFETY
        ordered = np.sort(np.append(quiet, anchor))
        levels = np.unique(np.append(least, ordered[ordered <= anchor]))
        excess = -np.log10(1 - ordered.searchsorted(levels) / len(ordered)) / self.b_value
        self._edges = np.append(levels, anchor + 20) - self.step / 2
        self._excess = np.append(excess, excess[-1] + 20)

    def excess(self, marks: Floats | float) -> Floats:
        """An unknown magnitude counts as the mean one."""
        return np.asarray(
            np.nan_to_num(np.interp(marks, self._edges, self._excess), nan=0.434 / self.b_value)
        )

    def magnitudes(self, excess: Floats) -> Floats:
        found, least = np.interp(excess, self._excess, self._edges), self._edges[0] + self.step / 2
        return least + np.round((found - least) / self.step) * self.step if self.step else found

    def threshold(self, magnitude: float) -> float:
        """The excess from which a shock is recorded with this magnitude or more."""
        if not self.step:
            return float(self.excess(magnitude))
        return float(
            self.excess(
                self._edges[0] + math.ceil((magnitude - self._edges[0]) / self.step - 0.5 - 1e-6) * self.step
            )
        )
