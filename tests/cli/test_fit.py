import gzip
import shlex
from itertools import count
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import hawkes_explorer as hx
from hawkes_explorer.archive import archive, sampling
from hawkes_explorer.cli import parser, terminal
from hawkes_explorer.diagnostics import KERNEL_FAMILIES, MARK_FAMILIES
from hawkes_explorer.estimation.counts.storage import load_counts

QUICK = ("--support", "3s", "--bandwidth", "100ms", "--n-quad", "12")


def test_json_has_the_numbers_of_the_library_with_intervals_and_links(run, events, model):
    outcome, fit = run("fit", events, "--json"), hx.estimate(hx.read_catalog(events))
    result = outcome.json
    assert outcome.status == 0
    for key in ("norms", "baseline", "spectral_radius", "support", "bandwidth", "n_quad"):
        np.testing.assert_allclose(result[key], getattr(fit, key))
    np.testing.assert_allclose(result["norms"], model.norms, atol=0.05)
    np.testing.assert_allclose(result["intervals"]["norms"]["low"], fit.norm_interval()[0])
    assert result["links"] == [[False, False], [True, False]]
    assert result["warnings"] == []
    assert all(note in outcome.err for note in result["notes"])


def test_text_names_the_link_from_source_to_target(run, events):
    outcome = run("fit", events, *QUICK, "--level", "0.9", "--quiet")
    rows = {line.split("  ")[1]: line.split() for line in outcome.out.splitlines() if line.startswith("  ")}
    assert float(rows["call → reply"][3]) == pytest.approx(0.6, abs=0.05)
    assert (rows["call → reply"][-1], rows["reply → call"][-1]) == ("yes", "no")
    assert "90% interval" in outcome.out
    assert outcome.err == ""


@pytest.mark.parametrize("method", ["nystrom", "em", "lasso", "likelihood"])
def test_each_method_can_be_chosen(run, events, model, method):
    result = run("fit", events, *QUICK, "--method", method, "--mark-edges", "none", "--json").json
    assert (result["method"], result["mark_edges"]) == (method, [None, None])
    np.testing.assert_allclose(result["norms"], model.norms, atol=0.06)


def test_laws_and_goodness_of_fit(run, events):
    laws = ("--law", "exponential", "--law-range", ",2s", "--mark-law", "exponential", "--goodness")
    result = run("fit", events, *QUICK, *laws, "--json").json
    (law,), (mark_law,) = result["laws"], result["mark_laws"]
    assert (law["source"], law["target"], law["high"]) == ("call", "reply", 2)
    assert law["parameters"]["rate"]["value"] == pytest.approx(2.0, abs=0.2)
    assert mark_law["parameters"]["alpha"]["value"] == pytest.approx(0.4, abs=0.1)
    assert result["goodness"]["score"]["gain"] > 0
    text = run("fit", events, *QUICK, *laws).out
    assert all(part in text for part in ("Kernel call → reply", "Mark function call → reply", "held"))


def test_a_law_is_refined_into_a_model_that_simulates_and_both_reach_the_report(run, events, tmp_path):
    flags = ("--law", "exponential", "--latency", "--save-refined", "model.json", "--report", "r.html")
    outcome = run("fit", events, *QUICK, *flags, "--json")
    rows = outcome.json["refined"]
    found = {
        row["parameter"]: row["value"] for row in rows if (row["source"], row["target"]) == ("call", "reply")
    }
    assert (outcome.status, "latency" in outcome.json["laws"][0]["parameters"]) == (0, True)
    assert (found["rate"], found["latency"]) == (pytest.approx(2, abs=0.15), pytest.approx(0, abs=0.02))
    assert run("simulate", "model.json", "--events", "500", "--out", "new.csv").status == 0
    report = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "A parametric model" in report and "after the latency at lags from" in report


def test_the_laws_on_offer_are_those_of_the_library():
    assert (set(parser.KERNEL_LAWS), set(parser.MARK_LAWS)) == (set(KERNEL_FAMILIES), set(MARK_FAMILIES))


