"""One clean set of events, which the tests save in many forms."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from hawkes_explorer.readers import ReadOptions, Upload, read

_random = np.random.default_rng(1)
N = 60
START = datetime(2024, 2, 25, tzinfo=UTC)
SECONDS = np.sort(_random.choice(20 * 86400, N, replace=False))
MOMENTS = [START + timedelta(seconds=int(second)) for second in SECONDS]
EPOCHS = SECONDS + int(START.timestamp())
SIDES = _random.choice(["buy", "sell"], N).tolist()
SIZES = np.round(_random.lognormal(1, 1, N), 2)
ISO = [f"{moment:%Y-%m-%dT%H:%M:%S}" for moment in MOMENTS]
FRAME = pd.DataFrame({"time": ISO, "side": SIDES, "size": SIZES})


def text(*columns, header="time,side,size", separator=","):
    """The given columns of times, then the sides and sizes."""
    rows = [separator.join(map(str, row)) for row in zip(*(columns or [ISO]), SIDES, SIZES, strict=True)]
    return "\n".join([header.replace(",", separator)] * bool(header) + rows) + "\n"


CSV = text()


def upload(content, name="events.csv"):
    return Upload(name, content.encode() if isinstance(content, str) else content)


def reading(content, name="events.csv", **options):
    return read(upload(content, name), ReadOptions(**options))


def assert_is_sample(catalog, tolerance=0):
    np.testing.assert_allclose(catalog.times + catalog.origin, EPOCHS, rtol=0, atol=tolerance)
    assert catalog.time_unit == "s"
    assert [catalog.names[code] for code in catalog.components] == SIDES
    np.testing.assert_array_equal(catalog.marks, SIZES)


def said(result, words):
    return any(words in note for note in result.notes)


def skips(result):
    return {skipped.reason.split(",")[0]: (skipped.count, skipped.lines) for skipped in result.skipped}
