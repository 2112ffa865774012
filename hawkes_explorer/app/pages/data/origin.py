"""Where the events on the Data page come from, before any shaping."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from hawkes_explorer.app.source import Source
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.readers import Parsed, Reading, ReadOptions, parse, read
from hawkes_explorer.readers.shaping import shape
from hawkes_explorer.work import Progress, lazy, portion

if TYPE_CHECKING:
    from hawkes_explorer.model import HawkesModel


@dataclass(eq=False)
class Origin:
    """Files, or else a function that makes a catalog. It remembers whatever is slow to get again."""

    source: Source
    files: tuple[Any, ...] = ()
    parsed: Parsed | None = None
    make: Callable[[], Catalog] | None = None
    truth: HawkesModel | None = None
    names: tuple[str, ...] = ()
    """Its components, with those that the options leave out."""
    options: ReadOptions = field(default_factory=ReadOptions)
    """The options last tried, so that files can be returned to as they were left."""

    @property
    def is_files(self) -> bool:
        return self.make is None

    def events(self, options: ReadOptions, progress: Progress) -> tuple[Catalog, Reading | None]:
        if not self.is_files:
            self.names = self._unshaped.names
            return shape(self._unshaped, options), None
        parsed = self.parsed = parse(self.parsed or list(self.files), options, portion(progress, 0.0, 0.6))
        reading = read(parsed, options, portion(progress, 0.6, 1.0))
        if not (options.components or options.busiest) or not set(reading.catalog.names) <= set(self.names):
            self.names = reading.catalog.names
        return reading.catalog, reading

    @lazy
    def _unshaped(self) -> Catalog:
        assert self.make is not None
        return self.make()
