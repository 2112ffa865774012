"""What a stamp looks like, so that the whole of one can be found in a line before the line is cut up.

The patterns use only what both Python and Arrow understand.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from hawkes_explorer.readers.times.days import TAGGED, looks_like_day
from hawkes_explorer.readers.times.zoning import ABBREVIATIONS

_LETTER, _ARROW_LETTER = r"[^\W\d_]", r"\pL"
_WORD = rf"{_LETTER}{{3,10}}\.?"
_WEEKDAY = r"(?:(?i:(?:mon|tues?|wed(?:nes)?|thur?s?|fri|sat(?:ur)?|sun)(?:day)?)\.?,? +)"
_DAY = r"\d\d?(?:st|nd|rd|th|er|\.)?"
_DATES = (
    r"\d{1,4}(?:[-/]|\. ?)\d\d?(?:[-/]|\. ?)\d{1,4}\.?",
    rf"{_DAY}[-/ ]?(?:de |of )?{_WORD}[-/, ]*(?:de )?(?:\d{{4}}|\d\d)",
    rf"{_WORD}(?: +{_DAY},? \d{{4}}|[-/]\d\d?[-/]\d{{2,4}})",
    rf"\d{{4}}(?:[-/ ]{_WORD}[-/ ]+\d\d?|-\d{{3}}|:\d\d:\d\d|-W\d\d-\d|[年년].{{2,9}}[日일])",
    r"(?:19|20)\d\d[:,][0-3]\d\d",
)
_DATE = "|".join(_DATES)
_LOOSE_DATES = (r"\d{4} +\d\d? +\d\d?|\d\d? +\d\d? +\d{4}", r"\d{8}|\d{6}", TAGGED)
_YEARLESS = (
    rf"{_WORD} +{_DAY}",
    rf"{_DAY}[-/ ]{_WORD}",
    r"\d\d[-/.]\d\d\.?|\d/\d\d?|\d\d/\d|[IWEF]\d{4}|\d+ days?",
)
"""These and the loose ones are dates only before a time of day."""
_JOIN = r"(?:,? +(?:at |um |à |a las |klo |kl\. |[-@|] )?|[T_:,@-])"
_CLOCK = r"\d\d?:(?:\d\d?:\d\d?(?:[.:]\d+)*|\d\d)"
_ANY_CLOCK = (
    rf"(?:(?:[上下]午|午[前後]|오[전후]) ?)?(?:{_CLOCK}|\d\d?\.\d\d\.\d\d(?:\.\d+)?|\d\d-\d\d-\d\d(?:\.\d+)?"
    r"|\d\d? ?[h时時시] ?\d\d?(?: ?[m分분](?: ?[\d.]+ ?[s秒초])?)?)"
)
_SIX_DIGITS = r"(?:[01]\d|2[0-3])[0-5]\d[0-5]\d(?:\.\d+)?"
_BLANK = "[ \u00a0\u202f]"
_OFFSET = r"[-+−](?:0\d|1[0-4]):?(?:00|30|45)"
_NAME = r"[A-Z][A-Za-z]+(?:/[A-Z][\w+-]+)+"
_SHORT = "|".join(ABBREVIATIONS)
_GLUED_ZONE = rf"(?:Z|{_OFFSET}|[-+]\d\d)?(?:\[!?(?:{_NAME}|UTC|[-a-z]+=[-\w]+)\])*"
_ENDINGS = (
    r"(?:,\d\d+| (?:\d{9}|\d{6,7}|\d{3})\b)" + _GLUED_ZONE,
    rf"{_BLANK}?(?:[AaPp]\.?{_BLANK}?[Mm]\b\.?|vorm\.|nachm\.)",
    rf" ?(?:(?:UTC|GMT) ?[-+−]\d\d?(?::?\d\d)?|{_OFFSET})\b",
    rf" ?(?:\(?(?:{_SHORT})\b\)?|[-+]\d\d\b|\[?{_NAME}\]?|\(?(?:[A-Z][a-z]+ )+Time\)?)",
    r",? (?:19|20)\d\d\b",
    rf" {_OFFSET}\b",
    rf" (?:{_SHORT})\b",
    r" m=[-+][\d.]+",
)
"""What may follow a time of day, in order. Each could be the next field, unless most lines have it."""
_FRACTION, _HALF, _OFFSET_ENDING, _NAME_ENDING, _YEAR = _ENDINGS[:5]
_CLOCK_FIRST = rf"{_CLOCK}(?:{_HALF})?(?: (?:{_SHORT}))?(?:,? +|,)(?:on |- )?(?:{_WORD},? )?"
_BEFORE_A_SENDER = "(?= - )"
"""Only in a chat is 9.30 after a date surely a time of day."""
_FORMS = (
    *(rf"{_WEEKDAY}?(?P<date>{date}){_JOIN}{_ANY_CLOCK}{_GLUED_ZONE}" for date in _DATES),
    *(rf"{_WEEKDAY}?(?P<date>{date}){_JOIN}{_CLOCK}{_GLUED_ZONE}" for date in (*_LOOSE_DATES, *_YEARLESS)),
    rf"(?P<date>\d{{8}}|\d{{6}})[T_ ,-]{_SIX_DIGITS}{_GLUED_ZONE}",
    rf"(?P<date>{_DATES[0]}){_JOIN}[0-2]?\d\.[0-5]\d{_BEFORE_A_SENDER}",
    rf"{_CLOCK_FIRST}(?P<date>{_DATE})",
    rf"(?P<date>)(?:\d{{1,3}}:\d\d\.\d+|{_CLOCK}){_GLUED_ZONE}",
)
OPENING, CLOSING = r"(?:^|[^\w.:/-]|\D[:_])", r"(?:$|\D)"
_WHOLE = re.compile(
    rf"[\[(]?(?:{_WEEKDAY}|{_WORD}, |{_WORD} (?=\d\d?\.? {_LETTER}))?"
    rf"(?:(?:{_DATE})(?:{_JOIN}(?:{_ANY_CLOCK}|\d\d?\.\d\d))?"
    rf"|(?:{'|'.join(_YEARLESS + _LOOSE_DATES)}){_JOIN}{_CLOCK}|{_CLOCK_FIRST}(?:{_DATE})"
    rf"|\d{{8}}[T_ -][\d:.]{{3,}}\d|\d{{6}}[T_ -]\d{{6}}|{_CLOCK}|\d+:\d\d?[.:][\d.,]+|\d\d?h\d\d)"
    rf"{_GLUED_ZONE}(?:,\d)?{''.join(f'(?:{ending})?' for ending in _ENDINGS)}(?: ?[A-Z]{{2,4}}T)?[\])]?"
)
_COUNTS = (r"(?P<date>)1\d{9}(?:\.\d+|\d{3})?", r"(?P<date>)\d+\.\d+")
"""Seconds since 1970, and seconds since a machine started."""
_UPTIME = re.compile(r"\[ *\d+\.\d+\] ")
FULL_DATE = rf"(?:^|[^\w./-])(?P<date>{_DATE.replace(_LETTER, _ARROW_LETTER)})(?:$|[^\w./-])"
"""For Arrow: a date that stands by itself."""
_HINT = re.compile(
    r"\d[:h时時시] ?\d|\d\.\d\d - |\d[-.]\d\d[-.]\d\d|(?<![\d.])(?:\d\d)?\d{6}[T_ ,-]\d{6}(?!\d)"
)
REACH = 300
"""A line's own stamp starts within this many characters."""
_MOST = 0.8


