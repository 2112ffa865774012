"""`method="auto"`: the Wiener–Hopf fit where weights do not matter, and otherwise the likelihood fit, unless
that clearly predicts worse."""

import math
from dataclasses import replace
from typing import Literal, TypeVar

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import LimitError
from hawkes_explorer.estimation import spec
from hawkes_explorer.estimation.counts.table import PairCounts
from hawkes_explorer.estimation.estimate import Estimate, solver_of
from hawkes_explorer.estimation.inference.start import UnseenPast
from hawkes_explorer.estimation.linear import MAX_CLASSES, serial_blas
from hawkes_explorer.estimation.methods import (
    AUTO,
    FOR_BURSTS,
    FOR_NETWORKS,
    IN_SPACE,
    METHODS,
    PLAIN,
    WITH_SHAPE,
)
from hawkes_explorer.estimation.network.sparse import MANY_COMPONENTS
from hawkes_explorer.estimation.selection.method import HELD_OUT, VERY_NOISY, drifts, held_out_gains
from hawkes_explorer.estimation.selection.planning import checked_catalog
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.estimation.steps import choose_and_solve, fit_by
from hawkes_explorer.words import figure
from hawkes_explorer.work import Progress, in_threads, portion, silent

E = TypeVar("E", bound=Estimate)

NAMES = ("Wiener–Hopf", "likelihood")
PLAIN_SHARE = 0.25
"""For the progress bar: how much of an automatic fit the Wiener–Hopf fit is."""
NEAR_TIE = 0.01
"""In nats an event. A smaller lead, or one within two standard errors, does not outweigh sounder norms."""
SOUND_SHARE = 0.5
"""A fit that would explode, and so cannot forecast, gives way to one with this share of its gain."""
MANY_EVENTS = 100_000
"""With so many in each component, the Wiener–Hopf fit's longest support is long enough."""
EVENTS_IN_A_KERNEL = 30
"""With fewer, the likelihood is far from quadratic, and its intervals miss the kernels that it cannot see."""
START_MATTERS = 2.0
"""Over √N: the share of events that an unseen past must trigger to bias a norm by a quarter of its error."""
EVENTS_IN_A_LEVEL = 200
"""With fewer in a realization, a free level for each would bias the likelihood's norms down."""
STEPS_IN_A_NODE = 20
"""A fit whose first node is more steps of the stamps away cannot follow ties, so no fit is scored on them."""
FEWEST_HELD_OUT = 20
"""Fewer events cannot tell two fits apart."""


def fit_catalog(catalog: Catalog, settings: Settings, progress: Progress = silent, *, cls: type[E]) -> E:
    """Estimate from events. The result is a `cls`, which a higher layer may extend."""
    if settings.space or settings.shape:
        spec.check(settings.options, settings.method)
        return fit_by(IN_SPACE if settings.space else WITH_SHAPE, catalog, settings, progress, cls)
    if settings.method != AUTO:
        return fit_by(METHODS[settings.method], catalog, settings, progress, cls)
    catalog = checked_catalog(catalog)
    if _is_large_network(catalog, settings):
        solver = FOR_NETWORKS.solver.of_catalog(catalog, settings, portion(progress, 0.0, 0.8))
        if solver.is_adequate or settings.allowed is not None:
            return choose_and_solve(FOR_NETWORKS, solver, portion(progress, 0.8, 1.0), cls).explained(
                f"With {catalog.n_components:,} components, the pairs were screened, and each component was "
                "fitted only on the sources that stand out."
                + " That leaves the marks out."
                * (catalog.stored.marks is not None and settings.mark_edges is None)
            )
    if unknown := [option for option in settings.options if PLAIN.name not in option.methods]:
        return fit_by(FOR_BURSTS, catalog, settings, progress, cls).explained(
            f"This is the likelihood fit, since the Wiener–Hopf fit cannot take {spec.labels(unknown)}."
        )
    if settings.bandwidth or settings.n_quad:
        plain = fit_by(PLAIN, catalog, settings, progress, cls)
        return plain.explained("This is the Wiener–Hopf fit, since h or Q was given.")
    plain = fit_by(PLAIN, catalog, settings, portion(progress, 0.0, PLAIN_SHARE), cls)
    return better_of(plain, portion(progress, PLAIN_SHARE, 1.0))


def fit_counts(counts: PairCounts, settings: Settings, progress: Progress = silent, *, cls: type[E]) -> E:
    """Solve counts that were made earlier. Of the settings, only the method, h and Q still apply."""
    method = PLAIN if settings.method == AUTO else METHODS[settings.method]
    fit = choose_and_solve(method, solver_of(method, Statistics(counts, settings)), progress, cls)
    return fit.explained(
        "This is the Wiener–Hopf fit, since only counts are here." * (settings.method == AUTO)
    )


def first_look(catalog: Catalog, settings: Settings) -> Settings | None:
    """The settings of a quick fit from which `better_of` goes on, or None where there is no such step."""
    is_open = settings.method == AUTO and not (settings.bandwidth or settings.n_quad)
    if not is_open or spec.refusal(settings.options, PLAIN.name) or _is_large_network(catalog, settings):
        return None
    return replace(settings, method=PLAIN.name)


