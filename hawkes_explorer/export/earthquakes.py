"""The report's sections on magnitudes and on space: the card, the maps and the kernel against distance."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hawkes_explorer import seismology
from hawkes_explorer.diagnostics.warnings.completeness import law_of
from hawkes_explorer.export.figures import Exhibit, Figure
from hawkes_explorer.fit.space import SpaceFit
from hawkes_explorer.plots.figures import earthquakes, events
from hawkes_explorer.plots.maps.scene import event_scene, rate_scene
from hawkes_explorer.words import counted

if TYPE_CHECKING:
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


def exhibits(fit: Fit) -> list[Exhibit]:
    """What every report of this fit holds on magnitudes and on space, which may be nothing."""
    catalog, found = fit.catalog, list[Exhibit]()
    if catalog is not None and has_magnitudes(fit):
        card, law, figures = seismology.card(fit), law_of(catalog), []
        if law is not None:
            figures = [
                Figure(
                    "Gutenberg–Richter",
                    "Straight where the record is complete.",
                    partial(events.gutenberg_richter_chart, law),
                ),
                Figure(
                    "Completeness over time",
                    "In periods with equal numbers of events.",
                    partial(earthquakes.completeness_chart, catalog, law),
                ),
            ]
        found.append(
            Exhibit(
                "Earthquake parameters",
                card.notes,
                figures,
                ("Parameter", "Value", "95% interval"),
                card.rows,
            )
        )
    if catalog is not None and catalog.stored.positions is not None:
        figures = [Figure("Map of the events", "Those that were fitted.", partial(event_scene, catalog))]
        if isinstance(fit, SpaceFit):
            found.append(Exhibit("Space", [space_sentence(fit)], [*figures, *space_figures(fit).values()]))
        else:
            found.append(Exhibit("Space", [IGNORES_DISTANCE], figures))
    return found
