"""Whatever a visitor does, the screen, the report and the script are those of one Analysis.

`SEQUENCES=40` tries more of them.
"""

import contextlib
import io
import json
import os
import random
import re
from dataclasses import replace
from html import unescape
from urllib.parse import parse_qsl

import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.analysis import outputs
from hawkes_explorer.analysis.saving import analysis_text
from hawkes_explorer.analysis.script import script
from hawkes_explorer.analysis.value import Analysis
from hawkes_explorer.app import keeping
from hawkes_explorer.app.pages.explore.headline import headline_figures
from hawkes_explorer.app.shell import Shell, arrive
from hawkes_explorer.app.state import State
from hawkes_explorer.export import report
from hawkes_explorer.model import Exponential
from hawkes_explorer.readers import Upload

OWN, ACROSS = Exponential(0.8, 2.0), Exponential(0.5, 2.0)
MODEL = hx.HawkesModel([0.5, 0.5], [[OWN, ACROSS], [ACROSS, OWN]], names=["a", "b"])
DATA = MODEL.simulate(400).to_frame()[["time", "component"]].to_csv(index=False).encode()


class Visitor:
    def __init__(self, secret="", query="example=exponential&events=1000"):
        self.state = State()
        self.keeper = keeping.Keeper(self.state, {keeping.COOKIE: secret})
        arrive(self.state, self.keeper, dict(parse_qsl(query)))
        self.shell = Shell(self.state)

    def on(self, page):
        self.state.page = page
        return self.shell.pages[page]

    def upload(self, name="events.csv", data=DATA):
        self.on("data").open([Upload(name, data)])


def rule_out(visitor, pick):
    size = visitor.state.fit.n_components
    visitor.state.change_settings(allowed=pick([None, np.triu(np.ones((size, size), bool))]))


def keep_law(visitor, pick):
    source, target = visitor.state.fit.names[0], visitor.state.fit.names[-1]
    visitor.state.request(
        f"law:{source} → {target}", {"source": source, "target": target, "family": "exponential"}
    )


def build(visitor, pick):
    visitor.on("build").editor.baseline.value = pick(["1", "2", "3"])


CHANGES = [
    lambda v, pick: v.state.set_resolution(bandwidth=pick([0.2, 0.4])),
    lambda v, pick: v.state.set_resolution(n_quad=pick([6, 9])),
    lambda v, pick: v.state.set_automatic(),
    lambda v, pick: v.state.set_solver(pick(["auto", "galerkin", "likelihood"])),
    lambda v, pick: v.state.change_settings(support=pick([3, 5, "soon"])),
    lambda v, pick: v.state.toggle_pin(),
    lambda v, pick: setattr(v.state, "log_axes", pick([True, False])),
    lambda v, pick: v.on("data").draft.change(end=pick([300.0, 350.0, None, -5.0])),
    lambda v, pick: v.state.request("links", {"alpha": pick([0.001, 0.1])}),
    lambda v, pick: v.state.request("forecast", {"horizon": pick([5, 20]), "n_paths": 20}),
    lambda v, pick: v.state.ask(replace(v.state.analysis, notes=pick(["One.", "Two."]))),
    rule_out,
    keep_law,
    build,
]


def assert_all_agree(visitor):
    """The script is the fresh run: it calls the library, and shares no cache with the app."""
    state, screen = visitor.state, visitor.on("explore")
    results = state.results
    assert (
        results.analysis
        == state.analysis
        == Analysis.from_dict(json.loads(json.dumps(state.analysis.to_dict())))
    )
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(script(results), fresh := {})
    np.testing.assert_allclose(state.fit.norms, fresh["fit"].norms, atol=1e-5)
    assert (state.pinned is None) == ("pinned" not in fresh)
    if state.pinned is not None:
        np.testing.assert_allclose(state.pinned.norms, fresh["pinned"].norms, atol=1e-5)
    radius = headline_figures(fresh["fit"], None, intervals=False)[1].value
    text = unescape(re.sub(r"<[^>]*>", " ", outputs.report(results)))
    assert radius in screen.headline.readout.html and radius in text and state.analysis.notes in text
    significant = fresh["fit"].links(results.alpha)
    assert f"{significant.sum()} of {significant.size}" in text
    assert (
        outputs.tables(results)["norms"].make(state.fit).significant.tolist() == significant.ravel().tolist()
    )
    assert all(str(law) in printed.getvalue() for law in state.laws.values())
    if "forecast" in state.analysis.requests:
        assert f"median forecast is {fresh['forecast'].median()[-1]:,.0f} events" in text


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEQUENCES", "2"))))
def test_random_sequences_of_actions(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(keeping, "_works", {})
    monkeypatch.setattr(report, "_drawn", lambda figures, progress: {})
    monkeypatch.chdir(tmp_path)
    (tmp_path / "events.csv").write_bytes(DATA)
    pick, visitor = random.Random(seed).choice, Visitor()
    if seed % 2:
        visitor.upload()
    past = [step.analysis for step in visitor.state.history.steps][-1:]
    for _ in range(12):
        action, before = pick(["change"] * 5 + ["undo", "undo", "reload", "save"]), visitor.state.analysis
        if action == "change":
            pick(CHANGES)(visitor, pick)
            if visitor.state.trial is not None:
                visitor.state.undo()
                assert visitor.state.analysis == before
            past += [visitor.state.analysis] * (visitor.state.analysis != before)
        elif action == "undo" and len(past) > 1:
            visitor.state.undo()
            past.pop()
        elif action == "reload":
            visitor = Visitor(visitor.keeper.secret, visitor.keeper.query)
        elif action == "save":
            saved, visitor, past = analysis_text(visitor.state.results), Visitor(), [before]
            visitor.upload("saved.json", saved.encode())
            if before.source.files:
                visitor.upload()
            assert "the same numbers" in visitor.state.notice
        assert visitor.state.analysis == past[-1] and not visitor.state.jobs.error
        assert_all_agree(visitor)
