"""The slow work behind a new fit. Each function runs off the event loop, and returns changes of the State."""

from __future__ import annotations

import json
import weakref
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from operator import call
from pathlib import Path
from typing import TYPE_CHECKING, Any

import hawkes_explorer as hx
from hawkes_explorer.app.sharing import remembered, shared, takes_time
from hawkes_explorer.app.source import Files, Source
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Settings, fit_counts
from hawkes_explorer.estimation.automatic import first_look
from hawkes_explorer.estimation.counts.storage import load_counts
from hawkes_explorer.estimation.methods import METHODS
from hawkes_explorer.fit.knowledge import carried_over
from hawkes_explorer.work import Progress, portion

if TYPE_CHECKING:
    from hawkes_explorer.catalog import Catalog
    from hawkes_explorer.diagnostics.warnings.findings import Remedy
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model import HawkesModel
    from hawkes_explorer.readers import Reading

Changes = dict[str, Any]

Meanwhile = Callable[[Changes], object]

FIRST_EXAMPLE = "marked_2d"
COMPARED = METHODS["em"]
"""The method of the switch "Compare with EM"."""


def unseen(result: object) -> None:
    """The `meanwhile` of work that nobody watches."""


def estimated(
    catalog: Catalog, settings: Changes, progress: Progress, meanwhile: Callable[[Fit], object] = unseen
) -> Fit:
    """The fit for these keywords of `estimate`. A quicker one on the way there is given to `meanwhile`."""
    quick = first_look(catalog, Settings(**settings))
    if quick is None:
        return hx.estimate(catalog, **settings, progress=progress)
    first = hx.estimate(catalog, **quick.to_kwargs(), progress=portion(progress, 0.0, 0.3))
    meanwhile(first)
    return first.best(portion(progress, 0.3, 1.0))


def fitted(
    changes_for: Callable[[Fit], Changes],
    catalog: Catalog,
    settings: Changes,
    progress: Progress,
    meanwhile: Meanwhile,
    share: Callable[[Callable[[], Fit]], Fit] = call,
) -> Changes:
    """The changes of state that a new fit brings. Those of a quicker one go to `meanwhile`."""

    def show(fit: Fit) -> None:
        meanwhile(changes_for(fit) | {"first_fit": fit, "choosing": settings})

    return changes_for(share(partial(estimated, catalog, settings, progress, show)))


def example(
    name: str,
    n_events: int | None,
    seed: int,
    paper: bool,
    settings: Changes,
    progress: Progress,
    meanwhile: Meanwhile = unseen,
) -> Changes:
    """An example at its own or the paper's settings, changed by `settings`. Visitors share the work."""
    found = hx.examples.get(name)
    own = (paper and found.paper_settings) or found.settings
    size = n_events if found.simulated and n_events != found.n_events else None
    events = (name, size, seed if found.simulated else 0)
    usual = events == (name, None, 0)
    load = partial(hx.examples.sensible, name) if found.shaping else partial(hx.examples.load, *events)
    catalog = shared(events, load, progress, keep=usual)
    chosen = own | settings
    key = (*events, json.dumps(chosen, sort_keys=True))
    share = partial(shared, key, progress=progress, keep=usual and chosen == own)
    changes = partial(
        loaded, catalog=catalog, source=Source.of_example(found, *events[1:]), truth=found.model
    )
    return fitted(changes, catalog, chosen, portion(progress, 0.1, 1.0), meanwhile, share)


def files(given: Files, progress: Progress, meanwhile: Meanwhile) -> Changes:
    """The files that the server was started on. Visitors share the work."""
    from hawkes_explorer import readers  # An example that is simulated has no need to load them.

    reader = partial(readers.read, list(given.items), given.options or readers.ReadOptions())
    reading = shared((given, "reading"), partial(reader, portion(progress, 0.0, 0.3)), progress)
    changes = partial(loaded, catalog=reading.catalog, source=given.source, reading=reading)
    share = partial(shared, (given, "fit"), progress=progress)
    return fitted(changes, reading.catalog, {}, portion(progress, 0.3, 1.0), meanwhile, share)


def counts(name: str, data: str | Path | bytes, progress: Progress, meanwhile: Meanwhile) -> Changes:
    takes_time()
    saved = load_counts(data)
    fit = fit_counts(saved.counts, saved.settings, progress, cls=hx.Fit)
    description = " ".join(["Saved counts, with no events.", *saved.notes])
    return loaded(fit, None, Source(Path(name).name, description, files=(name,)))


def again(
    events: Changes, remedy: Remedy | None, settings: Changes, progress: Progress, meanwhile: Meanwhile
) -> Changes:
    """`events` holds the state's catalog, source, reading and truth, before any remedy."""
    named = {"remedy": "" if remedy is None else remedy.label}
    if remedy is None or not remedy.shaping:
        return fitted(lambda fit: {"fit": fit} | named, events["catalog"], settings, progress, meanwhile)
    names, source, reading = events["catalog"].names, events["source"], events["reading"]
    if reading is not None and "only" in remedy.shaping:  # It picks rows, so the files are read again.
        from hawkes_explorer import readers

        reading = readers.read(reading.parsed, replace(reading.options, **remedy.shaping))
        catalog = reduce(
            readers.shape, (readers.ReadOptions(**each) for each in source.shaping), reading.catalog
        )
    else:
        catalog = remedy.apply(events["catalog"])
        source = replace(source, shaping=(*source.shaping, remedy.shaping))
    events = events | {"catalog": catalog, "source": source, "reading": reading}
    settings = carried_over(settings, names, catalog.names)
    return fitted(lambda fit: loaded(fit, **events) | named, catalog, settings, progress, meanwhile)


def compared(fit: Fit, settings: Changes, progress: Progress) -> Fit:
    """EM runs once for each estimate, on its lag axis. It does not follow the sliders."""
    assert fit.catalog is not None
    own = {"method": COMPARED.name, "bandwidth": None, "n_quad": None, "support": fit.support}
    estimate = partial(
        hx.estimate, fit.catalog, **settings | own | {"lag_scale": fit.lag_scale, "space": False}
    )
    return shared((weakref.ref(fit), "em"), partial(estimate, progress=progress), progress)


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
