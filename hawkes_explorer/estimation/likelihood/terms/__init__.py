"""The terms whose sum is a target's rate, and what the objective asks of each."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, Singles

if TYPE_CHECKING:
    from hawkes_explorer.estimation.likelihood.targets import Instants


class Slopes(NamedTuple):
    """The derivatives of a term by some of its unknowns."""

    values: NDArray[Any]
    """[instant or block, ..., k]."""
    onto: Floats | None = None
    """A matrix that takes the last axis to the unknowns. Summing first spares most of that work."""


class Term(Protocol):
    """A part of the rate at given unknowns. Its slopes, laid end to end, cover those unknowns in order."""

    def at(self, instants: Instants) -> tuple[Floats | Singles, list[Slopes]]:
        """Its value at each instant, and its slopes there."""

    def integral(self, by_block: bool) -> tuple[float, list[Slopes]]:
        """Its integral over the time observed, and the slopes of that in each time block.

        Unless they are wanted `by_block`, only their sum has to be right.
        """
