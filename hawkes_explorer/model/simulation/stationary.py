"""Seeded simulation that starts in the stationary regime."""

import math

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.model.baseline import Realization, TrialProfile
from hawkes_explorer.model.intensity.records import require_catalog, stretches
from hawkes_explorer.model.process import Process
from hawkes_explorer.model.simulation.branching import Brood, branch
from hawkes_explorer.model.simulation.offspring import check_size, generator
from hawkes_explorer.model.simulation.ogata import Ogata
from hawkes_explorer.model.simulation.thinning import Thinning
from hawkes_explorer.model.space import simulation as in_space
from hawkes_explorer.work import Progress, portion, silent

METHODS = ("auto", "thinning", "branching")


def simulate(
    process: Process, own: Realization, end: float, rng: np.random.Generator, method: str, progress: Progress
) -> Catalog:
    """One realization, up to `end`. See `HawkesModel.simulate`."""
    start = own.start
    if method not in METHODS:
        raise InputError(f"The method is {method!r}. Use one of {', '.join(METHODS)}.")
    if process.space is not None:
        if method == "thinning":
            raise InputError("A model in space is simulated by branching. Leave out the method.")
        _, times, components, marks, positions, _ = in_space.simulate(process, own, end, rng, progress)
        _separate(times)
        region = process.space.region
        return _catalog(process, times, components, marks, start, end).replaced(
            positions=positions, position_kind=region.kind, region=region.corners
        )
    edges, baseline, expected = _plan(process, own, end)
    if method == "branching" and (process._inhibits or process._is_scaled):
        raise InputError(
            "Branching cannot simulate a negative baseline, kernel term or mark function, nor a rate that "
            "states or the history scale. Use method='thinning'."
        )
    if process._is_scaled:
        ogata = Ogata(process, end - start, rng)
        ogata.start = own, 0.0, None
        times, components, marks, _ = ogata.run(edges, baseline, 1, expected, progress)
    elif method == "thinning" or process._inhibits:
        thinning = Thinning(process, end - edges[0], rng)
        times, components, marks, _ = thinning.run(edges, baseline, 1, expected, progress)
    else:
        times, components, marks = _in_order(
            process, branch(process, edges, baseline, expected, rng, progress)
        )
    first = int(np.searchsorted(times, start))
    _separate(times[first:])
    return _catalog(process, times[first:], components[first:], marks[first:], start, end)


def simulate_like(process: Process, catalog: Catalog, seed: int, progress: Progress) -> Catalog:
    """One realization over each window of `catalog`."""
    require_catalog(catalog)
    rng, windows = generator(seed), stretches(catalog, 0.0, 1.0)
    process._require_stable()
    check_size(process.rates.sum() * catalog.duration)
    runs = []
    for done, (number, start, end) in enumerate(windows):
        report = portion(progress, done / len(windows), (done + 1) / len(windows))
        runs.append(simulate(process, Realization(number, start), end, rng, "auto", report))
    return Catalog.concat(runs).replaced(
        origin=catalog.origin, timezone=catalog.timezone, time_unit=catalog.time_unit
    )


def simulate_with_parents(process: Process, end: float, seed: int = 0) -> tuple[Catalog, NDArray[np.int64]]:
    """A realization by branching and each event's true parent: −1 for none, −2 for one before time 0."""
    if process._inhibits:
        raise InputError("Events have parents only in a model with no inhibition.")
    broods = branch(process, *_plan(process, Realization(), end), generator(seed), silent)
    times, marks, parents = (np.concatenate(column) for column in list(zip(*broods, strict=True))[1:])
    order = np.argsort(times, kind="stable")[np.count_nonzero(times < 0) :]
    position = np.full(len(times), -2)
    position[order] = np.arange(len(order))
    catalog = _catalog(process, times[order], _components(broods)[order], marks[order], 0.0, end)
    return catalog, np.where(parents[order] < 0, -1, position[parents[order]])


