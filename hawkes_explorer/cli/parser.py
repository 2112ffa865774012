"""The commands and their flags."""

import argparse
from collections.abc import Sequence

from hawkes_explorer import __version__
from hawkes_explorer.readers.arguments import add_arguments

PROGRAM = "hawkes-explorer"
_OVERVIEW = """See what triggers what in a log of events. With no command, this opens the app.

commands (each has its own --help):
  inspect FILE...             say how the files were read
  fit FILE...                 estimate the kernels, and print or save the result
  simulate MODEL --out FILE   write events drawn from an example or a saved fit"""


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Read the arguments. Those that start with no command are the app's."""
    parsers = {"inspect": inspect_parser, "fit": fit_parser, "simulate": simulate_parser}
    if argv and argv[0] in parsers:
        return parsers[argv[0]]().parse_intermixed_args(argv[1:])
    return app_parser().parse_intermixed_args(argv)


def app_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        PROGRAM,
        usage="%(prog)s [FILE...] [options]\n       %(prog)s {inspect,fit,simulate} ...",
        description=_OVERVIEW,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(command="serve")
    parser.add_argument("files", nargs="*", metavar="FILE", help="events or saved counts to open")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    parser.add_argument("--port", type=int, default=5006, metavar="N", help="the port (default: 5006)")
    parser.add_argument("--address", default="127.0.0.1", help="where to listen (default: 127.0.0.1)")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser tab")
    add_arguments(parser)
    return parser


def _command(name: str, usage: str, description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(f"{PROGRAM} {name}", f"%(prog)s {usage} [options]", description)
    parser.set_defaults(command=name)
    parser.add_argument("--quiet", action="store_true", help="print no progress and no notes")
    return parser


def inspect_parser() -> argparse.ArgumentParser:
    parser = _command("inspect", "FILE...", "Say how the files were read, and what was skipped.")
    parser.add_argument("files", nargs="+", metavar="FILE", help="files of events, or an example's name")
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
    parser.add_argument("files", nargs="+", metavar="FILE", help="files of events, or an example's name")
    results = parser.add_argument_group("results")
    results.add_argument("--json", action="store_true", help="print JSON")
    results.add_argument("--report", metavar="OUT.html", help="write a report that opens offline")
    results.add_argument("--save", metavar="OUT.json", help="save the model and its settings")
    _add_estimation(parser)
    add_arguments(parser)
    return parser


def _add_estimation(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("estimation").add_argument
    add("--method", choices=["galerkin", "nystrom", "em", "lasso"], help="the solver (default: galerkin)")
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
    add("--baseline", choices=["constant", "piecewise", "periodic"], help="(default: constant)")
    add("--period", metavar="T", help="the period of a periodic baseline (default: 1d)")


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
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="(default: 0)")
    return parser
