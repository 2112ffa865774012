"""The events of an earthquake catalog that are not earthquakes."""

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.catalog import Catalog


def blasts_in(catalog: Catalog) -> NDArray[np.bool_]:
    """Whether each event's row calls it a blast, or anything else that is not an earthquake."""
    table, rows = catalog.stored.table, catalog.stored.rows
    if table is None or rows is None or catalog.mark_kind != "magnitude":
        return np.zeros(len(catalog), bool)
    import pyarrow as pa

    from hawkes_explorer.readers import filters, vocabulary

    names = [name for name in table.columns if vocabulary.EVENT_TYPE.match(str(name))]
    columns = {
        str(name): pa.array(table[name].astype("string").iloc[rows], pa.string()) for name in names[:1]
    }
    data = pa.table(columns | {"magnitude": catalog.stored.marks})
    return ~filters.preset(data, None, "earthquakes").rows if names else np.zeros(len(catalog), bool)
