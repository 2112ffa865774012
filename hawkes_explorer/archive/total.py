"""The running sum of an archive's counts, which gains classes as files bring new ones."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.archive.step import TABLES
from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation import CountPlan, PairCounts
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.storage import CountedFile

Tables = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Total:
    """Counts and their files. It never changes, so an interrupt cannot leave half a file in it."""

    plan: CountPlan
    blocks: tuple[Tables, ...]
    """Each time block's tables, kept apart so that adding a file copies only one. A missing table is zero."""
    marks: Floats
    files: tuple[CountedFile, ...] = ()

    @classmethod
    def empty(cls, plan: CountPlan) -> Total:
        return cls(replace(plan, resolution=0.0), ({},) * N_BLOCKS, np.full((3, len(plan.classes)), np.nan))

    @classmethod
    def of(cls, counts: PairCounts, files: tuple[CountedFile, ...] = ()) -> Total:
        tables = {name: table for name in TABLES if (table := getattr(counts, name)) is not None}
        blocks = [{name: table[k] for name, table in tables.items()} for k in range(len(counts.duration))]
        return cls(counts.plan, tuple(blocks), counts.marks, files)

    def plus(self, counts: PairCounts, file: CountedFile) -> Total:
        """Add a file's counts: all its blocks, or its only one to the block that `file` names."""
        plan = _union(self.plan, counts.plan)
        old, new = self._in_classes_of(plan), Total.of(counts)._in_classes_of(plan)
        blocks = list(old.blocks)
        for k, tables in enumerate(new.blocks, file.block or 0):
            blocks[k] = blocks[k] | {name: blocks[k].get(name, 0) + table for name, table in tables.items()}
        sums = np.where(np.isnan(old.marks[0]), new.marks[0], old.marks[0] + np.nan_to_num(new.marks[0]))
        marks = [sums, np.fmin(old.marks[1], new.marks[1]), np.fmax(old.marks[2], new.marks[2])]
        return Total(plan, tuple(blocks), np.array(marks), (*self.files, file))

    def counts(self) -> PairCounts:
        """The sum so far, which must hold a file."""
        zeros = {name: np.zeros_like(table) for name, table in max(self.blocks, key=len).items()}
        tables = {
            name: np.array([each.get(name, zero) for each in self.blocks]) for name, zero in zeros.items()
        }
        return PairCounts(self.plan, marks=self.marks, **tables)

    def _in_classes_of(self, plan: CountPlan) -> Total:
        """The same counts among the classes of a plan that has them all, and maybe more."""
        starts = dict(zip(plan.names, plan.classes.offsets, strict=False))
        sizes, size = np.diff(self.plan.classes.offsets), len(plan.classes)
        places = np.concatenate(
            [starts[n] + np.arange(k) for n, k in zip(self.plan.names, sizes, strict=True)]
        )
        if np.array_equal(places, np.arange(size)):
            return self

        def moved(table: NDArray[Any], n_axes: int) -> NDArray[Any]:
            wider = np.zeros((size,) * n_axes + table.shape[n_axes:], table.dtype)
            wider[np.ix_(*[places] * n_axes)] = table
            return wider

        blocks = [{name: moved(table, TABLES[name]) for name, table in each.items()} for each in self.blocks]
        marks = np.full((3, size), np.nan)
        marks[:, places] = self.marks
        return Total(plan, tuple(blocks), marks, self.files)


def _union(first: CountPlan, second: CountPlan) -> CountPlan:
    """New components go last, and a component's class of events with no mark goes after its bins."""
    edges: dict[str, Floats | None] = {}
    unmarked: set[str] = set()
    for plan in (first, second):
        for name, cuts, extra in zip(plan.names, plan.classes.edges, plan.classes.has_unmarked, strict=True):
            edges.setdefault(name, cuts)
            unmarked |= {name} if extra else set()
    classes = Classes(tuple(edges.values()), tuple(name in unmarked for name in edges))
    resolution = max(first.resolution, second.resolution)
    return replace(first, classes=classes, names=tuple(edges), resolution=resolution)
