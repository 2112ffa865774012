"""What a few of the files say about all of them: whether to stream them, and how to read and count each."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hawkes_explorer.archive.listing import PHY_TIMES, holds_events, size_of
from hawkes_explorer.archive.step import Recipe, for_one_file
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import AmbiguousInputError, InputError, LimitError
from hawkes_explorer.estimation import CountPlan, Settings, plan_counts
from hawkes_explorer.readers import Reading, ReadOptions, limits, parse, read
from hawkes_explorer.readers.options import ambiguity, setting
from hawkes_explorer.work import Progress, portion

ROWS_READ_TOGETHER = {"realizations": 2_000_000, "continuous": 10_000_000}
"""Several files with more rows than this are streamed. A continuous record loses more by it."""
SAMPLE_ROWS = 1_000_000
SAMPLE_FILES = 200
PINNED = ("time", "component", "mark", "realization", "date_order", "timezone", "ties", "rows", "count")
"""The choices that must not differ from file to file. The unit of epochs may, and shows in their size."""
MOST_COMPONENTS = 300
"""About as many as the limit on the table of counts allows."""
_FEWEST_BYTES = 2_000_000
_NEIGHBOURS = 4
_FILTERS = ("region", "where", "min_mark", "max_mark", "start", "end", "components", "busiest")


def is_archive(files: Sequence[Path], options: ReadOptions) -> bool:
    """Whether the files should be counted one at a time, and not read together."""
    files = list(filter(holds_events, files))
    total = sum(map(size_of, files))
    too_much = len(files) > limits.FILES or total > limits.DATA_BYTES
    if (total < _FEWEST_BYTES and not too_much) or not (rows := _neighbours(files, options)):
        return False
    expected = total * sum(rows.values()) / max(1, sum(map(size_of, rows)))
    if expected <= min(ROWS_READ_TOGETHER.values()) and not too_much:
        return False
    combine = _relation(list(rows), options)
    narrowed = options.busiest or options.components
    if combine == "components" and len(files) > MOST_COMPONENTS and not narrowed:
        cause = f"These {len(files):,} files cover the same time, but are too many to be one component each."
        advice = f"If they are, keep fewer with {setting('busiest')}."
        raise ambiguity(f"{cause} {advice}", "combine", ["realizations", "components"])
    return combine in ROWS_READ_TOGETHER and (too_much or expected > ROWS_READ_TOGETHER[combine])


def are_realizations(files: Sequence[Path], options: ReadOptions) -> bool:
    """Whether the files are separate stretches, so that any one of them can be done without."""
    neighbours = list(_neighbours(list(filter(holds_events, files)), options))
    return bool(neighbours) and _relation(neighbours, options) == "realizations"


def _neighbours(files: Sequence[Path], options: ReadOptions) -> dict[Path, int]:
    """A few files from the middle, with their rows; none if the files can only be read together."""
    inseparable = options.combine in ("continuous", "components") or any(f.name == PHY_TIMES for f in files)
    if len(files) < 2 or inseparable:
        return {}
    try:
        return _readable(files[len(files) // 2 - 1 :], options, SAMPLE_ROWS, _NEIGHBOURS)
    except InputError:
        return {}


def _relation(neighbours: list[Path], options: ReadOptions) -> str:
    """What the reader takes neighbouring files to be. Their filters may leave nothing, so none is applied."""
    kept = {name: value for name, value in options.to_kwargs().items() if name not in _FILTERS}
    try:
        return read(neighbours, ReadOptions(**kept)).chosen.combine or "realizations"
    except InputError:
        return "realizations"


def make_recipe(
    files: Sequence[Path], options: ReadOptions, settings: Settings, progress: Progress
) -> Recipe:
    """Choose the columns, the lag axis and the mark bins from files that span the archive."""
    progress(0.0, "Reading a sample of the files")
    sample = sorted(_readable(_spread(files), options, SAMPLE_ROWS, SAMPLE_FILES), key=files.index)
    reading = _read_sample(sample, replace(options, combine="realizations", start=None, end=None))
    if (options.start, options.end) != (None, None) and _share_a_clock(reading.catalog):
        raise InputError(
            "These files follow one another in time, and an archive gives each the same window. "
            "Leave out start and end, and name only the files that you want."
        )
    inferred = ReadOptions(**{name: getattr(reading.chosen, name) for name in PINNED})
    catalog = reading.catalog
    if (options.start, options.end) != (None, None):
        catalog = catalog.with_window(options.start, options.end)
    return Recipe(_plan(catalog, settings, portion(progress, 0.5, 1.0)), settings, options, inferred)


def _plan(sample: Catalog, settings: Settings, progress: Progress) -> CountPlan:
    """A varying baseline belongs to one file, so the lag axis that goes with it is chosen within one."""
    if settings.baseline != "constant":
        busiest = sample.select(realizations=[int(np.argmax(np.diff(sample.offsets)))])
        axis = plan_counts(busiest, settings, progress).axis
        settings = replace(settings, support=axis.support, lag_scale=axis.scale)
    return plan_counts(sample, settings, progress)


def _share_a_clock(catalog: Catalog) -> bool:
    starts, ends = catalog.stored.windows[np.argsort(catalog.stored.windows[:, 0])].T
    return catalog.origin is not None or (len(starts) > 1 and bool((starts[1:] >= ends[:-1]).all()))


def _spread(files: Sequence[Path]) -> list[Path]:
    """The files in an order whose every beginning is spread evenly over them."""
    return [files[k] for k in sorted(range(len(files)), key=lambda k: f"{k:032b}"[::-1])]


def _readable(
    files: Sequence[Path], options: ReadOptions, most_rows: int, most_files: int
) -> dict[Path, int]:
    """The first few files that parse and have the commonest columns, with their numbers of rows."""
    found: dict[Path, tuple[tuple[str, ...], int]] = {}
    errors = []
    for file in files[: most_files + SAMPLE_FILES]:
        try:
            parsed = parse(file, options)
        except InputError as error:
            errors.append(error)
            continue
        found[file] = parsed.columns, parsed.n_rows
        rows = sum(count for _, count in found.values())
        if len(found) == most_files or (rows >= most_rows and (len(found) > 1 or rows > 5 * most_rows)):
            break
    if not found:
        raise errors[0]
    votes: Counter[tuple[str, ...]] = Counter()
    for columns, count in found.values():
        votes[columns] += count
    return {
        file: count
        for file, (columns, count) in found.items()
        if columns == max(votes, key=votes.__getitem__)
    }


def _read_sample(files: list[Path], options: ReadOptions) -> Reading:
    """Read the files together, less any that cannot be read. Those are named when their turn comes."""
    try:
        return read(files, options)
    except (AmbiguousInputError, LimitError):
        raise
    except InputError:
        good = [file for file in files if _reads_alone(file, for_one_file(options))]
        if not 0 < len(good) < len(files):
            raise
    return read(good, options)


def _reads_alone(file: Path, options: ReadOptions) -> bool:
    try:
        read(file, options)
    except InputError as error:
        return isinstance(error, AmbiguousInputError)
    return True
