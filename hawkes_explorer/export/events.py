"""Simulated events as a table."""

import pandas as pd

from hawkes_explorer.catalog import Catalog


def with_positions(catalog: Catalog) -> pd.DataFrame:
    """`catalog.to_frame()`, and any positions under names that are read back with no options."""
    frame, positions = catalog.to_frame(), catalog.stored.positions
    names = ("longitude", "latitude") if catalog.position_kind == "geographic" else ("x", "y")
    return frame if positions is None else frame.assign(**dict(zip(names, positions.T.copy(), strict=True)))
