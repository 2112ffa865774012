"""Checks of a fit and readings of it: residuals, goodness of fit, warnings, laws and summaries."""

from hawkes_explorer.diagnostics.families import Parameter
from hawkes_explorer.diagnostics.findings import FitWarning, Remedy
from hawkes_explorer.diagnostics.goodness import ComponentCheck, Goodness
from hawkes_explorer.diagnostics.kernel_laws import KERNEL_FAMILIES
from hawkes_explorer.diagnostics.law import Law
from hawkes_explorer.diagnostics.mark_laws import MARK_FAMILIES
from hawkes_explorer.diagnostics.residuals import QQ, qq_points
from hawkes_explorer.diagnostics.score import Difference, Score
from hawkes_explorer.diagnostics.summary import Triggering

__all__ = [
    "KERNEL_FAMILIES",
    "MARK_FAMILIES",
    "QQ",
    "ComponentCheck",
    "Difference",
    "FitWarning",
    "Goodness",
    "Law",
    "Parameter",
    "Remedy",
    "Score",
    "Triggering",
    "qq_points",
]
