"""Visitors share fits, so nothing that a caller writes may reach one."""

import pickle

import numpy as np

import hawkes_explorer as hx


def scribble(value, depth=0):
    """Write to every array, list and dict that can be reached through public attributes."""
    if isinstance(value, np.ndarray):
        if value.flags.writeable:
            value[...] = 7
    elif isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            scribble(item, depth)
        if not isinstance(value, tuple):
            value.clear()
    elif depth < 4 and type(value).__module__.startswith("hawkes_explorer"):
        for name in dir(value):
            if not name.startswith("_"):
                scribble(getattr(value, name), depth + 1)


def readings(fit):
    marks = [0.5, 3.0]
    return pickle.dumps(
        [
            fit.to_json(),
            repr(fit.goodness()),
            *(np.array(each).tolist() for each in (fit.kernel_band([1.0]), fit.mark_band(marks))),
            *(each.tolist() for each in (*fit.binned_law(), fit.contrast.mean, fit.separability().kernels)),
            fit.refit(n_quad=9).norms.tolist(),
            hx.estimate(fit.catalog, support=40, n_quad=9).norms.tolist(),
        ]
    )


def test_nothing_written_to_what_a_fit_hands_out_reaches_it():
    fit = hx.estimate(hx.examples.load("marked_2d", 5000), support=40, n_quad=12).refit(n_quad=10)
    before = readings(fit)
    scribble([fit, fit.goodness(), fit.separability(), fit.binned_law(), fit.mark_bins(1), fit.to_dict()])
    assert readings(fit) == before


def test_a_program_may_still_edit_what_it_was_handed(exponential_fit):
    values, norm = exponential_fit.solution.values, exponential_fit.norms.item()
    values *= 2
    assert np.trapezoid(values, exponential_fit.solution.nodes).item() == 2 * norm
    assert exponential_fit.norms.item() == norm


def test_a_fit_says_what_it_is(exponential_fit):
    assert repr(exponential_fit).startswith("Fit(method='galerkin', events=")
    assert "support=40," in repr(exponential_fit)
