"""The errors that the package raises on purpose, also for arguments of the wrong kind."""

import ast
import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from numbers import Integral, Number, Real
from typing import Any, TypeVar, cast

Public = TypeVar("Public", bound=Callable[..., Any])


class InputError(ValueError):
    """Bad data or a bad setting. The message names the cause and the remedy."""


class LimitError(InputError):
    """The work asked for is past a documented limit. The message says what to reduce."""


class AmbiguousInputError(InputError):
    """The data allows several readings, and setting `option` to one of `choices` settles it."""

    def __init__(self, message: str, option: str = "", choices: Sequence[object] = ()) -> None:
        super().__init__(message)
        self.option = option
        self.choices = tuple(choices)


class Cancelled(Exception):
    """Raised by a progress callback to stop the work that called it."""


def checked(target: Public) -> Public:
    """Make a public function, or the methods of a public class, explain an argument of the wrong kind.

    The annotations are consulted only after a call has failed, so whatever works costs nothing and keeps
    working. A failure that no argument explains is a bug, and is raised as it is.
    """
    if inspect.isclass(target):
        for owner in (owner for owner in target.__mro__ if owner.__module__.startswith(__package__)):
            for name, member in list(vars(owner).items()):
                function = getattr(member, "__func__", member)
                fresh = inspect.isfunction(function) and not hasattr(function, "__wrapped__")
                if fresh and (name[0] != "_" or name in ("__init__", "__call__")):
                    rebound = (lambda same: same) if function is member else type(member)
                    setattr(owner, name, rebound(checked(function)))
        return target

    @wraps(target)
    def calling(*arguments: Any, **keywords: Any) -> Any:
        try:
            return target(*arguments, **keywords)
        except (InputError, Cancelled):
            raise
        except Exception as error:
            if fault := _misfit(target, arguments, keywords):
                raise InputError(fault) from error
            raise

    return cast(Public, calling)


def export(namespace: dict[str, Any], name: str, member: Any) -> Any:
    """Put a public name into its module's `globals()`, checked. That is where pickle then finds it."""
    namespace[name] = checked(member) if callable(member) else member
    if inspect.isfunction(member):
        namespace[name].__module__ = namespace["__name__"]
    return namespace[name]


def _misfit(function: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> str | None:
    signature = inspect.signature(function)
    try:
        given = signature.bind(*arguments, **keywords).arguments
    except TypeError:
        return None
    for name, value in given.items():
        parameter = signature.parameters[name]
        if parameter.annotation is parameter.empty or parameter.kind in (
            parameter.VAR_POSITIONAL,
            parameter.VAR_KEYWORD,
        ):
            continue
        text = (
            parameter.annotation
            if isinstance(parameter.annotation, str)
            else inspect.formatannotation(parameter.annotation)
        )
        kinds = _kinds(ast.parse(text, mode="eval").body)
        if not any(fits(value) for fits, _ in kinds):
            shown = (
                repr(value)
                if isinstance(value, str | Number | None)
                else f"of the type {type(value).__name__}"
            )
            return f"{name} is {shown[:60]}. Give {' or '.join(dict.fromkeys(words for _, words in kinds))}."
    return None


def _kinds(node: ast.expr) -> list[tuple[Callable[[Any], bool], str]]:
    """A test and words for each alternative of an annotation. Classes go by name, and need no import."""
    if isinstance(node, ast.BinOp):
        return _kinds(node.left) + _kinds(node.right)
    inner = node.slice if isinstance(node, ast.Subscript) else None
    name = ast.unparse(getattr(node, "value", node) if inner else node).rpartition(".")[2]
    parts = inner.elts if isinstance(inner, ast.Tuple) else [inner] if inner else []
    if name in ("Union", "Optional"):
        return [kind for part in parts for kind in _kinds(part)] + [_PLAIN["None"]] * (name == "Optional")
    if name in ("Sequence", "Iterable", "list", "tuple"):
        items = _kinds(parts[0]) if parts else [_PLAIN["Any"]]

        def holds(value: Any) -> bool:
            listed = (
                isinstance(value, Iterable)
                and not isinstance(value, str | Mapping)
                and not hasattr(value, "columns")
            )
            return listed and all(any(fits(item) for fits, _ in items) for item in value)

        return [(holds, f"a list, each {' or '.join(words for _, words in items)}")]
    if name in _ALIASES:
        return _kinds(ast.parse(_ALIASES[name], mode="eval").body)
    return [
        _PLAIN.get(name) or (lambda value: name in [c.__name__ for c in type(value).__mro__], f"a {name}")
    ]


def _are_numbers(value: Any) -> bool:
    import numpy as np

    try:
        return np.asarray(value).dtype.kind in "biuf" and not hasattr(value, "columns")
    except ValueError:
        return False


def _instance(*classes: Any) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, classes)


_PLAIN: dict[str, tuple[Callable[[Any], bool], str]] = {
    "Any": (_instance(object), "anything"),
    "None": (_instance(type(None)), "None"),
    "bool": (lambda value: type(value).__name__ == "bool" or isinstance(value, int), "True or False"),
    "int": (_instance(Integral), "a whole number"),
    "float": (_instance(Real), "a number"),
    "str": (_instance(str), "text"),
    "PathLike": (_instance(os.PathLike), "a path"),
    "Callable": (callable, "a function"),
    "Mapping": (_instance(Mapping), "a dict"),
    "ArrayLike": (_are_numbers, "numbers"),
}
_ALIASES = {
    **dict.fromkeys(("Floats", "Ints", "NDArray", "ndarray"), "ArrayLike"),
    "dict": "Mapping",
    "Progress": "Callable",
    "Duration": "float | str",
    "Instant": "float | str | date | datetime64",
    "Source": "str | PathLike | bytes",
    "Components": "Sequence[int | str] | None",
    "Log": "bool | str | None",
}
