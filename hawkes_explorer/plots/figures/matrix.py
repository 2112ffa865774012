"""What the matrices of kernels and of mark functions share: the pairs shown, and the overlays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hawkes_explorer.errors import InputError
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.series import Floats, Line

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

Pair = tuple[int, int]
"""(target, source)."""
Components = Sequence[int | str] | None

MOST_COMPONENTS = 4
ESTIMATE, BAND = "estimate", "95% band"
_LOOKS: dict[str, dict[str, Any]] = {
    "truth": {"color": style.INK, "dash": "dashed", "width": 1.5},
    "saved": {"color": style.GREY, "width": 1.5},
    "pinned": {"color": style.PURPLE, "width": 1.5},
    "EM": {"color": style.ORANGE, "width": 1.5},
}


def busiest(counts: Sequence[float] | np.ndarray, most: int = MOST_COMPONENTS) -> list[int]:
    """The indices of the `most` largest counts, rising."""
    return sorted(np.argsort(-np.asarray(counts, dtype=float), kind="stable")[:most].tolist())


def indices(names: Sequence[str], components: Sequence[int | str]) -> list[int]:
    """Components, given by index or by name, as indices."""
    wanted = [components] if isinstance(components, str | int) else list(components)
    known: dict[Any, int] = {key: k for k, name in enumerate(names) for key in (k, name)}
    if not wanted or any(each not in known for each in wanted):
        raise InputError(f"components is {components!r}. Give names, or indices from 0 to {len(names) - 1}.")
    return list(dict.fromkeys(known[each] for each in wanted))


def shown_components(fit: Fit, components: Components = None) -> list[int]:
    """The components asked for, or else the busiest few."""
    return busiest(fit.event_counts) if components is None else indices(fit.names, components)


def subset_remark(shown: Sequence[int], names: Sequence[str]) -> str:
    return f"{len(shown)} of {len(names)} components" if len(shown) < len(names) else ""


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

    label: str
    other: Any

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
        return Line(x, y, label=self.label, sets_range=sets_range, **_LOOKS[self.label])


def overlays_of(truth: Any, em: Any, pinned: Any, saved: Any) -> list[Overlay]:
    """Those that are given, from back to front."""
    others = {"saved": saved, "pinned": pinned, "EM": em, "truth": truth}
    return [Overlay(label, other) for label, other in others.items() if other is not None]


def remarks(fit: Fit, pairs: Sequence[Pair], overlays: Sequence[Overlay], subset: str) -> str:
    """Says what is left out of a matrix."""
    absent = [each.label for each in overlays if not any(each.place(fit, pair) for pair in pairs)]
    notes = [subset, *(f"{label}: not drawn, as its components or unit differ" for label in absent)]
    return " · ".join(filter(None, notes))


def law_line(law: Any) -> Line:
    label = f"fitted {law.family.replace('_', ' ')}"
    return Line(*law.curve(), label=label, color=style.GREEN, dash="dashed", width=2.5, sets_range=False)
