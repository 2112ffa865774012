"""The options that reshape a Catalog, wherever its events came from."""

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.readers.options import ReadOptions


def shape(catalog: Catalog, options: ReadOptions) -> Catalog:
    """Apply start, end, split, region, components, min_mark, max_mark, busiest and ties, in that order.

    Splitting comes before the bounds on marks, since all events show when the instrument was running.
    """
    if options.start is not None or options.end is not None:
        narrow = (
            catalog.select if options.windows else catalog.with_window
        )  # Given windows are not stretched.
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


def _component_names(catalog: Catalog, wanted: tuple[str, ...]) -> list[str]:
    """A text that is not itself a name may list several, with commas."""
    return [
        name.strip() for text in wanted for name in ([text] if text in catalog.names else text.split(","))
    ]
