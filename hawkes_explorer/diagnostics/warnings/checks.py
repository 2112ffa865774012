"""All the warnings of a fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.diagnostics.warnings.completeness import check_magnitudes
from hawkes_explorer.diagnostics.warnings.findings import FitWarning, Remedy
from hawkes_explorer.diagnostics.warnings.growth import EXPECTED, check_growth, may_grow
from hawkes_explorer.diagnostics.warnings.network import check_network
from hawkes_explorer.diagnostics.warnings.record import check_record, in_background
from hawkes_explorer.diagnostics.warnings.trials import check_trials
from hawkes_explorer.diagnostics.warnings.truncation import check_support
from hawkes_explorer.estimation import Estimate, PairCounts, spec
from hawkes_explorer.estimation.automatic import first_look
from hawkes_explorer.estimation.inference.significance import discoveries
from hawkes_explorer.estimation.likelihood.fitting import MOST_SOURCES
from hawkes_explorer.estimation.methods import FOR_BURSTS, PLAIN
from hawkes_explorer.estimation.solver import Solver
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.words import counted, figure, listed

MIN_EVENTS = 300
MIN_COMPONENT_EVENTS = 100
MIN_SUPPORTS = 20
"""With fewer supports in the record than there are time blocks, the blocks are not independent."""
CRITICAL = 0.98
NEGATIVE = -0.01
"""A baseline above this share of its component's rate is 0 for all practical purposes."""
PRODUCTIVE = 10.0
"""With so large an f, one event's offspring can fill a long stretch. Earthquakes reach hundreds."""
MAX_CONDITION = 1e6
MAX_MEAN_FACTOR = 1.25
"""The mean of |f| over a source's events, which is 1 where f is never negative."""
UNEVEN = ("gap", "nonstationary", "unequal_rates", "trial_response")
"""The warnings of a rate that the baseline does not follow."""
AUTOMATIC = Remedy("Choose h and Q from the data", {"bandwidth": None, "n_quad": None})
GALERKIN = Remedy("Use the Galerkin solver", {"method": PLAIN.name})
BY_LIKELIHOOD = Remedy("Fit by likelihood", {"method": FOR_BURSTS.name, "bandwidth": None, "n_quad": None})

_shared: WeakKeyDictionary[PairCounts, list[FitWarning]] = WeakKeyDictionary()
"""The warnings that ignore h, Q and the method, and so hold for every refit of the same counts."""
_by_method: WeakKeyDictionary[Solver, list[FitWarning]] = WeakKeyDictionary()
"""The same once a method has judged them, with `short_support`. They hold for every refit by that method."""


def find_warnings(fit: Estimate, statistics: Statistics) -> tuple[FitWarning, ...]:
    """Causes come first, then the symptoms that they may explain."""
    if fit._solver not in _by_method:
        _by_method[fit._solver] = _check_by_method(fit)
    causes = _by_method[fit._solver]
    causes = [*filter(None, [_bursts(fit, statistics)]), *causes, *filter(None, [_few_events(fit)])]
    symptoms = (
        _unstable(fit, causes),
        _negative_baseline(fit),
        _ill_conditioned(fit),
        _marks_unreliable(fit),
        _not_converged(fit),
        _hidden_inhibition(fit, statistics),
    )
    found = (*causes, *check_network(fit, statistics), *filter(None, symptoms))
    return tuple(_if_possible(fit, warning) for warning in found)


def _check_by_method(fit: Estimate) -> list[FitWarning]:
    if fit.counts not in _shared:
        _shared[fit.counts] = _check_data(fit)
    causes = _shared[fit.counts]
    if fit.traits.weighs_bursts and not fit.settings.space and fit.solution.factors.max() > PRODUCTIVE:
        causes = [*filter(None, (in_background(fit, own, partial(_chances, fit)) for own in causes))]
    # Drift and gaps look like a kernel that never ends, and a longer support would only absorb more of them.
    if not fit._solver.is_cut_short or any(warning.code in UNEVEN for warning in causes):
        return causes
    return [*causes, *filter(None, [check_support(fit, fit._solver.measure_noise())])]


def _chances(fit: Estimate) -> Floats:
    """Each event's of being background."""
    rescaled = fit.model.rescale(fit._events("Declustering"))
    return np.minimum(ratio(fit.baseline[rescaled.components], rescaled.intensities), 1.0)


