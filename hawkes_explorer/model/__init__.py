"""Hawkes models: kernels, marks, simulation, intensity, forecasts and storage."""

from hawkes_explorer.errors import export
from hawkes_explorer.model.baseline import BaselineProfile, Scaling, TrialProfile
from hawkes_explorer.model.hawkes import HawkesModel, load_model
from hawkes_explorer.model.history_factor import HistoryFactor
from hawkes_explorer.model.kernels import (
    Exponential,
    Kernel,
    PiecewiseLinear,
    PowerLaw,
    SumOfExponentials,
    Tabulated,
    Triangular,
)
from hawkes_explorer.model.marks import (
    EmpiricalMarks,
    ExponentialFunction,
    ExponentialMarks,
    LinearFunction,
    MarkFunction,
    MarkLaw,
    PowerFunction,
    SmoothFunction,
    StepFunction,
)

__all__ = [
    "BaselineProfile",
    "EmpiricalMarks",
    "Exponential",
    "ExponentialFunction",
    "ExponentialMarks",
    "HawkesModel",
    "HistoryFactor",
    "Kernel",
    "LinearFunction",
    "MarkFunction",
    "MarkLaw",
    "PiecewiseLinear",
    "PowerFunction",
    "PowerLaw",
    "Scaling",
    "SmoothFunction",
    "StepFunction",
    "SumOfExponentials",
    "Tabulated",
    "TrialProfile",
    "Triangular",
    "load_model",
]

for _name in __all__:
    export(globals(), _name, globals()[_name])
