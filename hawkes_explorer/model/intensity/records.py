"""A catalog as a model reads it: matched components, and stretches of its observed time."""

from numbers import Integral
from typing import NamedTuple

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.model.parts import number
from hawkes_explorer.model.process import Process


class Stretch(NamedTuple):
    """Part of one realization's window."""

    realization: int
    start: float
    end: float


def require_catalog(catalog: object) -> None:
    if not isinstance(catalog, Catalog):
        raise InputError("The events must be a Catalog. Build one with read_catalog or Catalog.from_arrays.")


def matched(process: Process, catalog: Catalog) -> Catalog:
    """The catalog with the model's components: by name where the model has them all, else by position."""
    require_catalog(catalog)
    if catalog.names == process.names:
        return catalog
    if set(catalog.names) <= set(process.names):
        places = np.array([process.names.index(name) for name in catalog.names], np.int32)
        return catalog.replaced(components=places[catalog.stored.components], names=process.names)
    if catalog.n_components != process.n_components:
        raise InputError(
            f"The model has {process.n_components} components and the catalog has {catalog.n_components}, "
            "with other names. Select the components that the model describes."
        )
    return catalog


def times_of(catalog: Catalog, realization: int) -> Floats:
    return catalog.stored.times[catalog.stored.offsets[realization] : catalog.stored.offsets[realization + 1]]


def checked_realization(catalog: Catalog, realization: int) -> int:
    count = catalog.n_realizations
    if not isinstance(realization, Integral) or not -count <= realization < count:
        raise InputError(f"The realization is {realization!r}. Give an index from 0 to {count - 1}.")
    return int(realization) % count


def stretches(catalog: Catalog, low: float, high: float) -> list[Stretch]:
    """The observed time between two fractions of it, as `Catalog.part` cuts it."""
    if not 0 <= number(low, "low") < number(high, "high") <= 1:
        raise InputError(
            f"The part from {low!r} to {high!r} is empty. Give fractions with 0 ≤ low < high ≤ 1."
        )
    starts, ends = catalog.stored.windows.T
    elapsed = np.append(0.0, np.cumsum(ends - starts))
    cuts = np.array([[low], [high]]) * elapsed[-1]
    first, last = np.where(cuts >= elapsed[1:], ends, np.clip(starts + (cuts - elapsed[:-1]), starts, ends))
    chosen = np.flatnonzero(last > first)
    if not len(chosen):
        raise InputError("The catalog covers no time. Give it a longer window.")
    return [Stretch(int(r), float(first[r]), float(last[r])) for r in chosen]
