"""A Python script that computes an analysis again, using only public names."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from pprint import pformat
from typing import Any

from hawkes_explorer import __version__
from hawkes_explorer.analysis.events import events_of
from hawkes_explorer.analysis.requests import call_arguments, kind_of
from hawkes_explorer.analysis.results import Results, function_named
from hawkes_explorer.analysis.value import Analysis, plain
from hawkes_explorer.errors import InputError
from hawkes_explorer.export.earthquakes import has_magnitudes
from hawkes_explorer.export.networks import has_direct_links
from hawkes_explorer.fit.knowledge import BOOK
from hawkes_explorer.work import Progress, silent

WIDTH = 88
_RESULTS = """
print(fit.summary())
print("Components:", fit.names)
print("Norms, as [target, source]:", fit.norms.tolist())
print("Baseline:", fit.baseline.tolist())
print("Spectral radius:", fit.spectral_radius)"""


def script(results: Results, progress: Progress = silent) -> str:
    """The script. Every name and option stands in it as a literal, so none can become code."""
    analysis, fit = results.analysis, results.fit
    lines = [f"import hawkes_explorer as hx  # version {__version__}", ""]
    if analysis.pinned is not None:
        lines += [*_fit_lines(analysis.pinned, results), "pinned = fit"]
        lines += ['print("Norms of the pinned fit:", pinned.norms.tolist())', ""]
    lines += [*_fit_lines(analysis, results), _RESULTS]
    if has_direct_links(fit):
        lines.append(f'print("Signs of the direct links:", fit.direct_links({results.alpha!r}).tolist())')
    if has_magnitudes(fit):
        lines.append("print(hx.seismology.card(fit))")
    if (factor := fit.solution.history_factor) is not None:
        lines.append(
            f'print("Factor after a lone event:", fit.factor({factor.lags[0]:.3g})[..., 0].tolist())'
        )
    if fit.covariate_effects():
        lines.append('print("Each covariate\'s β, low and high:", fit.covariate_effects())')
    if fit.settings.baseline == "none":
        lines.append('print("Expected final sizes:", fit.final_size().tolist())')
    for name, arguments in analysis.requests.items():
        kind, variable = kind_of(name), name.partition(":")[0]
        try:
            results.answer(name, progress)
        except InputError as error:
            lines += ["", call("print", f"{kind.label}: this fit gives none. {error}")]
            continue
        keywords = call_arguments(name, arguments)
        if kind.script is not None:
            lines += ["", *function_named(kind.script)(variable, **plain(keywords))]
        else:
            first = [] if kind.call.startswith("fit.") else [Name("fit")]
            lines += ["", call(f"{variable} = {kind.call}", *first, **keywords)]
        shown = {key: _literal(arguments.get(key, usual)) for key, usual in kind.shown.items()}
        lines.append(f"print({kind.prints.format(answer=variable, **shown)})")
    return "\n".join(lines) + "\n"


class Name(str):
    """One of the script's own variables."""


def _fit_lines(analysis: Analysis, results: Results) -> Iterator[str]:
    """They set `fit`, and `catalog` too unless it is of saved counts."""
    source, own = analysis.source, analysis.events == results.analysis.events
    catalog = (results.events if own else events_of(analysis, results.held, silent)).catalog
    if source.parent is not None:
        yield from _fit_lines(source.parent, results)
    if catalog is None:
        yield call("fit = hx.estimate_archive", _one_or_all(source.files), **analysis.settings)
    else:
        yield from event_lines(analysis)
        keywords = analysis.keywords(catalog.names)
        if keywords.get("states") == BOOK:
            yield call("book = hx.readers.order_book", _one_or_all(source.files))
            keywords["states"] = Name("book")
        yield call("fit = hx.estimate", Name("catalog"), **keywords)
    if analysis.refit:
        yield call("fit = fit.refit", **analysis.refit)


def event_lines(analysis: Analysis) -> Iterator[str]:
    """The lines that set `catalog` to the events of an analysis."""
    source = analysis.source
    if source.example is not None:
        given = {"n_events": source.n_events, "seed": source.seed}
        yield call("catalog = hx.examples.load", source.example, **{k: v for k, v in given.items() if v})
    elif source.parent is not None:
        yield call("catalog = fit.simulate", source.length, seed=source.seed)
    elif source.end is not None:
        yield call("model = hx.HawkesModel.from_dict", source.model)
        yield call("catalog = model.simulate", end=source.end, seed=source.seed)
    elif source.files:
        yield "# Run this where the files are, or give their paths."
        yield call("catalog = hx.read_catalog", _one_or_all(source.files), **analysis.reading)
    else:
        yield "# Set `catalog` first: these events came from no file, example or built model."
    for options in (*[analysis.reading] * (not source.files), *analysis.reshaping):
        yield from _shaping(options)


def _shaping(options: Mapping[str, Any]) -> Iterator[str]:
    """The Catalog's own methods, in the order in which `readers.shaping.shape` applies them."""

    def given(*names: str) -> dict[str, Any]:
        return {name: options[name] for name in names if options.get(name) is not None}

    if window := given("start", "end"):
        yield call("catalog = catalog.with_window", **window)
    if (split := options.get("split")) in ("day", "gaps"):
        yield f"catalog = catalog.{'split_by_day' if split == 'day' else 'split_at_gaps'}()"
    elif split is not None:
        yield call("catalog = catalog.split_at_gaps", split)
    for selection in (given("region"), given("components"), given("min_mark", "max_mark")):
        if selection:
            yield call("catalog = catalog.select", **selection)
    for name, method in (("busiest", "busiest"), ("ties", "with_ties")):
        if given(name):
            yield call(f"catalog = catalog.{method}", options[name])


def _one_or_all(files: tuple[str, ...]) -> str | tuple[str, ...]:
    return files[0] if len(files) == 1 else files


def call(function: str, /, *arguments: Any, **keywords: Any) -> str:
    """A call of `function`, which may begin with an assignment."""
    if not all(name.isidentifier() for name in keywords):
        raise InputError("An option has a name that no function takes. Remove it.")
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
        if isinstance(value, Name)
        else pformat(_plain(value), width=WIDTH, compact=True, sort_dicts=False)
    )


class _Unbounded(float):
    def __repr__(self) -> str:
        return f"float('{float(self)}')"


def _plain(value: Any) -> Any:
    """`value` in types whose `repr` is Python that needs no import."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return _Unbounded(value) if isinstance(value, float) and not math.isfinite(value) else value
