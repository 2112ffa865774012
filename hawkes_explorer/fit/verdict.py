"""One verdict on a fit, from its warnings, its tests on held-out time and how its file was read."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from hawkes_explorer.diagnostics import FitWarning, Goodness
from hawkes_explorer.diagnostics.goodness.score import DECISIVE
from hawkes_explorer.diagnostics.goodness.verdicts import departures
from hawkes_explorer.errors import InputError
from hawkes_explorer.words import counted, listed, percent
from hawkes_explorer.work import Progress, silent

if TYPE_CHECKING:
    from hawkes_explorer.fit.fit import Fit
    from hawkes_explorer.readers import Reading

LEVELS = {"sound": "No doubts found", "caution": "Use with care", "unreliable": "Do not rely on this fit"}
MANY_SKIPPED = 0.01
"""Losing a smaller share of the rows moves no norm by more than about this."""
_GRAVE = ("unstable", "no_gain", "ill_conditioned", "marks_unreliable", "not_converged")
"""These put the estimate itself in doubt. The others limit what it can be taken to mean."""
_OF_TESTS = ("no_gain", "misfit")
_CONCLUSIONS = {
    "ties": "At lags longer than the stamps' step, the kernels still hold.",
    "gap": "As it stands, take the norms as upper bounds.",
    "nonstationary": "As it stands, take the norms as upper bounds, and trust the short lags most.",
    "short_support": "As it stands, take the norms as lower bounds. The shape within the support holds.",
    "few_events": "As it stands, trust only what lies well outside its band.",
    "unstable": "As it stands, it shows that events cluster and at which lags, but its norms and forecasts "
    "mean little.",
    "negative_baseline": "As it stands, the kernels' shapes hold better than their norms.",
    "bursts": "As it stands, it shows which components cluster and at which lags, but not by how much.",
    "unequal_windows": "As it stands, take the norms as upper bounds.",
    "completeness_unknown": "As it stands, the decay of the kernel at long lags holds best.",
}
"""What is left to conclude from a warning that has no remedy."""
_SENTENCE_END = re.compile(r"(?<=[.!?])\s+(?=[A-Z“])")


@dataclass(frozen=True, repr=False)
class Verdict:
    """How far a fit can be trusted. Print it to read the line and every doubt behind it."""

    level: str
    """ "sound", "caution" or "unreliable"."""
    line: str
    """The verdict in a sentence or three, which name the tests' outcome and the chief doubt."""
    doubts: tuple[FitWarning, ...]
    """The gravest first. Each has a remedy, or ends with what can still be concluded."""
    tests: tuple[str, ...]
    """What each test on held-out time found, or why there was none."""

    def __repr__(self) -> str:
        return "\n".join([self.line, *(f"- {doubt.message}" for doubt in self.doubts)])

    def to_dict(self) -> dict[str, Any]:
        """The verdict as JSON data."""
        doubts = [doubt.to_dict() for doubt in self.doubts]
        return {"level": self.level, "line": self.line, "doubts": doubts, "tests": list(self.tests)}


def judge(fit: Fit, reading: Reading | None = None, progress: Progress = silent) -> Verdict:
    """The verdict on a fit. `reading` is that of its files, whose skipped rows count against it."""
    failed: list[FitWarning] = []
    tests: tuple[str, ...]
    try:
        goodness = fit.goodness(progress)
    except InputError as error:
        outcome, tests = "It could not be tested on held-out time.", (str(error),)
    else:
        outcome, failed = _outcome(goodness)
        tests = tuple(
            goodness.sentences[key] for key in ("held_out", "score", "ks", "autocorrelation", "counts")
        )
    doubts = sorted([*doubts_of(fit, reading), *failed], key=_rank)
    level = "sound" if not doubts else "unreliable" if doubts[0].code in _GRAVE else "caution"
    sentences = [f"{LEVELS[level]}.", outcome, chief_doubt([d for d in doubts if d.code not in _OF_TESTS])]
    if level == "unreliable" and doubts[0].code not in _OF_TESTS:
        sentences[1:] = reversed(sentences[1:])
    return Verdict(level, " ".join(filter(None, sentences)), tuple(doubts), tests)


def doubts_of(fit: Fit, reading: Reading | None) -> list[FitWarning]:
    """Those that need no test on held-out time. A remedy is offered once, and only where there are events."""
    doubts: list[FitWarning] = []
    found = (*fit.warnings, *_skipped_rows(reading))
    for warning in sorted(found, key=lambda each: (_rank(each), each.remedy is None)):
        usable = warning.remedy is not None and fit.catalog is not None
        conclusion = "" if usable else _CONCLUSIONS.get(warning.code, "")
        offered = usable and all(warning.remedy != earlier.remedy for earlier in doubts)
        message = f"{warning.message} {conclusion}".strip()
        doubts.append(replace(warning, message=message, remedy=warning.remedy if offered else None))
    return doubts


def chief_doubt(doubts: list[FitWarning]) -> str:
    """The opening sentence of the first doubt, and how many others there are."""
    if not doubts:
        return ""
    first, others = _SENTENCE_END.split(doubts[0].message)[0], len(doubts) - 1
    return first + f" There {'is' if others == 1 else 'are'} {counted(others, 'more warning')}." * (
        others > 0
    )


def _rank(doubt: FitWarning) -> int:
    """After the grave ones comes a record that is too short, since no remedy for the others would help it."""
    return 0 if doubt.code in _GRAVE else 1 if doubt.code == "too_short" else 2


def _outcome(goodness: Goodness) -> tuple[str, list[FitWarning]]:
    """A sentence on the tests, and the doubt that they raise."""
    score, found = goodness.score, departures(goodness)
    if score.gain < 0 and score.is_clear:
        outcome = "It predicts held-out time worse than a constant rate does."
        advice = (
            "It has fitted noise, or the process changed. Look at the rate over time, and fit a stretch in "
            "which it is steady. As it stands, conclude nothing about later events from it."
        )
        return outcome, [FitWarning("no_gain", f"{outcome} {advice}")]
    large = [departure for departure in found if departure.is_large]
    if not large:
        slight = "The tests on held-out time find only a departure too small to matter."
        return slight if found else "It passes the tests on held-out time.", []
    outcome = "The tests on held-out time reject the model."
    names = list(dict.fromkeys(name for departure in large for name in departure.names))
    whose = f" That is so for {listed(names)}." if names and len(goodness.components) > 1 else ""
    meaning = (
        "It still predicts better than a constant rate. Read the kernels as a summary of how events cluster, "
        "and expect more surprises than its intervals and forecasts allow."
        if score.gain > 0 and (score.is_clear or score.block_gains.sum() > DECISIVE)
        else "Read the kernels as a description of this record, and do not forecast from them."
    )
    evidence = "; ".join(departure.words for departure in large)
    return outcome, [FitWarning("misfit", f"{outcome[:-1]}: {evidence}.{whose} {meaning}")]


def _skipped_rows(reading: Reading | None) -> list[FitWarning]:
    if reading is None or not reading.skipped:
        return []
    count = sum(skipped.count for skipped in reading.skipped)
    if (share := count / (count + len(reading.catalog))) < MANY_SKIPPED:
        return []
    commonest = max(reading.skipped, key=lambda skipped: skipped.count)
    return [
        FitWarning(
            "skipped_rows",
            f"{counted(count, 'row')} gave no event, against {len(reading.catalog):,} that did. {commonest} "
            f"If they are events, {percent(share)} of the record is missing, and the norms are too low. "
            "Mend those rows, or choose another column.",
        )
    ]
