import numpy as np
import pytest

from hawkes_explorer.archive import estimate_archive
from hawkes_explorer.model import Exponential, HawkesModel


@pytest.fixture(scope="session")
def model():
    kernels = [[Exponential(0.8, 2.0), None], [Exponential(0.9, 3.0), None]]
    return HawkesModel([0.6, 0.3], kernels, names=["buy", "sell"])


@pytest.fixture(scope="session")
def write_day(model):
    """Write a simulated day, with its rows changed by `edit`."""

    def write(path, seed, edit=lambda frame: frame):
        frame = model.simulate(600, seed=seed).to_frame()[["time", "component"]]
        frame = edit(frame.astype({"component": str}))
        (frame.to_csv if path.suffix == ".csv" else frame.to_parquet)(path, index=False)
        return path

    return write


@pytest.fixture(scope="session")
def days(write_day, tmp_path_factory):
    """24 files that no test may change."""
    folder = tmp_path_factory.mktemp("days")
    return [write_day(folder / f"day{seed:02}.parquet", seed) for seed in range(24)]


@pytest.fixture(scope="session")
def settings():
    return {"support": 3.0, "bandwidth": 0.1, "n_quad": 10}


@pytest.fixture(scope="session")
def whole(days, settings):
    return estimate_archive(days, **settings)


@pytest.fixture(scope="session")
def assert_same_counts():
    def check(first, second, rounding=0.0):
        assert first.plan.names == second.plan.names
        for name in ("pairs", "events"):
            np.testing.assert_array_equal(getattr(first, name), getattr(second, name))
        for name in ("exposure", "duration", "probe_pairs", "probe_exposure", "marks"):
            np.testing.assert_allclose(getattr(first, name), getattr(second, name), rtol=rounding)

    return check
