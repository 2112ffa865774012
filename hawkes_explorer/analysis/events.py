"""From an analysis to its events."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hawkes_explorer import examples, readers
from hawkes_explorer.analysis.sharing import shared
from hawkes_explorer.analysis.value import Analysis, Source, plain
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.diagnostics.warnings.blasts import blasts_in
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.counts.storage import SavedCounts, is_counts, load_counts
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.readers.options import ReadOptions
from hawkes_explorer.words import listed
from hawkes_explorer.work import Progress, lazy, portion

if TYPE_CHECKING:
    from hawkes_explorer.readers import Parsed, Reading

_KEEPS_TRUTH = {"start", "end", "split", "ties"}
"""After any other selection, the model that simulated the events is no longer theirs."""


@dataclass(eq=False)
class Files:
    """Paths from the command line, or uploads."""

    items: tuple[Any, ...]
    options: ReadOptions | None = None
    """How they are first read."""
    parsed: Parsed | None = None
    """Their rows, as last parsed, which most changes of the options can use again."""

    @lazy
    def source(self) -> Source:
        """It reads every byte, so it is not for the event loop."""
        names = tuple(str(item) if isinstance(item, str | Path) else item.name for item in self.items)
        first = Path(names[0]).name
        title = first if len(names) == 1 else f"{first} and {len(names) - 1} more"
        return Source(title, files=names, digests=tuple(map(_digest, self.items)))

    @property
    def counts(self) -> Any:
        """The path or the bytes of saved counts, if that is what they are."""
        item = getattr(self.items[0], "data", self.items[0])
        return item if len(self.items) == 1 and is_counts(item) else None


def _digest(item: Any) -> str:
    """That of a folder or a pattern is the digest of its files' digests."""
    if not isinstance(item, str | Path):
        return hashlib.sha256(item.data).hexdigest()
    from hawkes_explorer.archive.listing import list_files

    paths = [path for each in list_files(item) for path in (sorted(each.rglob("*")) or [each])]
    digests = []
    for path in (path for path in paths if not path.is_dir()):
        try:
            with path.open("rb") as stream:
                digests.append(hashlib.file_digest(stream, "sha256").hexdigest())
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror or error}. Check the path.") from error
    return digests[0] if len(digests) == 1 else hashlib.sha256("".join(digests).encode()).hexdigest()


Held = Mapping[Source, Files | Catalog | None]
"""What one user has handed over. Nothing is looked up or shared for a source that they do not hold."""


@dataclass(frozen=True, eq=False)
class Events:
    catalog: Catalog | None
    """As it was read, before ties are resolved. Saved counts have none."""
    reading: Reading | None = None
    truth: HawkesModel | None = None
    counts: SavedCounts | None = None
    whole: Events | None = None
    """Before any selection, where they do not come from files."""


def check_held(analysis: Analysis, held: Held) -> None:
    for source in analysis.sources():
        if source.is_held and source not in held:
            names = listed([Path(name).name for name in source.files] or [source.title])
            raise InputError(f"This needs the events of {names}, which are not open. Open them first.")


def events_of(analysis: Analysis, held: Held, progress: Progress) -> Events:
    """Visitors who ask for the same events share them."""
    analysis, source = analysis.events, analysis.source
    check_held(analysis, held)
    usual = source.example is not None and analysis == Analysis.of_example(source.example).events
    return shared(("events", analysis), partial(_selected, analysis, held, progress), progress, keep=usual)


def _selected(analysis: Analysis, held: Held, progress: Progress) -> Events:
    source, files = analysis.source, held.get(analysis.source)
    steps = [ReadOptions.from_kwargs(**plain(each)) for each in (analysis.reading, *analysis.reshaping)]
    if isinstance(files, Files):
        if (counts := files.counts) is not None:
            return Events(None, counts=load_counts(counts))
        parsed = readers.parse(files.parsed or list(files.items), steps[0], portion(progress, 0.0, 0.6))
        files.parsed = parsed
        reading = readers.read(parsed, steps[0], portion(progress, 0.6, 1.0))
        return Events(reduce(readers.shape, steps[1:], reading.catalog), reading)
    whole = shared(source, partial(_made, source, held, progress), progress)
    asked = {name for each in steps for name in each.to_kwargs()}
    if (catalog := whole.catalog) is not None and asked:
        catalog = reduce(
            readers.shape, steps, catalog.take(~blasts_in(catalog)) if "only" in asked else catalog
        )
    return replace(whole, catalog=catalog, truth=whole.truth if asked <= _KEEPS_TRUTH else None, whole=whole)


def _made(source: Source, held: Held, progress: Progress) -> Events:
    if source.example is not None:
        catalog = examples.load(source.example, source.n_events, source.seed)
        return Events(catalog, truth=examples.get(source.example).model)
    if source.parent is not None:
        from hawkes_explorer.analysis.results import run  # It needs events, and so imports this.

        fit = run(source.parent, held, progress).fit
        return Events(fit.simulate(source.length, source.seed, progress), truth=fit.model)
    truth = None if source.model is None else HawkesModel.from_dict(plain(source.model))
    if source.given is not None and not isinstance(given := held[source], Files):
        return Events(given, truth=truth)
    if truth is None or source.end is None:
        raise InputError("There are no events yet. Open an example or a file.")
    return Events(truth.simulate(source.end, source.seed, progress=progress), truth=truth)
