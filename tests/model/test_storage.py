"""Saved models. format_1.json must open for ever, so it is never edited."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hawkes_explorer import InputError, load_model
from hawkes_explorer.model import storage
from tests.model import slow

FIXTURE = Path(__file__).with_name("format_1.json")
SAVED = FIXTURE.read_bytes()


def test_format_1_keeps_its_meaning():
    model = load_model(FIXTURE)
    np.testing.assert_allclose(model.norms, [[0.2, 0.225, 0.1], [0.15, 0.125, 0.2], [0, 0.05, 0]])
    assert model.names == ("main", "<b>x</b>", "séisme")
    assert model.profile([17.0])[:, 0].tolist() == [0.3, 0.1, 0.2]
    assert json.loads(storage.document_text(model)) == json.loads(SAVED)


@pytest.mark.parametrize("name", slow.MODELS)
def test_a_reloaded_model_simulates_the_same_events(name, tmp_path):
    model = slow.MODELS[name]
    model.save(tmp_path / "model.json")
    np.testing.assert_array_equal(
        load_model(tmp_path / "model.json").simulate(99).times, model.simulate(99).times
    )


def test_further_sections_come_back_as_strict_json():
    text = storage.document_text(
        slow.MODELS["curved"], fit={"errors": np.array([1.0, np.nan]), "q": np.int64(3)}
    )
    assert storage.read_document(text.encode())["fit"] == {"errors": [1.0, None], "q": 3}


def test_a_file_resaved_by_an_editor_opens():
    for encoding in ("utf-8-sig", "utf-16"):
        assert load_model(SAVED.decode().encode(encoding)).names[2] == "séisme"


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def fill_the_disk(path, text, encoding):
        path.write_bytes(text[:20].encode())
        raise OSError(28, "No space left on device")

    path = tmp_path / "model.json"
    path.write_bytes(SAVED)
    monkeypatch.setattr(Path, "write_text", fill_the_disk)
    with pytest.raises(InputError, match="No space left"):
        slow.MODELS["curved"].save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == SAVED


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        (SAVED.replace(b'"format": 1', b'"format": 4'), "format 4.*Upgrade"),
        (SAVED.replace(b'"format": 1', b'"format": "1"'), "no format number"),
        (SAVED.replace(b'"rate": 2.0', b'"rate": NaN'), "damaged.*rate"),
        (SAVED.replace(b'"triangular"', b'"round"'), "damaged.*'round'"),
        (SAVED.replace(b'"mark_functions"', b'"mark_function"'), "damaged.*no field 'mark_function'"),
        (SAVED[:500], "damaged"),
        (b"", "damaged"),
        (b"\x80\x04\x95\xff", "damaged"),
        (b"[" * 100_000, "damaged"),
        (b'{"type": "FeatureCollection"}', "not a saved model"),
    ],
    ids=range(10),
)
def test_newer_and_damaged_files_are_explained(contents, words):
    with pytest.raises(InputError, match=words):
        load_model(contents)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*absent\.json"):
        load_model(tmp_path / "absent.json")


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield node, key
        yield from places(node[key])


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.data(), st.sampled_from([None, True, -1, 0, 10**400, "x", [], {}, [[1]], [None], {"type": []}]))
def test_any_wrong_value_gives_a_usable_model_or_our_own_error(data, wrong):
    document = json.loads(SAVED)
    found = list(places(document))
    node, key = found[data.draw(st.integers(0, len(found) - 1))]
    right, node[key] = node[key], wrong
    try:
        model = load_model(json.dumps(document).encode())
    except InputError:
        node[key] = right
        assert load_model(json.dumps(document).encode()).to_dict() == load_model(SAVED).to_dict()
    else:
        assert np.isfinite(model.kernel([0.5])).all() and np.isfinite(model.baseline).all()
        assert type(model).from_dict(model.to_dict()).to_dict() == model.to_dict()
