"""Known instants, written in many spellings inside lines of many shapes."""

import random
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from hawkes_explorer.errors import AmbiguousInputError, InputError
from tests.readers.sample import reading

# Besides strftime's codes: %L is milliseconds, %o an offset with a colon, %N the zone's name, %_d unpadded.
DATES = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d/%m/%Y", "%m/%d/%Y", "%_m/%_d/%y", "%d.%m.%Y", "%d.%m.%y"),
    *(
        "%d-%m-%Y",
        "%d-%b-%Y",
        "%d %b %Y",
        "%_d %B %Y",
        "%b %_d, %Y",
        "%a %b %d %Y",
        "%a, %d %b %Y",
        "%Y-%b-%d",
    ),
    *("%A, %B %_d, %Y", "%Y%m%d", "%y%m%d", "%y/%m/%d", "%Y-%j", "%G-W%V-%u", "%Y %m %d", "%d %m %Y"),
    *("%b %e", "%a %b %d", "%d %b", "%m-%d", "%Y年%_m月%_d日", "%_d. %_m. %Y"),
]
CLOCKS = [
    *("%H:%M:%S", "%H:%M:%S", "%H:%M", "%H:%M:%S.%L", "%H:%M:%S.%f", "%H:%M:%S,%L", "%H:%M:%S,%f"),
    *("%H:%M:%S:%L", "%I:%M:%S %p", "%_I:%M %p", "%_I:%M:%S\u202f%p", "%I:%M:%S.%L%p", "%_H:%M:%S"),
]
ZONES = [
    *[""] * 6,
    "%z",
    " %z",
    "%o",
    " %o",
    " %Z",
    " %z %Z",
    " GMT%z",
    " UTC%o",
    "%o[%N]",
    " %N",
    " %z (%Z)",
]
WHOLE = [
    *("%Y-%m-%dT%H:%M:%S.%f%o[%N]", "%Y-%m-%dT%H:%M:%S%o[%N][u-ca=iso8601]", "%a %b %_d %H:%M:%S %Y %z"),
    *("%a %b %e %H:%M:%S %Y", "%a %b %d %H:%M:%S %Z %Y", "%a %b %d %H:%M:%S %z %Y", "%d/%b/%Y:%H:%M:%S %z"),
    *("%Y-%m-%d %H:%M:%S.%f %z %Z m=+%S.%f", "%a %b %d %H:%M:%S.%f %Y", "%y%m%d,%H%M%S", "%y%m%d %H%M%S"),
    *("%Y%m%d %H%M%S", "%Y%m%d_%H%M%S", "%Y%m%dT%H%M%S%z", "%Y%m%dT%H%M%S.%L", "%Y-%m-%d-%H.%M.%S.%f"),
    *("I%Y%m%d %H:%M:%S.%f", "run-%Y%m%d %H:%M:%S", "D%Y-%m-%d %H:%M:%S"),
    *("%Y-%m-%d_%H-%M-%S", "I%m%d %H:%M:%S.%f", "%H:%M, %d/%m/%Y", "%H:%M:%S %d.%m.%Y", "%Y%m%d-%H:%M:%S.%L"),
    *("%a %b %d %Y %H:%M:%S GMT%z (Central Standard Time)", "%Y-%m-%dT%H:%M:%S,%L%z", "%d.%m.%Y %H.%M.%S"),
    *("%B %_d, %Y at %_I:%M %p", "%a %d %b %Y %I:%M:%S %p %Z", "%_I:%M %p - %_d %b %Y", "%d/%m/%Y %Hh%M"),
    *("%Y:%j:%H:%M:%S.%L", "%m/%d-%H:%M:%S.%f"),
]
LINES = [
    *("{t}", "time\n{t}", "{t},{k}", "{t},{k},{x}", "{k},{t},{x}", "{i},{t},{k}", "{t},{n}", "{t};{k};{x}"),
    *("time,side,size\n{t},{k},{x}", 'time,side\n"{t}",{k}', "id;date;type\n{i};{t};{k}", "{t}\t{k}\t{w}"),
    *("{h}|{t}|{k}|{w}", "{t} | {k} | {w}", "{t} {k}", "{t} {k} {x}", "{t} {n}", "{k} {t}", "{i} {t} {x}"),
    *("time side size\n{t} {k} {x}", "{t} {l} {w}", "{t} - {l} - {w}", "[{t}] {l} {w}", "[{t}] {p}: {w}"),
    *("{t} - {p}: {w}", "{t} host {k}[{n}]: {w}", "{l} {t} {w}", "[{l}] [{t}] {w}", "{t}: {w}", "{t} {w}"),
    *('10.0.0.{n} - - [{t}] "GET /{k} HTTP/1.1" 200 {n}', 'level={k} time="{t}" msg="{w}"', "{p} ({t}) {w}"),
    *(
        "{t}, {k}, {x}",
        "{t}~{k}~{x}",
        "commit {h}\nAuthor: {p}\nDate:   {t}\n\n    {w}\n",
        "<{n}>{t} {k} {w}",
    ),
]
WORDS = ["ok", "no, not yet", "retry 3 of 5", "see: the log", "took 12.5 ms", "a b c d", "port 2023 is shut"]


