"""Whether realizations begin empty, as trials do, or are cut out of a process that was already running.

The likelihood takes the first to be true, and the Wiener–Hopf equation the second. It matters where
realizations are short beside the kernels.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.model.intensity.rescaling import Rescaled

AGES = np.append(0.0, np.geomspace(1e-9, 1.0, 200))
"""As shares of the longest realization."""


@dataclass(frozen=True, eq=False)
class UnseenPast:
    """The mean rate that events before a window's start would add inside it: Σ_j Λ^j ∫ φ^ij past the age."""

    catalog: Catalog
    ages: Floats
    rates: Floats
    """[component, age]."""

    @classmethod
    def of(cls, model: HawkesModel, catalog: Catalog) -> UnseenPast:
        ages, means = AGES * np.diff(catalog.stored.windows).max(), catalog.counts / catalog.duration
        rates = np.zeros((model.n_components, len(ages)))
        if model.baseline.any() and catalog.n_realizations > 1:
            for i, j, kernel in model._links():
                rates[i] += means[j] * model.mean_factors[i, j] * (kernel.norm - kernel.integral(ages))
        return cls(catalog, ages, rates)

    @property
    def share(self) -> float:
        """Of all the events, those that it would trigger."""
        return abs(self._over_windows(self.rates.sum(axis=0)).sum()) / len(self.catalog)

    @property
    def is_present(self) -> bool:
        """Whether the rate at early ages lacks less than half of this one. An empty start lacks it all."""
        rate, catalog = self.rates.sum(axis=0), self.catalog
        centred = rate - self._over_windows(rate).sum() / catalog.duration
        lacking = -np.interp(self._event_ages, self.ages, centred).sum()
        return bool(lacking < self._over_windows(centred**2).sum() / 2)

    def added_to(self, whole: Rescaled) -> Rescaled:
        """The rescaling of the whole catalog, with this rate added if the events show it."""
        if not self.is_present:
            return whole
        intensities, compensators, totals = whole.intensities.copy(), whole.compensators.copy(), []
        ages, realizations = self._event_ages, self.catalog.realizations
        for i, rate in enumerate(self.rates):
            own, before = np.flatnonzero(whole.components == i), np.cumsum(np.r_[0, self._over_windows(rate)])
            intensities[own] += np.interp(ages[own], self.ages, rate)
            compensators[own] += before[realizations[own]] + self._up_to(rate, ages[own])
            totals.append(whole.totals[i] + before[-1])
        return replace(
            whole, intensities=np.maximum(intensities, 0), compensators=compensators, totals=np.array(totals)
        )

    @property
    def _event_ages(self) -> Floats:
        return self.catalog.stored.times - self.catalog.stored.windows[self.catalog.realizations, 0]

    def _up_to(self, rate: Floats, ages: Floats) -> Floats:
        return np.interp(ages, self.ages, cumulative_trapezoid(rate, self.ages, initial=0))

    def _over_windows(self, rate: Floats) -> Floats:
        return self._up_to(rate, np.diff(self.catalog.stored.windows)[:, 0])
