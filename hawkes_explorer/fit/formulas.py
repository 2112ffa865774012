"""The methods of a Fit that put formulas to its curves."""

from __future__ import annotations

from hawkes_explorer.durations import Duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.estimation.methods import FOR_BURSTS
from hawkes_explorer.laws import marks, parametric
from hawkes_explorer.laws.kernels import fit_kernel_law
from hawkes_explorer.laws.law import Law
from hawkes_explorer.work import Progress, portion, silent


class Formulas(Estimate):
    """The part of a `Fit` that fits parametric laws."""

    def fit_law(
        self,
        target: int | str = 0,
        source: int | str = 0,
        family: str = "power_law",
        low: Duration | None = None,
        high: Duration | None = None,
        *,
        n_terms: int = 2,
        latency: bool = False,
        level: float = 0.95,
    ) -> Law:
        """Fit a formula to one kernel.

        Args:
            target, source: Indices or names.
            family: "exponential", "sum_of_exponentials" or "power_law", which is Omori's law.
            low, high: The range of lags, as numbers or durations such as "10 min". By default it starts at
                the kernel's peak, and never below the stamps' resolution.
            n_terms: Of a sum of exponentials.
            latency: Whether the law is 0 up to a delay, which is then one more parameter.
            level: Of the parameters' intervals.

        Returns:
            The Law. It has `parameters` and `notes`, and can be called on lags.

        >>> from hawkes_explorer import estimate, examples
        >>> law = estimate(examples.load("exponential"), support=40).fit_law(family="exponential")
        >>> round(law.parameters["rate"].value, 1)
        0.2
        """
        return fit_kernel_law(
            self, self._pair(target, source), family, (low, high), n_terms, level, bool(latency)
        )

    def fit_mark_law(
        self,
        target: int | str = 0,
        source: int | str = 0,
        family: str = "exponential",
        low: float | None = None,
        high: float | None = None,
        *,
        level: float = 0.95,
    ) -> Law:
        """Fit a formula to one mark function.

        Args:
            target, source: Indices or names.
            family: "exponential" for f(m) ∝ exp(alpha · m), or "power_law" for f(m) ∝ m^exponent.
            low, high: The mark bins whose mean lies between these are used. By default, all are.
            level: Of the parameters' intervals.

        Returns:
            The Law. It has `parameters` and `notes`, and can be called on marks.

        >>> from hawkes_explorer import estimate, examples
        >>> law = estimate(examples.load("productive_etas"), "likelihood").fit_mark_law()
        >>> round(law.parameters["alpha"].value, 1)
        2.0
        """
        return marks.fit_mark_law(self, self._pair(target, source), family, (low, high), level)

    def refine(
        self,
        family: str = "exponential",
        *,
        n_terms: int = 2,
        latency: bool = False,
        level: float = 0.95,
        progress: Progress = silent,
    ) -> parametric.ParametricFit:
        """Give every kernel one formula, and fit them all together by maximum likelihood.

        Args:
            family, n_terms, latency: As for `fit_law`. A power law stops at the support.
            level: Of the parameters' intervals.
            progress: Called with the fraction done and a few words on the step.

        Returns:
            The `model`, and the `parameters` of each kernel by (target, source).

        >>> from hawkes_explorer import estimate, examples
        >>> fit = estimate(examples.load("exponential", 5000), support=40)
        >>> found = fit.refine("exponential")
        >>> round(found.parameters[0, 0]["rate"].value, 1), round(found.model.spectral_radius, 1)
        (0.2, 0.5)
        """
        self._events("A parametric fit")
        if self.settings.space:
            raise InputError("A fit in space has no parametric form. Fit in time alone, and refine that.")
        if self.model._is_scaled:
            raise InputError(
                "Formulas are refined only where the rate is a plain sum. Leave out the states and the "
                "nonlinear history, or fit a law to each curve."
            )
        free = self.refit(method=FOR_BURSTS.name, progress=portion(progress, 0.0, 0.4))
        return parametric.refine(
            self, free, family, n_terms, bool(latency), level, portion(progress, 0.4, 1.0)
        )
