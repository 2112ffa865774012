"""Every public function, given an argument of the wrong kind, raises InputError and nothing else.

The functions are found from the package's `__all__`, and from the documented methods of what they return.
"""

import inspect
import pickle
import re
from collections import deque
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hawkes_explorer as hx

DOCUMENTED = set(
    re.findall(r"[`.](\w+)[`(]", "".join(p.read_text() for p in Path(__file__).parents[1].glob("docs/*.md")))
)
WRONG = {
    "None": None,
    "text": "bob",
    "a table": pd.DataFrame({"a": ["x", "y"]}),
    "a dict": {"a": 1},
    "an object": object(),
    "a list": [["x"], None],
    "a fraction": 1.5,
}
QUICK = {"n_paths": 20, "n_windows": 4, "n_catalogs": 3, "n_events": 300}


@pytest.fixture(scope="module")
def fit():
    """Dated earthquakes with positions, which every function takes."""
    events = hx.examples.load("exponential", 600)
    rng, n = np.random.default_rng(0), len(events)
    columns = {"time": 1.6e9 + 600 * events.times, "mag": 2 + rng.exponential(0.4, n)}
    return hx.estimate(
        hx.read_catalog(columns | {"lon": rng.random(n), "lat": rng.random(n)}), "galerkin", "4 h"
    )


def exported(module):
    for name in getattr(module, "__all__", None) or DOCUMENTED & set(vars(module)):
        member = getattr(module, name)
        if inspect.ismodule(member):
            yield from exported(member) if name in getattr(module, "__all__", ()) else ()
        elif callable(member) and not inspect.isabstract(member) and member is not hx.InputError:
            yield f"{module.__name__}.{name}", member
            yield from methods(member) if inspect.isclass(member) else ()


def is_library(member):
    """Methods of the app, and those that it has from Panel, would start a server."""
    return bool(re.match(r"hawkes_explorer(?!\.app)", member.__module__))


def methods(owner):
    kind = owner if inspect.isclass(owner) else type(owner)
    for name in sorted(name for name in DOCUMENTED & set(dir(kind)) if name[0] != "_"):
        member = inspect.getattr_static(kind, name)
        wanted = (
            isinstance(member, classmethod | staticmethod) if owner is kind else inspect.isfunction(member)
        )
        if wanted and is_library(member):
            yield f"{kind.__name__}.{name}", getattr(owner, name)


def sound(parameter, known):
    """A fitting value for an argument that has no default."""
    words = re.findall(r"\w+", str(parameter.annotation))
    return next((known[word] for word in (parameter.name, *words) if word in known), None)


def test_arguments_of_the_wrong_kind_raise_only_our_own_error(fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit.save("fit.json")
    fit.catalog.to_frame().to_csv("events.csv")
    known = {
        "Fit": fit,
        "Estimate": fit,
        "Catalog": fit.catalog,
        "HawkesModel": fit.model,
        "Source": "fit.json",
    }
    known |= {
        "ArrayLike": [1.0, 2.0],
        "Floats": [1.0, 2.0],
        "Duration": 9e4,
        "float": 3.0,
        "int": 0,
        "PathLike": "out",
    }
    known |= {"name": "exponential", "files": "events.csv", "Any": "events.csv", "times": [[1.0, 2.0]]}
    known |= {"catalogs": [fit.catalog], "policy": "keep", "data": fit.model.to_dict(), "window": 3e6}
    waiting = deque([*methods(fit), *methods(fit.model), *methods(fit.catalog), *exported(hx)])
    raw, called = {}, set()
    while waiting:
        name, function = waiting.popleft()
        parameters = inspect.signature(function).parameters.values()
        parameters = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        given = {p.name: sound(p, known) for p in parameters if p.default is p.empty}
        given |= {p.name: QUICK[p.name] for p in parameters if p.name in QUICK}
        called.add(name)
        with suppress(Exception):
            result = function(**given) if parameters else None
            if is_library(type(result)) and type(result).__name__ not in known:
                known[type(result).__name__] = result
                waiting += methods(result)
        for parameter in parameters:
            for words, value in WRONG.items():
                if value is parameter.default or is_right(words, parameter):
                    continue
                try:
                    function(**given | {parameter.name: value})
                except hx.InputError:
                    pass
                except Exception as error:
                    raw.setdefault(name, []).append(f"{parameter.name}={words}: {error!r:.70}")
    assert len(called) > 100 and {"hawkes_explorer.load_fit", "Fit.mark_bins"} <= called
    assert not raw, "\n".join(f"{name} ({len(found)}): {found[0]}" for name, found in raw.items())


def is_right(words, parameter):
    """Any text is an address to the scheduler, and any value is true or false."""
    kinds = str(parameter.annotation)
    if parameter.name == "scheduler":
        return words != "a fraction"
    return (words == "a fraction" and bool(re.search("float|Duration|Instant", kinds))) or (
        "bool" in kinds and words not in ("a table", "text")
    )


def test_lags_may_be_durations_and_sources_names(fit):
    for curve in (fit.kernel, fit.kernel_band, fit.conditional_law, fit.model.kernel):
        np.testing.assert_array_equal(curve(["1 min", 600]), curve([60, 600]))
        np.testing.assert_array_equal(curve("1 s"), curve([1]))
        with pytest.raises(hx.InputError, match="A lag is None"):
            curve(None)
    assert np.array_equal(fit.mark_bins("events").low, fit.mark_bins(0).low)


def test_the_error_names_the_argument_and_a_bug_is_not_disguised(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    with pytest.raises(hx.InputError, match=r"catalog is of the type DataFrame\. Give a Catalog or None"):
        hx.load_fit(tmp_path / "fit.json", WRONG["a table"])
    with pytest.raises(hx.InputError, match="far beyond"):
        hx.seismology.chances(fit, 1e9)
    with pytest.raises(ZeroDivisionError):
        hx.estimate(fit.catalog, progress=lambda *step: 1 / 0)
    assert pickle.loads(pickle.dumps(hx.estimate)) is hx.estimate
