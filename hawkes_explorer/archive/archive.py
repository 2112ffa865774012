"""Count an archive's files in turn, keeping the work done through bad files and interruptions."""

from __future__ import annotations

import os
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from hawkes_explorer.archive import cluster
from hawkes_explorer.archive.listing import fingerprint, holds_events
from hawkes_explorer.archive.notes import describe
from hawkes_explorer.archive.sampling import make_recipe
from hawkes_explorer.archive.saved import changed_settings
from hawkes_explorer.archive.step import FileCounts, Recipe, count_file
from hawkes_explorer.archive.total import Total
from hawkes_explorer.errors import InputError, LimitError
from hawkes_explorer.estimation import Settings, fit_counts
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.estimation.counts.storage import CountedFile, SavedCounts, load_counts, save_counts
from hawkes_explorer.estimation.methods import METHODS
from hawkes_explorer.estimation.spec import labels
from hawkes_explorer.fit import Fit
from hawkes_explorer.readers import ReadOptions
from hawkes_explorer.readers.options import PARSING, setting
from hawkes_explorer.work import Progress, portion, silent

if TYPE_CHECKING:
    from distributed import Client

SECONDS_BETWEEN_SAVES = 60.0
MOST_FAILURES_SHOWN = 20


class Archive:
    """Files to fit together, and the counts of those read so far, kept at `path` if one is given."""

    def __init__(
        self,
        files: Sequence[Path],
        options: ReadOptions,
        settings: Settings,
        path: str | os.PathLike[str] | None = None,
    ) -> None:
        _check(options, settings)
        self.path = None if path is None else Path(path)
        self.files = [file for file in files if holds_events(file) and file != self.path]
        self._beside = [file for file in files if not holds_events(file)]
        if not self.files:
            raise InputError("None of these files looks like a file of events. Choose others.")
        self.options, self.settings = replace(options, combine=None), settings
        self.failures: dict[str, str] = {}
        """Why each file that could not be counted was not."""
        self.n_saved = 0
        """How many files the counts at `path` hold."""
        self._recipe: Recipe | None = None
        self._total: Total | None = None
        self._pending: dict[str, Path] = {}
        """The files still to count, by fingerprint."""
        self._identify()
        if self.path is not None and self.path.exists():
            self._resume(load_counts(self.path))
        elif self.path is not None and not os.access(self.path.parent, os.W_OK):
            raise InputError(f"Cannot write {self.path}: its folder is missing or read-only. Choose another.")

    @property
    def n_counted(self) -> int:
        return 0 if self._total is None else len(self._total.files)

    def count(self, scheduler: str | Client | None = None, progress: Progress = silent) -> None:
        """Count the files not yet counted. Those that cannot be go into `failures`."""
        with ExitStack() as stack:
            client = None if scheduler is None else stack.enter_context(cluster.connect(scheduler))
            if self._recipe is None and self._pending:
                files = list(self._pending.values())
                self._recipe = make_recipe(files, self.options, self.settings, portion(progress, 0.0, 0.02))
                self._total = Total.empty(self._recipe.plan)
            try:
                self._count_pending(client, portion(progress, 0.02, 1.0))
            finally:
                self._save()
        if not self.n_counted:
            raise InputError(describe_failures(self.failures))

    def saved(self) -> SavedCounts:
        """The counts so far, of which there must be some."""
        assert self._total is not None
        assert self._recipe is not None
        return SavedCounts(
            self._total.counts(),
            self.settings,
            self.notes(),
            self._total.files,
            self.options.to_kwargs(),
            self._recipe.inferred.to_kwargs(),
        )

    def notes(self) -> tuple[str, ...]:
        """Plain sentences on how the files were read."""
        if self._total is None or self._recipe is None:
            return ()
        counted = {file.fingerprint for file in self._total.files}
        left_out = [*map(Path, self.failures), *(f for key, f in self._pending.items() if key not in counted)]
        return describe(self._total, self._recipe, list(dict.fromkeys(left_out)), self._beside)

    def fit(self, progress: Progress = silent) -> Fit:
        return fit_counts(self.saved().counts, self.settings, progress, cls=Fit)

    def _save(self) -> None:
        if self.path is not None and self.n_counted > self.n_saved:
            save_counts(self.path, self.saved())
            self.n_saved = self.n_counted

    def _identify(self) -> None:
        for file in self.files:
            try:
                twin = self._pending.setdefault(fingerprint(file), file)
            except InputError as error:
                self.failures[str(file)] = str(error)
                continue
            if twin is not file:
                self.failures[str(file)] = f"It repeats {twin}, which is counted once."

    def _resume(self, saved: SavedCounts) -> None:
        remedy = "Delete it to count afresh, or keep these counts under another name."
        if not saved.files:
            raise InputError(f"{self.path} holds counts that were not made file by file. {remedy}")
        changed = changed_settings(saved.settings, self.settings, saved.counts.plan.time_unit)
        asked = self.options.to_kwargs()
        changed += [
            n for n in saved.reading | asked if saved.reading.get(n) != asked.get(n) and n not in PARSING
        ]
        if changed:
            raise InputError(
                f"{self.path} was counted with another {', '.join(map(setting, changed))}. {remedy}"
            )
        for file in saved.files:
            if self._pending.pop(file.fingerprint, None) is None:
                raise InputError(
                    f"{self.path} holds the counts of {file.path}, which has changed since or is not among "
                    f"these files. {remedy}"
                )
        inferred = ReadOptions.from_kwargs(**saved.inferred)
        self._recipe = Recipe(saved.counts.plan, self.settings, self.options, inferred)
        self._total, self.n_saved = Total.of(saved.counts, saved.files), len(saved.files)

    def _count_pending(self, client: Client | None, progress: Progress) -> None:
        if self._recipe is None:
            return
        files, recipe, spread = list(self._pending.values()), self._recipe, len(self.files) < N_BLOCKS
        before, done, last_save = self.n_counted, 0, time.monotonic()

        def report(no_workers: bool = False) -> None:
            idle = ", waiting for workers" if no_workers else ""
            progress(done / max(1, len(files)), f"{before + done:,} of {before + len(files):,} files{idle}")

        results = (count_file(file, recipe, spread) for file in files)
        if client is not None:
            results = cluster.count_on(client, files, recipe, spread, report)
        with closing(results):
            for key, block, result in zip(self._pending, self._blocks(), results, strict=False):
                self._add(key, None if spread else block, result)
                done += 1
                if time.monotonic() > last_save + SECONDS_BETWEEN_SAVES:
                    self._save()
                    last_save = time.monotonic()
                report()

    def _blocks(self) -> Iterator[int]:
        """The time block of each pending file. Neighbours share a block, so that error bars see slow drifts.

        Blocks are filled in turn to an even share, so a resumed run ends as an unbroken one would.
        """
        assert self._total is not None
        held = Counter(file.block for file in self._total.files)
        count = self.n_counted + len(self._pending)
        shares = Counter(k * N_BLOCKS // count for k in range(count))
        return (shares - held).elements()  # type: ignore[operator]

    def _add(self, key: str, block: int | None, result: FileCounts | str) -> None:
        assert self._total is not None
        file = self._pending[key]
        if isinstance(result, str):
            self.failures[str(file)] = result
            return
        try:
            self._total = self._total.plus(result.counts, CountedFile(str(file), key, block, result.remarks))
        except LimitError as error:
            raise LimitError(f"{file} brings new components. {error}") from error


def describe_failures(failures: dict[str, str]) -> str:
    """A line for each file that could not be counted, with the reason."""
    lines = [f"  {name}: {reason}" for name, reason in list(failures.items())[:MOST_FAILURES_SHOWN]]
    if len(failures) > len(lines):
        lines.append(f"  and {len(failures) - len(lines):,} more")
    return "\n".join([f"{len(failures):,} file{'s' * (len(failures) != 1)} could not be counted:", *lines])


def _check(options: ReadOptions, settings: Settings) -> None:
    if options.combine not in (None, "realizations"):
        raise InputError(
            f"Files counted one at a time are independent realizations, and {setting('combine')} is "
            f"{options.combine!r}. Leave it out."
        )
    if options.windows and not isinstance(options.windows[0], str):
        raise InputError(
            "A table of windows covers all the files, and an archive reads them one at a time. "
            "Give the windows as columns of each file, or read the files together."
        )
    if settings.needs_events:
        row = METHODS.get(settings.method)
        needs = f"{row.label} needs" if row and row.needs_events else "These settings need"
        raise InputError(
            f"{needs} all the events at once, and an archive keeps only their counts. Use a "
            "second-order method such as galerkin, in time alone, or read the files together."
        )
    if refused := [option for option in settings.options if not option.in_archives]:
        raise InputError(
            f"An archive cannot have {labels(refused)}. Use a piecewise baseline, which follows the rate "
            "within each file, or read the files together."
        )
