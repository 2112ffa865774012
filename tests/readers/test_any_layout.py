"""One known catalog in random layouts, among unrelated columns. It is read right, or a question is asked."""

import random
from io import BytesIO

import numpy as np
import pandas as pd
import pytest

from hawkes_explorer.errors import AmbiguousInputError
from tests.readers.sample import reading

DAY = 86400
START = pd.Timestamp("2021-02-20", tz="UTC")


def clocks(t):
    """Ways to write instants that are whole seconds, as the columns of each."""
    seconds = (t - START).total_seconds().to_numpy().astype(int)
    epochs, local = seconds + int(START.timestamp()), t.tz_convert("America/Chicago")
    parts = {part: getattr(t, part) for part in ("year", "month", "day", "hour", "minute", "second")}
    return {
        "iso": lambda: {"time": t.strftime("%Y-%m-%dT%H:%M:%SZ")},
        "day first": lambda: {"date": t.strftime("%d/%m/%Y %H:%M:%S")},
        "words": lambda: {"datetime": t.strftime("%b %d, %Y %I:%M:%S %p")},
        "offsets": lambda: {"created_at": local.strftime("%Y-%m-%d %H:%M:%S%z")},
        "epoch": lambda: {"timestamp": epochs},
        "epoch in ms": lambda: {"ts": epochs * 1000},
        "epoch and local": lambda: {"epoch": epochs, "local_time": local.strftime("%Y-%m-%d %H:%M:%S")},
        "date and time": lambda: {"date": t.strftime("%Y-%m-%d"), "time": t.strftime("%H:%M:%S")},
        "hhmmss": lambda: {"date": t.strftime("%Y%m%d"), "time": t.strftime("%H%M%S").astype(int)},
        "hhmmsscc": lambda: {"date": t.strftime("%Y%m%d"), "time": t.strftime("%H%M%S00").astype(int)},
        "seconds of the day": lambda: {"date": t.strftime("%d.%m.%Y"), "time_s": seconds % DAY},
        "parts": lambda: parts,
        "elapsed": lambda: {"time (s)": seconds},
        "intervals": lambda: {"inter_event_time": np.diff(seconds, prepend=0)},
    }


def unrelated(rng, n):
    """Columns that say nothing of when, which or how large, under names that suggest that they might."""

    def dates(low, high):
        return (START + pd.to_timedelta(rng.integers(low * DAY, high * DAY, n), "s")).strftime

    return {
        "count deaths retweet_count injured minutes hours days age floor score": lambda: rng.poisson(4, n),
        "duration delay response_time wait_time delta gap interval depth price": lambda: rng.gamma(
            2, 9, n
        ).round(2),
        "height weight_lb speed code zip bytes port duration_ms": lambda: (
            rng.integers(100, 260, n) * rng.choice([1, 9])
        ),
        "id index row n seq": lambda: np.arange(n) + rng.choice([0, 1, 1_500_000_000]),
        "order_id serial phone": lambda: rng.integers(10**9, 2 * 10**9, n),
        "year_built birth_year": lambda: rng.integers(1950, 2020, n),
        "updated modified_at": lambda: dates(90, 200)("%Y-%m-%dT%H:%M:%S"),
        "birth_date expiry_date": lambda: dates(-9000, -5000)("%Y-%m-%d"),
        "comment remark": lambda: rng.choice(
            ["ok", "no, not yet", "at 12:30", "see 2020-01-02", "", "a;b"], n
        ),
        "flag reviewed": lambda: rng.choice(["TRUE", "FALSE"], n),
        "version": lambda: np.full(n, 2),
        "spare": lambda: np.full(n, np.nan),
    }


def case(seed):
    """A description, a file, and its events as sorted (seconds, kind, mark) rows."""
    draw, rng = random.Random(seed), np.random.default_rng(seed)
    n, days = draw.choice([20, 60, 200]), draw.choice([15, 40])
    seconds, kinds = np.sort(rng.integers(0, days * DAY, n)), rng.choice(["buy", "sell", "hold"], n)
    marks, ways = rng.lognormal(1, 1, n).round(2), clocks(START + pd.to_timedelta(seconds, "s"))
    way = draw.choice([*ways, "days", "days", "counts", "counts", "totals"])
    kind, mark = draw.choice(["side", "type", "component", "user"]), draw.choice(["size", "mark", "volume"])
    seconds = seconds if way in ways else seconds // DAY * DAY
    if way in ("counts", "totals"):
        counts = np.bincount(seconds // DAY, minlength=days)
        columns = {"date": pd.date_range(START, periods=days).strftime("%Y-%m-%d")}
        columns[draw.choice(["cases", "new_cases"]) if way == "counts" else "cumulative_cases"] = (
            counts if way == "counts" else counts.cumsum()
        )
        kinds, marks = np.full(n, "events"), np.zeros(n)
    else:
        dates = {"date": (START + pd.to_timedelta(seconds, "s")).strftime("%Y-%m-%d")}
        columns = (ways[way]() if way in ways else dates) | {kind: kinds, mark: marks}
    frame = pd.DataFrame({name: np.asarray(values) for name, values in columns.items()})
    for names, make in draw.sample(list(unrelated(rng, len(frame)).items()), draw.randint(0, 4)):
        frame.insert(draw.randint(0, frame.shape[1]), draw.choice(names.split()), np.asarray(make()))
    frame = frame.rename(columns=draw.choice([str, str, str.upper, str.title]))
    if way != "intervals":
        frame = draw.choice([frame, frame, frame[::-1], frame.sample(frac=1, random_state=seed)])
    form = draw.choice([",", ",", ";", "\t", "|", "json", "parquet"])
    if form == "parquet":
        frame.reset_index(drop=True).to_parquet(stream := BytesIO())
        content = stream.getvalue()
    elif form == "json":
        content = frame.to_json(orient="records", lines=draw.random() < 0.5)
    else:
        content = frame.to_csv(index=False, sep=form, decimal="," if form == ";" else ".")
    events = sorted(zip(seconds.tolist(), kinds.tolist(), marks.tolist(), strict=True))
    return f"{way} as {form!r}: {', '.join(frame)}", content, events


def outcome(content, events):
    try:
        catalog = reading(content).catalog
    except AmbiguousInputError:
        return "asked"
    times = catalog.times + (0 if catalog.origin is None else catalog.origin - START.timestamp())
    marks = np.zeros(len(catalog)) if catalog.marks is None else catalog.marks
    found = sorted(
        zip(times.tolist(), [catalog.names[c] for c in catalog.components], marks.tolist(), strict=True)
    )
    return "right" if found == events and catalog.n_realizations == 1 else "wrong"


@pytest.mark.parametrize("first", [0, 60])
def test_a_catalog_in_a_random_layout_is_read_right_or_a_question_is_asked(first):
    outcomes = {
        f"{seed} {made[0]}": outcome(*made[1:]) for seed in range(first, first + 60) if (made := case(seed))
    }
    assert [layout for layout, found in outcomes.items() if found == "wrong"] == []
    assert list(outcomes.values()).count("asked") <= 3
