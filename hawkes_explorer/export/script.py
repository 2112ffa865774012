"""A Python script that computes a fit again, using only public names."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from pprint import pformat
from typing import TYPE_CHECKING, Any

import numpy as np

from hawkes_explorer import __version__
from hawkes_explorer.export.earthquakes import has_magnitudes
from hawkes_explorer.export.laws import Refined, law_request
from hawkes_explorer.export.networks import has_direct_links
from hawkes_explorer.export.recipe import Recipe

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

WIDTH = 88
_RESULTS = """
print(fit.summary())
print("Components:", fit.names)
print("Norms, as [target, source]:", fit.norms.tolist())
print("Baseline:", fit.baseline.tolist())
print("Spectral radius:", fit.spectral_radius)"""


def script(
    fit: Fit, recipe: Recipe, laws: Mapping[Any, Any] | None = None, refined: Refined | None = None
) -> str:
    """The script. Every name and option stands in it as a literal, so none can become code."""
    lines = [f"import hawkes_explorer as hx  # version {__version__}", ""]
    if fit.catalog is None:
        lines.append(_call("fit = hx.estimate_archive", _one_or_all(recipe.files)))
    else:
        lines += [*_events(recipe), *(line for options in recipe.shaping for line in _shaping(options))]
        lines.append(_call("fit = hx.estimate", _Name("catalog"), **fit.settings.to_kwargs()))
    if fit.refitted:
        lines.append(_call("fit = fit.refit", **fit.refitted))
    lines.append(_RESULTS)
    if has_direct_links(fit):
        lines.append('print("Signs of the direct links:", fit.direct_links().tolist())')
    if has_magnitudes(fit):
        lines.append("print(hx.seismology.card(fit))")
    if fit.settings.covariates is not None:
        lines.append('print("Each covariate\'s β, low and high:", fit.covariate_effects())')
    if fit.settings.baseline == "none":
        lines.append('print("Expected final sizes:", fit.final_size().tolist())')
    for key, law in (laws or {}).items():
        method, arguments = law_request(key, law)
        lines.append(_call(f"print(fit.{method}", **arguments) + ")")
    if refined is not None:
        lines += [
            _call("refined = fit.refine", **refined.request),
            "print(refined, refined.to_frame(), sep='\\n')",
        ]
    return "\n".join(lines) + "\n"


class _Name(str):
    """One of the script's own variables."""


def _events(recipe: Recipe) -> Iterator[str]:
    if recipe.example is not None:
        given = {"n_events": recipe.n_events, "seed": recipe.seed}
        yield _call("catalog = hx.examples.load", recipe.example, **{k: v for k, v in given.items() if v})
    elif recipe.model is not None:
        yield _call("model = hx.HawkesModel.from_dict", recipe.model)
        yield _call("catalog = model.simulate", end=recipe.end, seed=recipe.seed)
    elif recipe.files:
        yield "# Run this where the files are, or give their paths."
        yield _call("catalog = hx.read_catalog", _one_or_all(recipe.files), **recipe.options)
    else:
        yield "# Set `catalog` first: these events came from no file, example or built model."


def _shaping(options: Mapping[str, Any]) -> Iterator[str]:
    """The Catalog's own methods, in the order in which `readers.shaping.shape` applies them."""

    def given(*names: str) -> dict[str, Any]:
        return {name: options[name] for name in names if options.get(name) is not None}

    if window := given("start", "end"):
        yield _call("catalog = catalog.with_window", **window)
    if (split := options.get("split")) in ("day", "gaps"):
        yield f"catalog = catalog.{'split_by_day' if split == 'day' else 'split_at_gaps'}()"
    elif split is not None:
        yield _call("catalog = catalog.split_at_gaps", split)
    for selection in (given("region"), given("components"), given("min_mark", "max_mark")):
        if selection:
            yield _call("catalog = catalog.select", **selection)
    for name, method in (("busiest", "busiest"), ("ties", "with_ties")):
        if given(name):
            yield _call(f"catalog = catalog.{method}", options[name])


def _one_or_all(files: list[str]) -> str | list[str]:
    return files[0] if len(files) == 1 else files


def _call(function: str, /, *arguments: Any, **keywords: Any) -> str:
    parts = [*map(_literal, arguments), *(f"{name}={_literal(value)}" for name, value in keywords.items())]
    line = f"{function}({', '.join(parts)})"
    if len(line) <= WIDTH:
        return line
    return (
        f"{function}(\n"
        + "".join(f"    {part},\n".replace("\n", "\n    ", part.count("\n")) for part in parts)
        + ")"
    )


def _literal(value: Any) -> str:
    return (
        str(value)
        if isinstance(value, _Name)
        else pformat(_plain(value), width=WIDTH, compact=True, sort_dicts=False)
    )


class _Unbounded(float):
    def __repr__(self) -> str:
        return f"float('{float(self)}')"


def _plain(value: Any) -> Any:
    """`value` in types whose `repr` is Python that needs no import."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return _Unbounded(value) if isinstance(value, float) and not math.isfinite(value) else value
