"""M*(h): the cross-validated contrast of the binned conditional law."""

from dataclasses import dataclass

import numpy as np

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.copies import HandsOutCopies
from hawkes_explorer.estimation.counts.conditional_law import BlockMoments, Moments

N_BANDWIDTHS = 36
FEWEST_BINS = 3


@dataclass(frozen=True, eq=False)
class ContrastCurve(HandsOutCopies):
    """M*(h), which estimates the integrated squared error of g up to a constant."""

    bandwidths: Floats
    per_pair: Floats
    """[target, source, bandwidth]."""
    error: Floats
    """The standard error of M*(h) − M*(h*). What a fold adds at every h alike cancels in it."""
    unit: str | None = None
    """Of a contrast that is a held-out likelihood. The paper's is a squared rate times a time."""

    @property
    def mean(self) -> Floats:
        """The sum over pairs."""
        return np.asarray(self.per_pair.sum(axis=(0, 1)))

    @property
    def best(self) -> float:
        """h*."""
        return float(self.bandwidths[np.argmin(self.mean)])


def contrast_curve(blocks: BlockMoments) -> ContrastCurve:
    """M*(h) (§IV-A, eq. 45 and 46).

    For each fold, Σ width · (g_train² − 2 g_train g_test), on bins made of whole fine bins.
    """
    plan = blocks.counts.plan
    n_fine = len(plan.edges) - 1
    multiples = np.unique(np.geomspace(1, max(1, n_fine // FEWEST_BINS), N_BANDWIDTHS).round().astype(int))
    cuts = [np.append(np.arange(max(1, round(n_fine / m))) * m, n_fine) for m in multiples]
    widths = [np.diff(plan.edges[cut]) for cut in cuts]

    def integral(moments: Moments) -> Floats:
        """[edge, target, source]: the primitive of g."""
        merged = moments.merged(plan.classes)
        return np.ascontiguousarray(ratio(merged.primitive, merged.rates[:, None, None]).T)

    scores = []
    for fold in blocks.folds():
        train = integral(blocks.without(fold))
        both = train - 2 * integral(blocks.within(fold))
        scores.append(
            [
                np.einsum("kij,kij,k->ij", np.diff(train[cut], axis=0), np.diff(both[cut], axis=0), 1 / width)
                for cut, width in zip(cuts, widths, strict=True)
            ]
        )
    totals = np.sum(scores, axis=(2, 3))
    excess = totals - totals[:, [np.argmin(totals.mean(axis=0))]]
    error = excess.std(axis=0) / np.sqrt(max(1, len(scores) - 1))
    return ContrastCurve(multiples * plan.fine_width, np.moveaxis(np.mean(scores, axis=0), 0, -1), error)
