"""The parameters of a Hawkes process, and what follows from them alone."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.durations import parse_lags
from hawkes_explorer.errors import InputError
from hawkes_explorer.model.baseline import BaselineProfile, Realization, Scaling
from hawkes_explorer.model.history_factor import CAPPED_RADIUS, HistoryFactor
from hawkes_explorer.model.kernels import Kernel, Term
from hawkes_explorer.model.marks import MarkFunction, MarkLaw
from hawkes_explorer.model.parts import Part, frozen_array
from hawkes_explorer.model.space.parts import Space
from hawkes_explorer.work import lazy

_LABELS = ("time_unit", "mark_name", "mark_kind")
_LATER_PARTS: dict[str, type[Part]] = {
    "space": Space,
    "levels": Scaling,
    "states": Scaling,
    "history_factor": HistoryFactor,
}
"""Written only where a model has them, so that earlier releases open the rest."""


class Excitation(NamedTuple):
    """A source's event of mark m adds at most max(sign · f(m), 0) · term(t) to the target's intensity."""

    target: int
    term: Term
    sign: float


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Process:
    """The fields of a `HawkesModel`. Matrices are indexed [target, source]."""

    baseline: Floats
    kernels: tuple[tuple[Kernel | None, ...], ...]
    mark_laws: tuple[MarkLaw | None, ...]
    mark_functions: tuple[tuple[MarkFunction | None, ...], ...]
    names: tuple[str, ...]
    time_unit: str | None
    profile: BaselineProfile | None
    mark_name: str | None
    mark_kind: str | None
    space: Space | None
    levels: Scaling | None
    states: Scaling | None
    history_factor: HistoryFactor | None

    def __init__(
        self,
        baseline: ArrayLike,
        kernels: Sequence[Sequence[Kernel | None]],
        mark_laws: Sequence[MarkLaw | None] | None = None,
        mark_functions: Sequence[Sequence[MarkFunction | None]] | None = None,
        names: Sequence[str] | None = None,
        time_unit: str | None = None,
        profile: BaselineProfile | None = None,
        mark_name: str | None = None,
        mark_kind: str | None = None,
        space: Space | None = None,
        *,
        levels: Scaling | None = None,
        states: Scaling | None = None,
        history_factor: HistoryFactor | None = None,
    ) -> None:
        baseline = frozen_array(baseline, "The baseline")
        size = len(baseline)
        if size == 0:
            raise InputError("The baseline is empty. Give one rate for each component.")
        if profile is not None and not (isinstance(profile, BaselineProfile) and len(profile.rates) == size):
            raise InputError(f"The profile must be a BaselineProfile with {size} rows, one a component.")
        if space is not None and not (isinstance(space, Space) and len(space.weights) == size):
            raise InputError(f"space must be that of a model of {size} components, fitted with space=True.")
        for name, steps in (("levels", levels), ("states", states)):
            if steps is not None and not (isinstance(steps, Scaling) and len(steps.factors) == size):
                raise InputError(f"{name} must be a Scaling with {size} rows, one a component.")
        if history_factor is not None and not (
            isinstance(history_factor, HistoryFactor) and len(history_factor.offsets) == size
        ):
            raise InputError(f"history_factor must be a HistoryFactor of {size} components.")
        if space is not None and (states or history_factor):
            raise InputError("A model in space is linear, and has no states. Leave out one or the other.")
        vars(self).update(
            baseline=baseline,
            kernels=_matrix(kernels, size, Kernel, "kernels"),
            mark_laws=_row(mark_laws, size, MarkLaw, "mark_laws"),
            mark_functions=_matrix(mark_functions, size, MarkFunction, "mark_functions"),
            names=_names(names, size),
            time_unit=time_unit,
            profile=profile,
            mark_name=mark_name,
            mark_kind=mark_kind,
            space=space,
            levels=levels,
            states=states,
            history_factor=history_factor,
        )
        for label in _LABELS:
            if not isinstance(getattr(self, label), str | None):
                raise InputError(f"{label} is {getattr(self, label)!r}. Give text, or None.")
        if time_unit not in ("s", None):
            raise InputError(f"time_unit is {time_unit!r}. Use 's' for seconds, or None for any other unit.")

    def __repr__(self) -> str:
        names = ", ".join(self.names) + ("" if self.space is None else " in space")
        return f"<{type(self).__name__} of {names}: spectral radius {self.spectral_radius:.3g}>"

    @property
    def n_components(self) -> int:
        return len(self.baseline)

    def kernel(self, t: ArrayLike) -> Floats:
        """Evaluate the kernels. In space, they are summed over all distances.

        Args:
            t: Lags, in the model's unit of time.

        Returns:
            Shape (D, D, len(t)): φ at each lag, as [target, source].

        >>> from hawkes_explorer.model import Exponential, HawkesModel
        >>> HawkesModel([0.05], [[Exponential(0.1, 0.2)]]).kernel([0.0])
        array([[[0.1]]])
        """
        t = parse_lags(t, self.time_unit)
        return np.array([[np.zeros(t.shape) if k is None else k(t) for k in row] for row in self.kernels])

    def mark_function(self, m: ArrayLike) -> Floats:
        """Evaluate the mark functions.

        Args:
            m: Marks.

        Returns:
            Shape (D, D, len(m)): f at each mark, and 1 where the mark plays no part.

        >>> from hawkes_explorer.model import Exponential, HawkesModel
        >>> HawkesModel([0.05], [[Exponential(0.1, 0.2)]]).mark_function([3.0])
        array([[[1.]]])
        """
        m = np.atleast_1d(np.asarray(m, dtype=float))
        return np.array(
            [[np.ones(m.shape) if f is None else f(m) for f in row] for row in self.mark_functions]
        )

    @lazy
    def mean_factors(self) -> Floats:
        """Shape (D, D): E f over the source's marks."""
        means = np.ones((self.n_components, self.n_components))
        for target, source, _ in self._links():
            if (function := self.mark_functions[target][source]) is not None:
                law = self.mark_laws[source]
                means[target, source] = function.missing if law is None else law.expectation(function)
        means.flags.writeable = False
        return means

    @lazy
    def norms(self) -> Floats:
        """Shape (D, D): ∫φ · E f, the mean number of events that one event of the source adds directly."""
        norms = np.array([[0.0 if k is None else k.norm for k in row] for row in self.kernels])
        np.multiply(norms, self.mean_factors, out=norms, where=norms != 0)
        norms.flags.writeable = False
        return norms

    @lazy
    def spectral_radius(self) -> float:
        """The largest modulus of an eigenvalue of `norms`."""
        return _radius(self.norms)

    @lazy
    def is_explosive(self) -> bool:
        """Whether the spectral radius is 1 or more, unless it owes that to inhibition alone.

        A history factor holds any finite radius in check.
        """
        if self.spectral_radius < (1 if self.history_factor is None else math.inf):
            return False
        return math.isinf(self.spectral_radius) or self._exciting_radius >= 1

    @property
    def rates(self) -> Floats:
        """Shape (D,): the mean rates Λ = μ + norms · Λ, infinite for an explosive model.

        Where the intensity is often floored at 0, the true rates differ somewhat. A nonlinear model
        has those of the record that it was fitted to.
        """
        return self._rates_for(self.baseline) if self.history_factor is None else self.history_factor.rates

    @lazy
    def support(self) -> float:
        """The lag past which every kernel is 0, or too small to change a float. May be infinite."""
        return max((kernel.support for _, _, kernel in self._links()), default=0.0)

    def to_dict(self) -> dict[str, Any]:
        """The model as strict JSON data."""
        return {
            "names": list(self.names),
            **{label: getattr(self, label) for label in _LABELS},
            "baseline": self.baseline.tolist(),
            "profile": _written(self.profile),
            "kernels": _written(self.kernels),
            "mark_laws": _written(self.mark_laws),
            "mark_functions": _written(self.mark_functions),
            **{name: part.to_dict() for name in _LATER_PARTS if (part := getattr(self, name)) is not None},
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """The inverse of `to_dict`. Only `baseline` and `kernels` are required."""
        if not isinstance(data, dict) or data.get("baseline") is None or data.get("kernels") is None:
            raise InputError("A model needs a baseline and kernels.")
        known = [field.name for field in fields(cls)]
        if unknown := [name for name in data if name not in known]:
            raise InputError(f"A model has no field {unknown[0]!r}. Its fields are {', '.join(known)}.")
        return cls(
            data["baseline"],
            _read(data["kernels"], Kernel, depth=2),
            _read(data.get("mark_laws"), MarkLaw, depth=1),
            _read(data.get("mark_functions"), MarkFunction, depth=2),
            data.get("names"),
            profile=_read(data.get("profile"), BaselineProfile, depth=0),
            **{name: _read(data.get(name), kind, depth=0) for name, kind in _LATER_PARTS.items()},
            **{label: data.get(label) for label in _LABELS},
        )

    @property
    def _is_scaled(self) -> bool:
        return self.states is not None or self.history_factor is not None

    def _require_stable(self) -> None:
        if self.is_explosive:
            raise InputError(
                f"The model is explosive: its spectral radius is {self.spectral_radius:.3g}, and must be "
                "below 1. Lower the kernels' norms or the mark functions."
            )

    def _links(self) -> Iterator[tuple[int, int, Kernel]]:
        """The target, source and kernel of each pair that has one."""
        for target, row in enumerate(self.kernels):
            yield from ((target, source, kernel) for source, kernel in enumerate(row) if kernel is not None)

    @lazy
    def _uses_marks(self) -> bool:
        return any(self.mark_functions[target][source] is not None for target, source, _ in self._links())

    def _factor_table(self, components: NDArray[np.int32], marks: Floats) -> Floats:
        """Shape (events, D): each event's factor on every target."""
        factors = np.ones((len(components), self.n_components))
        for source, functions in enumerate(zip(*self.mark_functions, strict=True)):
            own = np.flatnonzero(components == source) if any(functions) else ()
            for target, function in enumerate(functions):
                if function is not None and self.kernels[target][source] is not None:
                    factors[own, target] = function(marks[own])
        if not np.isfinite(factors).all():
            raise InputError(
                f"A mark function overflows on marks as large as {np.nanmax(np.abs(marks)):.3g}. "
                "Check that these marks are on the scale that the model expects."
            )
        return factors

    def _baseline_at(self, times: Floats, realization: Realization) -> Floats:
        """Shape (D, len(times))."""
        if self.profile is None:
            rates = np.broadcast_to(self.baseline[:, None], (self.n_components, len(times)))
        else:
            rates = self.profile(times - self.profile.zero(realization))
        return rates if self.levels is None else rates * self.levels.at(times, realization)

    def _baseline_between(self, start: float, end: float, realization: Realization) -> tuple[Floats, Floats]:
        """The edges (K + 1,) and rates (D, K) of the baseline's pieces from `start` to `end`."""
        cuts = np.empty(0) if self.levels is None else self.levels.changes(start, end, realization)
        if self.profile is not None:
            zero = self.profile.zero(realization)
            cuts = np.union1d(cuts, self.profile.between(start - zero, end - zero)[0][1:-1] + zero)
        edges = np.concatenate([[start], cuts[(cuts > start) & (cuts < end)], [end]])
        return edges, np.array(self._baseline_at((edges[:-1] + edges[1:]) / 2, realization), order="C")

    def _rates_for(self, baseline: Floats) -> Floats:
        """Solve Λ = max(0, baseline + norms · Λ), by silencing components until no rate is negative."""
        if self.is_explosive:
            return np.full(self.n_components, math.inf)
        if self.history_factor is not None:  # Only a size is wanted, and the kernels alone may be unstable.
            return np.asarray(baseline / (1 - min(self.spectral_radius, CAPPED_RADIUS)))
        active = np.ones(self.n_components, dtype=bool)
        while True:
            system = np.eye(self.n_components) - self.norms * np.outer(active, active)
            rates = np.where(active, np.linalg.lstsq(system, baseline)[0], 0.0)
            if (rates >= 0).all():
                return rates
            active &= rates >= 0

    def _possible_factors(self, target: int, source: int) -> tuple[Floats, Floats]:
        """The values that f takes on the source's marks, and their probabilities."""
        function, law = self.mark_functions[target][source], self.mark_laws[source]
        if function is None or law is None:
            return np.array([1.0 if function is None else function.missing]), np.ones(1)
        marks, probabilities = law.quadrature(function)
        return function(marks), probabilities

    @lazy
    def _excitations(self) -> list[list[Excitation]]:
        """For each source, the positive and the negative part of each of its terms."""
        found: list[list[Excitation]] = [[] for _ in self.names]
        for target, source, kernel in self._links():
            parts = [(term.part(sign), sign) for term in kernel.terms for sign in (1.0, -1.0)]
            found[source] += [Excitation(target, part, sign) for part, sign in parts if part is not None]
        return found

    @property
    def _baseline_levels(self) -> Floats:
        return self.baseline if self.profile is None else self.profile.rates

    @lazy
    def _inhibits(self) -> bool:
        """Whether a baseline, a term of a kernel or a mark function is negative anywhere."""
        return self.space is None and bool(
            self._baseline_levels.min() < 0
            or any(sign < 0 for excitations in self._excitations for _, _, sign in excitations)
            or any(self._possible_factors(i, j)[0].min() < 0 for i, j, _ in self._links())
        )

    @lazy
    def _exciting_radius(self) -> float:
        """The spectral radius that the model would have without its inhibition."""
        norms = np.zeros((self.n_components, self.n_components))
        for source, excitations in enumerate(self._excitations):
            for target, term, sign in excitations:
                factors, probabilities = self._possible_factors(target, source)
                norms[target, source] += term.norm * (probabilities @ np.maximum(sign * factors, 0))
        return _radius(norms) if self._inhibits else self.spectral_radius


def _radius(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max()) if np.isfinite(matrix).all() else math.inf


def _has_length(items: Any, size: int) -> bool:
    return isinstance(items, list | tuple | np.ndarray) and len(items) == size


def _row(items: Any, size: int, kind: type, name: str) -> tuple[Any, ...]:
    if items is None:
        return (None,) * size
    if not _has_length(items, size) or not all(item is None or isinstance(item, kind) for item in items):
        raise InputError(f"{name} must list a {kind.__name__} or None for each of the {size} components.")
    return tuple(items)


def _matrix(rows: Any, size: int, kind: type, name: str) -> tuple[tuple[Any, ...], ...]:
    if rows is not None and not _has_length(rows, size):
        raise InputError(f"{name} must be a {size} × {size} nested list, indexed [target][source].")
    rows = [None] * size if rows is None else rows
    return tuple(_row(row, size, kind, f"Each row of {name}") for row in rows)


def _names(names: Sequence[str] | None, size: int) -> tuple[str, ...]:
    if names is None:
        return tuple(str(i + 1) for i in range(size))
    if not _has_length(names, size) or len(set(map(str, names))) != size:
        raise InputError(f"names must list {size} different names, one for each component.")
    return tuple(map(str, names))


def _written(parts: Any) -> Any:
    if isinstance(parts, tuple):
        return [_written(part) for part in parts]
    return None if parts is None else parts.to_dict()


def _read(data: Any, kind: type[Part], depth: int) -> Any:
    """Rebuild the parts that lie `depth` lists deep. A wrong shape is left for the constructor to name."""
    if depth == 0:
        return None if data is None else kind.from_dict(data)
    return [_read(item, kind, depth - 1) for item in data] if isinstance(data, list) else data
