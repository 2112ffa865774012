import math
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from hawkes_explorer import examples
from hawkes_explorer.estimation import Settings, count_pairs, fit_counts
from hawkes_explorer.fit import Fit, estimate
from hawkes_explorer.words import figure, listed, percent


def test_the_share_and_the_median_lag_match_the_truth(exponential_fit):
    found = exponential_fit.triggering()
    assert found.share_interval[0] < 0.5 < found.share_interval[1] < found.share_interval[0] + 0.06
    assert found.median_lag_interval[0] < math.log(2) / 0.2 < found.median_lag_interval[1] < 4
    assert f"About {found.share:.0%} of events (95% interval" in exponential_fit.summary()


def test_the_instant_summary_needs_no_jackknife(etas_fit):
    fit = etas_fit.refit(n_quad=20)
    assert fit.summary(uncertainty=False).endswith((" min.", " h."))
    assert "replicates" not in vars(fit)


def test_poisson_events_and_inhibition_are_not_called_plain_triggering():
    poisson = estimate(examples.load("poisson", 20_000), support=10)
    assert poisson.summary().startswith("There is no clear triggering")
    assert math.isnan(poisson.triggering().median_lag)
    assert "hold others back" in estimate(examples.load("inhibitory", 30_000), support=10).summary()


def test_a_doubtful_summary_points_to_the_warnings(exponential_fit):
    assert "warning" not in exponential_fit.summary()
    assert estimate(exponential_fit.catalog, support=4).summary().endswith("before relying on this.")


def test_counts_of_one_block_have_a_summary_and_warnings(exponential_fit):
    counts = count_pairs(exponential_fit.catalog, exponential_fit.counts.plan, block=0)
    fit = fit_counts(counts, Settings(bandwidth=1.0, n_quad=20), cls=Fit)
    assert fit.warnings == ()
    assert fit.summary() == fit.summary(uncertainty=False)


def test_names_stay_text_in_a_notebook():
    names = ("<b>x</b>", "$$x$$", "=1+1")
    fit = estimate(replace(examples.load("circular_3d", 30_000), names=names), support=10, n_quad=20)
    assert "3 of the 9 possible links" in fit.summary()
    assert "each event of “<b>x</b>” triggers 0.6" in fit.summary()
    parser, tags, texts = HTMLParser(), [], []
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.append(tag), texts.append
    parser.feed(fit._repr_html_())
    assert "b" not in tags
    assert all(f"from {name}" in "".join(texts) for name in names)
    assert not any("$$" in text for text in texts)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (figure(1234.5), "1,230"),
        (figure(0.012345, 2), "0.012"),
        (figure(-0.0), "0"),
        (figure(37.0, 1), "40"),
        (percent(0.996), "99.6%"),
        (listed(["a", "b", "c", "d", "e"]), "“a”, “b”, “c” and 2 more"),
    ],
)
def test_numbers_read_as_people_write_them(text, expected):
    assert text == expected
