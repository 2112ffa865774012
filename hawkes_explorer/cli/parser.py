"""The commands and their flags."""

import argparse
from collections.abc import Sequence

from hawkes_explorer import __version__
from hawkes_explorer.estimation.methods import CHOICES, DEFAULT
from hawkes_explorer.readers.arguments import add_arguments

PROGRAM = "hawkes-explorer"
KERNEL_LAWS = ("exponential", "sum_of_exponentials", "power_law")
MARK_LAWS = ("exponential", "power_law")
_FILES = "files, folders or patterns of events, or saved counts"
_OVERVIEW = """See what triggers what in a log of events. With no command, this opens the app.

commands (each has its own --help):
  inspect FILE...             say how the files were read
  fit FILE...                 estimate the kernels, and print or save the result
  run ANALYSIS.json [FILE...] compute an analysis that the app saved
  simulate MODEL --out FILE   write events drawn from an example or a saved fit"""


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Read the arguments. Those that start with no command are the app's."""
    if argv and argv[0] in COMMANDS:
        return COMMANDS[argv[0]]().parse_intermixed_args(argv[1:])
    return app_parser().parse_intermixed_args(argv)


def app_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        PROGRAM,
        usage="%(prog)s [FILE...] [options]\n       %(prog)s {inspect,fit,run,simulate} ...",
        description=_OVERVIEW,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(command="serve")
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="events, saved counts or a saved analysis to open"
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    parser.add_argument("--port", type=int, default=5006, metavar="N", help="the port (default: 5006)")
    parser.add_argument("--address", default="127.0.0.1", help="where to listen (default: 127.0.0.1)")
    parser.add_argument("--prefix", default="", metavar="PATH", help="serve under this path, behind a proxy")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser tab")
    add_arguments(parser)
    return parser


def _command(name: str, usage: str, description: str) -> argparse.ArgumentParser:
    usage = f"%(prog)s {usage} [options]"
    parser = argparse.ArgumentParser(f"{PROGRAM} {name}", usage, description, allow_abbrev=False)
    parser.set_defaults(command=name)
    parser.add_argument("--quiet", action="store_true", help="print no progress and no notes")
    return parser


def inspect_parser() -> argparse.ArgumentParser:
    parser = _command("inspect", "FILE...", "Say how the files were read, and what was skipped.")
    parser.add_argument("files", nargs="+", metavar="FILE", help=_FILES)
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_arguments(parser)
    return parser


def fit_parser() -> argparse.ArgumentParser:
    parser = _command(
        "fit",
        "FILE...",
        "Estimate the kernels. Settings left out are chosen from the data. "
        "Durations are numbers in the data's unit, or text such as 3ms, 2h or 40d.",
    )
    parser.add_argument("files", nargs="+", metavar="FILE", help=f"{_FILES}, or an example's name")
    _add_results(parser)
    _add_changes(parser)
    _add_estimation(parser)
    _add_knowledge(parser)
    _add_archives(parser)
    add_arguments(parser)
    return parser


