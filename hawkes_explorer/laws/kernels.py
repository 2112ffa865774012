"""Fit an exponential, a sum of exponentials or a power law to one estimated kernel."""

from __future__ import annotations

import math
from numbers import Integral

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.durations import Duration, format_duration, parse_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.estimation.settings import check_choice
from hawkes_explorer.laws.curve_fitting import Cells, Curve
from hawkes_explorer.laws.families import Decay, Exponentials, Family, Omori
from hawkes_explorer.laws.latency import Delayed
from hawkes_explorer.laws.law import Law, describe_misfit
from hawkes_explorer.model import PiecewiseLinear

KERNEL_FAMILIES = {
    "exponential": "Exponential",
    "sum_of_exponentials": "Sum of exponentials",
    "power_law": "Power law (Omori)",
}
MAX_TERMS = 4
MAX_CELLS = 40
TOLERANCE = 0.05
POINTS = (np.arange(24) + 0.5) / 24
LONG_RANGE, BEND = 300.0, 4.0
"""A range of lags that spans the first factor can spare the second at its end."""
CLEAR = 2.5
"""A cell stands out of the noise at this many standard errors."""


def fit_kernel_law(
    fit: Estimate,
    pair: tuple[int, int],
    name: str,
    bounds: tuple[Duration | None, Duration | None],
    n_terms: int,
    level: float,
    latency: bool = False,
) -> Law:
    low, high, notes = _allowed_range(fit, *bounds)
    edges = _edges(fit.solution.nodes, low, high)
    decay = decay_named(name, n_terms, math.sqrt(edges[1] * high))
    family: Family = decay
    if len(edges) <= family.size + 1:
        raise InputError(
            f"This range holds {len(edges) - 1} of the kernel's cells, and a law with {family.size} "
            "parameters needs more. Widen the range, or raise Q."
        )
    cells = _cells(fit, pair, edges)
    first, stop = _default_run(cells, family, bounds[0] is None, bounds[1] is None)
    if bounds[1] is None and isinstance(family, Omori) and fit.traits.weighs_bursts:
        stop = _short_of_the_end(edges, first, stop)
    if latency and bounds[0] is None and 0 < first < stop - family.size - 2:
        first += 1  # The peak's own cell may begin before the rise, and the latency cannot lie in the range.
    if not (cells.values[first:stop].any() and fit.solution.values[pair].any()):
        raise InputError("This kernel is 0 over the range, so it follows no law. Choose another of either.")
    low, high = float(edges[first]), float(edges[stop])
    family = Delayed(decay, low) if latency else decay
    curve = family.fit(cells[first:stop])
    if isinstance(family, Exponentials) and _starts_late(family, curve, low):
        family = Exponentials(family.n_terms, family.unit, low)
        notes.append(
            "The kernel rises after a delay. So the norm is the law's from the start of its range, plus the "
            "kernel's own before that. Fit a latency to measure the delay."
        )
    cautions = [*notes, describe_misfit(curve, "kernel") or family.caution(curve)]
    lags = f"at lags from {format_duration(low, fit.time_unit)} to {format_duration(high, fit.time_unit)}"
    scope = lags + ", with t in seconds" * (fit.time_unit == "s")
    return Law.of(name, family, curve, (low, high), scope, level, cautions)


def decay_named(name: str, n_terms: int, unit: float) -> Decay:
    """One of `KERNEL_FAMILIES`. `unit` is a lag in the middle of those that it will be fitted on."""
    check_choice(name, "family", tuple(KERNEL_FAMILIES))
    if not isinstance(n_terms, Integral) or not 1 <= n_terms <= MAX_TERMS:
        raise InputError(f"n_terms is {n_terms!r}. Give a whole number from 1 to {MAX_TERMS}.")
    return Omori(unit) if name == "power_law" else Exponentials(n_terms if name != "exponential" else 1, unit)


