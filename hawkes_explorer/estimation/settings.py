"""What a user may ask of the estimator."""

import math
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from hawkes_explorer.durations import Duration, parse_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.linear import MAX_N_QUAD
from hawkes_explorer.estimation.measured import checked_table, effect_columns
from hawkes_explorer.estimation.methods import CHOICES, DEFAULT, METHODS
from hawkes_explorer.estimation.shape import checked_shape
from hawkes_explorer.estimation.spec import BASELINES, Option, check, options_in

MIN_N_QUAD = 2
TABLES = ("covariates", "states")


@dataclass(frozen=True)
class Settings:
    """The keywords of `estimate`. Whatever is None is chosen from the data."""

    method: str = DEFAULT
    support: Duration | None = None
    bandwidth: Duration | None = None
    n_quad: int | None = None
    mark_edges: Sequence[float] | None = None
    lag_scale: Duration | None = None
    """c, or "linear", or "log" for a logarithmic axis whose c comes from the data."""
    baseline: str = "constant"
    period: Duration | None = None
    allowed: Any = None
    mirror: Any = None
    covariates: Any = None
    """These three are kept as tuples, whatever they were given as."""
    space: bool = False
    states: Any = None
    """Kept as `covariates` are."""
    nonlinear: bool = False
    shape: Any = None
    """Kept as numbers, whatever it was given as."""

    def __post_init__(self) -> None:
        check_choice(self.method, "method", tuple(CHOICES))
        check_choice(self.baseline, "baseline", BASELINES)
        if self.n_quad is not None:
            object.__setattr__(self, "n_quad", checked_n_quad(self.n_quad))
        if self.mark_edges is not None:
            object.__setattr__(self, "mark_edges", _checked_edges(self.mark_edges))
        if isinstance(self.lag_scale, float) and self.lag_scale == math.inf:
            object.__setattr__(self, "lag_scale", "linear")
        for name in ("support", "bandwidth", "lag_scale", "period"):
            value = getattr(self, name)
            if value is not None and not (
                name == "lag_scale" and isinstance(value, str) and value in ("linear", "log")
            ):
                number = positive_duration(value, "s", name)
                object.__setattr__(self, name, value if isinstance(value, str) else number)
        if self.period is not None and self.baseline != "periodic":
            raise InputError('A period was given, but the baseline is not periodic. Add baseline="periodic".')
        checks: dict[str, Any] = {"allowed": checked_allowed, "mirror": checked_mirror}
        for name, checked in (checks | {what: partial(checked_table, what=what) for what in TABLES}).items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checked(getattr(self, name)))
        if self.shape is not None:
            object.__setattr__(self, "shape", checked_shape(self.shape, self.duration("support", "s")))
        for name in ("space", "nonlinear"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} is {reprlib.repr(value)}. Give True or False.")
            object.__setattr__(self, name, bool(value))
        check(self.options)

    @property
    def options(self) -> list[Option]:
        """The rows of the table in `spec` that are in use."""
        return options_in(lambda name: getattr(self, name))

    @property
    def knowledge(self) -> list[str]:
        """The names of those that only some methods take."""
        return [option.name for option in self.options if option.is_knowledge]

    @property
    def effect_names(self) -> tuple[list[str], list[str]]:
        """Of the covariates' effects, and of the states'."""
        return list(effect_columns(self.covariates)), list(effect_columns(self.states))

    @property
    def needs_events(self) -> bool:
        """Whether a fit at these settings cannot be made from counts alone."""
        by_method = self.method in METHODS and METHODS[self.method].needs_events
        return by_method or not all(option.from_counts for option in self.options)

    def to_kwargs(self) -> dict[str, Any]:
        """The settings that differ from the defaults, as plain data."""
        values = {
            field.name: getattr(self, field.name)
            for field in fields(self)
            if getattr(self, field.name) != field.default
        }
        return {
            name: dict(_listed(value)) if name in (*TABLES, "shape") else _listed(value)
            for name, value in values.items()
        }

    def duration(self, name: str, time_unit: str | None) -> float | None:
        """One of the settings that are durations, in the catalog's unit."""
        value = getattr(self, name)
        if value is None or value == "log":
            return None
        return math.inf if value == "linear" else positive_duration(value, time_unit, name)


def _listed(value: Any) -> Any:
    return [_listed(each) for each in value] if isinstance(value, tuple) else value


def positive_duration(value: Duration, time_unit: str | None, name: str) -> float:
    number = parse_duration(value, time_unit, name)
    if not 0 < number < math.inf:
        raise InputError(f"{name} is {value!r}. Give a positive, finite duration.")
    return number


def check_choice(value: object, name: str, allowed: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} is {reprlib.repr(value)}. Use one of {', '.join(allowed)}.")


def checked_n_quad(value: Any) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or not MIN_N_QUAD <= int(value) <= MAX_N_QUAD:
        raise InputError(f"n_quad is {value!r}. Give a whole number from {MIN_N_QUAD} to {MAX_N_QUAD}.")
    return int(value)


def _checked_edges(values: Sequence[float]) -> tuple[float, ...]:
    advice = "Give the inner cut points as finite numbers in rising order, or [] to ignore marks."
    try:
        edges = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"mark_edges is {values!r}. {advice}") from error
    if edges.ndim != 1 or not np.isfinite(edges).all() or (np.diff(edges) <= 0).any():
        raise InputError(f"mark_edges is {edges.tolist()}. {advice}")
    return tuple(edges.tolist())


def checked_allowed(value: Any) -> tuple[tuple[bool, ...], ...]:
    try:
        mask = np.asarray(value)
        is_mask = (
            mask.ndim == 2 and len(mask) == mask.shape[1] > 0 and bool(((mask == 0) | (mask == 1)).all())
        )
    except (TypeError, ValueError):
        is_mask = False
    if not is_mask:
        raise InputError(
            f"allowed is {reprlib.repr(value)}. Give a square table of true and false, indexed "
            "[target, source]."
        )
    return tuple(map(tuple, mask.astype(bool).tolist()))


def checked_mirror(value: Any) -> tuple[tuple[str | int, ...], ...] | None:
    def is_pair(pair: Any) -> bool:
        return (
            isinstance(pair, list | tuple)
            and len(pair) == 2
            and all(isinstance(each, str | Integral) for each in pair)
        )

    pairs = value.tolist() if isinstance(value, np.ndarray) else value
    pairs = [pairs] if is_pair(pairs) else pairs
    if not isinstance(pairs, list | tuple) or not all(map(is_pair, pairs)):
        raise InputError(
            f'mirror is {reprlib.repr(value)}. Give pairs of components, such as [("bid", "ask")].'
        )
    return (
        tuple(tuple(each if isinstance(each, str) else int(each) for each in pair) for pair in pairs) or None
    )
