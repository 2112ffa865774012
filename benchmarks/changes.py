"""Comparisons: how often their tests reject when nothing changed, what they find, and what a path costs.

python -m benchmarks.changes [--runs N] [--seed N] [--book LOBSTER_MESSAGES.csv] [DESIGN...]
"""

import argparse
import time
from functools import partial

import numpy as np

import hawkes_explorer as hx
from benchmarks.measure import print_table
from hawkes_explorer.estimation import Settings
from hawkes_explorer.estimation.changes.comparing import compare_windows


def branching(rng, end, rates, norms, delay, alpha=None):
    """One realization, by none of the package's code. The baseline takes each of `rates` in turn, and with
    `alpha` events have magnitudes with b = 1, and trigger in proportion to exp(alpha · magnitude)."""
    norms, rates, beta, top = np.atleast_2d(norms), np.atleast_1d(rates), np.log(10), 4.5
    times = rng.uniform(-0.2 * end, end, rng.poisson(1.2 * end * rates.max() * len(norms)))
    times = times[
        rates.max() * rng.random(len(times)) < rates[(times.clip(0) / end * len(rates)).astype(int)]
    ]
    kinds, born = rng.integers(len(norms), size=len(times)), []
    while len(times):
        marks = -np.log1p(rng.random(len(times)) * np.expm1(-beta * top)) / beta
        born.append((times, kinds, marks))
        power = alpha or 0.0
        factors = (
            np.exp(power * marks)
            * (1 - power / beta)
            * np.expm1(-beta * top)
            / np.expm1((power - beta) * top)
        )
        children = rng.poisson(norms.T[kinds] * factors[:, None]).ravel()
        parents, kinds = np.divmod(np.repeat(np.arange(len(children)), children), len(norms))
        times = times[parents] + delay(rng, len(parents))
        times, kinds = times[times < end], kinds[times < end]
    times, kinds, marks = map(np.concatenate, zip(*born, strict=True))
    each = [(kinds == k) & (times > 0) for k in range(len(norms))]
    sizes = None if alpha is None else [marks[own] for own in each]
    return hx.Catalog.from_arrays([times[own] for own in each], sizes, 0.0, end)


def quick(rng, n):
    return rng.exponential(1.0, n)


def delayed(rng, n):
    return rng.gamma(4.0, 0.5, n)


def omori(rng, n, c=0.003, p=1.15, longest=100.0):
    return c * ((1 - rng.random(n) * (1 - (1 + longest / c) ** (1 - p))) ** (1 / (1 - p)) - 1)


def subjects(rng, count, end, rate):
    """Realizations that each have a norm and a rate of their own."""
    each = [
        branching(rng, end, rate * rng.uniform(0.8, 1.25), rng.uniform(0.3, 0.6), quick) for _ in range(count)
    ]
    return hx.Catalog.concat(each)


