"""The report's sections on magnitudes and on space: the card, the maps and the kernel against distance."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from hawkes_explorer import seismology
from hawkes_explorer.diagnostics.warnings.completeness import law_of
from hawkes_explorer.export.figures import Exhibit, Figure
from hawkes_explorer.fit.space import SpaceFit
from hawkes_explorer.plots.figures import earthquakes, events
from hawkes_explorer.plots.maps.scene import event_scene, rate_scene
from hawkes_explorer.words import counted

if TYPE_CHECKING:
    import pandas as pd

    from hawkes_explorer.fit import Fit

IGNORES_DISTANCE = (
    "This fit is in time alone: its parents ignore distance, and may lie far from their children."
)


def has_magnitudes(fit: Fit) -> bool:
    catalog = fit.catalog
    return catalog is not None and catalog.stored.marks is not None and catalog.mark_kind == "magnitude"


def space_figures(fit: SpaceFit) -> dict[str, Figure]:
    """The figures that only a fit in space has, by their file names."""
    return {
        "distance": Figure(
            "Kernel against distance",
            "Events triggered per area, over all lags.",
            partial(earthquakes.distance_chart, fit),
        ),
        "background-map": Figure(
            "Background",
            "Where events come by themselves.",
            lambda: rate_scene(fit.background_map()),
        ),
        "rate-map": Figure(
            "Rate now",
            "At the end of the record, with all that earlier events add.",
            lambda: rate_scene(fit.rate_map()),
        ),
    }


def distance_table(fit: Fit) -> pd.DataFrame:
    """Each kernel against distance, with its 95% band."""
    import pandas as pd

    assert isinstance(fit, SpaceFit)
    r = earthquakes.distances_shown(fit)
    values, (low, high) = fit.kernel_by_distance(r), fit.distance_band(r)
    return pd.concat(
        pd.DataFrame(
            {"source": fit.names[j], "target": fit.names[i], "distance": r}
            | {"kernel": values[i, j], "low": low[i, j], "high": high[i, j]}
        )
        for i, j in np.ndindex(fit.norms.shape)
    )


def map_table(fit: Fit) -> pd.DataFrame:
    """The background and the rate now, at the middle of each cell in the region."""
    assert isinstance(fit, SpaceFit)
    return fit.background_map().to_frame("background").assign(rate_now=fit.rate_map().to_frame()["value"])


def space_sentence(fit: SpaceFit) -> str:
    """The region, and the events that it leaves out."""
    box = "the box around the events" if fit.region.assumed else "the one selected"
    counts = (fit.left_out.unplaced, "with no position"), (fit.left_out.outside, "outside it")
    left = " and ".join(f"{counted(count, 'event')} {which}" for count, which in counts if count)
    return (
        f"The region is {box}. The norms include triggering beyond its edge."
        + f" Left out: {left}." * bool(left)
    )


def _magnitude_figures(fit: Fit) -> dict[str, Figure]:
    if fit.catalog is None or (law := law_of(fit.catalog)) is None:
        return {}
    return {
        "gutenberg-richter": Figure(
            "Gutenberg–Richter",
            "Straight where the record is complete.",
            partial(events.gutenberg_richter_chart, law),
        ),
        "completeness": Figure(
            "Completeness over time",
            "In periods with equal numbers of events.",
            partial(earthquakes.completeness_chart, fit.catalog, law),
        ),
    }


def _place_figures(fit: Fit) -> dict[str, Figure]:
    if fit.catalog is None or fit.catalog.stored.positions is None:
        return {}
    fitted = Figure("Map of the events", "Those that were fitted.", partial(event_scene, fit.catalog))
    return {"event-map": fitted} | (space_figures(fit) if isinstance(fit, SpaceFit) else {})


def figures(fit: Fit) -> dict[str, Figure]:
    """The figures of `exhibits`, by their file names. That of a map ends in "-map"."""
    return _place_figures(fit) | _magnitude_figures(fit)


def exhibits(fit: Fit) -> list[Exhibit]:
    """What every report of this fit holds on magnitudes and on space, which may be nothing."""
    found = []
    if has_magnitudes(fit):
        card, header = seismology.card(fit), ("Parameter", "Value", "95% interval")
        charts = [*_magnitude_figures(fit).values()]
        found.append(Exhibit("Earthquake parameters", card.notes, charts, header, card.rows))
    if places := _place_figures(fit):
        sentence = space_sentence(fit) if isinstance(fit, SpaceFit) else IGNORES_DISTANCE
        found.append(Exhibit("Space", [sentence], [*places.values()]))
    return found
