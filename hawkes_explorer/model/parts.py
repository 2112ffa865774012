"""What kernels, mark laws, mark functions and baseline profiles have in common."""

from __future__ import annotations

import math
from dataclasses import fields
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.errors import InputError


def plain(value: Any) -> Any:
    """`value` as strict JSON data: arrays become lists, and NaN and infinity become None."""
    if isinstance(value, np.ndarray):
        if value.dtype.kind != "f" or np.isfinite(value).all():
            return value.tolist()
        return plain(value.tolist())
    if isinstance(value, Part):
        return value.to_dict()
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def frozen_array(value: Any, name: str, ndim: int = 1, allow_nan: bool = False) -> Floats:
    """A read-only copy of `value`, which must hold finite numbers in `ndim` dimensions."""
    try:
        array = np.array(value, dtype=float, ndmin=ndim, order="C")
    except (TypeError, ValueError, OverflowError):
        array = np.array(math.inf)
    if array.ndim != ndim or (np.isinf(array) if allow_nan else ~np.isfinite(array)).any():
        raise InputError(f"{name} must be a {'list' if ndim == 1 else 'table'} of finite numbers.")
    array.flags.writeable = False
    return array


def number(value: Any, name: str, above: float = -math.inf, allow_inf: bool = False) -> float:
    """`value` as a float, which must be finite and greater than `above`."""
    try:
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not (result > above and (allow_inf or math.isfinite(result))):
        wanted = "a finite number" if above == -math.inf else f"a number above {above:g}"
        raise InputError(f"{name} is {value!r}. Give {wanted}.")
    return result


def whole_number(value: Any, name: str, least: int = 1) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    return int(value)


class Part:
    """A frozen dataclass of numbers that checks its fields, compares by value and converts to JSON data."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    _types: ClassVar[dict[str, type[Part]]] = {}
    _tag: ClassVar[str]

    def __init_subclass__(cls, tag: str = "") -> None:
        """`tag` names the class in saved files, so it never changes."""
        if tag:
            Part._types[tag], cls._tag = cls, tag

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data. A field left out has its default, which is how an infinite bound is written."""
        values = {field.name: plain(getattr(self, field.name)) for field in fields(self)}
        return {"type": self._tag} | {name: value for name, value in values.items() if value is not None}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        known = {tag: kind for tag, kind in cls._types.items() if issubclass(kind, cls)}
        tag = data.get("type") if isinstance(data, dict) else None
        if not isinstance(tag, str) or tag not in known:
            raise InputError(f"{tag!r} is not a type of {cls.__name__}. Use one of {', '.join(known)}.")
        try:
            return known[tag](**{name: value for name, value in data.items() if name != "type"})
        except TypeError as error:
            names = ", ".join(field.name for field in fields(known[tag]))
            raise InputError(f"The fields of {tag!r} are {names}. Give those and no others.") from error

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Part) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(repr(self.to_dict()))

    def _number(self, field: str, above: float = -math.inf, allow_inf: bool = False) -> None:
        name = f"{type(self).__name__}'s {field}"
        object.__setattr__(self, field, number(getattr(self, field), name, above, allow_inf))

    def _array(self, field: str, ndim: int = 1, allow_nan: bool = False) -> None:
        name = f"{type(self).__name__}'s {field}"
        object.__setattr__(self, field, frozen_array(getattr(self, field), name, ndim, allow_nan))

    def _require(self, holds: Any, rule: str) -> None:
        if not holds:
            raise InputError(f"{type(self).__name__} needs {rule}.")
