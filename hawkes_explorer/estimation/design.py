"""What the analyst knows beforehand, checked against the catalog: which links may exist, and which
components mirror each other.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.words import listed, quoted


def allowed_links(settings: Settings, names: Sequence[str]) -> NDArray[np.bool_]:
    """[target, source]: the kernels that may differ from 0."""
    size = len(names)
    if settings.allowed is None:
        return np.ones((size, size), bool)
    allowed = np.array(settings.allowed, bool)
    if len(allowed) != size:
        raise InputError(
            f"allowed is {len(allowed)} × {len(allowed)}, and there are {size} components. "
            f"Give a {size} × {size} table of true and false, indexed [target, source]."
        )
    twins = twins_of(settings, names)
    if len(uneven := np.argwhere(allowed & ~allowed[np.ix_(twins, twins)])):
        target, source = (quoted(names[k]) for k in uneven[0])
        raise InputError(
            f"The link from {source} to {target} is allowed, and its mirror image is not. Allow both "
            "or neither."
        )
    return allowed


def twins_of(settings: Settings, names: Sequence[str]) -> NDArray[np.int64]:
    """The index of each component's mirror image, or its own."""

    def index(wanted: str | int) -> int:
        if wanted in names:
            return names.index(wanted)
        if isinstance(wanted, int) and 0 <= wanted < len(names):
            return wanted
        raise InputError(f"mirror names {wanted!r}, which is no component. They are {listed(names, 10)}.")

    twins = np.arange(len(names))
    for first, second in (map(index, pair) for pair in settings.mirror or ()):
        if first == second or twins[first] != first or twins[second] != second:
            twice = names[first if twins[first] != first else second]
            raise InputError(
                f"mirror names {quoted(twice)} twice. Give each component one other as its image."
            )
        twins[[first, second]] = second, first
    return twins


def check_mirrored_marks(catalog: Catalog, twins: NDArray[np.int64], has_bins: Sequence[bool]) -> None:
    """Mirror images share a mark function, so one cannot have marks where the other's events have none."""
    if (marks := catalog.stored.marks) is None:
        return
    marked = np.bincount(catalog.stored.components[~np.isnan(marks)], minlength=len(twins)) > 0
    if len(bare := np.flatnonzero(np.asarray(has_bins) & ~marked & (catalog.counts > 0))):
        without, other = (quoted(catalog.names[j]) for j in (bare[0], twins[bare[0]]))
        raise InputError(
            f"{other} has marks and {without} has none, so they are no mirror images. Leave that pair out of "
            "mirror, or ignore the marks with mark_edges=[]."
        )
