"""A verdict on each use of a fit, from its warnings, its tests on held-out time and how its file was read."""

from __future__ import annotations

import re
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from hawkes_explorer.diagnostics import FitWarning
from hawkes_explorer.diagnostics.goodness.residuals import SMALL
from hawkes_explorer.diagnostics.goodness.score import DECISIVE
from hawkes_explorer.diagnostics.goodness.verdicts import departures
from hawkes_explorer.diagnostics.warnings.checks import UNEVEN, is_few_supports
from hawkes_explorer.diagnostics.warnings.nonlinear import check_nonlinear
from hawkes_explorer.errors import InputError
from hawkes_explorer.words import counted, listed, percent
from hawkes_explorer.work import Progress, silent

if TYPE_CHECKING:
    from hawkes_explorer.fit.fit import Fit
    from hawkes_explorer.readers import Reading

LEVELS = {"sound": "No doubts found", "caution": "Use with care", "unreliable": "Do not rely on this fit"}
MANY_SKIPPED = 0.01
"""Losing a smaller share of the rows moves no norm by more than about this."""
USES = {"norms": "the norms", "links": "the links", "forecasts": "forecasts"}
_GRAVE = ("unstable", "no_gain", "ill_conditioned", "marks_unreliable", "not_converged")
"""These put the estimate itself in doubt. The others limit what it can be taken to mean."""
_SLOW = (*UNEVEN, "unequal_windows", "short_support")
"""These leave the kernels' shapes at short lags alone."""
Meaning = tuple[str, str, str]
"""What a finding means for each of the `USES`, or nothing where it has no bearing."""
_RELY = (
    "Rely on them, within their intervals.",
    "Rely on them, at their false discovery rate.",
    "Rely on them: the model beats a constant rate on held-out time.",
)
_UPPER, _LOWER = "Take them as upper bounds.", "Take them as lower bounds."
_SHARED = "A shared change of rate can pass for a link."
_SURPRISES = "Expect more surprises than their intervals allow."
_BIASED = "They may be further off than their intervals say."
_HARMS: dict[str, Meaning] = {
    **dict.fromkeys((*UNEVEN, "unequal_windows"), (_UPPER, _SHARED, "They will not follow the uneven rate.")),
    **dict.fromkeys(
        ("bursts", "incomplete", "completeness_unknown", "odd_b_value"), (_BIASED, "", _SURPRISES)
    ),
    **dict.fromkeys(("skipped_rows", "unplaced"), (_LOWER, "", "They will be too low.")),
    "ties": ("They count any events that one stamp bundles.", "A shared stamp can make a false one.", ""),
    "changing": ("Take them as averages.", "", "They use the average, and not the latest."),
    "nonlinear": ("", "", _SURPRISES),
    "short_support": (_LOWER, "", "They forget the past too soon."),
    "not_sparse": ("Take their sum as a lower bound.", "", _SURPRISES),
    "common_input": (_UPPER, "They show what predicts what. Use the direct links.", ""),
    "strong_inhibition": ("Their signs hold better than their sizes.", "", _SURPRISES),
    "negative_baseline": ("They hold less well than the kernels' shapes.", "", _SURPRISES),
}
"""By a warning's code. One that is not here harms every use."""
_LIMITS: dict[str, Meaning] = {
    "few_events": ("With so few events they are rough.", "One that does not show may still be there.", ""),
    "too_short": ("", "Only the very strongest could show.", ""),
}
"""A small record limits what can be learnt, and its intervals and tests already say so."""
FEWEST_EVENTS = 100
"""Below this, though, the intervals themselves are rough."""
LARGE_MISFIT = 0.1
"""A misfit can move the triggered share by about its own size. From this one on, the norms are doubted."""
KERNEL_COST = 4.0
"""The most nats that fitting a kernel of pure noise loses, over as many new events as were fitted."""
_SENTENCE_END = re.compile(r"(?<=[.!?])\s+(?=[A-Z“])")


