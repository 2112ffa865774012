"""The slow work behind a new fit. Each function runs off the event loop, and returns changes of the State."""

from __future__ import annotations

import json
import weakref
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import hawkes_explorer as hx
from hawkes_explorer.app.sharing import remembered, shared, takes_time
from hawkes_explorer.app.source import Files, Source
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import fit_counts
from hawkes_explorer.estimation.counts.storage import load_counts
from hawkes_explorer.work import Progress, portion

if TYPE_CHECKING:
    from hawkes_explorer.catalog import Catalog
    from hawkes_explorer.diagnostics.warnings.findings import Remedy
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model import HawkesModel
    from hawkes_explorer.readers import Reading

Changes = dict[str, Any]

FIRST_EXAMPLE = "marked_2d"


def estimated(catalog: Catalog, settings: Changes, progress: Progress) -> Fit:
    """The first fit to show for these keywords of `estimate`."""
    return hx.estimate(catalog, **settings, progress=progress)


def example(
    name: str, n_events: int | None, seed: int, paper: bool, settings: Changes, progress: Progress
) -> Changes:
    """An example at its own or the paper's settings, changed by `settings`. Visitors share the work."""
    found = hx.examples.get(name)
    own = (paper and found.paper_settings) or found.settings
    size = n_events if found.simulated and n_events != found.n_events else None
    events = (name, size, seed if found.simulated else 0)
    usual = events == (name, None, 0)
    catalog = shared(events, partial(hx.examples.load, *events), progress, keep=usual)
    chosen = own | settings
    estimate = partial(estimated, catalog, chosen, portion(progress, 0.1, 1.0))
    key = (*events, json.dumps(chosen, sort_keys=True))
    fit = shared(key, estimate, progress, keep=usual and chosen == own)
    return loaded(fit, catalog, Source.of_example(found, *events[1:]), truth=found.model)


def files(given: Files, progress: Progress) -> Changes:
    """The files that the server was started on. Visitors share the work."""
    from hawkes_explorer import readers  # An example that is simulated has no need to load pandas.

    reader = partial(readers.read, list(given.items), given.options or readers.ReadOptions())
    reading = shared((given, "reading"), partial(reader, portion(progress, 0.0, 0.3)), progress)
    estimate = partial(estimated, reading.catalog, {}, portion(progress, 0.3, 1.0))
    return loaded(shared((given, "fit"), estimate, progress), reading.catalog, given.source, reading)


def counts(name: str, data: str | Path | bytes, progress: Progress) -> Changes:
    takes_time()
    saved = load_counts(data)
    fit = fit_counts(saved.counts, saved.settings, progress, cls=hx.Fit)
    description = " ".join(["Saved counts, with no events.", *saved.notes])
    return loaded(fit, None, Source(Path(name).name, description, files=(name,)))


def reshaped(events: Changes, remedy: Remedy, settings: Changes, progress: Progress) -> Changes:
    """`events` holds the state's catalog, source, reading and truth, before the remedy."""
    catalog, source = remedy.apply(events["catalog"]), events["source"]
    source = replace(source, shaping=(*source.shaping, remedy.shaping))
    return loaded(estimated(catalog, settings, progress), catalog, source, events["reading"], events["truth"])


def refitted(fit: Fit, changes: Changes, progress: Progress) -> Fit:
    """Visitors who follow one link share the work."""
    key = (weakref.ref(fit), *sorted(changes.items()))
    return shared(key, partial(fit.refit, **changes, progress=progress), progress)


def loaded(
    fit: Fit,
    catalog: Catalog | None,
    source: Source,
    reading: Reading | None = None,
    truth: HawkesModel | None = None,
) -> Changes:
    """The changes of state that new events bring, with the views of the old ones cleared."""
    cleared: Changes = {"laws": {}, "components": None, "log_axes": None, "upload_waits": False}
    if truth is not None and tuple(truth.names) != fit.names:
        truth = None  # Some components were left out, so it is no longer the model of these events.
    return {"fit": fit, "catalog": catalog, "source": source, "reading": reading, "truth": truth} | cleared


def prepare(fit: Fit, progress: Progress) -> None:
    """Compute what the first drawing needs now, while there is a progress bar to wait by."""
    progress(0.97, "Drawing")

    def compute() -> None:
        _ = fit.contrast
        with suppress(InputError):  # Saved counts have no residuals.
            fit.residuals(last=10)

    remembered(fit, "prepared", compute, progress)
