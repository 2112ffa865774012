"""Models whose rate follows a trial's clock, a realization's level, a state or its own history."""

import json

import numpy as np
import pytest

from hawkes_explorer import Catalog, HawkesModel, InputError, load_model
from hawkes_explorer.model import Exponential, Scaling, TrialProfile

WINDOWS = [(0.0, 10.0), (100.0, 110.0), (0.0, 10.0)]
EMPTY = Catalog.concat([Catalog.from_arrays([[start + 9.0]], start=start, end=end) for start, end in WINDOWS])


def test_a_trial_baseline_starts_again_with_each_realization():
    model = HawkesModel([550.0], [[None]], profile=TrialProfile([0, 5, 10], [[100.0, 1000.0]]))
    assert model.intensity(EMPTY, [102.0, 107.0], 1).tolist() == [[100, 1000]]
    assert model.compensator(EMPTY, [107.0], 1).item() == pytest.approx(2500)
    drawn = model.simulate_like(EMPTY)
    early = drawn.times - drawn.windows[drawn.realizations, 0] < 5
    assert np.bincount(drawn.realizations[early]) == pytest.approx([500] * 3, abs=80)
    ahead = model.forecast(EMPTY, 4, start=103.0, n_paths=50)
    assert ahead.mean()[-1] == pytest.approx(2200, rel=0.02)


def test_levels_scale_the_baseline_of_their_own_realization_alone(tmp_path):
    levels = Scaling([[2.0, 3.0, 0.5]], [0.0, 100.0, 104.0], [0, 1, 1])
    model = HawkesModel([100.0], [[Exponential(1.0, 100.0)]], levels=levels)
    assert model.rescale(EMPTY).intensities.tolist() == [200, 50, 100]
    assert model.rescale(EMPTY).totals.item() == pytest.approx(2000 + 1500 + 1000.03)
    assert np.diff(model.simulate_like(EMPTY).offsets) == pytest.approx([2020, 1515, 1010], rel=0.09)
    model.save(tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["format"] == 3
    assert load_model(tmp_path / "model.json").levels == levels
    with pytest.raises(InputError, match="in order"):
        Scaling([[1.0, 2.0]], [1.0, 0.0])
