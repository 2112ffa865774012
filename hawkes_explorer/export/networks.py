"""Direct links as a table, in a sentence, and as a section of the report."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hawkes_explorer.durations import format_duration
from hawkes_explorer.estimation.network.direct import direct_effects
from hawkes_explorer.export.figures import Exhibit, Figure
from hawkes_explorer.plots.figures.network import link_chart
from hawkes_explorer.words import counted, figure, lasting, p_value, percent

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

DIFFERENCE = (
    "One component predicts another even when both only follow a shared input, whereas one that acts "
    "directly, as through a synapse, leaves a sharp peak or trough on just one side of lag 0."
)
CAPTIONS = {
    "norms": ("Direct effects", "Events added or removed by each event of the source."),
    "links": ("Direct links", "Arrows run from source to target, and are wider for larger effects."),
}
HEADER = ("source → target", "direct effect", "lags", "p-value")
MOST_REPORTED = 30


def has_direct_links(fit: Fit) -> bool:
    """Whether the fit can be asked for them: that takes the events, and two components."""
    return fit.catalog is not None and fit.n_components > 1


def direct_link_table(fit: Fit, alpha: float = 0.05) -> pd.DataFrame:
    """A row for each, the largest first. `effect` is in events of the target for each source event."""
    signs, names = fit.direct_links(alpha), np.array(fit.names, dtype=object)
    assert fit.catalog is not None
    effects, links = direct_effects(fit.catalog), np.nonzero(signs)
    columns = {
        "source": names[links[1]],
        "target": names[links[0]],
        "sign": signs[links],
        "effect": effects.sizes[links],
        "lag_from": effects.lags[links][:, 0],
        "lag_to": effects.lags[links][:, 1],
        "p_value": effects.pvalues[links],
    }
    return pd.DataFrame(columns).sort_values("effect", key=abs, ascending=False, ignore_index=True)


def describe_direct_links(fit: Fit, alpha: float = 0.05) -> str:
    signs, pairs = fit.direct_links(alpha), f"{fit.n_components * (fit.n_components - 1):,} ordered pairs"
    assert fit.catalog is not None
    opening = f"At a false discovery rate of {percent(alpha)},"
    if not signs.any():
        return f"{opening} none of the {pairs} shows a direct link.{_beside_the_fit(fit, alpha)}"
    width = lasting(direct_effects(fit.catalog).bin_width, fit.time_unit, 2)
    return (
        f"{opening} the {pairs} show {counted(int(np.count_nonzero(signs)), 'direct link')} "
        f"({np.sum(signs > 0):,} exciting, {np.sum(signs < 0):,} inhibiting). "
        f"They were tested in bins of {width}, which the data chose.{_beside_the_fit(fit, alpha)}"
    )


def is_ruled_out(fit: Fit) -> NDArray[np.bool_]:
    allowed = fit.settings.allowed
    return np.zeros(fit.norms.shape, bool) if allowed is None else ~np.array(allowed, bool)


def _beside_the_fit(fit: Fit, alpha: float) -> str:
    """Why the direct links and the fit's matrix differ, where they do."""
    signs, sentences = fit.direct_links(alpha), ""
    if closed := np.count_nonzero(is_ruled_out(fit) & ~np.eye(fit.n_components, dtype=bool)):
        sentences += f" Left out: {counted(int(closed), 'link')} that you ruled out."
    if differing := np.count_nonzero((signs != 0) & (np.sign(fit.norms) * fit.links(alpha) != signs)):
        sentences += (
            f" For {differing:,} of the direct links the fit has no significant link, or a norm of the other "
            "sign. A direct link is one sharp feature, read from the events; a norm sums the kernel over all "
            "lags, where slower effects can outweigh it."
        )
    return sentences


def direct_link_rows(fit: Fit, alpha: float = 0.05) -> list[list[str]]:
    """The table as text, under `HEADER`."""
    return [
        [
            f"{link.source} → {link.target}",
            f"{'+' * (link.effect > 0)}{figure(link.effect, 2)}",
            " to ".join(format_duration(lag, fit.time_unit, 2) for lag in (link.lag_from, link.lag_to)),
            p_value(link.p_value, ""),
        ]
        for link in direct_link_table(fit, alpha).itertuples()
    ]


def exhibits(fit: Fit, alpha: float = 0.05) -> list[Exhibit]:
    if not has_direct_links(fit):
        return []
    rows, sentences = direct_link_rows(fit, alpha), [DIFFERENCE, describe_direct_links(fit, alpha)]
    if len(rows) > MOST_REPORTED:
        sentences.append(f"These are the {MOST_REPORTED} largest, in events for each event of the source.")
    graph = [Figure(*CAPTIONS["links"], partial(link_chart, fit, alpha, direct=True))] if rows else []
    header = [each if each == "p-value" else each.capitalize() for each in HEADER]
    return [Exhibit("What acts directly", sentences, graph, header, rows[:MOST_REPORTED])]
