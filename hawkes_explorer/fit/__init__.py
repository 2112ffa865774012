"""`estimate`, and the `Fit` that it returns, with its summary, its saved form and its view in a notebook."""

from hawkes_explorer.fit.estimating import estimate, load_fit
from hawkes_explorer.fit.fit import Fit

__all__ = ["Fit", "estimate", "load_fit"]