@dataclass(frozen=True)
class Use:
    """How far a fit can be trusted for one purpose."""

    name: str
    """ "norms", "links" or "forecasts"."""
    level: str
    advice: str


@dataclass(frozen=True, repr=False)
class Verdict:
    """How far a fit can be trusted. Print it to read the line, each use, and every doubt behind them."""

    level: str
    """That of the worst use: "sound", "caution" or "unreliable"."""
    line: str
    """The `headline`, and a sentence or two on the chief doubt."""
    doubts: tuple[FitWarning, ...]
    """The gravest first. Those that only limit a small record come last, and do not lower the level."""
    tests: tuple[str, ...]
    """What each test on held-out time found, or why there was none."""
    uses: tuple[Use, ...] = ()
    """The norms, the links where there are several components, and forecasts."""
    headline: str = ""
    """A short sentence, which says what can be relied on."""

    def __repr__(self) -> str:
        uses = (f"{use.name.capitalize()}: {use.advice}" for use in self.uses)
        return "\n".join([self.line, *uses, *(f"- {doubt.message}" for doubt in self.doubts)])

    def to_dict(self) -> dict[str, Any]:
        """The verdict as JSON data."""
        return {
            "level": self.level,
            "line": self.line,
            "uses": [asdict(use) for use in self.uses],
            "doubts": [doubt.to_dict() for doubt in self.doubts],
            "tests": list(self.tests),
        }


def judge(fit: Fit, reading: Reading | None = None, progress: Progress = silent) -> Verdict:
    """The verdict on a fit. `reading` is that of its files, whose skipped rows count against it."""
    warned, tested = doubts_of(fit, reading), _test(fit, progress)
    serious = [doubt for doubt in warned if not _is_limit(fit, doubt)]
    harms = [(_HARMS | _LIMITS).get(doubt.code, (_BIASED, _SHARED, _SURPRISES)) for doubt in serious]
    limits = [_LIMITS[doubt.code] for doubt in warned if doubt not in serious]
    (harms if tested.doubts else limits).append(tested.meaning)
    if fit.is_lower_bound:
        limits.append(("They still grow at the longest lag fitted, so they may be larger.", "", ""))
    doubts = sorted([*warned, *tested.doubts], key=lambda doubt: _rank(fit, doubt))
    is_grave = any(doubt.code in _GRAVE for doubt in doubts)
    uses = tuple(
        _use(name, harms, limits, is_grave) for name in USES if name != "links" or fit.n_components > 1
    )

    level = max((use.level for use in uses), key=list(LEVELS).index)
    reliable, doubted = (
        " and ".join(USES[u.name] for u in uses if u.level == own) for own in ("sound", "caution")
    )
    headline = f"{LEVELS[level]}."
    if reliable and doubted:
        headline = f"Rely on {reliable}, and use {doubted} with care."
    elif doubted and all(doubt.code in _SLOW for doubt in serious) and not tested.meaning[0]:
        headline = "Rely on the kernels at short lags, and use the rest with care."
    sentences = [chief_doubt(serious), tested.outcome]
    if not serious or doubts[0].code == "no_gain":
        sentences = [
            tested.outcome,
            sentences[0] or "The record is too short to show faint effects." * bool(warned),
        ]
    line = " ".join(filter(None, [headline, *sentences]))
    return Verdict(level, line, tuple(doubts), tested.sentences, uses, headline)


def _use(name: str, harms: list[Meaning], limits: list[Meaning], is_grave: bool) -> Use:
    if is_grave:
        return Use(name, "unreliable", "Do not rely on them.")
    k = list(USES).index(name)
    harmed, limited = (list(dict.fromkeys(own[k] for own in each if own[k])) for each in (harms, limits))
    opening = ["Use them with care."] if harmed else [] if name == "forecasts" and limited else [_RELY[k]]
    return Use(name, "caution" if harmed else "sound", " ".join([*opening, *harmed, *limited]))


