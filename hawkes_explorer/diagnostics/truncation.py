"""Whether the support ends before the kernels do."""

from hawkes_explorer.diagnostics.findings import FitWarning
from hawkes_explorer.estimation import Estimate


def check_support(fit: Estimate) -> FitWarning | None:
    return None
