"""Reading a clean CSV: against pandas, and as the rows grow tenfold."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import hawkes_explorer as hx
from benchmarks.measure import best_time, parse_quick, print_table

KINDS = (
    "ISO dates, component, mark",
    "epoch milliseconds, side, size, a third tied",
    "plain numbers, component",
)
MEASURE_GROWTH = """
import resource, sys, time
import hawkes_explorer as hx
hx.read_catalog(sys.argv[1])
def peak():
    if sys.platform == "linux":
        return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
before, start = peak(), time.perf_counter()
hx.read_catalog(sys.argv[2])
print(time.perf_counter() - start, peak() - before)
"""


def write_csv(folder: Path, kind: str, rows: int) -> Path:
    random = np.random.default_rng(0)
    waits = random.exponential(1.0, rows)
    labels = pa.array(["north", "south", "east", "west"]).take(random.integers(0, 4, rows))
    if kind == KINDS[0]:
        stamps = np.datetime64("2024-01-01", "ms") + (1000 * waits.cumsum()).astype(np.int64)
        times = np.datetime_as_string(stamps, timezone="UTC")
        columns = {"time": times, "component": labels, "mag": random.exponential(0.43, rows).round(2)}
    elif kind == KINDS[1]:
        ticks = 1_700_000_000_000 + (1000 * waits * (random.random(rows) > 1 / 3)).cumsum().astype(np.int64)
        columns = {"time": ticks, "side": labels, "size": random.lognormal(0, 2, rows).round(4)}
    else:
        columns = {"time": waits.cumsum(), "component": random.integers(0, 4, rows)}
    path = folder / f"{KINDS.index(kind)}-{rows}.csv"
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(quoting_style="none"))
    return path


def with_pandas(path: Path, kind: str) -> None:
    frame = pd.read_csv(path)
    if kind != KINDS[2]:
        pd.to_datetime(frame["time"], unit="ms" if kind == KINDS[1] else None)


def against_pandas(folder: Path, rows: int) -> Iterator[tuple[str, ...]]:
    for kind in KINDS:
        path = write_csv(folder, kind, rows)
        ours, theirs = (
            best_time(partial(hx.read_catalog, path), 5),
            best_time(partial(with_pandas, path, kind), 5),
        )
        yield kind, f"{ours:.2f} s", f"{theirs:.2f} s", f"{ours / theirs:.2f}"


def growth(folder: Path, rows: int) -> Iterator[tuple[str, ...]]:
    """Each reading has a process of its own, which a tiny file has warmed up."""
    tiny, first = write_csv(folder, KINDS[0], 100), None
    for size in (rows, 10 * rows):
        path = write_csv(folder, KINDS[0], size)
        command = [sys.executable, "-c", MEASURE_GROWTH, str(tiny), str(path)]
        seconds, memory = np.min(
            [list(map(float, subprocess.check_output(command).split())) for _ in range(2)], 0
        )
        first = first or (seconds, memory)
        yield (
            *(
                f"{size:,}",
                f"{path.stat().st_size / 1e6:.0f} MB",
                f"{seconds:.2f} s",
                f"{memory / 1e6:.0f} MB",
            ),
            *(f"{seconds / first[0]:.1f}", f"{memory / first[1]:.1f}"),
        )


def resolving_ties(rows: int) -> Iterator[tuple[str, ...]]:
    for size in (rows, 10 * rows):
        catalog = hx.Catalog.from_arrays([np.random.default_rng(0).exponential(1.0, size).cumsum()])
        yield (
            f"{size:,}",
            f"{1000 * best_time(lambda catalog=catalog: catalog.noted().resolve_ties()):.1f} ms",
        )


def main() -> None:
    rows = 50_000 if parse_quick() else 10**6
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print_table(
            (f"CSV of {rows:,} rows", "read_catalog", "pandas", "ratio"), against_pandas(folder, rows)
        )
        print_table(
            ("rows", "file", "time", "peak memory", "time ratio", "memory ratio"), growth(folder, rows)
        )
    print_table(("continuous times", "resolve_ties"), resolving_ties(rows))


if __name__ == "__main__":
    main()
