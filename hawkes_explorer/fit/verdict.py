"""A verdict on each use of a fit, from its warnings, its tests on held-out time and how its file was read."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from hawkes_explorer.diagnostics import FitWarning, Goodness
from hawkes_explorer.diagnostics.goodness.measures import SMALL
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
_SLOW = (*UNEVEN, "unequal_windows", "short_support", "misfit")
"""These leave the kernels' shapes at short lags alone."""
_RELY = {
    "norms": "Rely on them, within their intervals.",
    "links": "Rely on them, at their false discovery rate.",
    "forecasts": "Rely on them: the model beats a constant rate on held-out time.",
}
_UPPER = "Take them as upper bounds."
_SHARED = "A shared change of rate can pass for a link."
_BIASED = "They may be further off than their intervals say."
_SURPRISES = "Expect more surprises than their intervals allow."
_HARMS = {
    "ties": {"links": "Events that share a stamp can make a link in either direction."},
    "simultaneous": {
        "norms": _UPPER,
        "links": "Events that share a stamp make false ones.",
        "forecasts": _SURPRISES,
    },
    "gap": {"norms": _UPPER, "links": _SHARED, "forecasts": _SURPRISES},
    "nonstationary": {
        "norms": _UPPER,
        "links": _SHARED,
        "forecasts": "They will not follow the changing rate.",
    },
    "changing": {"norms": "Take them as averages.", "forecasts": "They use the average, and not the latest."},
    "trial_response": {"norms": _UPPER, "links": _SHARED, "forecasts": "They will not follow the response."},
    "nonlinear": {"forecasts": _SURPRISES},
    "unequal_windows": {"norms": _UPPER, "links": _SHARED},
    "unequal_rates": {
        "norms": _UPPER,
        "links": _SHARED,
        "forecasts": "They ignore each realization's own rate.",
    },
    "short_support": {"norms": "Take them as lower bounds.", "forecasts": "They forget the past too soon."},
    "skipped_rows": {"norms": "Take them as lower bounds.", "forecasts": "They will be too low."},
    "unplaced": {"norms": "Take them as lower bounds.", "forecasts": "They will be too low."},
    "not_sparse": {"norms": "Take their sum as a lower bound.", "forecasts": _SURPRISES},
    "common_input": {"norms": _UPPER, "links": "They show what predicts what. Use the direct links."},
    "strong_inhibition": {"norms": "Their signs hold better than their sizes.", "forecasts": _SURPRISES},
    "negative_baseline": {"norms": "They hold less well than the kernels' shapes.", "forecasts": _SURPRISES},
    **{
        code: {"norms": _BIASED, "forecasts": _SURPRISES}
        for code in ("bursts", "incomplete", "completeness_unknown", "odd_b_value")
    },
}
"""What a warning means for each use that it harms. One that is not here harms them all."""
_LIMITS = {
    "few_events": {
        "norms": "With so few events they are rough.",
        "links": "One that does not show may still be there.",
    },
    "too_short": {"links": "Only the very strongest could show."},
}
"""A small record limits what can be learnt, and its intervals and tests already say so."""
FEWEST_EVENTS = 100
"""Below this, though, the intervals themselves are rough."""
LARGE_MISFIT = 0.1
"""A misfit can move the triggered share by about its own size. From this one on, the norms are doubted."""
KERNEL_COST = 4.0
"""The most nats that fitting a kernel of pure noise loses, over as many new events as were fitted."""
_OFFERS: tuple[Callable[[Fit, Goodness], FitWarning | None], ...] = (lambda fit, _: check_nonlinear(fit),)
"""Checks that look for a remedy once the tests have rejected the model."""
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
    doubts, harms, limits = doubts_of(fit, reading), list[dict[str, str]](), list[dict[str, str]]()
    for doubt in doubts:
        (limits if _is_limit(fit, doubt) else harms).append(_meaning(fit, doubt))
    is_rough = False
    sentences = [chief_doubt([doubt for doubt in doubts if not _is_limit(fit, doubt)])]
    if not (is_warned := bool(harms)) and limits:
        sentences = ["The record is too short to show faint effects."]
    try:
        goodness = fit.goodness(progress)
    except InputError as error:
        outcome, tests = "It could not be tested on held-out time.", [str(error)]
        limits.append({"forecasts": "They could not be tested."})
    else:
        keys = ("held_out", "score", "ks", "autocorrelation", "counts", "cells")
        tests, found = [goodness.sentences[key] for key in keys], _judge_tests(fit, goodness)
        outcome, is_rough = found.outcome, "norms" in found.meaning
        (harms if found.doubts else limits).append(found.meaning)
        doubts = sorted([*doubts, *found.doubts], key=lambda doubt: _rank(fit, doubt))
    if fit.is_lower_bound:
        limits.append({"norms": "They still grow at the longest lag fitted, so they may be larger."})
    is_grave = bool(doubts) and doubts[0].code in _GRAVE
    names = [name for name in USES if name != "links" or fit.n_components > 1]
    uses = tuple(_use(name, harms, limits, is_grave) for name in names)
    reliable, doubted = (
        [USES[use.name] for use in uses if (use.level == "sound") == is_so] for is_so in (1, 0)
    )
    level = "unreliable" if is_grave else "caution" if doubted else "sound"
    headline = f"{LEVELS[level]}."
    if reliable and doubted:
        headline = f"Rely on {' and '.join(reliable)}, and use {' and '.join(doubted)} with care."
    elif level == "caution" and all(doubt.code in _SLOW for doubt in doubts) and not is_rough:
        headline = "Rely on the kernels at short lags, and use the rest with care."
    sentences.insert(int(is_warned and not (is_grave and doubts[0].code == "no_gain")), outcome)
    return Verdict(
        level, " ".join(filter(None, [headline, *sentences])), tuple(doubts), tuple(tests), uses, headline
    )


