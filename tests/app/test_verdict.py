import re
from html import unescape

import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.analysis.value import Source
from hawkes_explorer.app.shell import Shell
from hawkes_explorer.estimation import fit_counts
from hawkes_explorer.export.report import report_html
from hawkes_explorer.fit.verdict import judge
from hawkes_explorer.readers import ReadOptions, Upload, read

QUICK = {"support": 5, "n_quad": 8}


def text_of(html):
    return unescape(re.sub(r"<[^>]*>", "", html))


def clockwork():
    """Waits far more regular than any linear Hawkes process makes."""
    return hx.Catalog.from_arrays([np.random.default_rng(0).gamma(30, 1 / 30, 3000).cumsum()])


def test_true_models_are_seldom_doubted():
    fits = [hx.estimate(hx.examples.load("exponential", 5000, seed), support=40) for seed in range(20)]
    assert sum(judge(fit).level == "sound" for fit in fits) >= 16


def test_a_rejection_is_the_same_on_every_page_and_leads_the_report(state):
    state.set_catalog(clockwork(), Source("Ticks"), settings={"support": 0.3, "n_quad": 3})
    verdict, app = judge(state.fit), Shell(state)
    assert "rejects the model" in state.fit.goodness().sentences["ks"]
    assert verdict.level != "sound"
    assert "misfit" in [doubt.code for doubt in verdict.doubts]
    for state.page in ("explore", "network", "checks", "forecast", "export"):
        assert app.verdict.view.visible
        assert verdict.line in text_of(app.verdict.view.line)
        assert all(doubt.message in text_of(app.verdict.view.more) for doubt in verdict.doubts)
    html = report_html(state.fit, "Ticks", remarks="<i>Mine</i>")
    report = text_of(html[html.index("<body") :])
    assert report.index(verdict.line) < report.index("<i>Mine</i>") < report.index(state.fit.summary())


def test_the_verdict_follows_the_fit(state):
    line = Shell(state).verdict
    assert line.verdict.level == "sound"
    state.change_settings(support=2)
    assert line.verdict == judge(state.fit)
    assert line.verdict.level == "caution"
    state.undo()
    assert "No doubts found" in line.view.line


@pytest.mark.parametrize(("bad", "doubted"), [(3, False), (200, True)])
def test_many_skipped_rows_are_a_doubt(bad, doubted):
    times = np.random.default_rng(1).exponential(1, 2000).cumsum()
    text = "\n".join(["time,kind", *(f"{t},a" for t in times), *[",a"] * bad])
    reading = read([Upload("log.csv", text.encode())], ReadOptions())
    verdict = judge(hx.estimate(reading.catalog, **QUICK), reading)
    assert ("skipped_rows" in [doubt.code for doubt in verdict.doubts]) == doubted


def test_saved_counts_are_untested_and_get_a_conclusion_in_place_of_a_remedy():
    fit = hx.estimate(hx.examples.load("exponential", 20_000), support=2)
    verdict = judge(fit_counts(fit.counts, fit.settings, cls=hx.Fit))
    assert "could not be tested" in verdict.line
    (doubt,) = verdict.doubts
    assert (doubt.remedy, "lower bounds" in verdict.uses[0].advice) == (None, True)
