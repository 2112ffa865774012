"""Tell a sharp feature on one side of lag 0 from a background that is smooth, or the same on both sides.

The square roots of a correlogram's counts have unit noise. Their background is a Gaussian process,
whose covariance each pair picks from a grid by marginal likelihood. A feature's score is what the best
template adds to twice that log-likelihood, with the background picked again: a hump that some background
explains as well scores nothing.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.network.correlograms import N_BINS

LAGS = np.arange(-N_BINS, N_BINS) + 0.5
"""The bins' centres. All lags and widths here are in bins."""
DELAYS = {1: range(13), 2: range(12), 4: (0, 1, 2, 3, 4, 6, 8), 8: (0, 2)}
"""For each width of a template, its delays. A wide one that came late would be a hump."""
WIDTHS, ONSETS = np.repeat([(width, delay) for width in DELAYS for delay in DELAYS[width]], 2, axis=0).T
"""The width and the delay of each template."""
DELAYED = (ONSETS > 0) | ((np.arange(len(ONSETS)) % 2 == 1) & (WIDTHS > 1))
"""The templates that leave the first bin nearly empty, so that two cannot pass for one peak on lag 0."""
SECOND_TEMPLATE = 12.0
"""What choosing one more template adds to a score by chance."""
MISFIT = 0.003
"""A template misses about this share of a real feature's score, which could pass for a second feature."""
LOPSIDED, LOPSIDED_AT_0 = 0.003, 0.03
"""No real hump is exactly symmetric. This share of its strength could pass for a feature on one side, and
the second for one that starts at lag 0, as a hump does that is slightly off centre."""
STRONG, VISIBLE = 50.0, 0.1
"""Opposite a feature of this score, one of the other sign must show this share of its height unaided."""
RIVAL = 0.3
"""A side with this share of the other's score may be another reading of the same feature."""
HUMP_WIDTHS = (5, 9, 18)
HUMP_HEIGHTS = (0.4, 1.2, 4, 15, 60)
PEAK_WIDTHS = (1, 3, 9)
PEAK_HEIGHTS = (2, 8, 50)
"""Backgrounds: the widths and heights, in units of the noise, of humps anywhere and of peaks on lag 0."""
FREE = 1e3
"""The height of a part that is not held back at all."""
USUAL_ROUGHNESS = 1.3
"""Noise that seems to have up to this variance is taken for Poisson's. Bursts can make it far larger."""
MAD_TO_VARIANCE = 2.198
"""A normal variable's variance over the median of its square."""


@dataclass(frozen=True, eq=False)
class Features:
    """The best feature on each side of some correlograms. Index 0 is positive lags, and 1 negative lags."""

    score: Floats
    """[side, pair]: about χ² with one degree of freedom for each template, where there is no feature."""
    height: Floats
    """[side, pair]: the template's coefficient."""
    template: NDArray[np.intp]
    """[side, pair]: an index into `WIDTHS` and `ONSETS`."""
    probe: Floats
    """[side, pair, bin]: the weights that give `height` from the `roots`, with that side's lags last."""
    excess: Floats
    """[side, pair, bin]: the counts that the feature adds, from lag 0 outward."""


def roots(counts: Floats) -> Floats:
    """Anscombe's transform, under which Poisson counts have a variance of 1, or less where they are few."""
    return np.asarray(2 * np.sqrt(np.maximum(counts, 0) + 3 / 8))


@cache
def templates() -> Floats:
    """[template, bin], at positive lags: each rises at once or gradually after a delay, and then decays."""
    fine = (np.arange(-8 * N_BINS, 8 * N_BINS) + 0.5) / 8
    shapes = []
    for width, delays in DELAYS.items():
        for delay in delays:
            since = np.maximum(fine - delay, 0) / width
            shapes += [np.exp(-since) * (since > 0), since * np.exp(-2 * since)]
    binned = np.reshape(shapes, (len(shapes), -1, 8)).mean(axis=-1)
    return np.asarray(binned / np.linalg.norm(binned, axis=1, keepdims=True))


@cache
def _backgrounds() -> tuple[Floats, Floats, Floats]:
    """Each background's precision matrix and log-determinant, and the probes of the templates under it."""
    humps = [
        height**2 * np.exp(-0.5 * ((LAGS[:, None] - LAGS) / width) ** 2)
        for width, height in product(HUMP_WIDTHS, HUMP_HEIGHTS)
    ]
    peaks = []
    for width, height in product(PEAK_WIDTHS, PEAK_HEIGHTS):
        spans = np.abs(LAGS) / (width * np.array([[0.6], [1.0], [1.7]]))
        shapes = np.concatenate([np.exp(-spans), np.exp(-0.5 * spans**2)])
        peaks.append(height**2 * shapes.T @ shapes / 3)
    steady = np.eye(len(LAGS)) + FREE**2
    covariances = np.array([steady + hump + peak for hump, peak in product([0.0, *humps], [0.0, *peaks])])
    precisions = np.linalg.inv(covariances)
    probes = templates() @ precisions
    probes /= np.sqrt(np.sum(probes * templates(), axis=-1, keepdims=True))
    return precisions, np.linalg.slogdet(covariances)[1], probes


