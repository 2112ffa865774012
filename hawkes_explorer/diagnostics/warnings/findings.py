"""What a warning is, and what can be done about one."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.copies import HandsOutCopies
from hawkes_explorer.diagnostics.warnings.blasts import blasts_in


@dataclass(frozen=True)
class Remedy(HandsOutCopies):
    """A change to the events or to the settings that removes the cause of a warning."""

    label: str
    """A few words, fit for a button."""
    settings: dict[str, Any] = field(default_factory=dict)
    """Keywords of `estimate` to lay over the present ones. None means chosen from the data."""
    shaping: dict[str, Any] = field(default_factory=dict)
    """Keywords of `read_catalog`: ties, split, start, end, components, min_mark or only."""

    def apply(self, catalog: Catalog) -> Catalog:
        """The catalog with `shaping` done to it."""
        shaping = self.shaping
        if "ties" in shaping:
            catalog = catalog.with_ties(shaping["ties"])
        if shaping.get("only") == "earthquakes":
            catalog = catalog.take(~blasts_in(catalog))
        if selection := {
            key: shaping[key] for key in ("start", "end", "components", "min_mark") if key in shaping
        }:
            catalog = catalog.select(**selection)
        return catalog.split_at_gaps(shaping["split"]) if "split" in shaping else catalog


@dataclass(frozen=True)
class FitWarning:
    """A reason to doubt a fit."""

    code: str
    """A fixed word for programs, such as "ties" or "short_support"."""
    message: str
    """Plain text: what was found, why it misleads, and what to do."""
    remedy: Remedy | None = None

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"

    def to_dict(self) -> dict[str, Any]:
        """The warning as JSON data."""
        return asdict(self)
