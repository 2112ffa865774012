"""Finding the step to which time stamps were rounded.

Only intervals are looked at, and no step is preferred to another, so the answer does not depend on
the unit or the origin of time.
"""

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats

_SAMPLE = 8192
_COARSER = (10, 60, 100, 1000, 10**4, 10**5, 10**6, 10**9)
"""The ratios between steps that one record mixes, such as hundredths of a second and whole seconds."""
_SMALL_RATIOS = (2, 3, 5)
"""Many intervals are multiples of these by chance, so more must be."""


def intervals(times: Floats, offsets: NDArray[np.int64]) -> Floats:
    """The times between neighbouring events of the same realization."""
    waits = np.diff(times)
    joins = offsets[(offsets > 0) & (offsets < len(times))] - 1
    return np.delete(waits, joins) if joins.size else waits


def sampled_intervals(times: Floats, joins: NDArray[np.int64]) -> Floats:
    """Enough intervals to find their step, without a pass over all. `joins` are where realizations start."""
    later = np.setdiff1d(np.arange(1, len(times), max(len(times) // _SAMPLE, 1)), joins, assume_unique=True)
    return times[later] - times[later - 1]


def grid_step(waits: Floats, largest: float) -> float:
    """The coarsest step of which most `waits` are multiples, or 0 if there is none.

    `largest` is the size of the largest value from which they were taken, which sets their rounding error.
    """
    noise = 4 * float(np.spacing(largest))
    sample = waits[:: max(len(waits) // _SAMPLE, 1)]
    if np.count_nonzero(sample > noise) < _SAMPLE // 8:
        sample = waits[waits > noise]
        sample = sample[:: max(len(sample) // _SAMPLE, 1)]
    sample = np.sort(sample[sample > noise])
    if len(sample) < 2:
        return 0.0
    step = _common_divisor(sample, noise)
    if step:
        step = _coarsened(step, sample, noise)
    rough = _rounded_frame(sample)
    return _tidy(rough if rough > 1.5 * step else step)


def _common_divisor(waits: Floats, noise: float) -> float:
    """Euclid's algorithm on all the intervals at once: their differences have the same divisor."""
    values, error = waits, noise
    for _ in range(8):
        differences = np.diff(values, prepend=0)
        error *= 2 if values is not waits else 1
        values = np.sort(differences[differences > error])
        if not values.size or values[0] < 12 * error:
            break
        step = _refined(values[0], np.sort(np.concatenate([values, waits])), error)
        if _share_on_grid(waits, step, 1.5 * error) > 0.99:
            return step
    return 0.0


def _refined(step: float, values: Floats, error: float) -> float:
    """Sharpen a step known to within `error` on ever larger multiples of it among the sorted `values`."""
    reach, used = 1.0, 0
    for _ in range(24):
        usable = values[: values.searchsorted(step * reach * max(step / (4 * error), 1.5))]
        if len(usable) == used:
            break
        used = len(usable)
        multiples = np.rint(usable / step)
        near = (multiples > 0) & (np.abs(usable - multiples * step) <= error * (1 + multiples / reach))
        if np.count_nonzero(near) < used / 2:
            break
        multiples = multiples[near]
        step, reach = float(np.sum(multiples * usable[near]) / np.sum(multiples**2)), multiples[-1]
    return step


def _share_on_grid(waits: Floats, step: float, tolerance: float) -> float:
    multiples = np.rint(waits / step)
    return float(np.mean((multiples > 0) & (np.abs(waits - multiples * step) <= tolerance)))


def _coarsened(step: float, waits: Floats, noise: float) -> float:
    """The step of most stamps, where some are finer than the rest."""
    needed = 0.5 if len(waits) >= 100 else 0.9
    ratios = dict.fromkeys(_COARSER, needed) | dict.fromkeys(_SMALL_RATIOS if len(waits) >= 100 else (), 0.8)
    for ratio, share in ratios.items():
        if _share_on_grid(waits, ratio * step, max(2 * noise, step / 4)) >= share:
            return _coarsened(ratio * step, waits, noise)
    return step


def _rounded_frame(waits: Floats) -> float:
    """A step that was itself rounded on saving, as frames of 1/30 s are when written with four decimals."""
    if len(waits) < 30:
        return 0.0
    shortest = float(waits[len(waits) // 20])
    step = _refined(shortest, waits, 0.035 * shortest)
    several = waits[-len(waits) // 20] > 1.5 * step
    return step if several and _share_on_grid(waits, step, 0.035 * step) >= 0.9 else 0.0


def _tidy(step: float) -> float:
    """0.01 in place of 0.00999999998."""
    short = float(f"{step:.3g}")
    return short if abs(short - step) <= 1e-6 * step else step