def written(moment, spelling):
    own = {
        "%L": f"{moment:%f}"[:3],
        "%N": str(moment.tzinfo),
        "%o": f"{moment:%z}"[:3] + ":" + f"{moment:%z}"[3:],
    }
    own["%e"] = f"{moment.day:2}"
    spelling = re.sub("%[LNoe]", lambda code: own[code[0]], spelling)
    return moment.strftime(re.sub("%_(.)", lambda code: str(int(moment.strftime("%" + code[1]))), spelling))


def case(seed):
    """A spelling, a file in it, and the instants that the file holds."""
    draw = random.Random(seed)
    spelling = (
        draw.choice(DATES)
        + draw.choice([" ", " ", " ", ", ", ","])
        + draw.choice(CLOCKS)
        + draw.choice(ZONES)
    )
    spelling = draw.choice(WHOLE) if draw.random() < 0.3 else spelling
    dated, zoned = re.search("%[YyG]", spelling), re.search("%[zZoN]", spelling)
    if zoned and not dated:
        return case(f"{seed}+")
    zone = ZoneInfo(draw.choice(["Europe/Paris", "America/New_York", "Australia/Sydney"])) if zoned else UTC
    step = 1 if "%f" in spelling else 10**3 if "%L" in spelling else 10**6 if "%S" in spelling else 60 * 10**6
    start = datetime(
        draw.choice([2009, 2021, 2022]), draw.choice([3, 3, 6, 10, 12]), draw.randint(1, 28), tzinfo=UTC
    )
    span = draw.choice([1, 4, 20, 45]) * 86400 * 10**6
    ticks = sorted(draw.sample(range(span // step), draw.choice([12, 30, 80])), reverse=draw.random() < 0.2)
    moments = [start + timedelta(microseconds=tick * step) for tick in ticks]
    local = [moment.astimezone(zone) for moment in moments]
    if not re.search("%[zZo]", spelling) and any(
        m.replace(fold=1 - m.fold).utcoffset() != m.utcoffset() for m in local
    ):
        return case(f"{seed}+")  # A zone's name alone does not tell the two passes of autumn's hour apart.
    header, _, line = (
        template.partition("\n")
        if "{" not in (template := draw.choice(LINES)).split("\n")[0]
        else ("", "", template)
    )
    rows = [
        line.format(
            t=written(moment.astimezone(zone), spelling),
            i=i + 1,
            k=draw.choice(["buy", "sell"]),
            x=round(draw.lognormvariate(1, 1), 2),
            n=draw.randint(1, 250),
            h=f"{draw.getrandbits(28):07x}",
            l=draw.choice(["INFO", "WARN", "ERROR"]),
            p=draw.choice(["Ann Lee", "Bo"]),
            w=draw.choice(WORDS),
        )
        for i, moment in enumerate(moments)
    ]
    content = "\n".join([header] * bool(header) + rows) + "\n"
    return spelling, content, np.sort([moment.timestamp() for moment in moments]), bool(dated)


def gives(content, instants, dated, **options):
    """Whether the file is read as these instants. Of a question, some answer must give them."""
    try:
        catalog = reading(content, **options).catalog
    except AmbiguousInputError as question:
        assert question.option not in options, "the answer did not settle the question"
        for choice in question.choices:
            with suppress(InputError):
                if gives(content, instants, dated, **options, **{question.option: choice}):
                    return True
        return False
    times = np.sort(catalog.times)
    found = times + (catalog.origin or 0) if dated else times - times[0] + instants[0]
    return len(found) == len(instants) and bool(np.all(np.abs(found - instants) < 1e-6))
