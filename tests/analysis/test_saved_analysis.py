import json
import shutil
from pathlib import Path

import pytest

from hawkes_explorer.analysis import outputs
from hawkes_explorer.analysis.saving import SavedAnalysis, analysis_text
from hawkes_explorer.app.pages import build_page
from hawkes_explorer.app.state import State
from hawkes_explorer.cli import main
from hawkes_explorer.readers import Upload

SAVED, DATA = (Path(__file__).with_name(name) for name in ("format_1.json", "format_1.csv"))


@pytest.fixture
def page():
    page = build_page("data", State())
    page.set_shown(True)
    return page


def test_format_1_opens_whole_once_its_data_is_given_under_any_name(page):
    state = page.state
    page.open([Upload("saved.json", SAVED.read_bytes())])
    assert state.fit is None and "“format_1.csv”" in page.status.message.value
    page.open([Upload("renamed.csv", DATA.read_bytes())])
    fit, saved = state.fit, json.loads(SAVED.read_text())["analysis"]
    assert (fit.support, fit.n_quad, fit.norms[1, 0], fit.catalog.windows.max()) == (4, 8, 0, 250)
    assert (state.pinned.support, list(state.laws), state.log_axes) == (3, [(0, 0)], True)
    assert [each.title for each in outputs.exhibits(state.results)] == ["Forecast of counts"]
    assert outputs.tables(state.results)["laws"].make(fit).parameter.tolist() == ["amplitude", "rate", "norm"]
    again = analysis_text(state.results).replace("renamed.csv", "format_1.csv")
    assert json.loads(again)["analysis"] == saved
    (build := build_page("build", state)).set_shown(True)
    assert build.design.baselines == (2.0,)


def test_changed_data_is_refused_unless_it_is_wanted(page):
    page.open(
        [Upload("saved.json", SAVED.read_bytes()), Upload("format_1.csv", DATA.read_bytes() + b"9.5,a\n")]
    )
    assert page.state.fit is None and "its contents differ" in page.status.message.value
    page.status.actions["Use it anyway"]()
    assert page.state.fit.n_quad == 8 and "norms differ" in page.state.notice


def test_a_saved_analysis_opens_no_path_and_no_other_visitors_data(page):
    page.open([Upload("saved.json", SAVED.read_bytes()), Upload("format_1.csv", DATA.read_bytes())])
    other = build_page("data", State())
    other.open([Upload("saved.json", SAVED.read_bytes().replace(b"format_1.csv", DATA.as_posix().encode()))])
    assert other.state.fit is None
    other.state.ask(page.state.analysis)
    assert other.state.fit is None and "not open" in other.state.jobs.error


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format": 1', '"format": 9', "newer"),
        ('"norms"', "", "damaged"),
        ('"refit": {', '"refit": 3, "x": {', "'refit'"),
        ('"log_axes": true', '"log_axes": "yes"', "how they are drawn"),
    ],
)
def test_a_damaged_or_newer_file_is_explained(old, new, cause):
    with pytest.raises(ValueError, match=cause):
        SavedAnalysis.read("saved.json", SAVED.read_text().replace(old, new).encode())


def test_the_command_runs_it_and_checks_the_data(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["run", str(SAVED), "--script", "again.py", "--tables", "tables", "--quiet"]) == 0
    printed = capsys.readouterr().out
    exec(Path("again.py").read_text(encoding="utf-8"), names := {})
    assert f"{names['fit'].spectral_radius:.3f}" in printed and "Forecast of counts" in printed
    assert Path("tables/laws.csv").exists()
    shutil.copy(SAVED, "saved.json")
    assert main(["run", "saved.json"]) == 1 and "format_1.csv" in capsys.readouterr().err
    Path("format_1.csv").write_bytes(DATA.read_bytes() + b"9.5,a\n")
    assert main(["run", "saved.json"]) == 1 and "--any-data" in capsys.readouterr().err
    assert main(["run", "saved.json", "--any-data"]) == 0
