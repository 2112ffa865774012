"""How a fit's events were made, so that a script or a saved fit can make them again."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

from hawkes_explorer import examples
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.readers import ReadOptions
from hawkes_explorer.readers.shaping import shape
from hawkes_explorer.work import Progress, silent

_KINDS: dict[str, Any] = {
    "example": str,
    "n_events": int,
    "seed": int,
    "model": dict,
    "end": int | float,
    "files": list,
    "options": dict,
    "shaping": list,
}


@dataclass(frozen=True)
class Recipe:
    """An example, a simulation of a model, or files; or none of them, for a catalog made elsewhere."""

    example: str | None = None
    n_events: int | None = None
    seed: int = 0
    model: dict[str, Any] | None = None
    """As `HawkesModel.to_dict` gives it. It was simulated up to `end`."""
    end: float | None = None
    files: list[str] = field(default_factory=list)
    """Their names, which tell a person what to open. Nothing here ever reads them."""
    options: dict[str, Any] = field(default_factory=dict)
    """The keywords of `read_catalog` for the files."""
    shaping: list[dict[str, Any]] = field(default_factory=list)
    """The options of each later change to the events, in order."""

    def to_dict(self) -> dict[str, Any]:
        """What is set, as JSON data."""
        return {each.name: value for each in fields(self) if (value := getattr(self, each.name))}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Recipe:
        """The recipe in a saved fit. That section may hold anything, and what is not a recipe is empty."""
        if not all(key in _KINDS and isinstance(value, _KINDS[key]) for key, value in data.items()):
            return cls()
        recipe = cls(**data)
        try:
            for options in (recipe.options, *recipe.shaping):
                ReadOptions.from_kwargs(**options)
        except (TypeError, InputError):
            return cls()
        return recipe if all(isinstance(name, str) for name in recipe.files) else cls()

    @property
    def needs_no_files(self) -> bool:
        return self.example in examples.names() or (self.model is not None and self.end is not None)

    @property
    def truth(self) -> HawkesModel | None:
        """The model that simulates the events, if one does."""
        if self.model is not None:
            return HawkesModel.from_dict(self.model)
        return None if self.example is None else examples.get(self.example).model

    def events(self, progress: Progress = silent) -> Catalog:
        """The events of a recipe that `needs_no_files`."""
        if self.model is not None and self.end is not None:
            return self.shaped(
                HawkesModel.from_dict(self.model).simulate(self.end, self.seed, progress=progress)
            )
        return self.shaped(examples.load(str(self.example), self.n_events, self.seed))

    def shaped(self, catalog: Catalog) -> Catalog:
        for options in self.shaping:
            catalog = shape(catalog, ReadOptions.from_kwargs(**options))
        return catalog
