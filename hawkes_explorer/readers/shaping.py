"""The options that reshape a Catalog, wherever its events came from."""

import numpy as np

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.durations import Duration, format_duration, parse_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers.options import ReadOptions, setting


def shape(catalog: Catalog, options: ReadOptions) -> Catalog:
    """Apply watched, start, end, split, region, components, min_mark, max_mark, busiest and ties in turn.

    Splitting comes before the bounds on marks, since all events show when the instrument was running.
    """
    if options.watched is not None:
        catalog = _watched(catalog, options.watched)
    if options.start is not None or options.end is not None:
        given = options.windows or options.watched  # Those are not stretched.
        narrow = catalog.select if given else catalog.with_window
        catalog = narrow(start=options.start, end=options.end)
    if options.split == "day":
        catalog = catalog.split_by_day()
    elif options.split is not None:
        catalog = catalog.split_at_gaps(None if options.split == "gaps" else options.split)
    if options.region is not None:
        catalog = catalog.select(region=options.region)
    if options.components:
        catalog = catalog.select(components=_component_names(catalog, options.components))
    if options.min_mark is not None or options.max_mark is not None:
        catalog = catalog.select(min_mark=options.min_mark, max_mark=options.max_mark)
    if options.busiest is not None:
        catalog = catalog.busiest(options.busiest)
    return catalog if options.ties in (None, catalog.ties) else catalog.with_ties(str(options.ties))


def _watched(catalog: Catalog, watched: Duration) -> Catalog:
    """Each window lasts this long, from the start that was given or else from its first event."""
    length, stored = parse_duration(watched, catalog.time_unit, setting("watched")), catalog.stored
    starts, held = stored.windows[:, 0].copy(), np.diff(stored.offsets) > 0
    if catalog.windows_guessed:
        starts[held] = stored.times[stored.offsets[:-1][held]]
    longest = np.max(stored.times[stored.offsets[1:][held] - 1] - starts[held], initial=0)
    if not 0 < length < np.inf or length < longest:
        raise InputError(
            f"{setting('watched')} is {watched!r}, but a realization has events for "
            f"{format_duration(longest, catalog.time_unit)}. Give a finite time of at least that."
        )
    note = f"Each realization was observed for {format_duration(length, catalog.time_unit)}."
    windows = np.column_stack([starts, starts + length])
    return catalog.replaced(windows=windows, windows_guessed=False).noted(note)


def _component_names(catalog: Catalog, wanted: tuple[str, ...]) -> list[str]:
    """A text that is not itself a name may list several, with commas."""
    return [
        name.strip() for text in wanted for name in ([text] if text in catalog.names else text.split(","))
    ]