def outbreak(rng, days, number=1.1):
    seeds = np.r_[1.5, np.zeros(days // 10 - 1)]
    return branching(rng, days, seeds, number, lambda rng, n: rng.gamma(4.0, 1.5, n))


def groups(first, second, **settings):
    return lambda rng: hx.difference(first(rng), second(rng), **settings)


def windows(make, window, **settings):
    """What `fit.rolling` computes, without the fit of the whole record, which it does not use."""
    return lambda rng: compare_windows(
        make(rng).resolve_ties(), Settings(**settings), window, None, lambda *_: None
    )


def of(*arguments):
    return lambda rng: branching(rng, *arguments)


NETWORK = np.array([[0.3, 0.0, 0.2], [0.3, 0.2, 0.0], [0.0, 0.3, 0.0]])
REWIRED = NETWORK + np.array([[0, 0, 0], [0, 0, 0], [0.25, 0, 0]])
steep = partial(omori, c=0.01, p=1.3, longest=30.0)
DESIGNS = {
    "new groups: delayed, five times the rate": (
        groups(of(4000, 0.2, 0.65, delayed), of(600, 1, 0.65, delayed)),
        0.0,
    ),
    "new groups: bursty and marked": (
        groups(of(800, 1.5, 0.6, steep, 2.1), of(4000, 0.2, 0.6, steep, 2.1)),
        0.0,
    ),
    "new windows: bursty and marked": (windows(of(3200, [1, 0.3, 0.5, 0.2], 0.6, steep, 2.1), 400), 0.6),
    "new windows: delayed, the rate varies": (
        windows(of(3000, [0.3, 1, 0.5, 1.5, 0.4], 0.4, delayed), 300),
        0.4,
    ),
    "new groups: 300 events each": (groups(of(400, 0.5, 0.3, quick), of(150, 1.5, 0.3, quick)), 0.0),
    "new groups: 4 and 12 unlike subjects": (
        groups(lambda rng: subjects(rng, 4, 300, 1.5), lambda rng: subjects(rng, 12, 300, 0.7)),
        0.0,
    ),
    "groups: unequal rates and lengths": (groups(of(1500, 1, 0.5, quick), of(1000, 2, 0.5, quick)), 0.0),
    "groups: bursty and marked": (groups(of(3000, 0.5, 0.7, omori, 2.0), of(1000, 1, 0.7, omori, 2.0)), 0.0),
    "groups: three components": (
        groups(of(3000, 0.3, NETWORK, quick), of(1000, 0.6, NETWORK, quick)),
        NETWORK * 0,
    ),
    "groups: 6 and 9 unlike subjects": (
        groups(lambda rng: subjects(rng, 6, 400, 1), lambda rng: subjects(rng, 9, 200, 2)),
        0.0,
    ),
    "windows: the rate varies": (windows(of(3000, [2, 0.5, 1, 1, 3, 1], 0.5, quick), 500), 0.5),
    "windows: bursty and marked": (windows(of(4000, [0.3, 0.6, 1, 0.4], 0.7, omori, 2.0), 1000), 0.7),
    "windows: three components": (windows(of(3000, [0.2, 0.6, 0.3], NETWORK, quick), 500), NETWORK),
    "windows: an outbreak by week": (windows(lambda rng: outbreak(rng, 140), 7, shape="gamma:6,3"), 1.1),
    "change: one link of nine": (
        groups(of(3000, 0.3, NETWORK, quick), of(1000, 0.6, REWIRED, quick)),
        REWIRED - NETWORK,
    ),
    "change: timing alone": (groups(of(1500, 1, 0.5, quick), of(1000, 2, 0.5, delayed)), 0.0),
    "change: bursty and marked": (groups(of(3000, 0.5, 0.7, omori, 2.0), of(1000, 1, 0.5, omori, 2.0)), -0.2),
}
"""How to make a comparison from a random generator, and the true norms or their difference."""


def measure(name, runs, seed):
    make, truth = DESIGNS[name]
    found = [make(np.random.default_rng([seed, run])) for run in range(runs)]
    covered = [(low <= truth) & (truth <= high) for low, high in (each.norm_interval() for each in found)]
    unchanged = np.asarray(truth) == 0 if name.startswith("change: one") else not name.startswith("change")
    false = [(each.links() & unchanged).sum() / max(1, each.links().sum()) for each in found]
    error = np.nanmean([each.norms - truth for each in found])
    rejected = np.mean([each.pvalue < 0.05 for each in found])
    return name, runs, f"{rejected:.1%}", f"{np.mean(false):.1%}", f"{np.mean(covered):.0%}", f"{error:+.3f}"


def cost(path):
    book = hx.read_catalog(path)
    hx.estimate(book.part(0, 0.02), "likelihood").rolling(book.duration / 150)  # Compiles the loops.
    start = time.process_time()
    fit = hx.estimate(book)
    middle = time.process_time()
    fit.rolling("30 min")
    return (
        f"{middle - start:.1f} s",
        f"{time.process_time() - middle:.1f} s",
        f"{(time.process_time() - middle) / (middle - start):.2f}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", help="words in the names of those to run")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true", help="a small run, to check that it works")
    parser.add_argument("--book", help="time the path by half hour on these LOBSTER messages instead")
    given = parser.parse_args()
    if given.book:
        print_table(["The whole fit", "The path by half hour", "Ratio of CPU time"], [cost(given.book)])
        return
    names = [name for name in DESIGNS if any(word in name for word in given.designs or [""])]
    print_table(
        ["Design", "Runs", "Rejected at 5%", "False discovery rate", "95% intervals cover", "Mean error"],
        (measure(name, 2 if given.quick else given.runs, given.seed) for name in names),
    )


if __name__ == "__main__":
    main()
