"""An archive of simulated trading days: time and peak memory of `fit`, here and on a Dask cluster.

Each fit is the plain command, with no settings, in a process of its own. The days are written to a
temporary folder, where they take about 500 MB. On the cluster, one worker is killed halfway.
"""

import json
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
from distributed import Client, LocalCluster

from benchmarks.measure import parse_quick, print_table
from hawkes_explorer.archive import estimate_archive
from hawkes_explorer.estimation.counts.storage import load_counts
from hawkes_explorer.model import Exponential, HawkesModel
from hawkes_explorer.work import in_threads

EVENTS_A_DAY = 50_000
MODEL = HawkesModel(
    [0.5, 0.3],
    [[Exponential(0.8, 2.0), Exponential(0.1, 1.0)], [Exponential(0.9, 3.0), Exponential(0.3, 1.0)]],
    names=["buy", "sell"],
)


def write_days(folder: Path, count: int) -> list[Path]:
    def write(day: int) -> Path:
        frame = MODEL.simulate(EVENTS_A_DAY / MODEL.rates.sum(), seed=day).to_frame()
        frame[["time", "component"]].to_parquet(path := folder / f"day{day:04}.parquet", use_dictionary=False)
        return path

    return list(in_threads(write, range(count)))


def run_command(files: list[Path], kept: Path) -> list[str]:
    command = [
        sys.executable,
        "-m",
        "hawkes_explorer",
        "fit",
        *files,
        "--json",
        "--quiet",
        "--save-counts",
        kept,
    ]
    began, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as output, psutil.Popen(command, stdout=output) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
        output.seek(0)
        result = json.load(output)
    error = np.abs(result["norms"] - MODEL.norms).max()
    seconds = time.perf_counter() - began
    return [
        "one process",
        f"{len(files):,}",
        f"{result['n_events']:,}",
        f"{seconds:.0f} s",
        f"{peak / 1e6:.0f} MB",
        f"{error:.4f}",
        "",
    ]


def run_cluster(files: list[Path], expected: Path) -> list[str]:
    quiet = {
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
    }
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", silence_logs=50, **quiet
        ) as cluster,
        Client(cluster) as client,
    ):
        victim, began = psutil.Process(next(iter(cluster.workers.values())).pid), time.perf_counter()

        def kill_halfway(fraction: float, step: str) -> None:
            if fraction > 0.5 and victim.is_running():
                victim.kill()

        fit = estimate_archive(files, scheduler=client, progress=kill_halfway)
        seconds = time.perf_counter() - began
    counts = load_counts(expected).counts
    tables = ("pairs", "exposure", "events", "duration", "probe_pairs", "probe_exposure")
    equal = all(np.array_equal(getattr(counts, name), getattr(fit.counts, name)) for name in tables)
    error = np.abs(fit.norms - MODEL.norms).max()
    return [
        "2 workers, one killed",
        f"{len(files):,}",
        f"{fit.n_events:,}",
        f"{seconds:.0f} s",
        "",
        f"{error:.4f}",
        "yes" if equal else "NO",
    ]


def rows(folder: Path, few: int, many: int) -> Iterator[list[str]]:
    files = write_days(folder, many)
    for count in sorted({few, many}):
        yield run_command(files[:count], folder / f"{count}.counts")
    yield run_cluster(files, folder / f"{many}.counts")


if __name__ == "__main__":
    sizes = (45, 45) if parse_quick() else (100, 1000)
    header = [
        "Run",
        "Days",
        "Events",
        "Time",
        "Peak memory",
        "Largest error of a norm",
        "Counts equal, bit for bit",
    ]
    with tempfile.TemporaryDirectory() as scratch:
        print_table(header, rows(Path(scratch), *sizes))
