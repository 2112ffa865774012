"""Doubts about an earthquake catalog: missing small events, an odd b-value, and blasts."""

from __future__ import annotations

from contextlib import suppress

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.magnitudes import USUAL_B, GutenbergRichter, gutenberg_richter
from hawkes_explorer.diagnostics.warnings.blasts import blasts_in
from hawkes_explorer.diagnostics.warnings.findings import FitWarning, Remedy
from hawkes_explorer.errors import InputError
from hawkes_explorer.words import counted, percent

FEWEST_JUDGED = 200
"""With fewer magnitudes, that no threshold passes says little about the catalog."""
FEW_BLASTS = 0.002
"""A smaller share of blasts moves no result."""


def law_of(catalog: Catalog) -> GutenbergRichter | None:
    """The Gutenberg–Richter law of a catalog whose marks are magnitudes, if it has enough of them."""
    if catalog.stored.marks is not None and catalog.mark_kind == "magnitude":
        with suppress(InputError):
            return gutenberg_richter(catalog.stored.marks)
    return None


def check_magnitudes(catalog: Catalog) -> list[FitWarning]:
    """The codes are "blasts", "incomplete", "completeness_unknown" and "odd_b_value"."""
    law, blasts = law_of(catalog), int(blasts_in(catalog).sum())
    found = [_blasts(blasts)] if blasts > FEW_BLASTS * len(catalog) else []
    return found if law is None else [*found, *check_law(law)]


def check_law(law: GutenbergRichter) -> list[FitWarning]:
    return list(filter(None, (_incomplete(law), _odd(law))))


def _blasts(count: int) -> FitWarning:
    return FitWarning(
        "blasts",
        f"The catalog holds {counted(count, 'event')} that its file marks as blasts or the like. They follow "
        "working hours and stay at a few quarries, which a fit takes for triggering. Remove them.",
        Remedy("Remove the blasts", shaping={"only": "earthquakes"}),
    )


def _incomplete(law: GutenbergRichter) -> FitWarning | None:
    if not law.passed and law.n_below + law.n_complete >= FEWEST_JUDGED:
        return FitWarning(
            "completeness_unknown",
            "No magnitude passes the test of completeness. The catalog may mix regions, periods or magnitude "
            "scales, and missing events bias α, c and the branching ratio. Choose less ground or time.",
        )
    if not (law.passed and law.n_below):
        return None
    share = percent(law.n_below / (law.n_below + law.n_complete))
    return FitWarning(
        "incomplete",
        f"{share} of the events are below the magnitude of completeness, {law.completeness:g}. "
        "Small shocks are missed most after large ones, which biases α, c and the branching ratio.",
        Remedy(f"Keep magnitude {law.completeness:g} and above", shaping={"min_mark": law.completeness}),
    )


def _odd(law: GutenbergRichter) -> FitWarning | None:
    if not law.passed or USUAL_B[0] - 2 * law.b_error <= law.b_value <= USUAL_B[1] + 2 * law.b_error:
        return None
    return FitWarning(
        "odd_b_value",
        f"The b-value is {law.b_value:.2f}, far from the usual 1. Volcanic and induced earthquakes can be "
        "like that. Otherwise, suspect a mix of regions, periods or magnitude scales.",
    )