def _is_limit(fit: Fit, doubt: FitWarning) -> bool:
    return doubt.code in _LIMITS and fit.n_events >= FEWEST_EVENTS and not is_few_supports(fit)


def doubts_of(fit: Fit, reading: Reading | None) -> list[FitWarning]:
    """Those that need no test on held-out time. A remedy is offered once, and only where there are events."""
    doubts: list[FitWarning] = []
    found = (*fit.warnings, *_skipped_rows(reading))
    for warning in sorted(found, key=lambda each: (_rank(fit, each), each.remedy is None)):
        usable = warning.remedy is not None and fit.catalog is not None
        offered = usable and all(warning.remedy != earlier.remedy for earlier in doubts)
        doubts.append(replace(warning, remedy=warning.remedy if offered else None))
    return doubts


def chief_doubt(doubts: list[FitWarning]) -> str:
    """The opening sentence of the first doubt, and how many others there are."""
    if not doubts:
        return ""
    first, others = _SENTENCE_END.split(doubts[0].message)[0], len(doubts) - 1
    return first + f" There {'is' if others == 1 else 'are'} {counted(others, 'more warning')}." * (
        others > 0
    )


def _rank(fit: Fit, doubt: FitWarning) -> int:
    return 0 if doubt.code in _GRAVE else 2 if _is_limit(fit, doubt) else 1


class _Tested(NamedTuple):
    """What the tests on held-out time find."""

    outcome: str
    sentences: tuple[str, ...]
    meaning: Meaning = ("", "", "")
    doubts: tuple[FitWarning, ...] = ()


def _test(fit: Fit, progress: Progress) -> _Tested:
    try:
        goodness = fit.goodness(progress)
    except InputError as error:
        return _Tested(
            "It could not be tested on held-out time.", (str(error),), ("", "", "They are untested.")
        )
    tests = tuple(text for key, text in goodness.sentences.items() if key not in ("qq", "sample_size"))
    score, found = goodness.score, departures(goodness)
    overfit = KERNEL_COST * fit.n_components**2 / max(1, fit.n_events - score.n_events)
    if score.is_clear and score.gain + score.error < -overfit:
        outcome = "It predicts held-out time worse than a constant rate does."
        advice = "It has fitted noise, or the process changed. Fit a stretch in which the rate is steady."
        return _Tested(outcome, tests, doubts=(FitWarning("no_gain", f"{outcome} {advice}"),))
    gains = score.gain > 0 and (score.is_clear or score.block_gains.sum() > DECISIVE)
    skill = "" if gains else "On this record they do no better than a constant rate."
    if not (large := [departure for departure in found if departure.size >= SMALL]):
        slight = "The tests on held-out time find only a departure too small to matter."
        return _Tested(slight if found else "It passes the tests on held-out time.", tests, ("", "", skill))

    outcome = f"The model misplaces about {percent(large[0].size)} of held-out events: {large[0].words}."
    names = list(dict.fromkeys(name for departure in large for name in departure.names))
    others = f" Also, {'; '.join(departure.words for departure in large[1:])}." * (len(large) > 1)
    whose = f" That is so for {listed(names)}." if names and fit.n_components > 1 else ""
    worst = {departure.kind for departure in large if departure.size >= LARGE_MISFIT}
    is_placed = all(departure.kind == "places" for departure in large)
    meaning = (
        "Read them as a summary of how events cluster, and not as counts of offspring."
        * bool(worst - {"places"}),
        _SHARED * bool(worst & {"counts", "hours"}),
        skill or ("Trust their totals more than their maps." if is_placed else _SURPRISES),
    )
    doubts = filter(None, [check_nonlinear(fit), FitWarning("misfit", f"{outcome}{others}{whose}")])
    return _Tested(outcome, tests, meaning, tuple(doubts))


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
