"""Comparisons from the command line."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.estimation.test_shape import GENERATION, outbreak


def test_daily_counts_give_r_through_time_and_a_forecast_from_the_last_window(run):
    cases = np.bincount(outbreak(lambda day: 1.4 if day < 60 else 0.8, 134).times.astype(int), minlength=134)
    dates = pd.date_range("2024-01-01", periods=120)
    pd.DataFrame({"date": dates, "cases": cases[:120]}).to_csv("cases.csv", index=False)
    pd.DataFrame({"days": range(1, 25), "weight": GENERATION.pdf(range(1, 25))}).to_csv("si.csv", index=False)
    flags = "--shape si.csv --rolling 20d --compare-at 2024-03-01 --forecast 14d --tables out --json"
    found = run("fit", "cases.csv", *flags.split()).json
    assert found["rolling"]["radius"][1:] == pytest.approx([1.4, 1.4, 0.8, 0.8, 0.8], abs=0.1)
    assert found["difference"]["radius"] == pytest.approx(-0.6, abs=0.1)
    assert (
        found["forecast"]["low"] <= cases[120:].sum() <= found["forecast"]["high"] < 1.6 * cases[120:].sum()
    )
    assert pd.read_csv("out/rolling.csv").start[3].startswith("2024-03-01")


def test_a_second_file_is_compared_in_the_report_and_a_failure_costs_nothing_else(run, events, model):
    other = model.simulate(5000, seed=1).to_frame().drop(columns="realization")
    other.rename(columns={"time": "time_s"}).to_csv("other.csv", index=False)
    flags = "--end 3000 --method galerkin --compare-with other.csv --rolling 1y --report r.html"
    done = run("fit", events, *flags.split())
    assert done.status == 3
    assert "--rolling: The record spans" in done.err
    assert "No change in the triggering stands out" in done.out
    assert "Kernels of each group" in Path("r.html").read_text("utf-8")
