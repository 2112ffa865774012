import numpy as np
import pandas as pd
import pytest

import hawkes_explorer as hx
from hawkes_explorer.fit.knowledge import (
    carried_over,
    link_mask,
    mirror_images,
    mirror_pairs,
    read_covariates,
)
from hawkes_explorer.readers import Upload

QUICK = ("--support", "3s", "--mark-edges", "none", "--json")


def test_names_may_hold_the_marks_that_divide_them():
    names = ["a>b", "c, d", "e"]
    assert np.argwhere(link_mask(names, ["a>b -> c, d", "e→e"])).tolist() == [[1, 0], [2, 2]]
    assert mirror_pairs(names, ["c, d,e"]) == [("c, d", "e")]
    for bad in ("e", "e>f", ""):
        with pytest.raises(hx.InputError, match="SOURCE>TARGET"):
            link_mask(names, [bad])
    for bad in ("auto", "e,*", "e"):
        with pytest.raises(hx.InputError, match="two names"):
            mirror_pairs(names, [bad])


def test_only_whole_words_make_mirror_images():
    assert mirror_images(["Bid_1", "Ask_1", "bid_2", "forbid", "forask"]) == [("Bid_1", "Ask_1")]


def test_knowledge_follows_its_components():
    settings = {"allowed": [[True, False], [True, False]], "mirror": [("a", "b")]}
    assert carried_over(settings, ["a", "b"], ["c", "b"]) == {
        "allowed": [[True, True], [True, False]],
        "mirror": None,
    }


def test_dated_covariates_come_onto_the_catalogs_clock_and_gaps_are_refused():
    catalog = hx.read_catalog(Upload("e.csv", b"time\n2020-01-02T06:00\n2020-01-03T01:00\n"))
    table = read_covariates(Upload("c.csv", b"Date,heat\n2020-01-02,1\n2020-01-03,2.5\n"), catalog)
    assert (catalog.times[0] - table["time"][0], table["heat"]) == (6 * 3600, [1.0, 2.5])
    for text, cause in ((b"time,heat\n0,1\n1,\n", "row 2"), (b"wind,heat\n0,1\n1,2\n", "named “time”")):
        with pytest.raises(hx.InputError, match=cause):
            read_covariates(Upload("c.csv", text), catalog)


def test_links_are_allowed_or_ruled_out(run, events):
    norms = run("fit", events, *QUICK, "--allowed", "call>*", "--ruled-out", "call>call").json["norms"]
    assert norms == [[0, 0], [pytest.approx(0.6, abs=0.05), 0]]


def test_mirror_images_are_offered_and_share_their_kernels(run):
    hx.examples.load("order_flow", 8000).to_frame().to_csv("book.csv", index=False)
    flags = ("--support", "5", "--mark-edges", "none", "--json")
    assert "--mirror auto" in run("fit", "book.csv", *flags, "--n-quad", "6").err
    result = run("fit", "book.csv", *flags, "--mirror", "auto").json
    swap = [result["names"].index(name) for name in ("sell", "buy", "price down", "price up")]
    order = [result["names"].index(name) for name in ("buy", "sell", "price up", "price down")]
    norms = np.array(result["norms"])
    np.testing.assert_allclose(norms[np.ix_(swap, swap)], norms[np.ix_(order, order)], atol=1e-9)


def test_a_covariate_explains_what_looked_like_triggering(run):
    random = np.random.default_rng(0)
    heat = random.normal(size=300)
    times = np.concatenate(
        [day + random.random(random.poisson(20 * np.exp(x / 2))) for day, x in enumerate(heat)]
    )
    pd.DataFrame({"time": np.sort(times)}).to_csv("events.csv", index=False)
    pd.DataFrame({"time": range(300), "heat": heat}).to_csv("heat.csv", index=False)
    outcome = run("fit", "events.csv", "--support", "0.3", "--covariates", "heat.csv")
    assert "heat" in outcome.out
    result = run("fit", "events.csv", "--support", "0.3", "--covariates", "heat.csv", "--json").json
    assert abs(result["norms"][0][0]) < 0.1


def test_counts_are_not_saved_without_the_knowledge_that_they_cannot_hold(run, events, tmp_path):
    outcome = run("fit", events, *QUICK, "--allowed", "call>reply", "--save-counts", "some.counts")
    assert (outcome.status, "cannot hold allowed" in outcome.err) == (3, True)
    assert not (tmp_path / "some.counts").exists()


def test_cascades_are_given_their_final_sizes(run):
    random, rows = np.random.default_rng(0), []
    for post in range(400):
        times = [0.0]
        for parent in times:
            times += list(parent + random.exponential(1, random.poisson(0.7)))
        rows += [(post, time) for time in times if time < 3]
    pd.DataFrame(rows, columns=["post", "time"]).to_csv("posts.csv", index=False)
    flags = ("--realization", "post", "--end", "3", "--baseline", "none", "--tables", "tables", "--json")
    sizes = run("fit", "posts.csv", *flags).json["final_sizes"]
    assert len(rows) / 400 < np.mean(sizes) == pytest.approx(1 / (1 - 0.7), rel=0.25)
    np.testing.assert_allclose(pd.read_csv("tables/cascades.csv")["expected_size"], sizes)


def test_states_and_a_nonlinear_history_are_flags(run):
    starts, x = np.arange(0, 600.0, 2), np.arange(300) % 3
    hx.HawkesModel([3.0], [[None]], states=hx.model.Scaling([np.exp(-0.5 * x)], starts)).simulate(
        600
    ).to_frame()[["time"]].to_csv("events.csv", index=False)
    np.savetxt("x.csv", np.column_stack([starts, x]), delimiter=",", header="time,x", comments="")
    result = run("fit", "events.csv", "--support", "0.3", "--states", "x.csv", "--nonlinear", "--json").json
    assert result["covariates"]["x"]["effect"] == pytest.approx([-0.5], abs=0.12)
    assert "scale it" in result["summary"]
