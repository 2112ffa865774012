"""Declustering: which events are background, and which earlier event most likely triggered each."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.model.intensity.evaluation import Chunk, Evaluator
from hawkes_explorer.model.intensity.parent_loop import Outline, find_strongest
from hawkes_explorer.model.intensity.records import Stretch, times_of
from hawkes_explorer.model.kernels import Kernel, PiecewiseLinear, SumOfExponentials
from hawkes_explorer.model.process import Process
from hawkes_explorer.model.space.geometry import distances
from hawkes_explorer.work import Progress, in_threads

if TYPE_CHECKING:
    import pandas as pd

_APPROXIMATE = (
    "These probabilities are approximate: the model has negative kernel values, mark factors or baselines, "
    "and an event cannot have a negative share in another. Only positive contributions count as parents."
)


@dataclass(frozen=True, eq=False)
class Declustering:
    """One value for each event of `catalog`, in its order."""

    catalog: Catalog
    background: Floats
    """The probability μ/λ that no earlier event triggered it."""
    parent: NDArray[np.int64]
    """The index of the earlier event that most likely did, or −1 if none can have."""
    parent_probability: Floats
    approximate: bool
    """Whether the model has negative parts, under which shares of λ are not true probabilities."""

    def __repr__(self) -> str:
        share = f", {self.background.mean():.1%} background" if len(self.background) else ""
        return f"<Declustering of {len(self.background):,} events{share}{', approximate' * self.approximate}>"

    @property
    def note(self) -> str:
        """A sentence on why the result is approximate, or "" where it is exact."""
        return _APPROXIMATE if self.approximate else ""

    @property
    def parent_distance(self) -> Floats:
        """How far each event is from its parent, in km on the globe. NaN without a parent or a position."""
        positions, kind = self.catalog.stored.positions, self.catalog.position_kind
        if positions is None:
            return np.full(len(self.parent), np.nan)
        apart = distances(positions, positions[self.parent], kind == "geographic")
        return np.where(self.parent >= 0, apart, np.nan)

    def to_frame(self) -> pd.DataFrame:
        """A row for each event, with `background_probability`, `parent` and `parent_probability` added.

        Events read from a table keep its columns and row labels, and `parent` is the label of the
        parent's row. An added column gets the prefix `hawkes_` if the table has its name already.
        """
        import pandas as pd

        table, rows = self.catalog.stored.table, self.catalog.stored.rows
        frame = self.catalog.to_frame() if table is None or rows is None else table.iloc[rows].copy()
        if not frame.index.is_unique:  # Labels must tell the rows apart, so positions stand in.
            frame.index = pd.Index(rows)
        labels = pd.Series(frame.index.to_flat_index()).convert_dtypes().array
        added = {
            "background_probability": self.background,
            "parent": labels.take(self.parent, allow_fill=True),
            "parent_probability": self.parent_probability,
        }
        for name, values in added.items():
            while name in frame.columns:
                name = f"hawkes_{name}"
            frame[name] = values
        frame.attrs["note"] = self.note
        return frame


def decluster(process: Process, catalog: Catalog, progress: Progress) -> Declustering:
    evaluator = Evaluator(process, catalog)
    longest = float(np.diff(catalog.stored.windows).max())
    outlines = [
        (target, source, sign, outline)
        for target, source, kernel in process._links()
        for sign in _factor_signs(process, target, source)
        if (outline := _outline(kernel, sign, longest)) is not None
    ]
    chunks = [
        chunk
        for r, window in enumerate(catalog.stored.windows)
        for chunk in evaluator.chunks(Stretch(r, *window), times_of(catalog, r), catalog.stored.offsets[r])
    ]
    background, shares, parent = (
        np.empty(len(catalog)),
        np.empty(len(catalog)),
        np.empty(len(catalog), np.int64),
    )

    approximate = _has_negative_parts(process, longest)
    exciting = Evaluator(_exciting_part(process), catalog) if approximate else None

    def settle(chunk: Chunk) -> None:
        own = chunk.queries
        added, parent[own] = _strongest(evaluator, outlines, chunk)
        background[own], shares[own] = _shares(evaluator, exciting, chunk, added)

    for done, _ in enumerate(in_threads(settle, chunks), 1):
        progress(done / len(chunks), "Declustering")
    return Declustering(catalog, background, parent, shares, approximate)


def _shares(
    evaluator: Evaluator, exciting: Evaluator | None, chunk: Chunk, added: Floats
) -> tuple[Floats, Floats]:
    """The shares of the background and of the likeliest parent, which `added` that much, in each event.

    Negative values offset positive ones in the background's share, so that noise around 0 biases nothing.
    They never offset the likeliest parent: an aftershock in a network's blind time is not background.
    """
    times = evaluator.catalog.stored.times[chunk.queries]
    own = np.arange(len(times)), evaluator.catalog.stored.components[chunk.queries]
    baseline = np.maximum(evaluator.process._baseline_at(times, chunk.realization).T[own], 0)
    least = np.maximum(added, np.finfo(float).tiny)
    net = np.maximum(evaluator.values(chunk, times)[own] - baseline, least)
    gross = net if exciting is None else np.maximum(exciting.values(chunk, times)[own], net)
    background = np.where(added > 0, baseline / (baseline + net), 1.0)
    return background, (1 - background) * added / gross


def _exciting_part(process: Process) -> Process:
    """The model without its baseline, and without the negative part of any term."""

    def positive(kernel: Kernel | None) -> Kernel | None:
        if isinstance(kernel, SumOfExponentials):
            return replace(kernel, amplitudes=np.maximum(kernel.amplitudes, 0))
        return None if kernel is None else kernel.terms[0].part(1.0)

    kernels = [list(map(positive, row)) for row in process.kernels]
    return Process(np.zeros(len(kernels)), kernels, None, process.mark_functions, process.names)


def _strongest(
    evaluator: Evaluator, outlines: list[tuple[int, int, float, Outline]], chunk: Chunk
) -> tuple[Floats, NDArray[np.int64]]:
    """For each event of the chunk, the most that one earlier event adds to its intensity, and which."""
    process, catalog = evaluator.process, evaluator.catalog
    earlier, times = evaluator.sources(chunk), catalog.stored.times[chunk.queries]
    factors = np.broadcast_to(earlier.factors, (len(earlier.components), process.n_components))
    sources = [np.flatnonzero(earlier.components == j) for j in range(process.n_components)]
    targets = [
        np.flatnonzero(catalog.stored.components[chunk.queries] == i) for i in range(process.n_components)
    ]
    added, parent = np.zeros(len(times)), np.full(len(times), -1)
    for target, source, sign, outline in outlines:
        children, candidates = targets[target], sources[source]
        weights = sign * factors[candidates, target]
        found = find_strongest(outline, earlier.times[candidates], weights, times[children], added[children])
        children, candidates = children[found >= 0], candidates[found[found >= 0]]
        kernel = process.kernels[target][source]
        assert kernel is not None
        exact = factors[candidates, target] * kernel(times[children] - earlier.times[candidates])
        better = exact > added[children]
        added[children[better]], parent[children[better]] = (
            exact[better],
            candidates[better] + chunk.sources.start,
        )
    return added, parent


def _has_negative_parts(process: Process, longest: float) -> bool:
    """Unlike `Process._inhibits`, this passes a sum of exponentials that stays positive as a whole."""
    return process._inhibits and bool(
        process._baseline_levels.min() < 0
        or any(
            _outline(kernel, -1.0, longest) is not None or process._possible_factors(i, j)[0].min() < 0
            for i, j, kernel in process._links()
        )
    )


def _factor_signs(process: Process, target: int, source: int) -> tuple[float, ...]:
    function = process.mark_functions[target][source]
    return (1.0,) if function is None or function.is_positive else (1.0, -1.0)


def _outline(kernel: Kernel, sign: float, longest: float) -> Outline | None:
    """max(sign · φ, 0) as straight pieces. Curves are sampled finely, since only the ranking rests on it."""
    line = kernel.terms[0]
    if not isinstance(line, PiecewiseLinear):
        lags = np.append(0.0, np.geomspace(1e-15, 1, 8191) * min(kernel.support, longest or 1.0))
        line = PiecewiseLinear(lags, kernel(lags))
    if (part := line.part(sign)) is None:
        return None
    lags, values = np.append([0.0, part.lags[0]], part.lags), np.append([0.0, 0.0], part.values)
    peaks = np.tile(values, (len(values).bit_length(), 1))
    for level in range(1, len(peaks)):
        half = 1 << (level - 1)
        peaks[level, :-half] = np.maximum(peaks[level - 1, :-half], peaks[level - 1, half:])
    return Outline(lags, values, peaks)
