"""The Fit: an estimate together with its checks and its uses."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.diagnostics import FitWarning, Goodness, Score, Triggering
from hawkes_explorer.diagnostics.goodness.held_out import assess, training_part
from hawkes_explorer.diagnostics.goodness.score import compare_scores
from hawkes_explorer.diagnostics.triggering import is_still_growing, measure_triggering
from hawkes_explorer.diagnostics.warnings.checks import find_warnings
from hawkes_explorer.durations import Duration, format_duration
from hawkes_explorer.errors import InputError, checked
from hawkes_explorer.estimation import Settings, fit_catalog
from hawkes_explorer.estimation.automatic import better_of, first_look
from hawkes_explorer.estimation.changes.comparing import compare_windows
from hawkes_explorer.estimation.changes.results import Rolling
from hawkes_explorer.estimation.design import allowed_links
from hawkes_explorer.estimation.inference.jackknife import check_probability
from hawkes_explorer.estimation.methods import AUTO
from hawkes_explorer.estimation.network.direct import direct_effects
from hawkes_explorer.fit.formulas import Formulas
from hawkes_explorer.fit.notebook import fit_html
from hawkes_explorer.fit.saving import sections
from hawkes_explorer.fit.summary import summarise
from hawkes_explorer.fit.uses import Uses
from hawkes_explorer.fit.verdict import Verdict, judge
from hawkes_explorer.model import storage
from hawkes_explorer.words import finite
from hawkes_explorer.work import Progress, lazy, portion, silent

if TYPE_CHECKING:
    from hawkes_explorer.readers import Reading


@checked
class Fit(Formulas, Uses):
    """A Hawkes model estimated from events. `estimate` makes one.

    Component i has the intensity λ^i(t) = μ^i + Σ φ^ij(t − s) · f^ij(m), floored at 0, where the sum
    runs over earlier events at time s, of component j and with mark m. Matrices are indexed
    [target, source], and times and rates are in the catalog's unit.

    - The estimate: `kernel`, `mark_function`, `baseline`, `norms`, `spectral_radius`, `model`.
    - How sure it is: `kernel_band`, `norm_interval`, `links`, `warnings`, `goodness`.
    - What it says: `summary`, `fit_law`, `fit_mark_law`, `refine`.
    - Its uses: `intensity`, `decluster`, `simulate`, `forecast`, `backtest`, `save`.

    A Fit never changes: `refit` returns a new one. One made from saved counts has no events, and
    whatever needs them raises InputError.
    """

    @lazy
    def warnings(self) -> tuple[FitWarning, ...]:
        """Reasons to doubt this fit, each with a `code`, a `message` and maybe a `remedy`."""
        return find_warnings(self, self._statistics)

    def remedied(self, warning: FitWarning, progress: Progress = silent) -> Fit:
        """A new fit, with the remedy of one of `warnings` applied to the events and to `settings`.

        Args:
            warning: One whose `remedy` is not None.
            progress: Called with the fraction done and a few words on the step.
        """
        if warning.remedy is None:
            raise InputError(f"The warning {warning.code} has no automatic remedy. {warning.message}")
        catalog = warning.remedy.apply(self._events("A remedy"))
        is_chosen = self.settings.method == AUTO and self.method == self.first_method
        kept = self.settings if is_chosen else replace(self.settings, method=self.method)
        return self._afresh(catalog, replace(kept, **warning.remedy.settings), progress)

    def _afresh(self, catalog: Catalog, settings: Settings, progress: Progress) -> Fit:
        return fit_catalog(catalog, settings, progress, cls=Fit)

    def best(self, progress: Progress = silent) -> Fit:
        """The fit that `method="auto"` gives at these settings. From a Wiener–Hopf fit, no work is
        repeated."""
        settings, catalog = replace(self.settings, method=AUTO), self._events("An automatic choice")
        if self.refitted or first_look(catalog, settings) != replace(settings, method=self.method):
            return self._afresh(catalog, settings, progress)
        return better_of(self, progress)

    def verdict(self, reading: Reading | None = None, progress: Progress = silent) -> Verdict:
        """Say how far this fit can be trusted, from its `warnings` and its `goodness`.

        Args:
            reading: That of the fit's files, from `readers.read`. Many skipped rows are then a doubt too.
            progress: Called with the fraction done and a few words on the step.

        Returns:
            A `level` ("sound", "caution" or "unreliable"), a `line`, and the `doubts` behind it.

        >>> from hawkes_explorer import estimate, examples
        >>> estimate(examples.load("exponential", 5000), support=40).verdict().level
        'sound'
        """
        return judge(self, reading, progress)

    @lazy
    def is_lower_bound(self) -> bool:
        """Whether the norms still grow at the end of the support, so that they are "at least" what they
        show."""
        return is_still_growing(self, self._solver.is_cut_short)

    @property
    def bandwidth_reason(self) -> str:
        """Why h is the automatic one and yet not h*, in a sentence; or nothing."""
        if (
            not self.penalty
            or self.bandwidth != self._solver.automatic_bandwidth
            or self.bandwidth >= self.contrast.best
        ):
            return ""
        return (
            "The automatic h is below h* on purpose: the penalty does the smoothing, and so keeps sharp "
            "features."
        )

    def direct_links(self, alpha: float = 0.05, progress: Progress = silent) -> NDArray[np.int64]:
        """Where a source acts directly on a target, as a synapse does, and with what sign.

        `links` says which components predict each other, as all do under a shared input. A direct link is a
        sharp peak or trough on one side of lag 0 in the pair's correlogram, at a time scale that the data
        choose. It is read from the events, so it is the same for every method.

        Args:
            alpha: The false discovery rate.
            progress: Called with the fraction done and a few words on the step.

        Returns:
            Shape (D, D), as [target, source]: 1 for excitation, −1 for inhibition, and 0 for no link. The
            diagonal is 0, as are the links that were not `allowed`.

        >>> from hawkes_explorer import estimate, examples
        >>> signs = estimate(examples.load("order_flow", 30_000), "galerkin").direct_links()
        >>> int(signs[2, 0]), int(signs[1, 0])
        (1, 0)
        """
        check_probability(alpha, "alpha", 0.05)
        signs = direct_effects(self._events("Direct links"), progress).signs(alpha)
        return signs * allowed_links(self.settings, self.names)

    def goodness(self, progress: Progress = silent) -> Goodness:
        """Fit the first 70% of the time again with these settings, and test that model on the rest.

        The result has Q-Q points, Kolmogorov–Smirnov distances, autocorrelations, residual counts and
        the gain over Poisson. Print it to read what they mean. It is computed once.

        >>> from hawkes_explorer import estimate, examples
        >>> estimate(examples.load("exponential", 5000)).goodness().score.gain > 0
        True
        """
        if "_goodness" not in vars(self):
            catalog = self._events("Goodness of fit")
            progress(0.0, "Fitting the earlier part")
            model = self._model_of_part(training_part(catalog), portion(progress, 0.0, 0.5))
            vars(self)["_goodness"] = assess(model, catalog, portion(progress, 0.5, 1.0))
        return vars(self)["_goodness"]

    def held_out_score(self, progress: Progress = silent) -> Score:
        """The log-likelihood gain over a Poisson process on held-out time, in nats an event."""
        return self.goodness(progress).score

    def compare(self, other: Fit, progress: Progress = silent) -> str:
        """A sentence on which of two fits of the same events better predicts held-out time.

        For the numbers, use `self.held_out_score().versus(other.held_out_score())`.
        """
        names = self.traits.label, other.traits.label
        scores = (
            self.held_out_score(portion(progress, 0, 0.5)),
            other.held_out_score(portion(progress, 0.5, 1)),
        )
        return compare_scores(*scores, names if self.method != other.method else ("this fit", "the other"))

    def triggering(self, level: float = 0.95) -> Triggering:
        """The `share` of events that earlier ones trigger, and their `median_lag`, each with an interval."""
        return measure_triggering(self, level)

    def rolling(self, window: Duration, renewal: bool | None = None, progress: Progress = silent) -> Rolling:
        """Follow the triggering through time. Each window has its own baseline and size of each kernel.

        The windows share this fit's `settings` and the kernels' shapes, which are fitted again by likelihood
        with a baseline for each window. Events before a window still act inside it.

        Args:
            window: The length of each. They follow one another from the record's start.
            renewal: Whether every event after the record's opening counts as triggered, as in the renewal
                equation. By default it does under a known `shape`, in windows too short to show a baseline.
            progress: Called with the fraction done and a few words on the step.

        Returns:
            The `radius`, `norms` and `baseline` of each window with their intervals, and the `pvalue` of
            their triggering being the same in all.

        >>> from hawkes_explorer import estimate, examples
        >>> estimate(examples.load("exponential", 20_000)).rolling(100_000).radius.round(1)
        array([0.5, 0.5])
        """
        return compare_windows(self._events("A path through time"), self.settings, window, renewal, progress)

    def summary(self, uncertainty: bool = True) -> str:
        """The fit in a few plain sentences. Without `uncertainty` it is shorter, and instant.

        >>> from hawkes_explorer import estimate, examples
        >>> estimate(examples.load("exponential")).summary()[:9]
        'About 49%'
        """
        warnings = self.warnings if uncertainty else ()
        return summarise(self, uncertainty, warnings, self.is_lower_bound, self._asides(uncertainty))

    def _asides(self, uncertainty: bool) -> list[str]:
        """What a kind of fit adds to its summary, after the first sentence."""
        return []

    def __repr__(self) -> str:
        support, bandwidth = (format_duration(lag, self.time_unit) for lag in (self.support, self.bandwidth))
        return (
            f"Fit(method={self.method!r}, events={self.n_events}, components={self.n_components}, "
            f"spectral_radius={self.spectral_radius:.3f}, support={support}, h={bandwidth}, Q={self.n_quad})"
        )

    def _repr_html_(self) -> str:
        return fit_html(self, self.summary(), self.warnings)

    def to_dict(self) -> dict[str, Any]:
        """The headline numbers, the settings in force and the warnings, as JSON data."""
        return {
            "names": list(self.names),
            "n_events": int(self.n_events),
            "duration": float(self.duration),
            "time_unit": self.time_unit,
            "method": self.method,
            "reason": self.reason,
            "is_lower_bound": self.is_lower_bound,
            "norms": self.norms.tolist(),
            "baseline": self.baseline.tolist(),
            "rates": self.rates.tolist(),
            "spectral_radius": float(self.spectral_radius),
            "support": float(self.support),
            "lag_scale": finite(self.lag_scale),
            "bandwidth": float(self.bandwidth),
            "n_quad": int(self.n_quad),
            "mark_edges": [None if edges is None else edges.tolist() for edges in self.mark_edges],
            "covariates": {
                name: dict(zip(("effect", "low", "high"), np.array(found).tolist(), strict=True))
                for name, found in self.covariate_effects().items()
            },
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def save(self, path: str | os.PathLike[str], reading: dict[str, Any] | None = None) -> None:
        """Write the model and the settings as versioned JSON, for `load_fit` and `load_model`.

        The events are not saved. `reading` is any JSON data on how they were read, and is kept as given.
        """
        storage.write_document(path, self.model, **sections(self, self.to_dict(), reading))

    def to_json(self, reading: dict[str, Any] | None = None) -> str:
        """What `save` writes."""
        return storage.document_text(self.model, **sections(self, self.to_dict(), reading))
