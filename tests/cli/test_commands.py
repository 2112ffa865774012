import subprocess
import sys
from contextlib import redirect_stdout
from io import BytesIO, TextIOWrapper
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hawkes_explorer as hx
from hawkes_explorer import app
from hawkes_explorer.model import BaselineProfile, Exponential, HawkesModel
from hawkes_explorer.readers import ReadOptions


@pytest.mark.parametrize("command", [[], ["inspect"], ["fit"], ["simulate"]])
def test_help_loads_no_numerical_library(command):
    arguments = [sys.executable, "-X", "importtime", "-m", "hawkes_explorer", *command, "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("usage: hawkes-explorer")
    assert not any(name in done.stderr for name in ("numpy", "pandas", "panel"))


def test_a_console_that_lacks_a_character_still_gets_the_text(run):
    Path("a.csv").write_text("time,component\n1.5,φ\n2.5,b\n4.5,φ\n5.25,b\n", encoding="utf-8")
    with redirect_stdout(TextIOWrapper(BytesIO(), "ascii")) as console:
        run("inspect", "a.csv")
    assert rb"\u03c6" in console.buffer.getvalue()


def test_inspect_describes_the_events(run, events):
    frame, outcome = pd.read_csv(events), run("inspect", events, "--json")
    summary = outcome.json
    assert (outcome.status, summary["events"], summary["components"]) == (0, len(frame), ["call", "reply"])
    assert summary["span"] == pytest.approx(np.ptp(frame["time_s"]))
    assert summary["mark"] == pytest.approx(
        {"column": "mark", "min": frame["mark"].min(), "max": frame["mark"].max()}
    )
    text = run("inspect", events).out
    assert all(part in text for part in (f"{len(frame):,}", "reply", *summary["notes"]))


def test_an_ambiguity_names_the_flag_that_settles_it(run):
    Path("dates.csv").write_text("date\n03/04/2020\n01/02/2020\n07/05/2020\n02/06/2020\n")
    refused = run("inspect", "dates.csv")
    assert (refused.status, refused.out, "--date-order" in refused.err) == (1, "", True)
    assert run("inspect", "dates.csv", "--date-order", "dmy", "--json").json["span"] == 122 * 86_400


def test_names_from_a_file_cannot_steer_the_terminal(run):
    Path("a.csv").write_text("time,component\n" + "".join(f"{k}.5,a\x1b[2Jb\n{k}.7,c\n" for k in range(50)))
    outcome = run("inspect", "a.csv")
    assert outcome.status == 0
    assert "\x1b" not in outcome.out + outcome.err


@pytest.mark.parametrize("name", ["out.csv", "out.csv.gz", "out.parquet"])
def test_simulated_events_read_back_as_they_were(run, model, name):
    model.save("model.json")
    outcome = run("simulate", "model.json", "--out", name, "--end", "10min", "--seed", "3")
    read, drawn = hx.read_catalog(name), model.simulate(600, seed=3)
    assert (outcome.status, outcome.out) == (0, "")
    assert (read.names, read.time_unit) == (drawn.names, "s")
    for field in ("times", "components", "marks"):
        np.testing.assert_allclose(getattr(read, field), getattr(drawn, field), rtol=1e-14)


@pytest.mark.parametrize("name", ["exponential", "etas", "order_flow"])
def test_a_simulated_example_reads_back_as_it_was(run, name):
    run("simulate", name, "--out", "out.csv", "--events", "2e3")
    read, drawn = hx.read_catalog("out.csv"), hx.examples.load(name, 2000)
    for field in ("n_realizations", "mark_kind", "time_unit"):
        assert getattr(read, field) == getattr(drawn, field)
    assert dict(zip(read.names, read.counts, strict=True)) == dict(
        zip(drawn.names, drawn.counts, strict=True)
    )


def test_a_drifting_model_is_simulated_over_its_own_time(run):
    HawkesModel([2.0], [[None]], profile=BaselineProfile([5000, 5500, 6000], [[1.0, 3.0]])).save("drift.json")
    run("simulate", "drift.json", "--out", "out.csv")
    counts, _ = np.histogram(pd.read_csv("out.csv")["time"], [0, 5000, 5500, 6000, 1e9])
    np.testing.assert_allclose(counts, [0, 500, 1500, 0], rtol=0.15)


def test_with_no_command_the_app_is_served(run, events, monkeypatch):
    calls = []
    monkeypatch.setattr(app, "serve", lambda *given, show, prefix: calls.append((*given, show, prefix)))
    run()
    run(events, "--port", "0", "--no-browser", "--min-mark", "1")
    assert calls[0] == ([], None, 5006, "127.0.0.1", True, "")
    assert calls[1] == ([str(events)], ReadOptions(min_mark=1), 0, "127.0.0.1", False, "")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fti events.csv", "Did you mean the command fit?"),
        ("--min-mark 2", "Name a file"),
        ("inspect missing.csv", "no file 'missing.csv'"),
        ("fit missing.csv", "no file 'missing.csv'"),
        ("fit empty.csv", "empty"),
        ("fit events.csv --support=-1", "--support is '-1'"),
        ("fit events.csv --support 3parsecs", "unknown unit"),
        ("fit events.csv --n-quad 1", "--n-quad is 1"),
        ("fit events.csv --period 1d", "Add --baseline periodic"),
        ("fit events.csv --time when", "when"),
        ("fit events.csv --level 95", "--level is 95"),
        ("fit events.csv --law-range 1,2", "Name one with --law"),
        ("fit events.csv --save events.csv", "also reads or writes it"),
        ("fit events.csv --save a.json --report a.json", "also reads or writes it"),
        ("fit events.csv --save nowhere/fit.json", "folder is missing"),
        ("fit events.csv --report .", "it is a folder"),
        ("fit events.csv --tables empty.csv", "Cannot make the folder"),
        ("fit events.csv --save-counts empty.csv", "does not hold saved counts"),
        ("simulate nothing --out a.csv", "one of exponential"),
        ("simulate italy --out a.csv", "real catalog"),
        ("simulate events.csv --out a.csv", "events.csv"),
        ("simulate explosive.json --out a.csv", "spectral radius"),
        ("simulate poisson --out a.xls", ".parquet"),
        ("simulate poisson --out a.csv --events 0", "--events is 0"),
        ("simulate poisson --out a.csv --events 1e15", "limit"),
        ("simulate poisson --out a.csv --seed=-1", "seed"),
    ],
)
def test_bad_input_gets_one_plain_message_and_changes_no_file(run, events, tmp_path, command, message):
    Path("events.csv").write_bytes(events.read_bytes())
    Path("empty.csv").touch()
    HawkesModel([1.0], [[Exponential(1.5, 1.0)]]).save("explosive.json")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    outcome = run(*command.split())
    assert (outcome.status, outcome.out) == (1, "")
    assert outcome.err.startswith("error: ")
    assert message in outcome.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    "command", ["fit", "fit a.csv --method best", "fit a.csv --mark-edges x", "simulate etas"]
)
def test_a_malformed_command_gets_its_usage(run, command):
    outcome = run(*command.split())
    assert (outcome.status, outcome.err[:6]) == (2, "usage:")