def _if_possible(fit: Estimate, warning: FitWarning) -> FitWarning:
    """The warning, without a remedy that the other settings rule out."""
    if warning.remedy is None:
        return warning
    settings = vars(fit.settings) | warning.remedy.settings
    is_refused = spec.refusal(spec.options_in(settings.get), settings["method"])
    is_idle = fit.settings.space and "method" in warning.remedy.settings
    return replace(warning, remedy=None) if is_refused or is_idle else warning


def _check_data(fit: Estimate) -> list[FitWarning]:
    response, record = check_trials(fit), check_record(fit)
    if response or fit.settings.baseline == "trial":  # A response looks like a drift or a cycle.
        record = [*filter(None, [response]), *(own for own in record if own.code != "nonstationary")]
    if may_grow(fit):
        record = [*(own for own in record if own.code not in EXPECTED), *filter(None, [check_growth(fit)])]
    return [*(() if fit.catalog is None else check_magnitudes(fit.catalog)), *record]


def _bursts(fit: Estimate, statistics: Statistics) -> FitWarning | None:
    """A second-order fit that has not beaten the likelihood's, on a record where weights matter."""
    if fit.traits.weighs_bursts or fit.traits.is_sparse or not statistics.burstiness.is_severe:
        return None
    is_chosen = bool(fit.reason) and fit.catalog is not None and first_look(fit.catalog, fit.settings)
    if is_chosen and fit.n_components <= MOST_SOURCES:
        return None
    found = (
        f"A few bursts dominate this record, and they decide the {fit.traits.label} fit, whose norms "
        "and mark functions can then be far off, with bands that do not show it."
    )
    if fit.catalog is None:
        advice = "Read the events together, or as many as memory holds, and leave the method automatic."
        return FitWarning("bursts", f"{found} {advice}")
    if fit.n_components > MOST_SOURCES:
        return FitWarning(
            "bursts", f"{found} Keep fewer components, so that they can be fitted by likelihood."
        )
    return FitWarning("bursts", f"{found} A fit by likelihood weighs all events alike.", BY_LIKELIHOOD)


def _hidden_inhibition(fit: Estimate, statistics: Statistics) -> FitWarning | None:
    if fit.traits.shows_inhibition or fit.settings.space:
        return None
    free = statistics.measure_noise()
    count = int(
        np.sum(discoveries(statistics.link_pvalues, 0.05) & (np.trapezoid(free.values, free.nodes) < 0))
    )
    if not count:
        return None
    return FitWarning(
        "hidden_inhibition",
        f"The events show {counted(count, 'inhibiting link')}, which {fit.traits.label} cannot: its "
        "kernels are "
        "never negative. It leaves them out of its links, and its other norms may be too large.",
        BY_LIKELIHOOD if fit.n_components <= MOST_SOURCES else GALERKIN,
    )


def _few_events(fit: Estimate) -> FitWarning | None:
    harm = "are mostly noise, and their bands are rough."
    if fit.n_events < MIN_EVENTS:
        found = f"With only {counted(fit.n_events, 'event')}, the kernels {harm}"
        return FitWarning("few_events", f"{found} Use a longer record, or filter less.")
    rare = fit.event_counts < MIN_COMPONENT_EVENTS
    if rare.any():
        names = np.array(fit.names, object)
        found = (
            f"{listed(names[rare].tolist())} {'has' if rare.sum() == 1 else 'have'} fewer than "
            f"{MIN_COMPONENT_EVENTS} events. The kernels to and from so rare a component {harm}"
        )
        if fit.catalog is None or fit.event_counts[~rare].sum() < MIN_EVENTS:
            return FitWarning("few_events", f"{found} Use a longer record, or combine components.")
        remedy = Remedy("Leave out the rare components", shaping={"components": names[~rare].tolist()})
        return FitWarning("few_events", f"{found} Leave such components out, or combine them.", remedy)
    if is_few_supports(fit):
        found = (
            f"The record is only {figure(fit.duration / fit.support, 2)} supports long, so it holds few "
            "independent stretches: long lags are poorly known, and the bands are too narrow."
        )
        shorter = Remedy(
            "Shorten the support", {"support": float(f"{fit.duration / 30:.2g}"), "bandwidth": None}
        )
        return FitWarning(
            "few_events", f"{found} Shorten the support.", None if fit.catalog is None else shorter
        )
    return None


def is_few_supports(fit: Estimate) -> bool:
    """Whether the time blocks are too short for a second-order fit's jackknife."""
    return not fit.traits.weighs_bursts and fit.duration < MIN_SUPPORTS * fit.support * (1 - 1e-9)


