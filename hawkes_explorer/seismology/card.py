"""The numbers by which seismologists know a catalog, under their usual names and in days."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.magnitudes import GutenbergRichter, completeness_interval, gutenberg_richter
from hawkes_explorer.copies import HandsOutCopies
from hawkes_explorer.durations import SECONDS
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.estimation.inference.jackknife import check_probability
from hawkes_explorer.laws.families import Parameter
from hawkes_explorer.words import figure, finite, quoted

if TYPE_CHECKING:
    import pandas as pd

UNKNOWN = Parameter(math.nan, math.nan, math.nan)
TITLES = {
    "completeness": "Completeness Mc",
    "b": "b-value",
    "p": "Omori's p",
    "c": "Omori's c ({time}s)",
    "alpha": "Productivity α",
    "branching_ratio": "Branching ratio",
    "background_rate": "Background rate (per {time})",
}


@dataclass(frozen=True, eq=False, repr=False)
class Card(HandsOutCopies):
    """Each parameter has a `value`, and the `low` and `high` of its interval. NaN stands for unknown."""

    parameters: dict[str, Parameter]
    """By the keys completeness, b, p, c, alpha, branching_ratio and background_rate."""
    level: float
    in_days: bool
    """False where the times are plain numbers, whose own unit is then used."""
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        rows = [
            f"{title}: {value}" + f" ({interval})" * bool(interval) for title, value, interval in self.rows
        ]
        return "\n".join([*rows, *self.notes])

    @property
    def rows(self) -> list[tuple[str, str, str]]:
        """The title, value and interval of each parameter, as text."""
        time = "day" if self.in_days else "time unit"
        return [
            (TITLES[key].format(time=time), *_written(key, found)) for key, found in self.parameters.items()
        ]

    def to_frame(self) -> pd.DataFrame:
        """One row for each parameter, with its value and interval."""
        import pandas as pd

        return pd.DataFrame([{"parameter": key, **vars(found)} for key, found in self.parameters.items()])

    def to_dict(self) -> dict[str, Any]:
        """The card as JSON data."""
        values = {
            key: {k: finite(v) for k, v in vars(found).items()} for key, found in self.parameters.items()
        }
        return {"parameters": values, "level": self.level, "in_days": self.in_days, "notes": list(self.notes)}


def _written(key: str, found: Parameter) -> tuple[str, str]:
    if math.isnan(found.value):
        return "unknown", ""
    numbers = found.value, found.low, found.high
    if key in ("c", "background_rate"):
        value, low, high = (figure(number, 2 if key == "c" else 3) for number in numbers)
    else:
        value, low, high = (
            f"{round(number, 2)}" if key == "completeness" else f"{number:z.2f}" for number in numbers
        )
    return value, f"{low} to {high}" if math.isfinite(found.low + found.high) else ""


def magnitudes_of(catalog: Catalog | None) -> np.ndarray:
    if not isinstance(catalog, Catalog):
        raise InputError("This needs a Catalog of events, or a fit of one. Saved counts hold no events.")
    if catalog.stored.marks is None or catalog.mark_kind == "size":
        raise InputError("These events have no magnitudes. Read them with that column as the mark.")
    return catalog.stored.marks


def completeness(catalog: Catalog) -> GutenbergRichter:
    """Find the magnitude from which a catalog is complete, by b-value stability, and b above it.

    Args:
        catalog: Events whose marks are magnitudes.

    Returns:
        `completeness`, `b_value` and `b_error`. If no threshold `passed`, they are only a guess.

    >>> from hawkes_explorer import examples
    >>> round(completeness(examples.load("etas")).b_value, 1)
    1.0
    """
    return gutenberg_richter(magnitudes_of(catalog))


def card(fit: Estimate, level: float = 0.95) -> Card:
    """Gather completeness, b, Omori's p and c, α, the branching ratio and the background rate.

    Args:
        fit: A fit of events whose marks are magnitudes, in time alone or in space.
        level: The probability of each interval.

    Returns:
        The card. Print it to read it.

    >>> from hawkes_explorer import estimate, examples
    >>> round(card(estimate(examples.load("etas"))).parameters["b"].value, 1)
    1.0
    """
    check_probability(level, "level", 0.95)
    marks, day = magnitudes_of(getattr(fit, "catalog", None)), SECONDS["d"] if fit.time_unit == "s" else 1.0
    found, notes = dict.fromkeys(TITLES, UNKNOWN), list[str]()
    found |= _of_magnitudes(marks, level, notes)
    found |= _of_laws(fit, day, level, notes)
    found["branching_ratio"] = Parameter(fit.spectral_radius, *fit.radius_interval(level))
    rate, (low, high) = fit.baseline.sum() * day, fit.interval_of(lambda own: own.baseline.sum() * day, level)
    found["background_rate"] = Parameter(float(rate), float(max(low, min(rate, 0.0))), float(high))
    if getattr(fit, "is_lower_bound", False):
        notes.append("Triggering outlasts the longest lag fitted, so the branching ratio is a least value.")
    notes.append(
        f"The branching ratio and the background rate count events from magnitude {np.nanmin(marks):.2g} up. "
        "Productivity grows as exp(α·M)."
    )
    return Card(found, level, fit.time_unit == "s", tuple(notes))


def _of_magnitudes(marks: np.ndarray, level: float, notes: list[str]) -> dict[str, Parameter]:
    try:
        law = gutenberg_richter(marks)
    except InputError as error:
        notes.append(str(error))
        return {}
    if not law.passed:
        notes.append("No magnitude passes the test of completeness, so b is unknown too.")
        return {}
    (low, high), half = completeness_interval(marks, level), float(ndtri((1 + level) / 2)) * law.b_error
    if law.n_below:
        notes.append(f"The fit includes {law.n_below:,} events below completeness, which biases all but b.")
    return {
        "completeness": Parameter(law.completeness, min(low, law.completeness), max(high, law.completeness)),
        "b": Parameter(law.b_value, law.b_value - half, law.b_value + half),
    }


def _of_laws(fit: Any, day: float, level: float, notes: list[str]) -> dict[str, Parameter]:
    """p, c and α of the busiest component's effect on itself. `fit` is a Fit, from the layer above."""
    busiest, found = int(np.argmax(fit.event_counts)), dict[str, Parameter]()
    if fit.n_components > 1:
        notes.append(f"p, c and α are those of {quoted(fit.names[busiest])} on itself.")
    if not fit.links()[busiest, busiest]:
        notes.append("No triggering stands out from chance, so p, c and α are unknown.")
        return {}
    for title, fit_law in (("p and c", fit.fit_law), ("α", fit.fit_mark_law)):
        try:
            law = fit_law(busiest, busiest, level=level)
        except InputError as error:
            notes.append(f"{title}: {error}")
            continue
        notes += [f"{title}: {note}" for note in law.notes]
        found |= law.parameters
    named = {key: found[name] for key, name in (("p", "exponent"), ("alpha", "alpha")) if name in found}
    if offset := found.get("offset"):
        named["c"] = Parameter(offset.value / day, offset.low / day, offset.high / day)
    return named
