"""Work that one page does is kept by the others, and every view agrees on it."""

import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.analysis import outputs
from hawkes_explorer.analysis.script import script
from hawkes_explorer.app.pages.explore.knowledge import Knowledge
from hawkes_explorer.app.shell import Shell
from hawkes_explorer.app.wording import in_page_words
from hawkes_explorer.model import Exponential
from hawkes_explorer.readers import Upload


@pytest.fixture
def on(state):
    shell = Shell(state)

    def page(name):
        state.page = name
        return shell.pages[name]

    return page


@pytest.fixture
def chain(on, state):
    """a excites b sharply, and b excites c."""
    link = Exponential(25, 50.0)
    model = hx.HawkesModel(
        [1, 0.5, 0.5], [[None] * 3, [link, None, None], [None, link, None]], names=[*"abc"]
    )
    table = model.simulate(600).to_frame()[["time", "component"]]
    on("data").open([Upload("chain.csv", table.to_csv(index=False).encode())])
    state.change_settings(support=0.3)


def rule_out_a_to_b(state):
    state.change_settings(allowed=[[True] * 3, [False, True, True], [True] * 3])


def test_h_stays_through_every_change_of_solver_even_to_the_rival_and_back(state):
    state.load_example("italy")
    state.set_resolution(bandwidth=600.0)
    for method in ("galerkin", "auto"):
        state.set_solver(method)
        assert (state.jobs.error, state.fit.bandwidth) == ("", 600.0)


def test_what_is_known_outlasts_every_change_on_data(on, state, chain):
    rule_out_a_to_b(state)
    state.change_settings(covariates={"time": [-1, 200, 400], "heat": [0, 1, 0.5]})
    draft = on("data").draft
    for change in ({"end": 500.0}, {"components": ("b", "c")}, {"components": None}, {"mark": "none"}):
        draft.change(**change)
        assert not state.jobs.error and list(state.fit.covariate_effects()) == ["heat"]
    assert state.fit.norms[1, 0] == 0 < state.fit.norms[2, 1] and state.fit.support == 0.3
    draft.change(time_unit="s")
    assert state.fit.norms[1, 0] == 0 and "“Support” went back to automatic" in state.notice


def test_a_link_that_is_ruled_out_takes_its_law_and_its_direct_link_along(on, state, chain, capsys):
    state.request("law:a → b", {"source": "a", "target": "b", "family": "exponential"})
    assert list(state.laws) == [(1, 0)] and state.fit.direct_links()[1, 0] == 1
    rule_out_a_to_b(state)
    lines = script(state.results).replace("hx.read_catalog('chain.csv')", "catalog")
    exec(lines, {"catalog": state.catalog})
    assert state.laws == {} and "Law: this fit gives none" in capsys.readouterr().out
    assert [each.title for each in outputs.exhibits(state.results)] == ["Law, a → b"]
    direct = outputs.tables(state.results)["direct-links"].make(state.fit)
    assert direct[["source", "target"]].values.tolist() == [["b", "c"]]
    network = on("network")
    network.meaning.value = True
    network.picker.source.value, network.picker.target.value = 0, 1
    assert "ruled out" in network.finding.value and "ruled out" in network.overview.value


def test_the_rate_of_false_discoveries_and_the_pair_reach_the_exports(on, state, chain):
    network = on("network")
    network.rate.value = 0.001
    network.picker.source.value, network.picker.target.value = 1, 2
    tables = outputs.tables(state.results)
    assert tables["norms"].make.keywords == tables["direct-links"].make.keywords == {"alpha": 0.001}
    pairs = tables["correlogram"].make(state.fit)
    peak = pairs.loc[pairs.pairs.idxmax()]
    assert (peak.source, peak.target) == ("b", "c") and 0 < peak.lag_to < 0.05
    assert outputs.figures(state.results)["correlogram"].make().cells[0].title == "b → c"
    assert "direct_links(0.001)" in script(state.results)


def test_cascades_are_exported_under_their_own_ids_at_the_age_that_was_set(on, state):
    random, rows = np.random.default_rng(0), ["post,time"]
    for post in random.permutation(150):
        times = [0.0]
        for parent in times:
            times += list(parent + random.exponential(1, random.poisson(0.7)))
        rows += [f"p{post},{time}" for time in times if time < 30]
    data = on("data")
    data.open([Upload("posts.csv", "\n".join(rows).encode())])
    data.draft.change(realization="post", component="none", end=30.0)
    state.change_settings(baseline="none", support=8)
    Knowledge(on("explore")).age.value = "1"
    table = outputs.tables(state.results)["cascades"].make(state.fit)
    assert np.array_equal(table.expected_size, state.fit.final_size(age=1))
    sizes = {post: sum(row.startswith(f"{post},") for row in rows) for post in table.cascade}
    assert sizes == dict(zip(table.cascade, table.events, strict=True)) and len(sizes) == 150


def test_a_forecast_follows_the_fit_into_the_report_and_keeps_its_start(on, state):
    counts = on("forecast").views["Counts ahead"]
    counts.start.value = "20000"
    on("explore")
    state.change_settings(support=5)
    later = outputs.exhibit(state.results, "forecast").sentences[0]
    on("forecast")
    assert (counts.start.value, counts.fan.sentence.value) == ("20000", later)
    state.undo()
    assert counts.fan.sentence.value != later and counts.start.value == "20000"


def test_undo_on_build_takes_back_the_edit_and_a_negative_baseline_is_refused(on, state):
    build, fit = on("build"), state.fit
    for baseline in ("2", "3", "-1"):
        build.editor.baseline.value = baseline
    assert "cannot be negative" in build.problem.value and build.design.baselines == (3.0,)
    saved = build._file()[1](None).encode()
    state.undo()
    assert (build.design.baselines, build.editor.baseline.value, state.fit) == ((2.0,), "2", fit)
    build._open_file([Upload("model.json", saved)])
    assert build.design.baselines == (3.0,)


def test_messages_name_controls_and_leave_the_users_words_alone():
    said = in_page_words(
        """n_quad is 1 in 'n_quad'. Use method="galerkin" or mark_edges=[], in my_file.csv."""
    )
    assert said == (
        """“Q” is 1 in 'n_quad'. Use “Solver: Wiener–Hopf (Galerkin)” or “Mark bins: none”, in my_file.csv."""
    )