def _is_critical(fit: Estimate) -> bool:
    """A nonlinear fit's factor holds its kernels in check."""
    return fit.spectral_radius >= CRITICAL and not fit.settings.nonlinear


def _unstable(fit: Estimate, causes: list[FitWarning]) -> FitWarning | None:
    if not _is_critical(fit) or may_grow(fit):
        return None
    if np.linalg.eigvals(fit.norms).real.max() < CRITICAL:
        return FitWarning(
            "strong_inhibition",
            f"The spectral radius is {fit.spectral_radius:.3f}, and it owes that to inhibition that is "
            "stronger than a sum of kernels can describe, as in neurons that fire regularly.",
        )
    state = "would explode" if fit.spectral_radius >= 1 else "is on the edge of exploding"
    name = "branching ratio" if fit.n_components == 1 else "spectral radius"
    found = f"The {name} is {fit.spectral_radius:.3f}, so the fitted process {state}."
    if uneven := [cause for cause in causes if cause.code in UNEVEN]:
        return FitWarning("unstable", f"{found} The uneven rate is the likely cause.", uneven[-1].remedy)
    remedy = _automatic_if(fit, lambda other: not _is_critical(other))
    advice = "Few real processes are like that: suspect a drifting rate, a long support, or a poor h or Q."
    return FitWarning("unstable", f"{found} {advice}", remedy)


def _negative(fit: Estimate) -> list[str]:
    return [name for name, low in zip(fit.names, fit.baseline < NEGATIVE * fit.rates, strict=True) if low]


def _negative_baseline(fit: Estimate) -> FitWarning | None:
    if not (names := _negative(fit)):
        return None
    whose = f" of {listed(names)}" if fit.n_components > 1 else ""
    found = (
        f"The baseline{whose} is negative: the kernels explain more events than there are. The true one "
        "may be near 0, or the kernels too large. Simulations and declustering from this fit are unreliable."
    )
    remedy = _automatic_if(fit, lambda other: not _negative(other))
    is_tried = fit.rival is not None or fit.traits.weighs_bursts
    if remedy is None and not is_tried and fit.catalog is not None and fit.n_components <= MOST_SOURCES:
        remedy = BY_LIKELIHOOD
    return FitWarning("negative_baseline", found, remedy)


def _ill_conditioned(fit: Estimate) -> FitWarning | None:
    condition = fit.solution.condition
    if condition <= MAX_CONDITION:
        return None
    state = f"has a condition number of {condition:.0e}" if np.isfinite(condition) else "is singular"
    return FitWarning(
        "ill_conditioned",
        f"The linear system {state}, so small changes in the data can change the kernels greatly. "
        "Use a smaller Q or fewer mark bins, and look for components that copy one another.",
        _automatic_if(fit, lambda other: other.solution.condition <= MAX_CONDITION),
    )


def _marks_unreliable(fit: Estimate) -> FitWarning | None:
    """Nyström's f is a ratio of norms with mean 1, so where it fails it swings far to both sides of 0."""
    if not fit.traits.marks_by_ratio or fit.classes.is_plain:
        return None
    factors, events = fit.solution.factors, fit.counts.events.sum(axis=0)
    sizes = fit.classes.merge(np.abs(factors) * events, 1) / np.maximum(fit.event_counts, 1)
    failed = (sizes > MAX_MEAN_FACTOR) & fit.links(0.05)
    if not failed.any():
        return None
    swings = factors[failed[:, fit.classes.component]]
    return FitWarning(
        "marks_unreliable",
        f"The mark function swings from {figure(swings.min(), 2)} to {figure(swings.max(), 2)}. The Nyström "
        "solver takes marks to be independent of the past and divides noisy norms, which often fails on real "
        "catalogs and then spoils the kernels too. Use the Galerkin solver.",
        GALERKIN,
    )


def _not_converged(fit: Estimate) -> FitWarning | None:
    if fit.solution.converged:
        return None
    return FitWarning(
        "not_converged",
        f"The {fit.traits.label} solver stopped before it converged, so the kernels may still be far "
        "from the best ones. Use a smaller Q, fewer mark bins or another method.",
        None if fit.traits is PLAIN or fit.settings.knowledge else GALERKIN,
    )


def _automatic_if(fit: Estimate, is_cured: Callable[[Estimate], bool]) -> Remedy | None:
    """The return to the automatic h and Q, if it is seen to help. A slow method is not tried."""
    if fit.traits.is_slow:
        return None
    return AUTOMATIC if is_cured(fit.automatic()) else None
