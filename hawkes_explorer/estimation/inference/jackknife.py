"""Jackknife errors and intervals."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.errors import InputError

Interval = tuple[Floats, Floats]


def jackknife_error(replicates: ArrayLike) -> Floats:
    """The standard error, from values along axis 0 that each leave one block out."""
    values = np.asarray(replicates, dtype=float)
    return np.asarray(values.std(axis=0) * np.sqrt(len(values) - 1))


def jackknife_interval(
    estimate: ArrayLike, centre: ArrayLike, replicates: ArrayLike, level: float
) -> Interval:
    """Student's interval around `centre`, stretched where needed to hold `estimate`."""
    check_probability(level, "level", 0.95)
    values = np.asarray(replicates, dtype=float)
    half = stdtrit(len(values) - 1, (1 + level) / 2) * jackknife_error(values)
    return np.minimum(np.asarray(centre) - half, estimate), np.maximum(np.asarray(centre) + half, estimate)


def skew_shift(replicates: ArrayLike, level: float) -> Floats:
    """How far the blocks' skewness moves Student's interval, by Johnson's correction.

    A record that happens to lack large clusters has both a low norm and a small error.
    """
    values = np.asarray(replicates, dtype=float)
    influences, quantile = values.mean(axis=0) - values, stdtrit(len(values) - 1, (1 + level) / 2)
    skewness = ratio(np.sum(influences**3, axis=0), np.sum(influences**2, axis=0) ** 1.5)
    return np.asarray(jackknife_error(values) * skewness * (2 * quantile**2 + 1) / 6)


def check_probability(value: float, name: str, example: float) -> None:
    if not isinstance(value, float | np.floating) or not 0 < value < 1:
        raise InputError(f"{name} is {value!r}. Give a number between 0 and 1, such as {example}.")
