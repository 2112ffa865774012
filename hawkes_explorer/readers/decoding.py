"""Any text file as clean UTF-8 with plain line ends."""

import codecs
import re
from dataclasses import dataclass

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import vocabulary
from hawkes_explorer.readers.options import setting

_MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32")]
_MARKS += [(codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")]
_CODE_PAGES = ["cp1252", "cp1251", "gb18030", "cp932", "cp949", "big5"]
_CODE_PAGES += ["cp1250", "cp1253", "cp1254", "koi8_r"]
_NOT_LATIN = [page for page in _CODE_PAGES if page not in ("cp1250", "cp1252", "cp1254")]
_CONTROLS = bytes([*range(1, 9), *range(14, 26), 28, 29, 30])
_SAMPLE = 1 << 16
_STEP = 1 << 24
_STRAY = re.compile("[\udc80-\udcff]")
_HIGH_RUN = re.compile(rb"[\x80-\xff]+")


@dataclass(frozen=True)
class Text:
    data: bytes
    encoding: str
    note: str | None = None


def decode(data: bytes, name: str, encoding: str | None = None) -> Text:
    """`encoding` is the user's word on it, and None has it inferred."""
    encoding = encoding or _wide_encoding(data)
    text = _transcoded(data, encoding, name) if encoding else None
    _refuse_binary((text.data if text else data)[:_SAMPLE], name)
    text = text or _narrow(data, name)
    clean = text.data.replace(codecs.BOM_UTF8, b"") if not text.data.isascii() else text.data
    if b"\0" in clean:
        clean = clean.replace(b"\0", b"")
    if b"\r" in clean:
        clean = clean.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return Text(clean.removesuffix(b"\x1a"), text.encoding, text.note)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or by the zeros that pad ASCII."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2], data[1:4096:2]
    for padding, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if padding.count(0) > 0.6 * len(padding) > 0 and letters.count(0) < 0.05 * len(letters):
            return encoding
    return None


def _refuse_binary(head: bytes, name: str) -> None:
    controls = len(head) - len(head.translate(None, _CONTROLS))
    if controls > max(0.02 * len(head), 2) or head.count(0) > 0.3 * len(head):
        raise InputError(
            f"{name} is a binary file of a kind that is not known. "
            "Save the events as CSV, Parquet, xlsx, JSON or npy."
        )


def _transcoded(data: bytes, encoding: str, name: str) -> Text:
    try:
        text = data.decode(encoding, "replace")
    except (LookupError, ValueError):
        raise InputError(
            f"There is no text encoding {encoding!r}. "
            f"Set {setting('encoding')} to one such as utf-8 or cp1252."
        ) from None
    lost = text.count("\ufffd")
    note = f"{lost:,} characters of {name} are not valid {encoding}, and show as \ufffd." if lost else None
    return Text(text.encode(errors="replace"), encoding, note)


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _STEP):
            decoder.decode(data[start : start + _STEP], start + _STEP >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _narrow(data: bytes, name: str) -> Text:
    if data.isascii() or _is_utf8(data):
        return Text(data, "utf-8")
    foreign = b"\n".join([line for line in data[:_STEP].splitlines() if not line.isascii()][:500])[:_SAMPLE]
    escaped = foreign.decode("utf-8", "surrogateescape")
    stray = len(_STRAY.findall(escaped))
    valid = sum(letter > "\x7f" for letter in escaped) - stray
    if valid >= stray:
        text, count = _STRAY.subn(_as_western, data.decode("utf-8", "surrogateescape"))
        note = f"{name} is UTF-8 but for stray bytes ({count:,}), which were read as cp1252."
        return Text(text.encode(), "utf-8", note)
    encoding = _code_page(foreign)
    note = f"{name} is not UTF-8, and was read as {encoding}. If names look wrong, set {setting('encoding')}."
    return Text(_transcoded(data, encoding, name).data, encoding, note)


def _as_western(stray: re.Match[str]) -> str:
    return bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace")


def _code_page(foreign: bytes) -> str:
    """The code page in which the header makes sense; else Western for lone accents; else a guess."""

    def known_words(encoding: str) -> int:
        cells = re.split(r"[,;|\t\n]", foreign[:2000].decode(encoding, "replace"))
        return sum(vocabulary.is_known(re.sub(r"[\x00-\x7f]", " ", cell)) for cell in cells)

    best = max(_CODE_PAGES, key=known_words)
    if known_words(best) and best != "cp1252":
        return best
    runs = [len(run) for run in _HIGH_RUN.findall(foreign)]
    if sum(runs) < 1.3 * len(runs):
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(
        foreign, cp_isolation=_NOT_LATIN if sum(runs) > 3 * len(runs) else list(_CODE_PAGES)
    ).best()
    return guess.encoding if guess else "cp1252"
