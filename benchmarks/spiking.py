"""Simulated networks whose links are known. Each gives its trains, and its weights as [target, source]."""

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.signal import lfilter

Array = NDArray[np.float64]
Network = tuple[list[Array], Array]


def smooth_noise(rng: np.random.Generator, shape: tuple[int, ...], steps: float, passes: int = 1) -> Array:
    """Noise of unit variance that forgets over `steps`. One pass leaves a cusp in its autocorrelation."""
    noise = rng.standard_normal(shape, np.float32)
    for _ in range(passes):
        noise = lfilter([1.0], [1.0, -np.exp(-1 / steps)], noise)
    return noise / noise.std()


def shared_rate(rng: np.random.Generator, kind: str, size: int = 10, end: float = 1000.0) -> Network:
    """Independent trains of 2 to 10 events a second, whose rates rise and fall together."""
    step = 0.005
    clock = np.arange(0, end, step)
    swing = {
        "sine": lambda: 1 + 0.8 * np.sin(2 * np.pi * clock / rng.uniform(0.5, 20)),
        "rough": lambda: np.exp(0.8 * smooth_noise(rng, clock.shape, rng.uniform(0.05, 2) / step)),
        "smooth": lambda: np.exp(0.8 * smooth_noise(rng, clock.shape, rng.uniform(0.05, 2) / step, 3)),
        "states": lambda: 0.1 + np.cumsum(rng.random(len(clock)) < step / rng.uniform(0.2, 5)) % 2,
    }[kind]()
    total = np.cumsum(swing) / swing.sum()
    counts = rng.poisson(rng.uniform(2, 10, size) * end)
    trains = [np.sort(np.searchsorted(total, rng.random(n)) + rng.random(n)) * step for n in counts]
    return trains, np.zeros((size, size))


def bursting(rng: np.random.Generator, size: int = 10, end: float = 1000.0) -> Network:
    """Independent trains with a shared rate, whose events come in bursts of about four, 4 ms apart."""
    trains = []
    for starts in shared_rate(rng, "smooth", size, end)[0]:
        starts = starts[rng.random(len(starts)) < 0.25]
        gaps = 0.002 + rng.exponential(0.002, (len(starts), 12))
        kept = np.arange(12) < rng.geometric(0.25, (len(starts), 1))
        trains.append(np.sort((starts[:, None] + gaps.cumsum(axis=1))[kept]))
    return trains, np.zeros((size, size))


def hawkes(
    rng: np.random.Generator,
    size: int,
    end: float,
    sources: int = 1,
    norm: float = 0.4,
    own: float = 0.0,
    delay: str = "exponential",
) -> Network:
    """Each component triggers `sources` others with `norm` in all, and itself with `own`, in about 1 unit."""
    weights = own * np.eye(size)
    for _ in range(sources):
        order = rng.permutation(size)
        weights[order, np.roll(order, 1)] += norm / sources
    delays = {
        "exponential": lambda n: rng.exponential(1, n),
        "late": lambda n: 2 + rng.gamma(4, 0.15, n),
        "heavy": lambda n: 0.1 * (rng.random(n) ** (-1 / 0.6) - 1),
    }[delay]
    born = [rng.uniform(0, end, n) for n in rng.poisson(rng.uniform(0.02, 0.06, size) * end)]
    trains = [[each] for each in born]
    while any(map(len, born)):
        children: list[list[Array]] = [[np.empty(0)] for _ in range(size)]
        for i, j in zip(*np.nonzero(weights), strict=True):
            times = np.repeat(born[j], rng.poisson(weights[i, j], len(born[j])))
            times += delays(len(times))
            children[i].append(times[times < end])
        born = [np.concatenate(each) for each in children]
        for train, each in zip(trains, born, strict=True):
            train.append(each)
    return [np.sort(np.concatenate(each)) for each in trains], weights


def _synapses(rng: np.random.Generator, size: int, density: float) -> Array:
    """Signed sizes near 1. A quarter of the neurons inhibit."""
    weights = (rng.random((size, size)) < density) * rng.uniform(0.6, 1.4, (size, size))
    np.fill_diagonal(weights, 0)
    return weights * np.where(np.arange(size) < 0.75 * size, 1, -1)


def glm(rng: np.random.Generator, size: int = 20, end: float = 1200.0, rough: bool = False) -> Network:
    """Log-linear neurons with a refractory period, driven by three shared inputs, each at its own delay.

    `rough` inputs leave a cusp on one side of lag 0, which is the hardest thing to tell from a synapse.
    """
    step, weights = 0.0005, _synapses(rng, size, 0.1)
    drive = smooth_noise(rng, (3, int(end / step)), *((20, 1) if rough else (30, 2)))
    mix, shifts = rng.dirichlet(np.ones(3), size), rng.integers(0, 40, size)
    delays = rng.integers(1, 8, weights.shape)
    levels = np.log(rng.uniform(2, 8, size) * step)
    spikes = _run_glm(rng, weights, delays, drive, mix, shifts, levels)
    return [step * (np.flatnonzero(own) + rng.random(own.sum())) for own in spikes], weights


@njit(cache=True)
def _run_glm(rng, weights, delays, drive, mix, shifts, levels):  # type: ignore[no-untyped-def]
    size, steps = len(weights), drive.shape[1]
    spikes, arriving = np.zeros((size, steps), np.bool_), np.zeros((16, size))
    current, after = np.zeros(size), np.zeros(size)
    for t in range(steps):
        for i in range(size):
            current[i] = 0.85 * current[i] + arriving[t % 16, i]
            arriving[t % 16, i], after[i] = 0.0, 0.8 * after[i]
            level = levels[i] + min(current[i], 2.5) + after[i]
            for k in range(3):
                level += mix[i, k] * drive[k, t - shifts[i]]
            if rng.random() < np.exp(level):
                spikes[i, t], after[i] = True, -10.0
                for k in range(size):
                    arriving[(t + delays[k, i]) % 16, k] += weights[k, i]
    return spikes


def integrate_and_fire(
    rng: np.random.Generator, size: int = 20, end: float = 1200.0, shared: float = 0.15
) -> Network:
    """Leaky neurons with synaptic currents. A share of their fast noise is common, as is a slow input."""
    step, weights = 0.0005, _synapses(rng, size, 0.1)
    slow = smooth_noise(rng, (int(end / step),), 400)
    delays = rng.integers(2, 7, weights.shape)
    spikes = _run_leaky(rng, weights, delays, slow, rng.uniform(0.5, 0.65, size), shared)
    return [step * np.flatnonzero(own) for own in spikes], weights


@njit(cache=True)
def _run_leaky(rng, weights, delays, slow, rests, shared):  # type: ignore[no-untyped-def]
    size = len(weights)
    spikes, arriving = np.zeros((size, len(slow)), np.bool_), np.zeros((16, size))
    voltage, current = np.zeros(size), np.zeros(size)
    for t in range(len(slow)):
        common = np.sqrt(shared) * rng.standard_normal()
        for i in range(size):
            current[i] = 0.8 * current[i] + arriving[t % 16, i]
            arriving[t % 16, i] = 0.0
            noise = common + np.sqrt(1 - shared) * rng.standard_normal()
            voltage[i] += (rests[i] + 0.1 * slow[t] - voltage[i]) / 40 + 0.02 * current[i] + 0.055 * noise
            if voltage[i] > 1:
                spikes[i, t], voltage[i] = True, 0.0
                for k in range(size):
                    arriving[(t + delays[k, i]) % 16, k] += weights[k, i]
    return spikes