def _plan(process: Process, own: Realization, end: float) -> tuple[Floats, Floats, float]:
    """The edges and rates of the baseline, from the start of the burn-in, and the number of events expected.

    Events before the burn-in are not drawn. Their mean influence is added to the baseline instead,
    which makes the mean rate stationary from the first instant however heavy the kernels' tails are.
    A trial has no burn-in: its baseline was fitted to stand for whatever came before it. Nor has a scaled
    model, whose states begin with the record.
    """
    process._require_stable()
    if process._baseline_levels.max() <= 0:
        raise InputError(
            "No baseline is above 0, so nothing would ever start a sequence of events. Raise a baseline, "
            "or for a fitted model try a shorter support or the EM method."
        )
    start = own.start
    edges, baseline = process._baseline_between(start, end, own)
    mean_baseline = np.maximum(baseline, 0) @ np.diff(edges) / (end - start)
    rate = float(process._rates_for(mean_baseline).sum())
    check_size(rate * (end - start))
    if isinstance(process.profile, TrialProfile) or process._is_scaled:
        return edges, baseline, rate * (end - start)
    begin = start - _burn_in(process, rate, end - start)
    edges, baseline = process._baseline_between(begin, end, own)
    periodic = process.profile is not None and process.profile.period is not None
    earlier_rates = process._rates_for(process.baseline if periodic else baseline[:, 0])
    cuts = np.union1d(edges, begin + np.geomspace(1e-9, 1, 400)[:-1] * min(process.support, end - begin))
    middles = (cuts[:-1] + cuts[1:]) / 2
    baseline = baseline[:, np.searchsorted(edges[1:-1], middles, "right")]
    reached = middles - begin < process.support
    for target, source, kernel in process._links():
        tail = kernel.norm - kernel.integral(middles[reached] - begin)
        if kernel.norm or math.isfinite(process.mean_factors[target, source]):
            baseline[target, reached] += tail * process.mean_factors[target, source] * earlier_rates[source]
    return cuts, baseline, rate * (end - begin)


def _burn_in(process: Process, rate: float, duration: float) -> float:
    """Long enough for fluctuations to build up: the kernels' reach, for each generation that matters."""
    terms = [excitation.term for excitations in process._excitations for excitation in excitations]
    reach = max((float(term.lag_at(np.array(0.99 * term.norm))) for term in terms), default=0.0)
    generations = 1 + math.log(1e-3) / math.log(min(max(process.spectral_radius, 0.5), 0.999))
    affordable = max(10_000 / rate, duration / 10) if rate > 0 else 0.0
    return min(reach * generations, affordable)


def _separate(times: Floats) -> None:
    """Part neighbours that rounding made equal, since ties would be taken for coarse stamps."""
    tied = np.flatnonzero(times[1:] == times[:-1]) + 1
    for _ in range(16):
        times[tied] = np.nextafter(times[tied - 1], np.inf)
        tied = tied[tied + 1 < len(times)] + 1
        tied = tied[times[tied] <= times[tied - 1]]


def _components(broods: list[Brood]) -> NDArray[np.int32]:
    return np.repeat(
        np.array([brood.component for brood in broods], np.int32), [len(b.times) for b in broods]
    )


def _in_order(process: Process, broods: list[Brood]) -> tuple[Floats, NDArray[np.int32], Floats]:
    if process.n_components == 1 and process.mark_laws[0] is None:  # Sorting is far quicker than ranking.
        times = np.sort(np.concatenate([brood.times for brood in broods]))
        return times, np.zeros(len(times), np.int32), np.broadcast_to(np.nan, len(times))
    times = np.concatenate([brood.times for brood in broods])
    order = np.argsort(times)
    return times[order], _components(broods)[order], np.concatenate([brood.marks for brood in broods])[order]


def _catalog(
    process: Process, times: Floats, components: NDArray[np.int32], marks: Floats, start: float, end: float
) -> Catalog:
    marked = any(law is not None for law in process.mark_laws) and not np.isnan(marks).all()
    return Catalog(
        times=times,
        components=components,
        marks=marks if marked else None,
        offsets=np.array([0, len(times)], dtype=np.int64),
        windows=np.array([[start, end]], dtype=float),
        names=process.names,
        time_unit=process.time_unit,
        mark_name=(process.mark_name or "mark") if marked else None,
        mark_kind=process.mark_kind if marked else None,
    )
