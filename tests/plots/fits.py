"""Small fits with known truth, made once for all the tests of figures and exports."""

from functools import cache

import hawkes_explorer as hx
from hawkes_explorer.model import Exponential, HawkesModel

ODD_NAMES = ("<b>x</b>", "$$x$$", "=1+1")


@cache
def example(name, n_events=20_000):
    """The fit of an example, and the model that simulated it."""
    found = hx.examples.get(name)
    return hx.estimate(hx.examples.load(name, n_events), **found.settings), found.model


@cache
def chain():
    """In seconds, with the odd names: the first excites the second, which inhibits the third."""
    excites, inhibits = Exponential(0.6 / 60, 1 / 60), Exponential(-0.3 / 60, 1 / 60)
    kernels = [[None, None, None], [excites, None, None], [None, inhibits, None]]
    model = HawkesModel([0.01, 0.005, 0.03], kernels, names=ODD_NAMES, time_unit="s")
    return hx.estimate(model.simulate(600_000, seed=1), support="6 min", lag_scale="linear"), model
