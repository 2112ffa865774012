"""What the benchmarks share: timing, flags and tables."""

import argparse
import time
from collections.abc import Callable, Iterable, Sequence


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def cpu_time(work: Callable[[], object]) -> float:
    """The seconds that all threads spend on one run."""
    began = time.process_time()
    work()
    return time.process_time() - began


def parse_quick() -> bool:
    """Whether `--quick` was given, for benchmarks that take no other flag."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--quick", action="store_true", help="a small run, to check that it works")
    return parser.parse_args().quick


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, a row as soon as it is ready."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
