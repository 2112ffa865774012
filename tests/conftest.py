import pytest

from hawkes_explorer import examples
from hawkes_explorer.estimation import Settings, fit_counts
from hawkes_explorer.fit import Fit, estimate


@pytest.fixture(scope="session")
def exponential_fit():
    """The truth is μ = 0.05 and φ(t) = 0.1 exp(−0.2 t)."""
    return estimate(examples.load("exponential", 50_000), support=40)


@pytest.fixture(scope="session")
def etas_fit():
    return estimate(examples.load("etas"))


@pytest.fixture(scope="session")
def without_events():
    """Makes the fit that saved counts would give."""
    return lambda fit: fit_counts(fit.counts, Settings(), cls=Fit)
