"""Whether intervals, links and the verdict mean what they say, on designs that are drawn at random.

The records are made by branching, with none of the package's code, and fitted with no settings.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

import hawkes_explorer as hx
from benchmarks.measure import print_table

Delays = Callable[[np.random.Generator, int], np.ndarray]

FAMILIES: dict[str, Delays] = {
    "exponential": lambda rng, n: rng.exponential(1, n),
    "gamma": lambda rng, n: rng.gamma(3, 1 / 3, n),
    "delayed box": lambda rng, n: rng.uniform(0.5, 1.5, n),
    "two time scales": lambda rng, n: rng.exponential(rng.choice([0.05, 2.0], n)),
    "power law": lambda rng, n: 0.01 * ((1 - rng.random(n) * (1 - 2001**-0.3)) ** (-1 / 0.3) - 1),
}
"""Each has a mean of about 1. The power law has an exponent of 1.3, and ends at 20."""
BURN_IN = 100.0


@dataclass(frozen=True)
class Design:
    events: float
    norms: np.ndarray
    baseline: np.ndarray
    family: str
    marked: bool
    realizations: int
    starts_empty: bool

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> "Design":
        events, size = 10 ** rng.uniform(np.log10(200), 5), int(rng.choice([1, 1, 1, 2, 2, 3, 4, 5, 7, 10]))
        linked = rng.random((size, size)) < np.where(np.eye(size), 0.6, 1 / size)
        linked[0, 0] = True
        norms = linked * rng.uniform(0.5, 1, (size, size))
        norms *= rng.uniform(0.2, 0.8) / np.abs(np.linalg.eigvals(norms)).max()
        baseline = rng.uniform(0.3, 1, size)
        # A component has from 0.02 to 1 event in a mean delay, and the record lasts 200 such delays or more.
        rate = min(size * 10 ** rng.uniform(np.log10(0.02), 0), events / 200)
        baseline *= rate / np.linalg.solve(np.eye(size) - norms, baseline).sum()
        most = min(events / 5, events / rate / 20, 1000)
        many = round(4 * (most / 4) ** rng.random()) if rng.random() < 0.5 else 1
        family = str(rng.choice(list(FAMILIES)))
        return cls(events, norms, baseline, family, rng.random() < 0.4, many, rng.random() < 0.5)

    def simulate(self, rng: np.random.Generator) -> hx.Catalog:
        size = len(self.norms)
        rates = np.linalg.solve(np.eye(size) - self.norms, self.baseline)
        end, first = self.events / rates.sum() / self.realizations, 0.0 if self.starts_empty else -BURN_IN
        parts = []
        for _ in range(self.realizations):
            kinds = np.repeat(np.arange(size), rng.poisson(self.baseline * (end - first)))
            born = [(rng.uniform(first, end, len(kinds)), kinds, rng.exponential(size=len(kinds)))]
            while len(born[-1][0]):
                times, kinds, marks = born[-1]
                factors = 0.7 * np.exp(0.3 * marks[:, None]) if self.marked else 1.0
                counts = rng.poisson(self.norms.T[kinds] * factors).ravel()
                parents, kinds = np.divmod(np.repeat(np.arange(len(counts)), counts), size)
                times = times[parents] + FAMILIES[self.family](rng, len(parents))
                born.append((times, kinds, rng.exponential(size=len(kinds))))
            times, kinds, marks = map(np.concatenate, zip(*born, strict=True))
            each = [(kinds == k) & (times >= 0) & (times < end) for k in range(size)]
            own = [marks[kept] for kept in each] if self.marked else None
            parts.append(hx.Catalog.from_arrays([times[kept] for kept in each], own, 0.0, end))
        return hx.Catalog.concat(parts)

    @property
    def strata(self) -> list[str]:
        return [
            "all",
            ["200 to 10³", "10³ to 10⁴", "10⁴ to 10⁵"][int(np.log10(self.events)) - 2] + " events",
            ["1 component", "2 or 3 components", "4 to 10 components"][
                np.searchsorted([1, 3], len(self.norms))
            ],
            self.family,
            "marks" if self.marked else "no marks",
            "one record" if self.realizations == 1 else "many records",
        ]


def measure(seed: int) -> tuple[Design, hx.Fit, list[float]]:
    """The shares of all norms and of true links' that are covered, of links false and found, and if clean."""
    rng = np.random.default_rng(seed)
    design = Design.drawn(rng)
    fit = hx.estimate(design.simulate(rng))
    (low, high), true, found = fit.norm_interval(), design.norms > 0, fit.links(0.05)
    covered = (low <= design.norms) & (design.norms <= high)
    false = np.sum(found & ~true) / max(1, found.sum())
    shares = [covered.mean(), covered[true].mean(), false, found[true].mean(), fit.verdict().level == "sound"]
    return design, fit, shares


def rows(seeds: range) -> Iterator[list[object]]:
    results: dict[str, list[list[float]]] = {}
    places: Counter[str] = Counter()
    for seed in seeds:
        design, _, shares = measure(seed)
        for place, stratum in enumerate(design.strata):
            results.setdefault(stratum, []).append(shares)
            places[stratum] = place
    for stratum in sorted(results, key=lambda name: (places[name], name.replace("200", "0"))):
        yield [
            stratum,
            len(results[stratum]),
            *(f"{share:.1%}" for share in np.mean(results[stratum], axis=0)),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small run, to check that it works")
    parser.add_argument("--designs", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=1000)
    given = parser.parse_args()
    header = [
        "Stratum",
        "Designs",
        "Norms covered",
        "Of true links",
        "False discoveries",
        "Links found",
        "Clean",
    ]
    print_table(
        header, rows(range(given.first_seed, given.first_seed + (2 if given.quick else given.designs)))
    )


if __name__ == "__main__":
    main()
