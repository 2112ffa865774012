"""`method="auto"`: the Wiener–Hopf fit where weights do not matter, and otherwise whichever predicts
better."""

from dataclasses import replace
from typing import TypeVar

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import LimitError
from hawkes_explorer.estimation import spec
from hawkes_explorer.estimation.counts.table import PairCounts
from hawkes_explorer.estimation.estimate import Estimate, solver_of
from hawkes_explorer.estimation.linear import MAX_CLASSES, serial_blas
from hawkes_explorer.estimation.methods import AUTO, FOR_BURSTS, FOR_NETWORKS, IN_SPACE, METHODS, PLAIN
from hawkes_explorer.estimation.network.sparse import MANY_COMPONENTS
from hawkes_explorer.estimation.selection.method import HELD_OUT, drifts, has_long_memory, held_out_gain
from hawkes_explorer.estimation.selection.planning import checked_catalog
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.estimation.steps import choose_and_solve, fit_by
from hawkes_explorer.words import figure
from hawkes_explorer.work import Progress, in_threads, portion, silent

E = TypeVar("E", bound=Estimate)

PLAIN_SHARE = 0.35
"""For the progress bar: how much of an automatic fit the Wiener–Hopf fit is."""
WON_BY = "predicts held-out time better"
"""In the reason of a fit that beat its rival. Saved fits keep the reason."""
STEPS_IN_A_NODE = 20
"""A fit whose first node is more steps of the stamps away cannot follow ties, so no fit is scored on them."""
FEWEST_HELD_OUT = 20
"""Fewer events cannot tell two fits apart."""


def fit_catalog(catalog: Catalog, settings: Settings, progress: Progress = silent, *, cls: type[E]) -> E:
    """Estimate from events. The result is a `cls`, which a higher layer may extend."""
    if settings.space:
        spec.check(settings.options, settings.method)
        return fit_by(IN_SPACE, catalog, settings, progress, cls)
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
    """A Wiener–Hopf fit at its automatic h and Q, or the likelihood fit if that predicts better."""
    statistics, settings = plain._statistics, replace(plain.settings, method=AUTO)
    doubt = _doubt(plain)
    if not doubt or plain.counts.events[HELD_OUT].sum() < FEWEST_HELD_OUT:
        cause = "too few events come late in the record to compare it with another"
        if not doubt:
            cause = "no bursts dominate this record, and weighting by likelihood would change little"
        progress(1.0, "Solving")
        return plain.explained(f"This is the Wiener–Hopf fit, since {cause}.", settings)
    try:
        weighted = fit_by(FOR_BURSTS, statistics.events, settings, portion(progress, 0.0, 0.9), type(plain))
    except LimitError:
        return plain.explained(
            "This is the Wiener–Hopf fit, since a likelihood fit would be too large.", settings
        )

    progress(0.9, "Comparing the fits on held-out time")
    fits = (plain, weighted)
    events = statistics.events
    skips_ties = any(fit.solution.nodes[1] > STEPS_IN_A_NODE * fit.resolution for fit in fits)
    with serial_blas():
        gains = list(
            in_threads(lambda fit: held_out_gain(fit.model_without(HELD_OUT), events, skips_ties), fits)
        )
    progress(1.0, "Solving")
    won = int(gains[1] >= gains[0])
    names, lead = ("Wiener–Hopf", "likelihood"), figure(abs(gains[1] - gains[0]), 2)
    reason = (
        f"This is the {names[won]} fit: {doubt}, so two fits were compared, and it {WON_BY} "
        f"than the {names[1 - won]} fit by {lead} nats an event."
    )
    return fits[won].explained(reason, settings, rival=fits[1 - won])


def _doubt(plain: Estimate) -> str:
    """Why weights may matter on this record, as a clause; or nothing."""
    if not plain._statistics.burstiness.is_mild:
        return "the events come in bursts"
    if plain.spectral_radius >= 1 or (plain.baseline < 0).any():
        return "least squares explains more events than there are"
    if drifts(plain.solution, plain.counts):
        return "the rate is uneven"
    return "the memory is long" if plain.settings.support is None and has_long_memory(plain.counts) else ""
