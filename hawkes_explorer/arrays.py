"""Names for the kinds of array in use, and division that is safe at 0."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]


def ratio(top: ArrayLike, bottom: ArrayLike) -> Floats:
    """top / bottom, and 0 where bottom is not positive: nothing was observed there."""
    bottom = np.asarray(bottom, dtype=float)
    return np.asarray(top) / np.where(bottom > 0, bottom, np.inf)
