"""Formats in which a line is no row: mailboxes, and PhysioNet's binary annotations."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC
from email.parser import HeaderParser
from email.utils import parsedate_to_datetime

import numpy as np

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers.columns import table_of
from hawkes_explorer.readers.files import File
from hawkes_explorer.readers.options import NONE, setting
from hawkes_explorer.readers.table import Table

MESSAGE = re.compile(
    rb"^From .*?(\w{3} \w{3} +\d\d? [\d:]+ .*?\d{4}).*\n((?:[\w-]+:.*\n(?:[ \t].*\n)*)+)", re.M
)
"""The line that opens a message in an mbox file, with its date, and the headers."""
ANNOTATORS = (".atr", ".ari", ".ecg", ".qrs", ".qrsc", ".gqrs", ".sqrs", ".wqrs")
_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
"""The annotations by their codes, as in WFDB's ecgcodes.h."""
_SKIP, _AUX = 59, 63


def parse_mbox(data: bytes, name: str) -> Table:
    """A row for each message. The bodies, which quote other messages' dates, are not read."""
    rows, lines, line, at = [], [], 1, 0
    for message in MESSAGE.finditer(data):
        headers, time = HeaderParser().parsestr(message[2].decode()), None
        for written in (message[1].decode(), headers["Date"]):
            with suppress(TypeError, ValueError, OverflowError):
                moment = parsedate_to_datetime(written)
                time = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
        address = re.search(r'[^\s<("]+(@| at )[^\s>)"]+', sender := headers.get("From", ""))
        sender = address[0].replace(" at ", "@").lower() if address else sender
        rows.append((time, sender, headers["Subject"], headers["Message-ID"], headers["In-Reply-To"]))
        line, at = line + data.count(b"\n", at, message.start()), message.start()
        lines.append(line)
    titles = ("time", "sender", "subject", "id", "in reply to")
    table = table_of(name, dict(zip(titles, map(list, zip(*rows, strict=True)), strict=True)))
    table = replace(table, lines=(np.array(lines),), layout="a mailbox")
    return table.implying(time="time", component="sender", mark=NONE)


def parse_annotations(file: File) -> Table:
    """WFDB's MIT format: six bits of a code, and ten of the samples since the annotation before."""
    content = file.read()
    words = [*np.frombuffer(content, "<u2", len(content) // 2).tolist(), *[0] * 600]
    at, sample, samples, symbols = 0, 0, [], []
    while words[at]:
        code, number = divmod(words[at], 1024)
        if code == _SKIP:
            sample += ((words[at + 1] << 16 | words[at + 2]) ^ 1 << 31) - (1 << 31)
        elif code < _SKIP:
            sample += number
            if code and (sample or code != _SYMBOLS.index('"')):  # Notes at 0 describe the file.
                samples.append(sample)
                symbols.append(_SYMBOLS[code : code + 1].strip() or str(code))
        at += 1 + 2 * (code == _SKIP) + (number + 1) // 2 * (code == _AUX)
    if 2 * at + 2 > len(content) or any(words[at:]):
        raise InputError(f"{file.name} is cut short, or holds no WFDB annotations. List them with rdann.")
    table = replace(table_of(file.name, {"sample": samples, "type": symbols}), layout="PhysioNet annotations")
    table = table.implying(time="sample", component="type")
    if rate := re.search(rb"## time resolution: ([1-9]\d*\.?\d*)", content):
        return table.implying(sample_rate=float(rate[1]))
    note = f"Times are in samples. For seconds, set {setting('sample_rate')} to the rate in the .hea file."
    return table.implying(time_unit="plain").noted(note)
