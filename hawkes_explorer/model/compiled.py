"""What the model's compiled loops share."""

from numba import njit

from hawkes_explorer.arrays import Floats

compiled = njit(cache=True, nogil=True, error_model="numpy", _nrt=False)
"""For loops that allocate nothing. With no runtime, numba counts no references, which halves their time."""

inlined = njit(inline="always")


@compiled
def last_at_most(values: Floats, value: float) -> int:
    """The last index of sorted `values` that holds `value` or less, or 0."""
    low, size = 0, len(values)
    while size > 1:
        half = size >> 1
        low += half * (values[low + half] <= value)
        size -= half
    return low
