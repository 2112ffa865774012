"""Checks of a fit and readings of it: residuals, goodness of fit, warnings, laws and summaries."""

from hawkes_explorer.diagnostics.goodness.held_out import ComponentCheck, Goodness
from hawkes_explorer.diagnostics.goodness.residuals import QQ, qq_points
from hawkes_explorer.diagnostics.goodness.score import Difference, Score
from hawkes_explorer.diagnostics.triggering import Triggering
from hawkes_explorer.diagnostics.warnings.findings import FitWarning, Remedy
from hawkes_explorer.laws.families import Parameter
from hawkes_explorer.laws.kernels import KERNEL_FAMILIES
from hawkes_explorer.laws.law import Law
from hawkes_explorer.laws.marks import MARK_FAMILIES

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