def _add_results(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print JSON")
    add("--report", metavar="OUT.html", help="write a report that opens offline")
    add("--title", metavar="TEXT", help="the report's title (default: the file's name)")
    add("--notes", metavar="TEXT", default="", help="your own notes, for the top of the report")
    add("--save", metavar="OUT.json", help="save the model and its settings")
    add("--tables", metavar="FOLDER", help="write the kernels, norms and other tables there as CSV")
    add(
        "--decluster",
        metavar="OUT.csv",
        help="write each event's background probability and likeliest parent",
    )
    add("--goodness", action="store_true", help="print each test on held-out time, and not only the verdict")
    add("--direct-links", action="store_true", help="list the sharp one-sided effects, such as synapses")
    add("--forecast", metavar="HORIZON", help="forecast the number of events within this time, such as 7d")
    add("--backtest", action="store_true", help="try such forecasts on the latest time, beside simpler ones")
    add("--forecast-from", metavar="TIME", help="start every forecast there, as it would have been then")
    add("--hindsight", action="store_true", help="with --forecast-from: use the fit of the whole record")
    add("--age", metavar="TIME", help="foretell each cascade's size from this long after its first event")
    add(
        "--chance",
        type=float,
        metavar="M",
        help="forecast the chance of an earthquake of magnitude M or more",
    )
    add("--csep", metavar="OUT.csv", help="write 1,000 simulated catalogs of the next 30 days, for pyCSEP")
    add("--law", choices=KERNEL_LAWS, help="fit this formula to the kernel of each link")
    add("--law-range", type=_range, metavar="LOW,HIGH", help="the lags to fit it over, such as 1ms,10s")
    add("--latency", action="store_true", help="let that formula start after a delay, which is fitted too")
    add("--refine", action="store_true", help="also fit it to all the kernels together, by likelihood")
    add("--save-refined", metavar="OUT.json", help="do that, and save the parametric model")
    add("--mark-law", choices=MARK_LAWS, help="fit this formula to the mark function of each link")
    add("--level", type=float, default=0.95, metavar="P", help="the level of the intervals (default: 0.95)")


def _add_changes(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("did it change?")
    group.add_argument("--rolling", metavar="WINDOW", help="follow the triggering in windows of this length")
    add = group.add_mutually_exclusive_group().add_argument
    add("--compare-at", metavar="TIME", help="compare the events before this time or date with the rest")
    add("--compare-hours", metavar="FROM-TO", help="compare these hours of each day with the others")
    add("--compare-column", metavar="COLUMN[=VALUE]", help="compare the events of this value with the rest")
    add("--compare-with", action="append", metavar="FILE", help="compare the events with this file's")


def _add_archives(parser: argparse.ArgumentParser) -> None:
    about = "Files that hold too many events to read together are counted one at a time, with no flag."
    add = parser.add_argument_group("archives", about).add_argument
    add("--one-at-a-time", action="store_true", help="count them so, however few they are")
    add(
        "--save-counts",
        metavar="OUT.counts",
        help="keep the pair counts, to fit again or open in the app; files already counted there are skipped",
    )
    add("--scheduler", metavar="ADDRESS", help="count on the workers of this Dask scheduler")


def _range(text: str) -> tuple[str | None, str | None]:
    low, comma, high = (part.strip() for part in text.partition(","))
    if not comma:
        raise argparse.ArgumentTypeError("give two durations such as 1ms,10s; either may be empty")
    return low or None, high or None


def _add_estimation(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("estimation").add_argument
    add("--method", choices=list(CHOICES), help=f"how the kernels are estimated (default: {DEFAULT})")
    add("--support", metavar="A", help="the longest lag at which a kernel may be non-zero")
    add("--bandwidth", metavar="H", help="the width h of the bins of the conditional law")
    add("--n-quad", type=int, metavar="Q", help="the number of nodes")
    add("--lag-scale", metavar="C", help="linear, log, or the lag at which the axis turns logarithmic")
    add(
        "--mark-edges",
        type=_mark_edges,
        metavar="M1,M2,...",
        help="the inner cut points of the mark bins, or 'none' to ignore marks",
    )
    add(
        "--baseline",
        choices=["constant", "piecewise", "periodic", "trial", "realization", "none"],
        help="whether the baseline drifts, cycles, follows each trial's clock or differs by realization; "
        "none is for "
        "cascades, each begun by its first event",
    )
    add("--space", action="store_true", help="fit kernels in lag and distance, for events with positions")
    add("--period", metavar="T", help="the period of a periodic baseline (default: 1d)")


def _add_knowledge(parser: argparse.ArgumentParser) -> None:
    about = "A link is written 'SOURCE>TARGET', with * for any component and commas between links."
    add = parser.add_argument_group("what you know", about).add_argument
    add("--allowed", action="append", metavar="LINKS", help="the only links that may exist")
    add("--ruled-out", action="append", metavar="LINKS", help="links whose kernels are exactly 0")
    add(
        "--mirror",
        action="append",
        metavar="A,B",
        help="a pair of components that are mirror images; 'auto' pairs each bid with its ask",
    )
    add("--covariates", metavar="FILE", help="a table of what drives the baseline, with a column 'time'")
    add(
        "--states",
        metavar="FILE",
        help="such a table of what scales the whole rate; 'book' takes LOBSTER's spread and imbalance",
    )
    add(
        "--shape",
        help="the kernels' known shape, such as a generation time: gamma:MEAN,SD or lognormal:MEAN,SD, as in "
        "gamma:15d,9d, or a file with a column of lags and one of weights",
    )
    add("--nonlinear", action="store_true", help="let the history also scale the rate, up or down")


def _mark_edges(text: str) -> list[float]:
    try:
        return [] if text.strip().lower() in ("", "none") else [float(edge) for edge in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError("give numbers such as 2.5,3,4, or 'none'") from None


def simulate_parser() -> argparse.ArgumentParser:
    parser = _command("simulate", "MODEL --out FILE", "Draw events from a model and write them as a table.")
    parser.add_argument("model", metavar="MODEL", help="an example's name, or a saved fit or model (JSON)")
    parser.add_argument("--out", required=True, metavar="FILE", help="a .csv, .csv.gz or .parquet file")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--events", type=float, metavar="N", help="about how many events to draw")
    size.add_argument("--end", metavar="T", help="how long to simulate, such as 5000 or 30d")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the random seed (default: 0)")
    return parser


def run_parser() -> argparse.ArgumentParser:
    parser = _command("run", "ANALYSIS.json [FILE...]", "Compute an analysis that the app saved.")
    add = parser.add_argument
    add("analysis", metavar="ANALYSIS.json", help="from Save the analysis, on the Export page")
    add(
        "data",
        nargs="*",
        metavar="FILE",
        help="its data (default: the files of its names, beside it or here)",
    )
    add(
        "--any-data",
        action="store_true",
        help="use that data even if it is not what the analysis was made from",
    )
    add("--report", metavar="OUT.html", help="write its report")
    add("--script", metavar="OUT.py", help="write its Python script")
    add("--tables", metavar="FOLDER", help="write its tables there as CSV")
    return parser


COMMANDS = {"inspect": inspect_parser, "fit": fit_parser, "run": run_parser, "simulate": simulate_parser}