def _starts_late(family: Exponentials, curve: Curve, low: float) -> bool:
    """Whether the law, followed back to lag 0, holds clearly more than the kernel does there."""
    late = Exponentials(family.n_terms, family.unit, low)
    (norm, whole), errors = curve.measured(
        lambda *at: np.array([late.reported(*at)[-1], family.reported(*at)[-1]])
    )
    return bool(abs(whole) - abs(norm) > max(TOLERANCE * abs(norm), errors[0]))


def _allowed_range(
    fit: Estimate, low: Duration | None, high: Duration | None
) -> tuple[float, float, list[str]]:
    """The widest range by default. Jitter blurs lags by a step of the stamps, so that starts at two steps."""
    unit, notes = fit.time_unit, []
    first = min(2 * fit.resolution, fit.support / 2) if low is None else parse_duration(low, unit, "low")
    last = fit.support if high is None else parse_duration(high, unit, "high")
    if 0 <= first < fit.resolution:
        first = fit.resolution
        notes.append(f"Lags below the stamps' resolution of {format_duration(first, unit)} were left out.")
    if last > fit.support * (1 + 1e-9):
        notes.append(f"The range ends at the support, {format_duration(fit.support, unit)}.")
    last = min(last, fit.support)
    if not 0 <= first < last:
        start, end, least, most = (
            format_duration(lag, unit) for lag in (first, last, fit.resolution, fit.support)
        )
        raise InputError(
            f"The range from {start} to {end} holds no lags. Give low < high, within {least} to {most}."
        )
    return first, last, notes


def _edges(nodes: Floats, low: float, high: float) -> Floats:
    """Cells between the kernel's own nodes, with no slivers at the ends of the range."""
    nodes = np.unique(nodes)
    first, last = np.interp([low, high], nodes, np.arange(len(nodes)))
    inner = nodes[math.ceil(first + 0.3) : math.floor(last - 0.3) + 1]
    edges = np.r_[low, inner, high]
    return edges[np.linspace(0, len(edges) - 1, min(len(edges), MAX_CELLS + 1)).round().astype(int)]


def _cells(fit: Estimate, pair: tuple[int, int], edges: Floats) -> Cells:
    masses = np.array(
        [PiecewiseLinear(each.nodes, each.values_of(pair)).integral(edges) for each in fit.replicates]
    )
    points = edges[:-1, None] + np.diff(edges)[:, None] * POINTS
    # The replicates are smoothed less than the curve on show, so their mean has less bias to pass on.
    replicates = np.diff(masses) / np.diff(edges)
    return Cells(points, replicates.mean(axis=0), replicates, TOLERANCE, masses[:, :-1])


def _default_run(cells: Cells, family: Family, free_start: bool, free_end: bool) -> tuple[int, int]:
    """The cells from the kernel's peak to the last that stands out of the noise, where an end is free."""
    sign = 1.0 if np.sum(cells.scores**3) >= 0 else -1.0
    clear = np.flatnonzero(sign * cells.scores > CLEAR)
    first, stop, needed = 0, len(cells), family.size + 2
    if free_start and isinstance(family, Omori) and stop > needed:
        first = 1  # One cell spans all the decades below the first node, and says nothing about them.
    if not clear.size:
        return first, stop
    if free_start:
        first = max(first, min(_plateau(sign * cells.values, cells.errors), stop - needed))
    if free_end and isinstance(family, Omori):
        stop = min(stop, max(clear[-1] + 1, first + needed))
    return first, stop


def _short_of_the_end(edges: Floats, first: int, stop: int) -> int:
    """A smooth kernel bends down well before a cutoff or its support, which would steepen a power law."""
    if edges[stop] < LONG_RANGE * edges[first + 1]:
        return stop
    return int(np.searchsorted(edges, edges[stop] / BEND))


def _plateau(values: Floats, errors: Floats) -> int:
    """The first cell of the unbroken run up to the peak that is, within its noise, as high as the peak."""
    least = values - 2 * errors
    peak = int(np.argmax(least))
    lower = (values + 2 * errors < least[peak]) | (values < least[peak] / 2)
    return int(np.flatnonzero(lower[:peak]).max(initial=-1)) + 1
