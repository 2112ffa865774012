"""A model as it is being edited. Each edit gives a new Design, or raises InputError and changes nothing."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from hawkes_explorer.app.builder import families
from hawkes_explorer.app.builder.families import Spec
from hawkes_explorer.errors import InputError
from hawkes_explorer.model import BaselineProfile, Exponential, HawkesModel
from hawkes_explorer.work import lazy

Pair = tuple[int, int]
"""(target, source)."""

MAX_COMPONENTS = 50
_SCALINGS = ("levels", "states", "history_factor")
"""An opened model keeps these until a component is added or removed."""


@dataclass(frozen=True, eq=False)
class Design:
    """Mark functions are scaled to a mean of 1, as the estimator's are, so a kernel's norm is the link's."""

    opened: HawkesModel
    """The model that editing began from. It supplies the units, and any baseline that varies."""
    names: tuple[str, ...]
    baselines: tuple[float, ...]
    laws: tuple[Spec, ...]
    kernels: dict[Pair, Spec]
    functions: dict[Pair, Spec]

    @classmethod
    def of(cls, model: HawkesModel) -> Design:
        kernels, functions = {}, {}
        for i, j in np.ndindex(model.norms.shape):
            kernel, function = model.kernels[i][j], model.mark_functions[i][j]
            if kernel is not None:
                kernels[i, j] = families.kernel_spec(
                    families.scaled_kernel(kernel, float(model.mean_factors[i, j]))
                )
            functions[i, j] = families.function_spec(function)
        laws = tuple(families.law_spec(law, model.mark_kind == "magnitude") for law in model.mark_laws)
        return cls(model, model.names, tuple(model.baseline.tolist()), laws, kernels, functions)

    @classmethod
    def simple(cls) -> Design:
        """One stream in which each event triggers half an event, on average."""
        return cls.of(HawkesModel([0.5], [[Exponential(0.5, 1.0)]], names=["A"]))

    def __len__(self) -> int:
        return len(self.names)

    def kernel(self, pair: Pair) -> Spec:
        return self.kernels.get(pair) or families.kernel_spec(None)

    def function(self, pair: Pair) -> Spec:
        return self.functions.get(pair) or families.function_spec(None)

    def resized(self, size: int) -> Design:
        """With the last components removed, or with new ones that are not yet linked to any."""
        if not 1 <= size <= max(MAX_COMPONENTS, len(self)):
            raise InputError(f"A model built here has 1 to {MAX_COMPONENTS} components, not {size}.")
        added = max(size - len(self), 0)
        free = (name for name in map(_letters, count()) if name not in self.names)
        baseline = max(self.baselines) if max(self.baselines) > 0 else 0.5 / self.time_scale
        return replace(
            self,
            names=(*self.names[:size], *(next(free) for _ in range(added))),
            baselines=(*self.baselines[:size], *[baseline] * added),
            laws=(*self.laws[:size], *[families.law_spec(None, False)] * added),
            kernels={pair: spec for pair, spec in self.kernels.items() if max(pair) < size},
            functions={pair: spec for pair, spec in self.functions.items() if max(pair) < size},
        )

    def with_name(self, component: int, name: str) -> Design:
        names = _put(self.names, component, name.strip())
        if not names[component] or len(set(names)) < len(names):
            raise InputError("Each component needs a name of its own.")
        return replace(self, names=names)

    def with_baseline(self, component: int, rate: float) -> Design:
        if rate < 0:
            raise InputError("A baseline is a rate of events, so it cannot be negative. Give 0 or more.")
        return replace(self, baselines=_put(self.baselines, component, rate))

    def with_law(self, source: int, law: Spec) -> Design:
        return replace(self, laws=_put(self.laws, source, law))._checked(range(len(self)), source)

    def with_kernel(self, pair: Pair, kernel: Spec) -> Design:
        return replace(self, kernels=self.kernels | {pair: kernel})

    def with_function(self, pair: Pair, function: Spec) -> Design:
        return replace(self, functions=self.functions | {pair: function})._checked([pair[0]], pair[1])

    @property
    def strongest_link(self) -> Pair:
        target, source = np.unravel_index(np.argmax(np.abs(self.model.norms)), self.model.norms.shape)
        return int(target), int(source)

    @lazy
    def time_scale(self) -> float:
        """A round lag typical of the model as opened, which new kernels start from."""
        kernels = [kernel for row in self.opened.kernels for kernel in row if kernel is not None]
        if not kernels:
            return 1.0
        lag = lag_holding(max(kernels, key=lambda kernel: abs(kernel.norm)), 0.63)
        return float(f"{lag:.1g}")

    @lazy
    def model(self) -> HawkesModel:
        every, opened = range(len(self)), self.opened
        return HawkesModel(
            self.baselines,
            [[self.kernel((i, j)).part for j in every] for i in every],
            [law.part for law in self.laws],
            [[self._unit_function(i, j) for j in every] for i in every],
            self.names,
            opened.time_unit,
            self._profile(),
            *self._mark_labels(),
            **{name: getattr(opened, name) for name in _SCALINGS if len(self) == opened.n_components},
        )

    def _mark_labels(self) -> tuple[str | None, str | None]:
        """The name and kind of the marks, which stay as opened unless magnitudes have come or gone."""
        opened, laws = self.opened, {law.name for law in self.laws} - {families.NONE}
        if families.MAGNITUDES in laws:
            return opened.mark_name if opened.mark_kind == "magnitude" else "magnitude", "magnitude"
        if not laws or (opened.mark_kind == "magnitude" and families.FITTED not in laws):
            return None, None
        return opened.mark_name, opened.mark_kind

    def _checked(self, targets: Any, source: int) -> Design:
        for target in targets:
            self._unit_function(target, source)
        return self

    def _unit_function(self, target: int, source: int) -> Any:
        function, law = self.function((target, source)).part, self.laws[source].part
        if function is None or law is None:
            return None
        mean = law.expectation(function)
        if not math.isfinite(mean) or mean == 0:
            raise InputError(
                f"The mark function of {self.names[source]} → {self.names[target]} would have a mean of "
                f"{mean:g} over the marks. Make it gentler, or give the marks a largest value."
            )
        return families.scaled_function(function, 1 / mean)

    def _profile(self) -> BaselineProfile | None:
        """A baseline that varies keeps its swings, around the mean that is set."""
        if (profile := self.opened.profile) is None:
            return None
        swings = np.zeros((len(self), profile.rates.shape[1]))
        kept = min(len(self), self.opened.n_components)
        swings[:kept] = (profile.rates - self.opened.baseline[:, None])[:kept]
        return replace(profile, rates=swings + np.array(self.baselines)[:, None])


def lag_holding(kernel: Any, share: float) -> float:
    """The lag within which `share` of the area between the kernel and 0 lies."""
    end = kernel.support if math.isfinite(kernel.support) else 1e9 * kernel.offset
    lags = np.geomspace(1e-12 * end, end, 600)
    area = np.cumsum(np.abs(np.diff(kernel.integral(lags), prepend=0.0)))
    return float(lags[np.searchsorted(area, share * area[-1])]) if area[-1] else end


def _put(items: tuple[Any, ...], index: int, item: Any) -> tuple[Any, ...]:
    return (*items[:index], item, *items[index + 1 :])


def _letters(index: int) -> str:
    """A, B, …, Z, A2, B2, …"""
    lap, letter = divmod(index, 26)
    return chr(ord("A") + letter) + (str(lap + 1) if lap else "")
