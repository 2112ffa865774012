"""The held-out score: how much better than a Poisson process a model predicts."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import bdtrc, stdtrit

from hawkes_explorer.arrays import Floats
from hawkes_explorer.copies import HandsOutCopies
from hawkes_explorer.errors import InputError, checked
from hawkes_explorer.estimation.inference.jackknife import jackknife_error
from hawkes_explorer.words import figure

DECISIVE = 20.0
"""Poisson events give any model a total gain of x nats or more with a chance of at most exp(−x)."""


@dataclass(frozen=True)
class Difference:
    """One score less another, in nats an event, with the standard error of that difference."""

    gain: float
    error: float
    is_clear: bool
    """Whether the difference is more than chance."""


@checked
@dataclass(frozen=True, eq=False)
class Score(HandsOutCopies):
    """The log-likelihood of held-out time, less that of a Poisson process, for each held-out event."""

    block_gains: Floats = field(repr=False)
    """The gain in each of several equal stretches of the held-out time."""
    block_events: Floats = field(repr=False)

    def __repr__(self) -> str:
        return f"Score(gain={self.gain:.4g}, error={self.error:.2g}, n_events={self.n_events})"

    @property
    def n_events(self) -> int:
        return int(self.block_events.sum())

    @property
    def gain(self) -> float:
        """In nats an event. 0 is no better than Poisson, and higher is better."""
        return float(self.block_gains.sum() / self.n_events)

    @property
    def error(self) -> float:
        """The standard error of `gain`."""
        others = np.maximum(self.n_events - self.block_events, 1)
        return float(jackknife_error((self.block_gains.sum() - self.block_gains) / others))

    @property
    def is_clear(self) -> bool:
        """Whether a 95% interval on `gain` leaves out 0, or nearly every stretch agrees with its sign.

        One great burst makes the error as large as the gain, even where every stretch gains.
        """
        return self._clear_on_average or bool(
            2 * bdtrc(self._agreeing - 1, len(self.block_gains), 0.5) < 0.01
        )

    @property
    def _clear_on_average(self) -> bool:
        return bool(abs(self.gain) > stdtrit(len(self.block_gains) - 1, 0.975) * self.error)

    @property
    def _agreeing(self) -> int:
        return int(np.count_nonzero(self.block_gains * self.gain > 0))

    def _evidence(self) -> str:
        """Why a gain with a large error is still clear, as a sentence to append; or nothing."""
        if self._clear_on_average or not self.is_clear:
            return ""
        return (
            f" That holds in {self._agreeing} of {len(self.block_gains)} stretches of the held-out time, "
            "though a few bursts make its size uncertain."
        )

    def _less(self, other: Score) -> Score:
        if not np.array_equal(self.block_events, other.block_events):
            raise InputError("These scores are of different events. Compare fits of the same catalog.")
        return Score(self.block_gains - other.block_gains, self.block_events)

    def versus(self, other: Score) -> Difference:
        """This score less `other`. Paired by stretch, it is far sharper than the two errors suggest."""
        paired = self._less(other)
        return Difference(paired.gain, paired.error, paired.is_clear)


def compare_scores(first: Score, second: Score, names: tuple[str, str]) -> str:
    """A sentence on which of two fits predicts better."""
    difference = first._less(second)
    scores = f"{names[0]} gains {first.gain:.3f} nats an event over Poisson, and {names[1]} {second.gain:.3f}"
    margin = f"{figure(abs(difference.gain), 2)} ± {figure(difference.error, 2)}"
    if not difference.is_clear:
        return f"On held-out time {scores}. The difference, {margin}, is within chance."
    better = f"{names[difference.gain < 0]} predicts better, by {margin}"
    return f"On held-out time {scores}: {better}.{difference._evidence()}"


def describe_score(score: Score) -> str:
    gain = f"{figure(score.gain)} ± {figure(score.error, 2)} nats an event"
    if not score.is_clear and score.block_gains.sum() > DECISIVE:
        verdict = "so it is real but its size is uncertain: most of it comes from a few bursts of events"
    elif not score.is_clear:
        verdict = "which is within its own noise, so these events show no clear gain"
    elif score.gain < 0:
        verdict = "so a constant rate predicts better: the model has fitted noise, or the process changed"
    else:
        factor = math.exp(min(score.gain, 700))
        size = f"{figure(factor)} times as" if factor >= 2 else f"{figure(100 * (factor - 1), 2)}% more"
        verdict = f"so the model finds a typical held-out event {size} likely"
    unit = "One nat makes an event 2.7 times as likely."
    return f"The log-likelihood gain over a Poisson process is {gain}, {verdict}.{score._evidence()} {unit}"