def has_clock(text: str) -> bool:
    return bool(re.search(r"\d:\d\d", text))


def is_stamp(cell: str) -> bool:
    """Whether a cell looks like a date, a time of day or both."""
    return bool(_WHOLE.fullmatch(cell))


@dataclass(frozen=True)
class Spelling:
    """How the stamps of some lines are written."""

    pattern: str
    spans: tuple[tuple[int, int] | None, ...]
    """Where the stamp stands in each line that has one."""
    dated: bool

    @property
    def for_arrow(self) -> str:
        """The pattern with no group of its own, no look ahead, and with Arrow's name for a letter."""
        plain = self.pattern.replace("(?P<date>", "(?:").replace(_BEFORE_A_SENDER, "")
        return plain.replace(_LETTER, _ARROW_LETTER)

    def is_in(self, line: str) -> bool:
        return bool(re.search(f"{OPENING}{self.pattern}{CLOSING}", line[:REACH]))

    @property
    def share(self) -> float:
        return 1 - self.spans.count(None) / len(self.spans)


def find_spelling(lines: Sequence[str]) -> Spelling | None:
    """The spelling that covers the most text, of those that most of the lines with any stamp share."""
    lines = [line[: REACH + 100] if _HINT.search(line, 0, REACH) else "" for line in lines]
    if not any(lines):
        return None
    found = [_spelling(form, lines) for form in _FORMS]
    widest = max(spelling.share for spelling in found)
    if not widest:
        return None
    best = max(
        (spelling for spelling in found if spelling.share >= (0.5 if spelling.dated else _MOST) * widest),
        key=lambda spelling: (spelling.dated, sum(span[1] - span[0] for span in spelling.spans if span)),
    )
    return _with_endings(best, lines)