def _is_large_network(catalog: Catalog, settings: Settings) -> bool:
    fewest = MAX_CLASSES + 1 if settings.bandwidth or settings.n_quad else MANY_COMPONENTS
    return catalog.n_components >= fewest and not spec.refusal(settings.options, FOR_NETWORKS.name)


def better_of(plain: E, progress: Progress = silent) -> E:
    """A Wiener–Hopf fit at its automatic h and Q, or the likelihood fit where that is sounder."""
    settings = replace(plain.settings, method=AUTO)
    cause, verdict = _plan(plain)
    fits = [plain]
    if verdict != "keep":
        try:
            events = plain._statistics.events
            fits.append(fit_by(FOR_BURSTS, events, settings, portion(progress, 0.0, 0.97), type(plain)))
        except LimitError:
            cause = "a likelihood fit would be too large"
    won, reason = len(fits) - 1, f", since {cause}"
    if won and (verdict == "compare" or not fits[1].solution.converged):
        progress(0.97, "Comparing the fits on held-out time")
        won, outcome = _compare(*fits)
        reason = f": {cause}, so two fits were compared, and {outcome}"
    progress(1.0, "Solving")
    winner = fits.pop(won)
    return winner.explained(f"This is the {NAMES[won]} fit{reason}.", settings, *fits)


def _plan(plain: Estimate) -> tuple[str, Literal["keep", "compare", "replace"]]:
    """What to do with the Wiener–Hopf fit, and why, as a clause."""
    events, burstiness = plain._statistics.events, plain._statistics.burstiness
    if plain.settings.baseline == "realization":  # The levels of held-out realizations are unknown.
        if burstiness.is_severe and len(events) > EVENTS_IN_A_LEVEL * events.n_realizations * len(
            plain.names
        ):
            return "the events come in bursts", "replace"
        return "it is not biased by realizations that hold few events", "keep"
    if len(events) < EVENTS_IN_A_KERNEL * len(plain.names) ** 2 and burstiness.excess_noise < VERY_NOISY:
        return "there are too few events for each kernel to weigh them by likelihood", "keep"
    if events.n_realizations > 1:
        past = UnseenPast.of(plain.model, events)
        if past.share > START_MATTERS / math.sqrt(len(events)):
            if not past.is_present:
                return "the realizations are short and begin with no history", "replace"
            if not burstiness.is_severe:
                return "the realizations are short and were cut from a process already running", "keep"
    is_few = len(events) < MANY_EVENTS * len(plain.names)
    if not burstiness.is_mild:
        cause = "the events come in bursts"
    elif plain.spectral_radius >= 1 or (plain.baseline < 0).any():
        cause = "least squares explains more events than there are"
    elif drifts(plain.solution, plain.counts):
        cause = "the rate is uneven"
    elif is_few and plain.settings.support is None and plain._solver.is_cut_short:
        cause = "the memory is long"
    else:
        return "no bursts dominate this record, and weighting by likelihood would change little", "keep"
    if plain.counts.events[HELD_OUT].sum() >= FEWEST_HELD_OUT:
        return cause, "compare"
    if burstiness.is_severe:
        return cause, "replace"
    return "too few events come late in the record to compare it with another", "keep"


@serial_blas()
def _compare(plain: Estimate, weighted: Estimate) -> tuple[int, str]:
    """The index of the fit to keep, and why. A near tie goes to the likelihood."""
    fits, events = (plain, weighted), plain._statistics.events
    skips_ties = any(fit.solution.nodes[1] > STEPS_IN_A_NODE * fit.resolution for fit in fits)
    first, second = in_threads(
        lambda fit: held_out_gains(fit.model_without(HELD_OUT), events, skips_ties), fits
    )
    leads = second - first
    lead, error = leads.mean(), leads.std() / math.sqrt(len(leads))
    # A radius above 1 is no fault in an outbreak, whose every quarter holds clearly more than the last.
    quarters = plain.counts.events.reshape(4, -1).sum(axis=1).astype(float)
    grows = (quarters[1:] - quarters[:-1] > 2 * (quarters[1:] + quarters[:-1]) ** 0.5).all()
    faults = [
        "would explode"
        if fit.model.is_explosive and not grows
        else ""
        if fit.solution.converged
        else "did not converge"
        for fit in fits
    ]
    won = int(lead > -max(NEAR_TIE, 2 * error))
    soundest = min((0, 1), key=lambda k: (bool(faults[k]), fits[k].spectral_radius))
    gains = first.mean(), second.mean()
    if faults[won] and gains[soundest] > SOUND_SHARE * gains[won] - 2 * error:
        won = soundest
    size, other = f"{figure(abs(lead), 2)} nats an event", f"the {NAMES[1 - won]} fit"
    if won == (lead > 0):
        return won, f"it predicts held-out time better than {other} by {size}"
    merit = faults[1 - won] or "weighs the events unevenly"
    return won, f"it predicts held-out time within {size} of {other}, which {merit}"
