"""The results of an analysis. Each is a cached function of the value that asked for it, so none is stale."""

from __future__ import annotations

import inspect
import weakref
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from operator import attrgetter
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import hawkes_explorer as hx
from hawkes_explorer.analysis.events import Events, Held, check_held, events_of
from hawkes_explorer.analysis.requests import call_arguments, kind_of
from hawkes_explorer.analysis.sharing import shared
from hawkes_explorer.analysis.value import Analysis, frozen, plain
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Settings, spec
from hawkes_explorer.estimation.automatic import first_look
from hawkes_explorer.estimation.methods import METHODS
from hawkes_explorer.fit.knowledge import BOOK, book_of
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.work import Progress, lazy, portion, silent

if TYPE_CHECKING:
    from hawkes_explorer.diagnostics import Law
    from hawkes_explorer.fit import Fit

COMPARED = METHODS["em"]
"""The method of the switch "Compare with EM"."""
FALSE_DISCOVERIES = 0.05


def function_named(name: str) -> Any:
    """One that the table of requests names as "module:function"."""
    return resolve_name(f"hawkes_explorer.{name}")


def _checked(function: Callable[..., Any], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Keywords may come from an address or a file, so one that the function lacks is bad input."""
    known = inspect.signature(function).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in known.values())
    for name in keywords:
        if name == "progress" or not (takes_any or name in known):
            raise InputError(f"This version has no option called {name[:40]!r}. Upgrade hawkes-explorer.")
    return plain(keywords)


@dataclass(eq=False)
class _Answer:
    value: Any
    refusal: str = ""


@dataclass(frozen=True, eq=False)
class Results:
    """The fit of an analysis. What else it asks for is computed on first use, and kept."""

    analysis: Analysis
    held: Held
    events: Events
    first_fit: Fit
    """As it was estimated, before any slider moved."""
    fit: Fit
    pinned: Fit | None = None
    _answers: dict[tuple[str, Any], _Answer] = field(default_factory=dict)

    def of(self, analysis: Analysis, held: Held | None = None) -> Results | None:
        """Those of another analysis, if it needs no fit that these lack."""
        own = self.analysis
        pins = [(None, None), (own.pinned, self.pinned), (own.fitting, self.fit)]
        pinned = [fit for pin, fit in pins if pin == analysis.pinned]
        if analysis.fitting != own.fitting or not pinned:
            return None
        wanted = {_key(name, arguments) for name, arguments in analysis.requests.items()}
        answers = {key: answer for key, answer in list(self._answers.items()) if key in wanted}
        held = self.held if held is None else held
        return replace(self, analysis=analysis, held=held, pinned=pinned[0], _answers=answers)

    def moved(self, refit: Mapping[str, Any], progress: Progress = silent) -> Results:
        """With the sliders elsewhere. It starts from the first fit, so the way there does not matter."""
        analysis, fit = replace(self.analysis, refit=refit), self.first_fit
        if analysis.refit:
            solve = partial(fit.refit, **_checked(fit.refit, analysis.refit), progress=progress)
            fit = shared((weakref.ref(fit), analysis.refit), solve, progress)
        return replace(self, analysis=analysis, fit=fit, _answers={})

    def answer(self, name: str, progress: Progress = silent, arguments: Any = None) -> Any:
        """What the request of this name gives. `arguments` are those of one that is only being tried."""
        key = _key(name, self.analysis.requests[name] if arguments is None else arguments)

        def compute() -> _Answer:
            try:
                return _Answer(self._compute(name, key[1], progress))
            except InputError as error:
                return _Answer(None, str(error))

        if key not in self._answers:
            self._answers[key] = shared((weakref.ref(self.fit), *key), compute, progress)
        if (found := self._answers[key]).refusal:
            raise InputError(found.refusal)
        return found.value

    def _compute(self, name: str, arguments: Mapping[str, Any], progress: Progress) -> Any:
        kind = kind_of(name)
        if kind.compute is not None:
            function = partial(function_named(kind.compute), self, progress)
            return function(**_checked(function, arguments))
        owner, _, path = kind.call.partition(".")
        function = attrgetter(path)(self.fit) if owner == "fit" else partial(attrgetter(path)(hx), self.fit)
        keywords, signature = _checked(function, arguments), inspect.signature(function)
        with suppress(TypeError):
            signature.bind_partial(progress=progress)
            keywords["progress"] = progress
        try:
            signature.bind(**keywords)
        except TypeError:
            raise InputError(f"“{kind.label}” lacks a value that it needs. Ask for it again.") from None
        return function(**keywords)

    def other_events(self, data: Mapping[str, Any], progress: Progress) -> Events:
        """Those that a request names in its argument `events`, which is an `Analysis.to_dict()`."""
        return events_of(Analysis.from_dict(data), self.held, progress)

    def laws(self) -> dict[tuple[Any, ...], Law]:
        """The kept laws that this fit has, by (target, source), with "mark" added for a mark function's."""
        found: dict[tuple[Any, ...], Law] = {}
        for name, arguments in self.analysis.requests.items():
            if (kind := name.partition(":")[0]) in ("law", "mark_law"):
                with suppress(InputError):
                    law, ends = self.answer(name), (arguments.get(end, 0) for end in ("target", "source"))
                    pair = (self.fit.names.index(end) if isinstance(end, str) else end for end in ends)
                    found[*pair, *["mark"] * (kind == "mark_law")] = law
        return found

    @property
    def alpha(self) -> float:
        """The false discovery rate of every test of links."""
        alpha = self.analysis.requests.get("links", {}).get("alpha", FALSE_DISCOVERIES)
        return alpha if isinstance(alpha, float) and 0 < alpha < 1 else FALSE_DISCOVERIES

    @property
    def components(self) -> list[int] | None:
        """Those that were chosen to be drawn, and that this fit has."""
        return [k for k in self.analysis.view.get("components", ()) if 0 <= k < self.fit.n_components] or None

    @lazy
    def overlay(self) -> HawkesModel | None:
        """The saved model, while its curves mean what the fit's do."""
        model = self.analysis.overlay and HawkesModel.from_dict(plain(self.analysis.overlay))
        return (
            model
            if model and (model.names, model.time_unit) == (self.fit.names, self.fit.time_unit)
            else None
        )

    @property
    def can_compare(self) -> bool:
        """Whether EM has events to fit, and would draw something other than the fit."""
        return not (self.fit.catalog is None or self.fit.traits is COMPARED or self.em_refusal)

    @property
    def em_refusal(self) -> str:
        """A fit in space is compared with EM in time."""
        return spec.refusal(
            (each for each in self.fit.settings.options if each.setting != "space"), COMPARED.name
        )

    def em(self, progress: Progress) -> Fit:
        """EM runs once for each estimate, on its lag axis. It does not follow the sliders."""
        fit = self.first_fit
        own = {"method": COMPARED.name, "bandwidth": None, "n_quad": None, "space": False}
        keywords = fit.settings.to_kwargs() | own | {"support": fit.support, "lag_scale": fit.lag_scale}
        estimate = partial(hx.estimate, fit.catalog, **keywords, progress=progress)
        return shared((weakref.ref(fit), "em"), estimate, progress)


def _key(name: str, arguments: Mapping[str, Any]) -> tuple[str, Any]:
    return name.partition(":")[0], frozen(call_arguments(name, arguments))


def run(
    analysis: Analysis,
    held: Held,
    progress: Progress = silent,
    meanwhile: Callable[[Results], object] = lambda results: None,
) -> Results:
    """Fit an analysis. Where the method is to be chosen, the first that is tried goes to `meanwhile`."""
    check_held(analysis, held)
    for name in analysis.requests:
        kind_of(name)
    events = events_of(analysis, held, portion(progress, 0.0, 0.2))
    pinned = run(analysis.pinned.fitting, held, portion(progress, 0.2, 0.2)).fit if analysis.pinned else None

    def results(asked: Analysis, fit: Fit) -> Results:
        return Results(replace(asked, refit={}), held, events, fit, fit, pinned)

    def show(fit: Fit) -> None:
        meanwhile(results(analysis.changed(settings={"method": fit.method}), fit))

    example = analysis.source.example
    usual = example is not None and analysis.estimate == Analysis.of_example(example)
    work = partial(_estimate, analysis, events, portion(progress, 0.2, 0.95), show)
    first = shared(("fit", analysis.estimate), work, progress, keep=usual)
    return results(analysis, first).moved(analysis.refit, portion(progress, 0.95, 1.0))


def adopted(analysis: Analysis, held: Held, fit: Fit) -> Results:
    """The results of an analysis whose fit a program has already made."""
    shared(("fit", analysis.estimate), lambda: fit, silent)
    return Results(replace(analysis, pinned=None), held, events_of(analysis, held, silent), fit, fit)


def _estimate(analysis: Analysis, events: Events, progress: Progress, show: Callable[[Fit], object]) -> Fit:
    if (catalog := events.catalog) is None:
        from hawkes_explorer.archive import fit_saved
        from hawkes_explorer.readers import ReadOptions

        if events.counts is None or analysis.settings.keys() - {"method", "bandwidth", "n_quad"}:
            raise InputError("That needs the events, and there are none here. Open their files.")
        return fit_saved(events.counts, plain(analysis.settings), ReadOptions(), progress)
    keywords = _checked(Settings, analysis.keywords(catalog.names))
    if keywords.get("states") == BOOK:
        keywords["states"] = book_of(events.reading)
    if (quick := first_look(catalog, Settings(**keywords))) is None:
        return hx.estimate(catalog, **keywords, progress=progress)
    first = hx.estimate(catalog, **quick.to_kwargs(), progress=portion(progress, 0.0, 0.3))
    show(first)
    return first.best(portion(progress, 0.3, 1.0))