def find_count(lines: Sequence[str]) -> Spelling | None:
    """Where the lines tell their time as a count of seconds, if some do."""
    uptime = sum(bool(_UPTIME.match(line)) for line in lines) > len(lines) / 2
    spelling = _spelling(_COUNTS[uptime], [line[:REACH] for line in lines])
    return spelling if spelling.share else None


def _spelling(pattern: str, lines: Sequence[str]) -> Spelling:
    search = re.compile(f"{OPENING}(?P<stamp>{pattern}){CLOSING}").search
    matches = [search(line) for line in lines]
    days = {match["date"] for match in matches if match}
    sound = {
        day for day in days if not day or day.endswith(("day", "days")) or looks_like_day(day, timed=True)
    }
    spans = tuple(match.span("stamp") if match and match["date"] in sound else None for match in matches)
    return Spelling(pattern, spans, any(days))


def _with_endings(spelling: Spelling, lines: Sequence[str]) -> Spelling:
    pattern = spelling.pattern
    rests = [line[span[1] :] for line, span in zip(lines, spelling.spans, strict=True) if span]
    yearless = any(f"(?P<date>{date})" in pattern for date in _YEARLESS[:2])
    taken = []
    for ending in _ENDINGS:
        matches = [re.match(ending, rest) for rest in rests]
        texts = [match[0] for match in matches if match]
        if len(texts) < _MOST * len(rests) or (ending == _YEAR and not yearless):
            continue
        if ending == _FRACTION and not _are_fractions(matches):
            continue
        if ending == _NAME_ENDING and _OFFSET_ENDING not in taken and texts[0].strip()[0] in "+-":
            continue  # Go repeats the offset where a zone has no name. Alone, it is just a number.
        taken.append(ending)
        pattern += f"(?:{ending})?"
        rests = [rest[match.end() :] if match else rest for rest, match in zip(rests, matches, strict=True)]
    return _spelling(pattern, lines) if taken else spelling


def _are_fractions(matches: Sequence[re.Match[str] | None]) -> bool:
    """Digits after a comma belong to the seconds if they are all of one length, and start nothing else.

    After a blank they must also be padded with zeros, and neither repeat as codes do nor rise as counters do.
    """
    found = [match for match in matches if match]
    digits = [re.split(r"\D", match[0])[1] for match in found]
    if len(set(map(len, digits))) > 1 or any(re.match(r"[./:-]\d", m.string[m.end() :]) for m in found):
        return False
    varied = len(set(digits)) > _MOST * len(digits) and sorted(digits) not in (digits, digits[::-1])
    padded = 0 < sum(each[0] == "0" for each in digits) < len(digits) / 2
    return found[0][0][0] == "," or (varied and padded)
