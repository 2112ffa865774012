"""The laws drawn over a fit, keyed (target, source) for a kernel and (target, source, "mark") for marks."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from hawkes_explorer.errors import InputError

if TYPE_CHECKING:
    from hawkes_explorer.diagnostics import Law
    from hawkes_explorer.fit import Fit


def law_request(key: tuple[Any, ...], law: Law) -> tuple[str, dict[str, Any]]:
    """The method of a Fit, and its keywords, that fit this law over the same range."""
    arguments = {"target": key[0], "source": key[1], "family": law.family, "low": law.low, "high": law.high}
    if law.family == "sum_of_exponentials":
        arguments["n_terms"] = sum(name.startswith("rate") for name in law.parameters)
    return "fit_law" if len(key) == 2 else "fit_mark_law", arguments


def refitted_laws(fit: Fit, laws: Mapping[Any, Law]) -> dict[Any, Law]:
    """The same laws fitted to `fit`, which a slider may have changed since. Those that no longer fit go."""
    found = {}
    for key, law in laws.items():
        method, arguments = law_request(key, law)
        with suppress(InputError):
            found[key] = getattr(fit, method)(**arguments)
    return found
