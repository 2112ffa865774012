"""Simulation of the shocks that a network records under the ETAS law, and of where they fall."""

import math

import numpy as np
from numba import njit

from hawkes_explorer.arrays import Floats, Ints
from hawkes_explorer.model.space.geometry import scattered
from hawkes_explorer.model.space.parts import Space
from hawkes_explorer.model.space.simulation import background_places

BACKGROUND, PAST = -1, -2
"""In place of a parent on the same path."""
MOST_SHOCKS = 2_000_000
TRIES = 5
"""A child that falls outside the region this many times is put where its parent is."""


@njit(cache=True, nogil=True, error_model="numpy")
def simulate(
    pending: Floats,
    mix: Floats,
    rates: Floats,
    law: Floats,
    limits: tuple[float, float, float, float, float],
    has_parents: bool,
    rng: np.random.Generator,
) -> Floats:
    """One path by Ogata's thinning. A row has the time, the excess, its chance of the limit, and the parent.

    R is the level, plus Σ pending · exp(−rates · t), plus the same of `mix` for each new shock, times its
    productivity. `law` is the level, α, τ, β, and γ ≥ 0, by which the blind time is τ (1 + t / age)^γ.
    `limits` are the path's length, that age, the excess past which productivity stops growing, the excess
    that no shock reaches, and the spread of log productivity.
    """
    level, alpha, tau, beta = law[0], law[1], law[2], law[3]
    length, age, top, limit, spread = limits
    old, new = pending.copy(), np.zeros(len(rates))
    rows, logs = np.empty((64, 4)), np.empty((64, len(rates)))
    time, count, rate = 0.0, 0, level + old.sum()
    while count < MOST_SHOCKS:
        bound = -math.expm1(-tau * rate)
        wait = rng.standard_exponential() * tau / bound
        time += wait
        if time > length:
            break
        rate, ceiling, tau = level, bound / tau, law[2] * (1 + time / age) ** law[4]
        for k in range(len(rates)):
            decay = math.exp(-rates[k] * wait) if rates[k] * wait < 40 else 0.0
            old[k] = old[k] * decay if old[k] > 1e-100 else 0.0
            new[k] = new[k] * decay if new[k] > 1e-100 else 0.0
            rate += old[k] + new[k]
        recorded = -math.expm1(-tau * rate)
        if rng.random() * ceiling * tau >= recorded:
            continue
        if count == len(rows):
            rows = np.concatenate((rows, rows))
            logs = np.concatenate((logs, logs)) if has_parents else logs
        share = -math.expm1(-tau * rate * math.exp(-beta * limit)) / recorded
        rank = 1 - (1 - share) * rng.random()
        excess = -math.log(min(-math.log1p(-min(rank * recorded, 1 - 1e-16)) / (tau * rate), 1.0)) / beta
        parent, left = BACKGROUND, rng.random() * rate - level
        if has_parents and left > 0:
            parent, left = PAST, left - old.sum()
            if left > 0 and count:
                own = min(np.searchsorted(np.cumsum(new), left), len(rates) - 1)
                wanted = logs[count - 1, own] + math.log1p(-rng.random())
                parent = min(np.searchsorted(logs[:count, own], wanted), count - 1)
        amount = math.exp(alpha * min(excess, top) + spread * (rng.standard_normal() - spread / 2))
        for k in range(len(rates)):
            new[k] += amount * mix[k]
            rate += amount * mix[k]
            if has_parents:  # Undoing the decay makes a running sum, in which a parent can be looked up.
                logs[count, k] = math.log(new[k] + 1e-300) + rates[k] * time
        rows[count, 0], rows[count, 1], rows[count, 2], rows[count, 3] = time, excess, share, parent
        count += 1
    return rows[:count]


def placed(
    space: Space, parents: Ints, marks: Floats, past: tuple[Floats, Floats], rng: np.random.Generator
) -> Floats:
    """Positions for shocks, each about its parent as far as the fit in space has that magnitude reach.

    `past` has the position and the magnitude of the parent of each shock whose parent is `PAST`.
    """
    count, is_background = len(parents), parents == BACKGROUND
    places, marks = np.concatenate([np.full((count, 2), np.nan), past[0]]), np.append(marks, past[1])
    places[:count][is_background] = background_places(space, 0, int(is_background.sum()), rng)
    parents = np.where(parents == PAST, count - 1 + np.cumsum(parents == PAST), parents)
    waiting = np.flatnonzero(~is_background)
    while len(waiting):
        is_ready = ~np.isnan(places[parents[waiting], 0])
        children, waiting = waiting[is_ready], waiting[~is_ready]
        factors = space.factors(np.zeros(len(children), np.int32), marks[parents[children]])
        running = np.cumsum(factors @ space.chains[0].sum(axis=1), axis=1)
        widths = space.widths[
            (running[:, :-1] < rng.random((len(children), 1)) * running[:, -1:]).sum(axis=1)
        ]
        places[children] = places[parents[children]]
        for _ in range(TRIES):
            tried = scattered(places[children], widths, space.region.geographic, rng)
            inside = space.region.contains(tried)
            places[children[inside]] = tried[inside]
            children, widths = children[~inside], widths[~inside]
    return places[:count]
