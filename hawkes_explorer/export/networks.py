"""Direct links as a table, and in a sentence."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hawkes_explorer.estimation.network.direct import direct_effects
from hawkes_explorer.words import counted, lasting, percent

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit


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
        return f"{opening} none of the {pairs} shows a direct link."
    width = lasting(direct_effects(fit.catalog).bin_width, fit.time_unit, 2)
    return (
        f"{opening} the {pairs} show {counted(int(np.count_nonzero(signs)), 'direct link')} "
        f"({np.sum(signs > 0):,} exciting, {np.sum(signs < 0):,} inhibiting). "
        f"They were tested in bins of {width}, which the data chose."
    )
