"""Where the events on screen came from."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hawkes_explorer.examples import Example
    from hawkes_explorer.model import HawkesModel
    from hawkes_explorer.readers import ReadOptions


@dataclass(frozen=True)
class Source:
    """Enough to name the events for a person, and to get them again in a script. All text is plain."""

    title: str
    description: str = ""
    credit: str = ""
    example: str | None = None
    """For an example: the events are `examples.load(example, n_events, seed)`."""
    n_events: int | None = None
    seed: int = 0
    end: float | None = None
    model: HawkesModel | None = None
    """For a built model: the events are `model.simulate(end, seed)`."""
    files: tuple[str, ...] = ()
    """For files: their names, read with the options of the state's `reading`."""
    shaping: tuple[dict[str, Any], ...] = ()
    """The `shaping` of each remedy applied to the events since, in order."""

    @classmethod
    def of_example(cls, example: Example, n_events: int | None = None, seed: int = 0) -> Source:
        """An example as the app opens it."""
        shaping = (example.shaping,) if example.shaping else ()
        about = example.title, example.description, example.credit
        return cls(*about, example.name, n_events, seed, shaping=shaping)


@dataclass(frozen=True, eq=False)
class Files:
    """Paths from the command line, or uploads, with how to read them."""

    items: tuple[Any, ...]
    options: ReadOptions | None = None

    @property
    def source(self) -> Source:
        names = tuple(str(item) if isinstance(item, str | Path) else item.name for item in self.items)
        first = Path(names[0]).name
        return Source(first if len(names) == 1 else f"{first} and {len(names) - 1} more", files=names)
