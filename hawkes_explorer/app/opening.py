"""Opening what was saved: an analysis, a fit or a model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hawkes_explorer.analysis.events import Files, Held, events_of
from hawkes_explorer.analysis.saving import MissingDataError, SavedAnalysis, from_recipe, is_analysis, is_fit
from hawkes_explorer.analysis.value import Analysis
from hawkes_explorer.app.lessons import held_for
from hawkes_explorer.app.state import State
from hawkes_explorer.errors import InputError
from hawkes_explorer.fit import load_fit
from hawkes_explorer.fit.saving import SAME_NORMS, UNNAMED, SavedFit
from hawkes_explorer.model import HawkesModel, load_model, storage
from hawkes_explorer.words import listed
from hawkes_explorer.work import Progress

if TYPE_CHECKING:
    from hawkes_explorer.readers import Upload


def open_analysis(
    state: State, saved: SavedAnalysis, files: Sequence[Files] = (), any_data: bool = False
) -> None:
    """Open it on the files that it names. Any that are not yet here are asked for."""
    at_hand = [*(each for each in state.held.values() if isinstance(each, Files)), *files]

    def done(found: tuple[Analysis, Held]) -> None:
        state.held |= held_for(found[0]) | dict(found[1])
        state.awaiting = None
        state.ask(found[0], f"Open {saved.name}", then=opened)

    def opened() -> None:
        state.notice = saved.difference(state.results) or f"Opened {saved.name}, with the same numbers."
        state.page = "explore"

    def failed(error: Exception) -> None:
        if not isinstance(error, MissingDataError):
            state.jobs.fail(error)
            return
        state.param.update(awaiting=(saved, tuple(files), error), page="data")

    state.jobs.run(f"Opening {saved.name}", lambda _: saved.located(at_hand, any_data), done, failed, "read")


def open_saved_fit(state: State, upload: Upload) -> None:
    """Restore a saved fit if its events are at hand or can be made again. If not, draw its model."""
    name, data, present, held = upload.name, upload.data, state.analysis.events, dict(state.held)

    def work(progress: Progress) -> tuple[HawkesModel, SavedFit[Any] | None, Analysis | None, object]:
        if "fit" not in storage.read_document(data):
            return load_model(data), None, None, None
        saved = load_fit(data)
        for each in _candidates(from_recipe(saved.reading, name), present):
            with suppress(InputError):  # Options that were meant for other files.
                events = events_of(each, held, progress)
                if events.catalog is not None and saved.matches(events.catalog):
                    asked = each.with_settings(events.catalog.names, **{"method": UNNAMED} | saved.settings)
                    return saved.model, saved, replace(asked, refit=saved.refitted), events
        return saved.model, saved, None, None

    def done(result: tuple[HawkesModel, SavedFit[Any] | None, Analysis | None, object]) -> None:
        model, saved, asked, _ = result
        if asked is None:
            state.notice = _draw_model(state, name, model, saved)
        else:
            state.open(asked, then=lambda: restored(result[0]))

    def restored(model: HawkesModel) -> None:
        sentence = f"Restored the fit in {name}, with its settings and the same numbers."
        if (change := float(np.abs(state.fit.norms - model.norms).max())) > SAME_NORMS:
            state.amend(replace(state.analysis, overlay=model.to_dict()))
            sentence = (
                f"Fitted again with the settings in {name}. The norms differ from the saved ones by up to "
                f"{change:.2g}, perhaps as another version saved them. Explore draws both."
            )
        state.notice = sentence

    state.jobs.run(f"Opening {name}", work, done, lane="read")


def _candidates(described: Analysis | None, present: Analysis) -> Iterator[Analysis]:
    """The events on screen; or those made again; or the open files, read as they were then."""
    yield present
    if described is not None:
        yield replace(described, source=present.source) if described.source.files else described


def _draw_model(state: State, name: str, model: HawkesModel, saved: SavedFit[Any] | None) -> str:
    """Lay the model over the fit on screen where their curves mean the same, and say what to do next."""
    fit, drawn = state.fit, "Its components are not those on screen."
    if fit is not None and (model.names, model.time_unit) == (fit.names, fit.time_unit):
        state.ask(replace(state.analysis, overlay=model.to_dict()))
        drawn = "Explore now draws it over the estimate."
    if saved is None:
        return f"{name} holds a model with spectral radius {model.spectral_radius:.3f}, but no fit. {drawn}"
    described = from_recipe(saved.reading, name)
    files = [Path(file).name for file in (described.source.files if described else ())]
    return (
        f"{name} is a fit of other events, with spectral radius {model.spectral_radius:.3f}. {drawn} "
        f"To restore it in full, open {listed(files) if files else 'its events'} on the Data page, and then "
        "this file again."
    )


def open_saved(state: State, uploads: Sequence[Upload]) -> bool:
    """Open uploads that are, or that complete, something saved. Whether they were."""
    analysis = next((each for each in uploads if is_analysis(each.data)), None)
    others = [each for each in uploads if each is not analysis]
    data = [Files(tuple(others))] if others else []
    try:
        if analysis is not None:
            open_analysis(state, SavedAnalysis.read(analysis.name, analysis.data), data)
        elif len(uploads) == 1 and is_fit(uploads[0].data):
            open_saved_fit(state, uploads[0])
        elif state.awaiting is not None:
            open_analysis(state, state.awaiting[0], [*state.awaiting[1], *data])
        else:
            return False
    except InputError as error:
        state.jobs.fail(error)
    return True
