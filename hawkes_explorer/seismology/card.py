"""The numbers by which seismologists know a catalog, under their usual names and in days."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtri

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.magnitudes import (
    SAFETY,
    SLACK,
    GutenbergRichter,
    b_above,
    b_positive,
    completeness_interval,
    gutenberg_richter,
    rounding_of,
)
from hawkes_explorer.copies import HandsOutCopies
from hawkes_explorer.durations import SECONDS
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.estimation.inference.jackknife import check_probability
from hawkes_explorer.laws.families import Parameter
from hawkes_explorer.seismology import etas
from hawkes_explorer.seismology.etas import Etas, Gaussian, Shocks
from hawkes_explorer.seismology.magnitudes import magnitudes_of
from hawkes_explorer.words import figure, finite

if TYPE_CHECKING:
    import pandas as pd

UNKNOWN = Parameter(math.nan, math.nan, math.nan)
TITLES = {
    "completeness": "Completeness Mc",
    "b": "b-value",
    "b_positive": "b-positive",
    "p": "Omori's p",
    "c": "Omori's c ({time}s)",
    "alpha": "Productivity α",
    "blind_time": "Blind time ({short})",
    "branching_ratio": "Branching ratio",
    "background_rate": "Background rate (per {time})",
}
VAGUE = 10.0
"""The card's prior is the generic one, this many times wider. It only holds what the record does not show."""
STEEPEST, LEAST_RANGE = 2.5, 30.0
"""Omori's law describes a kernel only if p is below this, and the taper sets in at this many times c."""
KEPT_GAIN, SLACK_NATS = 0.8, 30.0
"""It must also keep this share of the free kernel's gain over a constant rate, less this many nats."""
DECISIVE = 10.0
"""Triggering stands out where the law gains this many nats over a constant rate."""
ONSET_NATS = 2.0
"""The kernel is flattened over the blind time only where that gains this much."""
FEWEST_JUDGED = 300
"""Fewer events cannot show that earthquakes depart from the law."""


