"""The families of kernels, mark laws and mark functions on offer, in the terms a person would set them.

A kernel is set by its norm and its time scales rather than its amplitude, so that changing its shape
leaves the stability of the model alone.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hawkes_explorer import model as parts
from hawkes_explorer.durations import format_duration, parse_duration
from hawkes_explorer.errors import InputError

NONE, FITTED, MAGNITUDES = "None", "As fitted", "Gutenberg–Richter"
_LONGEST_LIST = 12
"""A curve with more numbers than this is kept whole, and not offered number by number."""


@dataclass(frozen=True)
class Field:
    """One parameter. The default of a duration is a multiple of the time scale of the model."""

    label: str
    help: str
    default: Any
    duration: bool = False
    positive: bool = False
    slider: tuple[float, float] | None = None

    def read(self, text: str, time_unit: str | None) -> Any:
        if isinstance(self.default, tuple):
            return tuple(self._number(item, time_unit) for item in re.split(r"[,;]", text) if item.strip())
        if self.default == math.inf and not text.strip():
            return math.inf
        return self._number(text, time_unit)

    def write(self, value: Any, time_unit: str | None) -> str:
        if isinstance(value, tuple):
            return ", ".join(self.write(item, time_unit) for item in value)
        if value == math.inf:
            return ""
        in_words = self.duration and time_unit == "s"
        return format_duration(value, "s", 4).replace(",", "") if in_words else f"{value:.4g}"

    def _number(self, text: str, time_unit: str | None) -> float:
        text = text.replace("−", "-").strip()
        try:
            value = parse_duration(text, time_unit, self.label) if self.duration else float(text)
        except InputError:
            raise
        except ValueError:
            value = math.nan
        if not math.isfinite(value) or (self.positive and value <= 0):
            raise InputError(f"{self.label} is {text!r}. Give a number{' above 0' * self.positive}.")
        return value


@dataclass(frozen=True)
class Family:
    formula: str
    make: Callable[..., Any] = lambda: None
    fields: Mapping[str, Field] = field(default_factory=dict)


class Spec:
    """A family and the values of its parameters. `part` is what they make; bad values raise InputError."""

    def __init__(self, families: Mapping[str, Family], name: str, **values: Any) -> None:
        self.families, self.name, self.values = families, name, values
        self.family = families[name]
        self.part = self.family.make(**values)

    def changed(self, **values: Any) -> Spec:
        return Spec(self.families, self.name, **self.values | values)

    def switched(self, name: str, time_scale: float = 1.0) -> Spec:
        """Another family at its defaults. A kernel keeps its norm where the new family has one."""
        values = {}
        for key, each in self.families[name].fields.items():
            scaled = np.multiply(each.default, time_scale if each.duration else 1.0).tolist()
            values[key] = tuple(scaled) if isinstance(scaled, list) else scaled
        if "values" in values and self.families is KERNELS:
            values["values"] = tuple(value / time_scale for value in values["values"])
        if "norm" in values and self.part is not None:
            values["norm"] = self.part.norm
        return Spec(self.families, name, **values)


def scaled_kernel(kernel: Any, factor: float, stretch: float = 1.0) -> Any:
    """`factor` times the kernel. A curve can also be stretched in time, which keeps its norm."""
    changes = {name: getattr(kernel, name) * stretch for name in ("lags", "edges") if hasattr(kernel, name)}
    height = next(name for name in ("amplitude", "amplitudes", "height", "values") if hasattr(kernel, name))
    return replace(kernel, **changes, **{height: getattr(kernel, height) * factor / stretch})


def scaled_function(function: Any, factor: float) -> Any:
    names = [name for name in ("scale", "slope", "intercept", "values", "missing") if hasattr(function, name)]
    return replace(function, **{name: getattr(function, name) * factor for name in names})


def _with_norm(kernel: Any, norm: float) -> Any:
    return scaled_kernel(kernel, norm / kernel.norm)


def _exponentials(norms: tuple[float, ...], decays: tuple[float, ...], factor: float) -> Any:
    if len(norms) != len(decays) or not norms:
        raise InputError(f"There are {len(norms)} norms and {len(decays)} decay times. Give as many of each.")
    return parts.SumOfExponentials(factor * np.divide(norms, decays), 1 / np.array(decays))


_NORM = Field("Norm", "Events that one event adds directly. Below 0, it inhibits.", 0.3, slider=(-1, 1.5))
_FACTOR = Field("Strength", "Multiplies the whole kernel; 0 cuts the link.", 1.0, slider=(0, 2))

KERNELS = {
    NONE: Family("The source has no direct effect on the target."),
    "Exponential": Family(
        "φ(t) ∝ exp(−t / decay time): one time scale.",
        lambda norm, decay: parts.Exponential(norm / decay, 1 / decay),
        {
            "norm": _NORM,
            "decay": Field("Decay time", "The mean delay of a triggered event.", 1.0, True, True),
        },
    ),
    "Sum of exponentials": Family(
        "Several exponentials added: fast and slow effects.",
        _exponentials,
        {
            "factor": _FACTOR,
            "norms": Field("Norms", "One for each term, with commas.", (0.2, 0.2)),
            "decays": Field("Decay times", "One for each term.", (0.3, 3.0), True, True),
        },
    ),
    "Power law": Family(
        "φ(t) ∝ (offset + t)^−exponent: Omori's law.",
        lambda norm, **shape: _with_norm(parts.PowerLaw(1.0, **shape), norm),
        {
            "norm": _NORM,
            "offset": Field("Offset", "The kernel is flat below this lag.", 0.1, True, True),
            "exponent": Field("Exponent", "Larger fades faster.", 1.5, positive=True),
            "cutoff": Field("Cutoff", "The kernel ends here. Empty: never.", math.inf, True, True),
        },
    ),
    "Triangular": Family(
        "A delayed response that rises and falls.",
        lambda norm, **corners: _with_norm(parts.Triangular(**corners, height=1.0), norm),
        {
            "norm": _NORM,
            "start": Field("Start", "The first lag with an effect.", 0.5, True),
            "peak": Field("Peak", "The lag of the largest effect.", 1.5, True),
            "end": Field("End", "The last lag with an effect.", 3.0, True),
        },
    ),
    "Piecewise linear": Family(
        "Straight lines through points of your own.",
        lambda lags, values, factor: scaled_kernel(parts.PiecewiseLinear(lags, values), factor),
        {
            "factor": _FACTOR,
            "lags": Field("Lags", "Rising, with commas.", (0.0, 1.0, 2.0, 4.0), True),
            "values": Field("Values", "φ at each lag.", (-0.2, 0.0, 0.3, 0.0)),
        },
    ),
    "Steps": Family(
        "A table of constant values.",
        lambda edges, values, factor: scaled_kernel(parts.Tabulated(edges, values), factor),
        {
            "factor": _FACTOR,
            "edges": Field("Edges", "Rising lags, one more than values.", (0.0, 1.0, 3.0), True),
            "values": Field("Values", "φ between each two edges.", (0.2, 0.05)),
        },
    ),
    FITTED: Family(
        "The estimated curve, to scale or stretch.",
        lambda curve, factor, stretch: scaled_kernel(curve, factor, stretch),
        {"factor": _FACTOR, "stretch": Field("Slower by", "2 doubles every delay.", 1.0, positive=True)},
    ),
}

MARK_LAWS = {
    NONE: Family("These events carry no mark."),
    "Exponential": Family(
        "Many small marks and a few large ones.",
        parts.ExponentialMarks,
        {
            "mean": Field("Mean excess", "Above the smallest mark.", 1.0, positive=True),
            "minimum": Field("Smallest", "No mark is below this.", 0.0),
            "maximum": Field("Largest", "Empty: no limit.", math.inf),
        },
    ),
    MAGNITUDES: Family(
        "Magnitudes: each unit up is 10^b times rarer.",
        lambda b, **bounds: parts.ExponentialMarks(1 / (b * math.log(10)), **bounds),
        {
            "b": Field("b-value", "Near 1 for earthquakes.", 1.0, positive=True),
            "minimum": Field("Smallest", "No magnitude is below this.", 2.0),
            "maximum": Field("Largest", "Empty: no limit.", math.inf),
        },
    ),
    "Listed values": Family(
        "Each mark is one of a few values.",
        parts.EmpiricalMarks,
        {
            "values": Field("Marks", "The values, with commas.", (1.0, 2.0, 5.0)),
            "weights": Field("Weights", "How often each comes.", (6.0, 3.0, 1.0)),
        },
    ),
    FITTED: Family("Drawn from the marks that were observed.", lambda curve: curve),
}

MARK_FUNCTIONS = {
    NONE: Family("Every event counts alike, whatever its mark."),
    "Linear": Family(
        "f(m) ∝ intercept + slope · m, scaled to a mean of 1.",
        parts.LinearFunction,
        {
            "slope": Field("Slope", "The rise for each unit.", 1.0),
            "intercept": Field("Intercept", "At m = 0.", 0.0),
        },
    ),
    "Exponential": Family(
        "f(m) ∝ exp(α · m), scaled to a mean of 1.",
        parts.ExponentialFunction,
        {"alpha": Field("α", "Each unit of mark multiplies the effect by e^α.", 0.4)},
    ),
    "Power": Family(
        "f(m) ∝ m^exponent, scaled to a mean of 1.",
        parts.PowerFunction,
        {"exponent": Field("Power", "0.5 is a square root; 1 is in proportion.", 0.5)},
    ),
    "Steps": Family(
        "One factor for each bin of marks, scaled to a mean of 1.",
        parts.StepFunction,
        {
            "edges": Field("Cut points", "Rising, with commas.", (1.0, 3.0)),
            "values": Field("Factors", "One more than cut points.", (0.5, 1.0, 3.0)),
        },
    ),
    FITTED: Family("The estimated factor of each bin of marks.", lambda curve: curve),
}


def kernel_spec(kernel: Any) -> Spec:
    """The family and values that make `kernel`."""
    match kernel:
        case None:
            return Spec(KERNELS, NONE)
        case parts.Exponential():
            return Spec(KERNELS, "Exponential", norm=kernel.norm, decay=1 / kernel.rate)
        case parts.SumOfExponentials(amplitudes=amplitudes, rates=rates):
            terms = {"norms": tuple(amplitudes / rates), "decays": tuple(1 / rates)}
            return Spec(KERNELS, "Sum of exponentials", factor=1.0, **terms)
        case parts.PowerLaw():
            return _copied(KERNELS, "Power law", kernel)
        case parts.Triangular():
            return _copied(KERNELS, "Triangular", kernel)
        case _ if len(kernel.values) > _LONGEST_LIST:
            return Spec(KERNELS, FITTED, curve=kernel, factor=1.0, stretch=1.0)
    name = "Steps" if isinstance(kernel, parts.Tabulated) else "Piecewise linear"
    return _copied(KERNELS, name, kernel, factor=1.0)


def law_spec(law: Any, magnitudes: bool) -> Spec:
    if law is None:
        return Spec(MARK_LAWS, NONE)
    if not isinstance(law, parts.ExponentialMarks):
        return Spec(MARK_LAWS, FITTED, curve=law)
    if magnitudes:
        return _copied(MARK_LAWS, MAGNITUDES, law, b=1 / (law.mean * math.log(10)))
    return _copied(MARK_LAWS, "Exponential", law)


def function_spec(function: Any) -> Spec:
    """The family and values that make `function`, up to a constant factor."""
    names: dict[type, str] = {
        parts.LinearFunction: "Linear",
        parts.ExponentialFunction: "Exponential",
        parts.PowerFunction: "Power",
    }
    if function is None:
        return Spec(MARK_FUNCTIONS, NONE)
    if type(function) in names:
        return _copied(MARK_FUNCTIONS, names[type(function)], function)
    return Spec(MARK_FUNCTIONS, FITTED, curve=function)


def _copied(families: Mapping[str, Family], name: str, part: Any, **values: Any) -> Spec:
    """A spec whose other values are the attributes of `part` that have the same names."""
    for key in families[name].fields.keys() - values.keys():
        value = getattr(part, key)
        values[key] = tuple(value.tolist()) if isinstance(value, np.ndarray) else value
    return Spec(families, name, **values)