def _use(name: str, harms: list[dict[str, str]], limits: list[dict[str, str]], is_grave: bool) -> Use:
    if is_grave:
        return Use(name, "unreliable", "Do not rely on them.")
    harmed, limited = (
        list(dict.fromkeys(own[name] for own in each if name in own)) for each in (harms, limits)
    )
    opening = "Use them with care." if harmed else _RELY[name] * (name != "forecasts" or not limited)
    return Use(name, "caution" if harmed else "sound", " ".join(filter(None, [opening, *harmed, *limited])))


def _is_limit(fit: Fit, doubt: FitWarning) -> bool:
    return doubt.code in _LIMITS and fit.n_events >= FEWEST_EVENTS and not is_few_supports(fit)


def _meaning(fit: Fit, doubt: FitWarning) -> dict[str, str]:
    if doubt.code == "ties" and doubt.remedy is not None:  # Parts of one event, and not chance ties.
        return _HARMS["simultaneous"]
    return (_HARMS | _LIMITS).get(doubt.code, dict.fromkeys(USES, ""))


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
    outcome: str
    meaning: dict[str, str]
    """For each use that it bears on."""
    doubts: tuple[FitWarning, ...] = ()


def _judge_tests(fit: Fit, goodness: Goodness) -> _Tested:
    score, found = goodness.score, departures(goodness)
    overfit = KERNEL_COST * fit.n_components**2 / max(1, fit.n_events - score.n_events)
    if score.is_clear and score.gain + score.error < -overfit:
        outcome = "It predicts held-out time worse than a constant rate does."
        advice = (
            "It has fitted noise, or the process changed. Look at the rate over time, and fit a stretch in "
            "which it is steady."
        )
        return _Tested(outcome, {}, (FitWarning("no_gain", f"{outcome} {advice}"),))
    gains = score.gain > 0 and (score.is_clear or score.block_gains.sum() > DECISIVE)
    skill = "" if gains else "On this record they do no better than a constant rate."
    large = [departure for departure in found if departure.size >= SMALL]
    if not large:
        slight = "The tests on held-out time find only a departure too small to matter."
        return _Tested(
            slight if found else "It passes the tests on held-out time.",
            {"forecasts": skill} if skill else {},
        )
    size, kinds = large[0].size, {departure.kind for departure in large}
    outcome = f"The model misplaces about {percent(size)} of held-out events: {large[0].words}."
    names = list(dict.fromkeys(name for departure in large for name in departure.names))
    others = f" Also, {'; '.join(departure.words for departure in large[1:])}." * (len(large) > 1)
    whose = f" That is so for {listed(names)}." if names and fit.n_components > 1 else ""
    where = "Trust their totals more than their maps." if kinds == {"places"} else _SURPRISES
    meaning = {"forecasts": skill or f"They beat a constant rate. {where}"}
    if any(departure.size >= LARGE_MISFIT for departure in large if departure.kind != "places"):
        meaning["norms"] = "Read them as a summary of how events cluster, and not as counts of offspring."
    if any(departure.size >= LARGE_MISFIT for departure in large if departure.kind in ("counts", "hours")):
        meaning["links"] = _SHARED
    offers = filter(None, (offer(fit, goodness) for offer in _OFFERS))
    return _Tested(outcome, meaning, (*offers, FitWarning("misfit", f"{outcome}{others}{whose}")))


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