def rough_scores(counts: Floats) -> Floats:
    """[pair]: a quick score against a flat background, which no pair with a feature fails."""
    centred = templates() - templates().mean(axis=1, keepdims=True)
    centred = (
        np.concatenate([centred, centred[:, ::-1]]) / np.tile(np.linalg.norm(centred, axis=1), 2)[:, None]
    )
    return np.asarray(
        np.abs(roots(counts).astype(np.float32) @ centred.T.astype(np.float32)).max(axis=1) ** 2
    )


def burstiness(own: Floats) -> Floats:
    """[component, frequency]: each train's spectrum over Poisson's, from its `own` pairs for each event.

    When two bursts meet, they put many pairs at neighbouring lags. So a correlogram's noise has the product
    of the two trains' spectra. What is level over the window is left out, as the background takes it.
    """
    excess = own - own[:, -N_BINS // 4 :].mean(axis=1, keepdims=True)
    waves = np.cos(2 * np.pi * np.outer(np.arange(N_BINS + 1), np.fft.rfftfreq(len(LAGS))))
    return np.asarray(np.maximum(1 + excess @ (waves[1:] + waves[:-1]), 0.0))


def find_features(counts: Floats, spectra: Floats, usable: NDArray[np.bool_]) -> Features:
    """The features, among the `usable` templates, of correlograms given as [pair, 2 · N_BINS].

    The side with the clearer feature is scored first, and the other on what that leaves. `spectra` are
    those of each pair's noise.
    """
    values = roots(counts)
    roughness = MAD_TO_VARIANCE * np.median(np.diff(values, 2) ** 2, axis=1) / 6
    noise = np.sqrt(np.maximum(1.0, roughness / USUAL_ROUGHNESS))[:, None]
    sides = np.stack([values, values[:, ::-1]]) / noise
    alone = [_best_feature(side, usable) for side in sides]
    score, height, probe, template = (np.array(parts) for parts in zip(*alone, strict=True))
    # A step up at lag 0 is a peak after it, or a trough before it on a peak. The plainer reading wins.
    ambiguous = (height[0] * height[1] < 0) & (score.min(axis=0) > RIVAL * score.max(axis=0))
    ambiguous &= (ONSETS[template] == 0).all(axis=0)
    plain = np.einsum("spb,spb->sp", sides - np.median(sides, axis=-1, keepdims=True), templates()[template])
    first = np.argmax(np.where(ambiguous, plain * np.sign(height), score), axis=0), np.arange(len(counts))
    second = 1 - first[0], first[1]
    rest = sides[first] - height[first][:, None] * templates()[template[first]]
    score[second], height[second], probe[second], template[second] = _best_feature(rest[:, ::-1], usable)
    score[second] /= 1 + MISFIT * score[first]
    # What the first template misses can be fitted as a peak on lag 0 less a trough on the other side.
    level = np.median(sides[second][:, N_BINS:], axis=1, keepdims=True)
    seen = np.sum((sides[second] - level) * templates()[template[second]], axis=1) * np.sign(height[second])
    score[second] *= (
        (height[first] * height[second] > 0)
        | (score[first] < STRONG)
        | (seen > VISIBLE * np.abs(height[second]))
    )
    twins = _best_twins(sides[0], usable)
    # Two peaks take over where they beat every feature that is not itself a peak.
    mutual = twins[0].min(axis=0) > np.maximum(
        SECOND_TEMPLATE, np.where(height < 0, score, 0.0).max(axis=0) - SECOND_TEMPLATE
    )
    mutual &= twins[0].sum(axis=0) > score.max(axis=0)
    mutual &= twins[0].min(axis=0) > np.where(height > 0, score, 0.0).min(axis=0)
    lopsided = np.where(ONSETS[template] == 0, LOPSIDED_AT_0, LOPSIDED)
    score /= 1 + lopsided * _even_power(sides[0]) * ratio(np.maximum(score, 0.0), height**2)
    for single, both in zip((score, height, probe, template), twins, strict=True):
        single[:, mutual] = both[:, mutual]
    # A feature hides the hump's shape on its side, so symmetry cannot vouch for a peak that starts opposite.
    score *= ~((ONSETS[template] == 0) & (height > 0) & (score[::-1] > np.maximum(score, SECOND_TEMPLATE)))
    power = np.abs(np.fft.rfft(probe)) ** 2
    score /= np.maximum(1.0, np.sum(power * spectra, axis=-1) / power.sum(axis=-1) / noise[:, 0] ** 2)
    without = np.maximum(sides - height[..., None] * templates()[template], 0)
    excess = (sides**2 - without**2) * noise**2 / 4
    return Features(score, height * noise[:, 0], template, probe, excess[..., N_BINS:])


def _even_power(values: Floats) -> Floats:
    """[pair]: the sum of squares of what is the same on both sides of lag 0, and no broad parabola."""
    even = (values + values[:, ::-1]) / 2
    broad = np.linalg.qr(np.column_stack([LAGS**0, LAGS**2]))[0]
    return np.asarray(np.maximum(np.sum((even - even @ broad @ broad.T) ** 2, axis=1) - N_BINS, 0.0))


def _best_feature(
    values: Floats, usable: NDArray[np.bool_]
) -> tuple[Floats, Floats, Floats, NDArray[np.intp]]:
    """At positive lags: the score, the height, the probe and the index of the template."""
    precisions, sizes, probes = _backgrounds()
    probes = probes[:, usable]
    values = values - values.mean(axis=1, keepdims=True)
    pairs = np.arange(len(values))
    without, best, misfit = (np.full(len(values), np.inf) for _ in range(3))
    background, chosen = np.zeros((2, len(values)), np.intp)
    for k, (precision, size, probe) in enumerate(zip(precisions, sizes, probes, strict=True)):
        distance = np.einsum("pb,pb->p", values @ precision, values)
        gains = (values @ probe.T) ** 2
        template = np.argmax(gains, axis=1)
        left = distance - gains[pairs, template]
        without = np.minimum(without, distance + size)
        better = left + size < best
        best[better], misfit[better] = left[better] + size, left[better]
        background[better], chosen[better] = k, template[better]
    probe, chosen = probes[background, chosen], np.flatnonzero(usable)[chosen]
    probe /= np.sum(probe * templates()[chosen], axis=1, keepdims=True)
    score = (without - best) / np.maximum(1.0, misfit / len(LAGS))
    return score, np.sum(probe * values, axis=1), probe, chosen


def _best_twins(values: Floats, usable: NDArray[np.bool_]) -> tuple[Floats, Floats, Floats, NDArray[np.intp]]:
    """[side, pair]: as `_best_feature`, for two delayed peaks at once, one on each side of lag 0.

    Taken one side at a time, such a pair looks like a single hump with a notch in it. Its score is what it
    gains on the best background alone, less the price of the second template.
    """
    precisions, sizes, probes = _backgrounds()
    kept = np.flatnonzero(usable & DELAYED)
    values, shapes = values - values.mean(axis=1, keepdims=True), templates()[kept]
    without, best, misfit = (np.full(len(values), np.inf) for _ in range(3))
    background, chosen, scores = (
        np.zeros(len(values), np.intp),
        np.zeros((2, len(values)), np.intp),
        np.zeros((2, len(values))),
    )
    for k, (precision, size, probe) in enumerate(zip(precisions, sizes, probes[:, kept], strict=True)):
        distance = np.einsum("pb,pb->p", values @ precision, values)
        each = np.stack([values, values[:, ::-1]]) @ probe.T
        template = np.argmax(each, axis=2)
        own = np.take_along_axis(each, template[..., None], 2)[..., 0]
        overlap = (probe @ shapes[:, ::-1].T / np.sum(probe * shapes, axis=1))[*template]
        unique = np.maximum(own - overlap * own[::-1], 0.0) ** 2 / (1 - overlap**2)
        left = distance - np.where(unique.min(axis=0) > 0, unique[0] + own[1] ** 2, 0.0)
        without = np.minimum(without, distance + size)
        better = left + size < best
        best[better], misfit[better] = left[better] + size, left[better]
        background[better], chosen[:, better], scores[:, better] = (
            k,
            kept[template[:, better]],
            unique[:, better],
        )
    probe = probes[background, chosen]
    probe /= np.sum(probe * templates()[chosen], axis=-1, keepdims=True)
    score = np.minimum(scores, without - best - SECOND_TEMPLATE) / np.maximum(1.0, misfit / len(LAGS))
    return score, np.sum(probe * np.stack([values, values[:, ::-1]]), axis=-1), probe, chosen