def test_files_written_hold_the_fit_that_was_printed(run, events, tmp_path):
    outputs = (
        "--save",
        "fit.json",
        "--decluster",
        "rows.csv",
        "--tables",
        "tables",
        "--report",
        "report.html",
    )
    outcome = run("fit", events, *QUICK, *outputs, "--save-counts", "all.counts", "--json")
    norms = np.array(outcome.json["norms"])
    assert outcome.status == 0
    np.testing.assert_allclose(hx.load_model("fit.json").norms, norms, atol=1e-9)
    np.testing.assert_allclose(pd.read_csv("tables/norms.csv")["norm"], norms.ravel())
    np.testing.assert_allclose(run("fit", "all.counts", "--json").json["norms"], norms)
    assert "events.csv" in (tmp_path / "report.html").read_text(encoding="utf-8")

    rows = pd.read_csv("rows.csv", index_col="row")
    children = rows[rows["background_probability"] < 0.3]
    parents = rows.loc[children["parent"]]
    assert set(parents["component"]) == {"call"}
    assert (parents["time_s"].to_numpy() < children["time_s"].to_numpy()).all()


def test_a_law_that_cannot_be_fitted_does_not_cost_the_fit(run, events):
    outcome = run("fit", events, *QUICK, "--mark", "none", "--mark-law", "power_law", "--json")
    assert (outcome.status, outcome.json["mark_laws"]) == (3, [])
    assert "error: --mark-law" in outcome.err


def test_a_warning_ends_with_the_flags_that_cure_it(run):
    rng = np.random.default_rng(0)
    times = np.sort(np.append(rng.uniform(0, 10_000, 10_000), rng.uniform(5000, 10_000, 5000)))
    pd.DataFrame({"time": times}).to_csv("drift.csv", index=False)
    first = run("fit", "drift.csv", "--support", "10", "--quiet")
    (line,) = [line for line in first.err.splitlines() if line.startswith("warning [nonstationary]")]
    cured = run(
        "fit", "drift.csv", "--support", "10", "--json", *shlex.split(line.rpartition(" Try ")[2])
    ).json
    assert first.status == 0
    assert cured["warnings"] == []
    assert abs(cured["norms"][0][0]) < 0.1


def test_an_example_can_be_named_and_shaped(run):
    result = run("fit", "italy", "--min-mark", "3.5", "--n-quad", "10", "--json").json
    assert result["n_events"] == len(hx.examples.load("italy").select(min_mark=3.5))
    assert run("fit", "poisson", "--end", "2000", "--json").json["support"] == 10


def test_a_bursty_record_is_fitted_by_likelihood_and_its_saved_counts_are_warned_of(run):
    events = ("fit", "italy", "--min-mark", "3", "--json")
    chosen = run(*events, "--save-counts", "italy.counts")
    counted, plain = run("fit", "italy.counts", "--json").json, run(*events, "--method", "galerkin").json
    assert (chosen.status, chosen.json["method"], counted["method"]) == (0, "likelihood", "galerkin")
    assert chosen.json["reason"] in chosen.json["summary"]
    np.testing.assert_allclose(counted["norms"], plain["norms"])
    assert "bursts" in [warning["code"] for warning in counted["warnings"]]
    paper = run(*events, "--method", "nystrom", "--n-quad", "20")
    assert "Try --method likelihood without --n-quad" in " ".join(paper.err.split())


def test_the_spectral_method_can_be_chosen(run):
    result = run("fit", "exponential", "--method", "spectral", "--json").json
    assert (result["method"], result["norms"]) == ("spectral", [[pytest.approx(0.5, abs=0.03)]])


@pytest.fixture
def days(model, tmp_path, monkeypatch):
    """Six files that count as an archive."""
    monkeypatch.setattr(sampling, "_FEWEST_BYTES", 0)
    monkeypatch.setitem(sampling.ROWS_READ_TOGETHER, "realizations", 1000)
    (tmp_path / "days").mkdir()
    for day in range(6):
        frame = model.simulate(1500, seed=day).to_frame()[["time", "component"]]
        frame.rename(columns={"time": "time_s"}).to_csv(tmp_path / "days" / f"day{day}.csv", index=False)
    return sorted((tmp_path / "days").iterdir())


