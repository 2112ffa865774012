"""Colours and text rules that every figure shares.

The hues are Okabe and Ito's colour-blind-safe set, with the blue lightened to show on a dark page too.
"""

import re
import textwrap

import numpy as np

BLUE = "#1b7fc4"
ORANGE = "#d99100"
GREEN = "#009e73"
VERMILION = "#d55e00"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
GREY = "#888888"
FAINT = "#88888866"
INK = "ink"
"""Stands for the theme's text colour until a figure is drawn."""

ARROW = " → "
_CYCLE = (BLUE, ORANGE, GREEN, PURPLE, VERMILION, SKY, GREY)
_TEX_DELIMITER = re.compile(r"\$(?=\$)|\\(?=[\[(])")


def color(index: int) -> str:
    """The colour of the component or curve at `index`."""
    return _CYCLE[index % len(_CYCLE)]


def themed(color: str, dark: bool = False) -> str:
    """`color` as the theme draws it."""
    return color if color != INK else "#e3e3e3" if dark else "#2b2b2b"


def signed_palette() -> list[str]:
    """Vermilion, through the page's own colour at 0, to blue. It deepens fast, so that weak values show."""
    levels = np.linspace(-1, 1, 255)
    return [f"{BLUE if level > 0 else VERMILION}{round(255 * abs(level) ** 0.6):02x}" for level in levels]


def literal(text: str) -> str:
    """`text` for a Bokeh title, axis or legend, with an invisible joiner inside each TeX delimiter."""
    return _TEX_DELIMITER.sub(lambda match: match[0] + "\u2060", text)


def fitted_title(text: str, length: int) -> str:
    """`text` on one line, or if that would cut it, on two that part at its arrow or its bracket."""
    joint = next((each for each in (ARROW, " (") if each in text), None)
    if len(text) <= length or joint is None:
        return shorten(text, length)
    first, second = text.split(joint, 1)
    return f"{shorten(first, length)}\n{joint.lstrip()}{shorten(second, length - 1)}"


def header(word: str, name: str, length: int) -> str:
    """A row's or a column's header, such as "from limit bid", on two lines where one is too short."""
    text = f"{word} {shorten(name, 2 * length)}"
    if len(text) <= length:
        return text
    lines = textwrap.wrap(text, length, break_long_words=False)
    return "\n".join(
        lines if len(lines) == 2 and max(map(len, lines)) <= length else [word, shorten(name, length)]
    )


def shorten(text: str, length: int) -> str:
    """`text` on one line of about `length` characters.

    It is cut in the middle, since names often differ at the end, and each side of an arrow by itself.
    """
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    if len(text) <= length:
        return text
    if ARROW in text:
        return ARROW.join(shorten(side, max(5, (length - len(ARROW)) // 2)) for side in text.split(ARROW, 1))
    return text[: length // 2] + "…" + text[len(text) - (length - 1) // 2 :]
