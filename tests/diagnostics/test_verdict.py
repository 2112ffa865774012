"""The verdict for each use, on true models and on models that are wrong in a known way."""

import numpy as np
import pytest

import hawkes_explorer as hx
from benchmarks.warning_rates import excited, varying
from hawkes_explorer.diagnostics.goodness.held_out import assess
from hawkes_explorer.diagnostics.goodness.verdicts import departures
from hawkes_explorer.estimation.inference.start import UnseenPast
from hawkes_explorer.model import Exponential, HawkesModel


def family(rng, times, norm):
    born = [times]
    while len(born[-1]):
        parents = np.repeat(born[-1], rng.poisson(norm, len(born[-1])))
        born.append(parents + rng.exponential(1, len(parents)))
    return np.concatenate(born)


def trials(seed, before):
    rng = np.random.default_rng(seed)
    each = [family(rng, rng.uniform(-before, 5, rng.poisson(0.5 * (5 + before))), 0.5) for _ in range(600)]
    return hx.Catalog.concat([hx.Catalog.from_arrays([t[(t > 0) & (t < 5)]], start=0, end=5) for t in each])


def levels(verdict):
    return {use.name: use.level for use in verdict.uses}


@pytest.mark.parametrize(("before", "method"), [(0, "likelihood"), (20, "galerkin")])
def test_short_trials_get_the_method_that_suits_their_start_and_an_interval_that_holds_the_tail(
    before, method
):
    fit = hx.estimate(trials(0, before))
    assert UnseenPast.of(fit.model, fit.catalog).is_present == bool(before)
    assert fit.method == method
    low, high = fit.norm_interval()
    assert low < 0.5 < high < 0.7
    assert not departures(fit.goodness())


def test_the_first_event_of_a_cascade_is_not_a_miss():
    rng = np.random.default_rng(0)
    each = [hx.Catalog.from_arrays([family(rng, np.zeros(1), 0.8)], start=0, end=300) for _ in range(400)]
    fit = hx.estimate(hx.Catalog.concat(each), baseline="none")
    assert fit.verdict().level == "sound"
    assert fit.goodness().score.n_events == len(fit.catalog.part(0.7, 1)) - 120


@pytest.mark.parametrize("size", [1, 12])
def test_false_alarms_do_not_rise_with_the_components(size):
    model = HawkesModel(
        np.ones(size), [[Exponential(0.4, 1.0) if i == j else None for j in range(size)] for i in range(size)]
    )
    assert sum(bool(departures(assess(model, model.simulate(300, seed)))) for seed in range(30)) <= 3


def test_a_small_true_record_is_limited_but_not_doubted():
    verdict = hx.estimate(excited(0.5).simulate(250, 1)).verdict()
    assert (verdict.level, [doubt.code for doubt in verdict.doubts]) == ("sound", ["few_events"])
    assert "rough" in verdict.uses[0].advice


def test_a_dead_time_is_placed_at_short_waits_and_leaves_the_links_alone():
    times = excited(0.3).simulate(12_000, 0).times
    kept = times[np.diff(times, prepend=-1) > 0.06]
    other = np.random.default_rng(0).uniform(0, 12_000, 3000)
    verdict = hx.estimate(hx.Catalog.from_arrays([kept, other]), "em", support=8, n_quad=4).verdict()
    assert levels(verdict) == {"norms": "sound", "links": "sound", "forecasts": "caution"}
    assert verdict.line.startswith("Rely on the norms and the links, and use forecasts with care.")
    assert "short waits" in verdict.line


def test_a_misfit_is_placed_after_large_marks_or_at_certain_hours():
    rng = np.random.default_rng(0)
    times, marks = rng.uniform(0, 1e4, 10_000), rng.exponential(size=10_000)
    echoes = times[marks > 2.3] + 0.05
    catalog = hx.Catalog.from_arrays([np.append(times, echoes)], [np.append(marks, 0 * echoes)])
    (found,) = assess(excited(0.0), catalog).in_cells
    assert (found.kind, found.words[-17:]) == ("marks", "after large marks")
    daily = varying(np.r_[1, 1, 1, 2, 1, 1] * 0.01, 0.0, 1e6, 0, 86_400.0).changed(time_unit="s")
    (found,) = assess(HawkesModel([0.0117], [[None]]), daily).in_cells
    assert found.words.endswith("from 12:00 to 16:00")
    assert found.size == pytest.approx(2 / 7 - 1 / 6, abs=0.03)


def test_a_fit_in_space_is_tested_on_places_too():
    rng = np.random.default_rng(0)
    times, places = rng.uniform(0, 1000, 1500), rng.uniform(0, 100, (1500, 2))
    parents = rng.integers(1500, size=900)
    lags, steps = rng.exponential(0.1, 900), rng.normal(size=(900, 2))

    def catalog(late_spread):
        spread = np.where(times[parents, None] > 700, late_spread, 0.3)
        where = np.vstack([places, places[parents] + spread * steps]).clip(0, 100)
        return hx.Catalog.from_arrays([np.append(times, times[parents] + lags)], positions=[where])

    model = hx.estimate(catalog(0.3).part(0, 0.7), space=True, support=2).model
    assert assess(model, catalog(0.3)).in_cells == ()
    found = assess(model, catalog(3.0)).in_cells[0]
    assert (found.kind, found.size > 0.1, found.words[-13:]) == ("places", True, "recent events")