def test_an_archive_needs_no_flag_and_keeps_its_work_past_a_bad_file(run, days):
    whole, mended = run("fit", "days", *QUICK, "--json"), days[4].read_bytes()
    assert (whole.status, "6 files counted one at a time" in whole.err) == (0, True)
    days[4].write_bytes(b"\0" * 100)
    broken = run("fit", *days, *QUICK, "--json")
    assert (broken.status, list(broken.json["bad_files"])) == (3, [str(days[4])])
    assert "day4.csv" in broken.err
    assert "--save-counts unfinished.counts" in broken.err

    days[4].write_bytes(mended)
    resumed = run("fit", *days, *QUICK, "--json", "--save-counts", "unfinished.counts")
    assert (resumed.status, "already holds 5 of these 6 files" in resumed.err) == (0, True)
    np.testing.assert_allclose(resumed.json["norms"], whole.json["norms"])
    assert run("inspect", "unfinished.counts", "--json").json["events"] == whole.json["n_events"]


def test_an_interrupt_keeps_the_work(run, days, monkeypatch):
    count_file = archive.count_file

    def interrupted(path, *rest):
        if path.name == "day3.csv":
            raise KeyboardInterrupt
        return count_file(path, *rest)

    monkeypatch.setattr(archive, "count_file", interrupted)
    outcome = run("fit", "days", *QUICK)
    assert (outcome.status, outcome.out) == (130, "")
    assert "The counts of 3 files are kept" in outcome.err
    assert "Not counted, 3 files" in run("fit", "unfinished.counts").err


def test_small_files_are_read_together_unless_one_is_bad(run, days, monkeypatch):
    monkeypatch.setitem(sampling.ROWS_READ_TOGETHER, "realizations", 1e6)
    assert "one at a time" not in run("fit", "days", *QUICK).err
    days[4].write_bytes(gzip.compress(days[4].read_bytes())[:5000])
    refused, kept = run("fit", "days", *QUICK), run("fit", "days", *QUICK, "--save-counts", "days.counts")
    assert (refused.status, "day4.csv" in refused.err) == (1, True)
    assert (kept.status, len(load_counts("days.counts").files)) == (3, 5)


def test_many_files_that_may_be_components_are_asked_about(run, tmp_path, monkeypatch):
    monkeypatch.setattr(sampling, "_FEWEST_BYTES", 0)
    monkeypatch.setattr(sampling, "MOST_COMPONENTS", 2)
    monkeypatch.setitem(sampling.ROWS_READ_TOGETHER, "realizations", 100)
    for seed in range(3):
        np.save(f"{seed}.npy", np.sort(np.random.default_rng(seed).uniform(0, 500, 500)))
    assert "Set --combine to one of" in run("fit", "*.npy").err
    assert "3 files counted one at" in run("fit", "*.npy", "--support", "3", "--combine", "realizations").err


def test_what_needs_the_events_reads_the_files_together(run, days):
    assert run("fit", "days", *QUICK, "--method", "em", "--json").json["method"] == "em"
    outcome = run("fit", "days", "--goodness", "--one-at-a-time")
    assert (outcome.status, "--goodness needs all the events" in outcome.err) == (1, True)


def test_progress_goes_to_standard_error(run, days, monkeypatch):
    monkeypatch.setattr(terminal, "time", SimpleNamespace(monotonic=count(step=60).__next__))
    outcome = run("fit", "days", *QUICK, "--json")
    assert len(outcome.json["norms"]) == 2
    assert any("%|" in line and line.endswith("3 of 6 files") for line in outcome.err.splitlines())


def test_counts_that_cannot_be_saved_where_asked_are_kept_elsewhere(run, days, monkeypatch):
    def full_disk(path, saved):
        raise hx.InputError(f"Cannot write {path}: No space left on device.")

    monkeypatch.setattr(archive, "save_counts", full_disk)
    outcome = run("fit", "days", *QUICK, "--save-counts", "days.counts")
    assert (outcome.status, "--save-counts unfinished.counts" in outcome.err) == (3, True)
    assert "spectral radius" in outcome.out
    assert len(load_counts("unfinished.counts").files) == 6


def test_a_fit_whose_counts_cannot_be_saved_is_still_printed_and_saved(run, events, monkeypatch):
    def full_disk(path, saved):
        raise hx.InputError(f"Cannot write {path}: No space left on device.")

    monkeypatch.setattr("hawkes_explorer.cli.fitting.save_counts", full_disk)
    outcome = run("fit", events, *QUICK, "--json", "--save", "fit.json", "--save-counts", "all.counts")
    assert (outcome.status, "all.counts was not written" in outcome.err) == (3, True)
    np.testing.assert_allclose(hx.load_model("fit.json").norms, outcome.json["norms"], atol=1e-9)
