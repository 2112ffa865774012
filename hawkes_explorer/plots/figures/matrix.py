"""What the matrices of kernels and of mark functions share: the pairs shown, and the overlays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.errors import InputError
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.series import Line

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

Pair = tuple[int, int]
"""(target, source)."""
Components = Sequence[int | str] | None

MOST_COMPONENTS = 8
"""A matrix of up to this many components is shown whole."""
SOME_COMPONENTS = 6
"""A larger one shows this many, unless others are asked for."""
ESTIMATE, BAND = "estimate", "95% band"
_LOOKS: dict[str, dict[str, Any]] = {
    "truth": {"color": style.INK, "dash": "dashed", "width": 1.5},
    "saved": {"color": style.GREY, "width": 1.5},
    "pinned": {"color": style.PURPLE, "width": 1.5},
    "other": {"color": style.ORANGE, "width": 1.5},
}


def busiest(counts: Sequence[float] | np.ndarray, most: int | None = None) -> list[int]:
    """The indices of the `most` largest counts, rising. By default, of as many as a matrix shows."""
    most = most or (MOST_COMPONENTS if len(counts) <= MOST_COMPONENTS else SOME_COMPONENTS)
    return sorted(np.argsort(-np.asarray(counts, dtype=float), kind="stable")[:most].tolist())


def indices(names: Sequence[str], components: Sequence[int | str]) -> list[int]:
    """Components, given by index or by name, as indices."""
    wanted = [components] if isinstance(components, str | int) else list(components)
    known: dict[Any, int] = {key: k for k, name in enumerate(names) for key in (k, name)}
    if not wanted or any(each not in known for each in wanted):
        raise InputError(f"components is {components!r}. Give names, or indices from 0 to {len(names) - 1}.")
    return list(dict.fromkeys(known[each] for each in wanted))


def shown_components(fit: Fit, components: Components = None) -> list[int]:
    """The components asked for. By default all, or among many, those of the strongest links."""
    if components is not None:
        return indices(fit.names, components)
    if fit.n_components <= MOST_COMPONENTS:
        return list(range(fit.n_components))
    pairs = np.argwhere(significant(fit))
    norms = np.abs(fit.norms[*pairs.T])
    # The summary names the link of the largest norm. Next come those that move the most events elsewhere.
    moving = pairs[np.argsort(-norms * fit.event_counts[pairs[:, 1]], kind="stable")].tolist()
    groups = [
        *pairs[np.argsort(-norms, kind="stable")[:1]].tolist(),
        *sorted(moving, key=lambda p: p[0] == p[1]),
    ]
    shown: set[int] = set()
    for group in [*groups, *np.argsort(-fit.event_counts, kind="stable")[:, None].tolist()]:
        if len(shown.union(group)) <= SOME_COMPONENTS:
            shown.update(group)
    return sorted(shown)


def significant(fit: Fit) -> NDArray[np.bool_]:
    """The links at the usual rate, or all pairs where the counts allow no test."""
    if np.count_nonzero(fit.counts.duration) < 2:
        return np.ones((fit.n_components,) * 2, bool)
    return fit.links(0.05)


def subset_remark(shown: Sequence[int], names: Sequence[str]) -> str:
    return f"{len(shown)} of {len(names)} components" if len(shown) < len(names) else ""


def strongest_pair(fit: Fit, sources: Sequence[int] | None = None, between: bool = False) -> Pair:
    """The link that triggers the most events: from `sources`, and if possible `between` two components."""
    sources = list(range(fit.n_components) if sources is None else sources)
    triggered = np.abs(fit.norms) * fit.event_counts
    if between:
        np.fill_diagonal(triggered, -1)
    target, column = divmod(int(np.argmax(triggered[:, sources])), len(sources))
    return target, sources[column]


def pair_title(names: Sequence[str], pair: Pair) -> str:
    return f"{names[pair[1]]}{style.ARROW}{names[pair[0]]}"


def has_error_bars(fit: Fit) -> bool:
    """Counts that lie in one time block have none."""
    try:
        return bool(fit.replicates)
    except InputError:
        return False


class Overlay(NamedTuple):
    """Another fit, or a model, drawn over an estimate wherever their components have the same names."""

    role: str
    """Which keyword it came by, which sets its look."""
    other: Any

    @property
    def label(self) -> str:
        """A fit by another method is named after that."""
        return str(self.other.traits.label) if self.role == "other" else self.role

    def place(self, fit: Fit, pair: Pair) -> Pair | None:
        """The other's pair that matches a pair of `fit`."""
        target, source = (fit.names[k] for k in pair)
        names = self.other.names
        if target in names and source in names and self.other.time_unit == fit.time_unit:
            return names.index(target), names.index(source)
        return None

    @property
    def mean_factors(self) -> Floats:
        """E f for each pair. An estimate has E f = 1, so a model's φ and f are scaled to match."""
        if isinstance(self.other, HawkesModel):
            return self.other.mean_factors
        return np.ones((self.other.n_components,) * 2)

    def line(self, x: Floats, y: Floats, sets_range: bool) -> Line:
        return Line(x, y, label=self.label, sets_range=sets_range, **_LOOKS[self.role])


def overlays_of(truth: Any, other: Any, pinned: Any, saved: Any) -> list[Overlay]:
    """Those that are given, from back to front."""
    others = {"saved": saved, "pinned": pinned, "other": other, "truth": truth}
    return [Overlay(role, each) for role, each in others.items() if each is not None]


def remarks(fit: Fit, pairs: Sequence[Pair], overlays: Sequence[Overlay], *others: str) -> str:
    """Says what is left out of a matrix."""
    absent = [each.label for each in overlays if not any(each.place(fit, pair) for pair in pairs)]
    notes = [*others, *(f"{label}: not drawn, as its components or unit differ" for label in absent)]
    return " · ".join(filter(None, notes))


def floored(fit: Fit, low: Floats) -> Floats:
    """The low edge of a band, which stops at 0 for a method whose curves cannot go below."""
    return low if fit.traits.shows_inhibition else np.maximum(low, 0.0)


def law_line(law: Any) -> Line:
    label = f"fitted {law.family.replace('_', ' ')}"
    return Line(*law.curve(), label=label, color=style.GREEN, dash="dashed", width=2.5, sets_range=False)