@dataclass(frozen=True, eq=False, repr=False)
class Card(HandsOutCopies):
    """Each parameter has a `value`, and the `low` and `high` of its interval. NaN stands for unknown."""

    parameters: dict[str, Parameter]
    """By completeness, b, b_positive, p, c, alpha, blind_time, branching_ratio and background_rate."""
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
        time, short = ("day", "s") if self.in_days else ("time unit", "time units")
        return [
            (TITLES[key].format(time=time, short=short), *_written(key, found))
            for key, found in self.parameters.items()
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
    if key in ("c", "blind_time", "background_rate"):
        value, low, high = (figure(number, 3 if key == "background_rate" else 2) for number in numbers)
    else:
        value, low, high = (
            f"{round(number, 2)}" if key == "completeness" else f"{number:z.2f}" for number in numbers
        )
    return value, f"{low} to {high}" if math.isfinite(found.low + found.high) else ""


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
    """Gather completeness, b, Omori's p and c, α, the blind time, the branching ratio and the background.

    b, p, c, α and the blind time are fitted together by maximum likelihood, to the times and magnitudes from
    completeness up. The last two numbers are those of the `fit` itself.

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
    plain = _of_magnitudes(marks, level, notes)
    found |= plain | {key: own for key, own in _of_law(fit, day, level, notes).items() if plain or key != "b"}
    notes += _after_the_largest(fit._events("The card"), found["completeness"].value)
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
    (low, high), z = completeness_interval(marks, level), float(ndtri((1 + level) / 2))
    positive, spread = b_positive(marks[marks >= law.completeness - SLACK])
    if law.n_below:
        notes.append(
            f"The fit includes {law.n_below:,} events below completeness, which biases its branching ratio."
        )
    return {
        "completeness": Parameter(law.completeness, min(low, law.completeness), max(high, law.completeness)),
        "b": Parameter(law.b_value, law.b_value - z * law.b_error, law.b_value + z * law.b_error),
        "b_positive": Parameter(positive, positive - z * spread, positive + z * spread),
    }


def _after_the_largest(catalog: Catalog, usual: float) -> list[str]:
    """A note, where completeness is worse in the two days after the largest shock."""
    marks, times, owners = magnitudes_of(catalog), catalog.stored.times, catalog.realizations
    main = np.nanargmax(marks)
    early = (owners == owners[main]) & (times > times[main]) & (times < times[main] + 2 * SECONDS["d"])
    with suppress(InputError):
        law = gutenberg_richter(marks[early])
        if catalog.time_unit == "s" and law.passed and law.completeness > usual + SAFETY:
            return [f"In the two days after the largest shock, completeness is {law.completeness:g}."]
    return []


class Law(NamedTuple):
    """The ETAS law of a whole catalog, by maximum likelihood."""

    found: Gaussian
    b_value: tuple[float, float]
    """With its standard error, from the shocks that no earlier one could have hidden."""
    gain: float
    """Over a constant rate, in nats."""
    n_events: int
    days: float


_laws: WeakKeyDictionary[Catalog, Law] = WeakKeyDictionary()
_gains: WeakKeyDictionary[Estimate, float] = WeakKeyDictionary()


def law_of(catalog: Catalog) -> Law:
    """Of all components together, from the magnitude of completeness up."""
    if catalog not in _laws:
        marks = magnitudes_of(catalog)
        cut = float(np.nanmin(marks))
        with suppress(InputError):
            cut = gutenberg_richter(marks).completeness
        kept = marks >= cut - SLACK
        step = rounding_of(marks[kept])
        excess = marks - marks[kept].min() + step / 2
        windows = etas.windows_of(catalog, excess, np.flatnonzero(kept))
        likelihood, days = Etas(Shocks(windows)), sum(end - start for start, end, *_ in windows)
        count = len(likelihood.shocks.scored)
        prior = etas.generic_prior(max(count, 1) / days, cut, catalog.time_unit == "s")
        start = likelihood.posterior(prior).mean
        wider = np.where(np.arange(len(start)) < etas.LOG_C, VAGUE, 1.5)
        vague = Gaussian(start, np.diag(np.diag(prior.covariance) * wider**2))
        found = likelihood.posterior(vague)
        tau = math.exp(found.mean[etas.LOG_TAU])
        if tau > math.exp(found.mean[etas.LOG_C]) / LEAST_RANGE:
            hollow = replace(likelihood, onset=tau)
            other = hollow.posterior(vague._replace(mean=found.mean))
            if hollow.evaluate(other.mean)[0] > likelihood.evaluate(found.mean)[0] + ONSET_NATS:
                likelihood, found = hollow, other
        above = [_above_blinding(times, own, step, 2 * tau) for _, _, times, own in windows]
        _laws[catalog] = Law(
            found, b_above(np.concatenate(above), step), likelihood.gain(found.mean), count, days
        )
    return _laws[catalog]


def _above_blinding(times: Floats, excess: Floats, step: float, reach: float) -> Floats:
    """How far each magnitude is above the cut, or above the largest of those within `reach` before it."""
    first, own = times.searchsorted(times - reach), np.arange(len(times))
    largest = np.maximum.reduceat(excess, np.column_stack([first, own]).ravel())[::2] if len(own) else excess
    return excess - np.where(first < own, largest + step, step / 2)


def has_other_kernel(fit: Estimate) -> bool:
    """Whether the record shows that its triggering is absent, or does not decay as Omori's law does.

    One that is not much longer than the kernel cannot show that.
    """
    law = law_of(fit._events("The card"))
    is_long = law.days > LEAST_RANGE * np.exp(law.found.mean[[etas.LOG_C, etas.LOG_T]]).min()
    return law.n_events >= FEWEST_JUDGED and (law.gain < DECISIVE or (is_long and not _is_omori(fit, law)))


def _is_omori(fit: Estimate, law: Law) -> bool:
    p, (c, taper) = law.found.mean[etas.P], np.exp(law.found.mean[[etas.LOG_C, etas.LOG_T]])
    if p > STEEPEST or taper < LEAST_RANGE * c:
        return False
    catalog = fit._events("The card")
    if law.n_events < 0.9 * len(catalog):  # The two gains are then of different events.
        return True
    if fit not in _gains:
        flat = catalog.counts @ (np.log(np.maximum(fit.rates, 1e-300)) - 1)
        _gains[fit] = fit.model.log_likelihood(catalog) - flat
    return law.gain > KEPT_GAIN * _gains[fit] - SLACK_NATS or fit.n_components > 1


def _of_law(fit: Estimate, day: float, level: float, notes: list[str]) -> dict[str, Parameter]:
    catalog = fit._events("The card")
    law, unit = law_of(catalog), etas.day_of(catalog)
    if law.gain < DECISIVE:
        notes.append("No triggering stands out from chance, so p, c, α and the blind time are unknown.")
        return {}
    z = ndtri((1 + level) / 2)
    halves = z * np.sqrt(np.diag(law.found.covariance))
    ends = law.found.mean[:, None] + np.outer(halves, [0, -1, 1])
    tau = unit * math.exp(law.found.mean[etas.LOG_TAU])
    values = {
        "b": law.b_value[0] + z * law.b_value[1] * np.array([0, -1, 1]),
        "p": ends[etas.P],
        "c": np.exp(ends[etas.LOG_C]) * unit / day,
        "alpha": ends[etas.ALPHA],
        "blind_time": np.maximum(tau * (1 + halves[etas.LOG_TAU] * np.array([0, -1, 1])), 0.0),
    }
    notes.append(
        "b, p, c, α and the blind time are the maximum-likelihood values of the ETAS law in time, for the "
        f"{'latest ' * (law.n_events >= etas.MOST_EVENTS - 1)}{law.n_events:,} events from completeness up"
        f"{', of all components together' * (fit.n_components > 1)}. "
        "A shock is missed if a larger one came within the blind time."
    )
    if not _is_omori(fit, law):
        notes.append("The kernel is no power law, so it has no p or c.")
        del values["p"], values["c"]
    return {key: Parameter(*map(float, own)) for key, own in values.items()}
