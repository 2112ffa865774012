"""The expected final size of cascades in progress."""

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.durations import Duration, parse_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.model.intensity.records import matched


def final_sizes(model: HawkesModel, catalog: Catalog, age: Duration | None) -> Floats:
    """The events so far, plus the children that they have yet to have and all those children's
    descendants."""
    catalog = matched(model, catalog)
    events, realizations = catalog.stored, catalog.realizations
    until = events.windows[realizations, 1]
    if age is not None:
        if not (span := parse_duration(age, catalog.time_unit, "age")) >= 0:
            raise InputError(f"age is {age!r}. Give a duration of 0 or more.")
        until = np.minimum(until, events.times[events.offsets[realizations]] + span)
    sizes = (events.times <= until).astype(float)
    if model.is_explosive:
        return np.where(np.diff(events.offsets) > 0, np.inf, 0.0)
    families = np.linalg.inv(np.eye(model.n_components) - model.norms).sum(axis=0)
    marks = np.full(len(catalog), np.nan) if events.marks is None else events.marks
    for source in range(model.n_components):
        own = np.flatnonzero((events.components == source) & (events.times <= until))
        for target, family in enumerate(families):
            if (kernel := model.kernels[target][source]) is not None:
                function = model.mark_functions[target][source]
                children = kernel.norm - kernel.integral((until - events.times)[own])
                sizes[own] += family * children * (1.0 if function is None else function(marks[own]))
    return np.bincount(realizations, sizes, catalog.n_realizations).astype(float)
