"""Whether a record has one verdict on every page, in the report and at the command line, and where its
remedies lead.

With no arguments it tries every example. Each argument is a file, a folder or a quoted pattern.
"""

import argparse
import re
from html import unescape

import hawkes_explorer as hx
from benchmarks.measure import print_table
from hawkes_explorer.analysis.events import Files
from hawkes_explorer.app.shell import Shell
from hawkes_explorer.app.state import State
from hawkes_explorer.archive import list_files
from hawkes_explorer.cli import parser, results
from hawkes_explorer.export.report import report_html
from hawkes_explorer.work import silent

PAGES = ("explore", "network", "checks", "forecast", "export")
MOST_REMEDIES = 6


def words_of(html: str) -> str:
    return " ".join(unescape(re.sub(r"<[^>]*>", "", html)).split())


def places_that_differ(state: State) -> list[str]:
    fit, reading, app = state.fit, state.reading, Shell(state)
    texts = {}
    for state.page in PAGES:
        texts[state.page] = words_of(app.verdict.view.line)
    texts["report"] = words_of(report_html(fit, "", reading))
    printed = results.as_text(results.gather(fit, reading, parser.parse(["fit", "-"]), silent))
    texts["command"] = " ".join(printed.split())
    line = " ".join(fit.verdict(reading).line.split())
    return [place for place, text in texts.items() if line not in text]


def follow_remedies(state: State) -> list[str]:
    """Press the first remedy until none is left. One whose warning stays is marked."""
    steps: list[str] = []
    while len(steps) < MOST_REMEDIES:
        doubts = state.fit.verdict(state.reading).doubts
        if (doubt := next((each for each in doubts if each.remedy), None)) is None:
            break
        state.apply_remedy(doubt.remedy)
        if state.jobs.error:
            return [*steps, f"{doubt.remedy.label} (failed: {state.jobs.error})"]
        stays = doubt.code in [warning.code for warning in state.fit.warnings]
        steps.append(doubt.remedy.label + " (the warning stays)" * stays)
    return steps


def describe(state: State) -> str:
    verdict = state.fit.verdict(state.reading)
    return f"{verdict.level}: {', '.join(doubt.code for doubt in verdict.doubts)}".removesuffix(": ")


def row(record: str, compare: bool) -> list[str]:
    state = State()
    if record in hx.examples.names():
        state.load_example(record)
    else:
        state.open_files(Files(tuple(list_files([record]))))
    if state.fit is None:
        return [record, "", state.jobs.error, "", "", ""]
    first = [record.rstrip("/").rpartition("/")[2], state.fit.method, describe(state)]
    differing = (", ".join(places_that_differ(state)) or "nowhere") if compare else ""
    if state.jobs.error:
        differing += f" ({state.jobs.error})"
    steps = follow_remedies(state)
    return [*first, differing, "; ".join(steps), describe(state) if steps else ""]


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("records", nargs="*", metavar="FILE")
    arguments.add_argument("--quick", action="store_true", help="one example, to check that it works")
    arguments.add_argument("--only-remedies", action="store_true", help="draw no pages and no report")
    given = arguments.parse_args()
    records = given.records or hx.examples.names()[: 1 if given.quick else None]
    header = ["Record", "Method", "Verdict", "It differs", "Remedies, in turn", "Verdict after them"]
    print_table(header, (row(record, not given.only_remedies) for record in records))


if __name__ == "__main__":
    main()
