import json
import zipfile
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies
from hypothesis import settings as hypothesis_settings

import hawkes_explorer as hx
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.counts.storage import HEADER, SavedCounts, is_counts, load_counts, save_counts

FORMAT_1 = Path(__file__).with_name("format1.counts")
"""Never write it again: it stands for the files that users hold. Its events come from the `model` fixture."""


def rewritten(**members):
    """The fixture with some members replaced. A dictionary is laid over the header."""
    output = BytesIO()
    with zipfile.ZipFile(FORMAT_1) as old, zipfile.ZipFile(output, "w") as new:
        new.writestr(HEADER, json.dumps(json.loads(old.read(HEADER)) | members.pop("header", {})))
        for name in old.namelist()[1:]:
            with new.open(name, "w") as member:
                np.save(member, members.get(name.removesuffix(".npy"), np.load(BytesIO(old.read(name)))))
    return output.getvalue()


def test_format_1_still_opens(model):
    saved = load_counts(FORMAT_1)
    assert [file.path for file in saved.files] == [f"day{k:02}.csv" for k in range(24)]
    fit = hx.estimate_archive(FORMAT_1)
    assert (fit.names, fit.support, fit.mark_edges[0].tolist()) == (("buy", "sell"), 3.0, [1.0])
    np.testing.assert_allclose(fit.norms, model.norms, atol=0.04)
    np.testing.assert_allclose(fit.mark_function([0.5, 2.0])[:, 0], 1, atol=0.1)


@pytest.mark.parametrize("baseline", ["constant", "piecewise"])
def test_saved_counts_give_the_fit_of_the_events(baseline, tmp_path, assert_same_counts):
    fit = hx.estimate(hx.examples.load("etas", 3000), support="10 d", n_quad=8, baseline=baseline)
    save_counts(tmp_path / "etas.counts", SavedCounts(fit.counts, fit.settings))
    again = hx.estimate_archive(tmp_path / "etas.counts")
    assert_same_counts(again.counts, fit.counts)
    assert (again.time_unit, again.lag_scale, again.settings) == ("s", fit.lag_scale, fit.settings)
    np.testing.assert_array_equal(again.refit(n_quad=12).norms, fit.refit(n_quad=12).norms)


def test_only_the_method_h_and_q_can_change():
    fit = hx.estimate_archive(FORMAT_1, method="nystrom", bandwidth=0.3, n_quad=7, support="3")
    assert (fit.method, fit.bandwidth, fit.n_quad) == ("nystrom", 0.3, 7)
    with pytest.raises(InputError, match=r"support.*min_mark.*cannot change"):
        hx.estimate_archive(FORMAT_1, support=2, min_mark=1)


def test_counts_are_told_from_other_files(days, tmp_path):
    np.savez(tmp_path / "events.npz", time=np.arange(10.0))
    assert is_counts(FORMAT_1)
    assert is_counts(FORMAT_1.read_bytes())
    assert not any(map(is_counts, [days[0], tmp_path, tmp_path / "events.npz", "missing", b"", "x" * 5000]))
    with pytest.raises(InputError, match="saved counts"):
        hx.read_catalog(FORMAT_1)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"header": {"format": 2}}, "format 2.*Upgrade"),
        ({"header": {"plan": {}}}, "damaged"),
        ({"header": {"files": [{"path": "a", "fingerprint": "b", "block": 20}]}}, "no block"),
        ({"duration": np.full(20, np.nan)}, "not finite"),
        ({"duration": np.ones(19)}, "wrong shape"),
        ({"duration": np.full(20, None)}, "wrong shape or type"),
    ],
)
def test_a_newer_or_damaged_file_gets_a_clear_message(members, message):
    with pytest.raises(InputError, match=message):
        load_counts(rewritten(**members))


@hypothesis_settings(derandomize=True, max_examples=150, deadline=None)
@given(strategies.floats(0, 1), strategies.binary(max_size=8), strategies.booleans())
def test_damaged_bytes_never_give_other_counts(place, noise, cut_short):
    data = FORMAT_1.read_bytes()
    at, pairs = int(place * len(data)), load_counts(data).counts.pairs
    try:
        saved = load_counts(data[:at] + noise + (b"" if cut_short else data[at + len(noise) :]))
    except InputError:
        return
    np.testing.assert_array_equal(saved.counts.pairs, pairs)
