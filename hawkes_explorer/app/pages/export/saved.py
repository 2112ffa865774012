"""Saving a fit with how its events were made, and bringing both back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hawkes_explorer import examples
from hawkes_explorer.app.source import Source
from hawkes_explorer.app.state import State
from hawkes_explorer.errors import InputError
from hawkes_explorer.export.recipe import Recipe
from hawkes_explorer.fit import load_fit
from hawkes_explorer.fit.saving import SAME_NORMS, UNNAMED, SavedFit
from hawkes_explorer.model import HawkesModel, load_model, storage
from hawkes_explorer.readers import ReadOptions, read
from hawkes_explorer.words import listed
from hawkes_explorer.work import Progress

Tell = Callable[[str], object]
Events = dict[str, Any]
"""The keywords of `State.set_catalog` that say which events: catalog, source, reading and truth."""


def recipe_of(state: State) -> Recipe:
    """How the events on screen were made."""
    source, model = state.source, state.source.model
    return Recipe(
        source.example,
        source.n_events,
        source.seed,
        None if model is None else model.to_dict(),
        source.end,
        list(source.files),
        {} if state.reading is None else state.reading.options.to_kwargs(),
        list(source.shaping),
    )


def open_saved_fit(state: State, name: str, data: bytes, tell: Tell | None = None) -> None:
    """Restore a saved fit if its events are at hand or can be made again. If not, draw its model.

    `tell` gets a sentence on what happened. Without it, only one on a fit that could not be restored shows.
    """
    present = {key: getattr(state, key) for key in ("catalog", "source", "reading", "truth")}

    def work(progress: Progress) -> tuple[HawkesModel, SavedFit[Any] | None, Events | None]:
        if "fit" not in storage.read_document(data):
            return load_model(data), None, None
        saved = load_fit(data)
        return saved.model, saved, _find_events(saved, present, name, progress)

    def done(result: tuple[HawkesModel, SavedFit[Any] | None, Events | None]) -> None:
        model, saved, events = result
        if saved is None or events is None:
            sentence = _draw_model(state, name, model, saved)
            tell(sentence) if tell else state.jobs.fail(InputError(sentence))
        else:
            settings = {"method": UNNAMED} | saved.settings
            state.set_catalog(**events, settings=settings, refit=saved.refitted, then=lambda: restored(model))

    def restored(model: HawkesModel) -> None:
        change = float(np.abs(state.fit.norms - model.norms).max())
        state.saved = model if change > SAME_NORMS else None
        sentence = f"Restored the fit in {name}, with its settings and the same numbers."
        if change > SAME_NORMS:
            sentence = (
                f"Fitted again with the settings in {name}. The norms differ from the saved ones by up to "
                f"{change:.2g}, perhaps as another version saved them. Explore draws both."
            )
        if tell is not None:
            tell(sentence)

    state.jobs.run(f"Opening {name}", work, done)


def _find_events(saved: SavedFit[Any], present: Events, name: str, progress: Progress) -> Events | None:
    """The events on screen; or those made again; or the open files, read as they were then."""
    recipe = Recipe.from_dict(saved.reading)
    if present["catalog"] is not None and saved.matches(present["catalog"]):
        return present
    if recipe.needs_no_files:
        catalog = recipe.events(progress)
        keeps_truth = all(options.keys() <= {"start", "end", "split", "ties"} for options in recipe.shaping)
        found = {
            "catalog": catalog,
            "source": _source(recipe, name),
            "truth": recipe.truth if keeps_truth else None,
        }
    elif present["reading"] is not None:
        try:
            reading = read(present["reading"].parsed, ReadOptions.from_kwargs(**recipe.options), progress)
            catalog = recipe.shaped(reading.catalog)
        except InputError:  # Options meant for other files.
            return None
        found = {
            "catalog": catalog,
            "source": replace(present["source"], shaping=tuple(recipe.shaping)),
            "reading": reading,
        }
    else:
        return None
    return found if saved.matches(catalog) else None


def _source(recipe: Recipe, name: str) -> Source:
    shaping = tuple(recipe.shaping)
    if recipe.example is None:
        description = "Simulated again from the model in the saved fit."
        return Source(
            name, description, seed=recipe.seed, end=recipe.end, model=recipe.truth, shaping=shaping
        )
    example = examples.get(recipe.example)
    about = example.title, example.description, example.credit
    return Source(*about, recipe.example, recipe.n_events, recipe.seed, shaping=shaping)


def _draw_model(state: State, name: str, model: HawkesModel, saved: SavedFit[Any] | None) -> str:
    """Lay the model over the fit on screen where their curves mean the same, and say what to do next."""
    fit = state.fit
    comparable = fit is not None and (model.names, model.time_unit) == (fit.names, fit.time_unit)
    if comparable:
        state.saved = model
    drawn = (
        "Explore now draws it over the estimate." if comparable else "Its components are not those on screen."
    )
    if saved is None:
        return f"{name} holds a model with spectral radius {model.spectral_radius:.3f}, but no fit. {drawn}"
    files = [Path(file).name for file in Recipe.from_dict(saved.reading).files]
    return (
        f"{name} is a fit of other events, with spectral radius {model.spectral_radius:.3f}. {drawn} "
        f"To restore it in full, open {listed(files) if files else 'its events'} on the Data page, and then "
        "this file again."
    )
