"""Small controls that each carry their line of help. Labels, options and help are plain text."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from hawkes_explorer.app import theme
from hawkes_explorer.app.text import help_line
from hawkes_explorer.errors import InputError

SIDEBAR_WIDTH = 350
_FIELD_CSS = """
p.MuiFormHelperText-root.MuiFormHelperText-root {
  margin: 3px 0 0; font-size: 12px; line-height: 1.3; letter-spacing: 0
}
input.MuiInputBase-input.MuiInputBase-input { padding-top: 6px; padding-bottom: 6px }
label.MuiInputLabel-root[data-shrink="false"] { transform: translate(14px, 6px) }
"""
_FIELD = {
    "size": "small",
    "sizing_mode": "stretch_width",
    "margin": (10, 10, 2, 10),
    "stylesheets": [_FIELD_CSS],
}
_STACKED_CSS = f"""{theme.TABLET} {{
  :host > div {{ flex: none !important; height: auto !important; align-self: stretch !important }}
}}"""
_FOLD_SX = {
    "background": "none",
    "borderTop": theme.DIVIDER,
    "&::before": {"display": "none"},
    "& .MuiAccordionSummary-root": {"minHeight": 38, "px": "10px"},
    "& .MuiAccordionSummary-content": {"my": 0.5},
    "& .MuiAccordionDetails-root": {"p": 0, "pb": 1},
    "& .title": {"fontSize": "14px", "fontWeight": 600},
}


def choice(label: str, options: Any, help: str, **params: Any) -> pmui.Select:
    """One of `options`: a list, or a mapping from labels to values."""
    return pmui.Select(label=label, options=options, helper_text=help, **_FIELD | params)


def choices(label: str, help: str, **params: Any) -> pmui.MultiChoice:
    """Any number of options."""
    sized = {name: value for name, value in _FIELD.items() if name != "size"}  # Its `size` counts rows.
    return pmui.MultiChoice(label=label, helper_text=help, **sized | params)


def entry(label: str, help: str, value: str = "", **params: Any) -> pmui.TextInput:
    """A line of text, which takes effect on Enter or on leaving it."""
    return pmui.TextInput(label=label, value=value, helper_text=help, **_FIELD | params)


def paragraphs(label: str, help: str, **params: Any) -> pmui.TextAreaInput:
    """Several lines of text, which take effect on leaving them."""
    sized = {name: value for name, value in _FIELD.items() if name != "size"}
    return pmui.TextAreaInput(label=label, helper_text=help, rows=2, auto_grow=True, **sized | params)


def button(label: str, action: Callable[[], object], variant: str = "outlined", **params: Any) -> pmui.Button:
    params = {"size": "small", "margin": (6, 10), "align": "start"} | params
    return pmui.Button(label=label, variant=variant, on_click=lambda _: action(), **params)


def pair(*items: Any, **layout: Any) -> pn.Row:
    """Controls side by side."""
    return pn.Row(*items, **{"sizing_mode": "stretch_width", **layout})


def flow(*items: Any, **layout: Any) -> pn.Row:
    """Controls side by side, which go on to another line where they do not fit."""
    return pair(*items, **layout | {"styles": {"flex-wrap": "wrap"} | layout.get("styles", {})})


def abreast(*items: Any, **layout: Any) -> pn.Row:
    """Plots side by side, which stand one above the other on a narrow screen."""
    styles = theme.ABREAST | layout.pop("styles", {})
    if least := layout.pop("min_height", 0):
        styles["min-height"] = f"var(--least, {least}px)"
    return pn.Row(
        *items, **{"sizing_mode": "stretch_both", "styles": styles, "stylesheets": [_STACKED_CSS], **layout}
    )


def stack(*items: Any, **layout: Any) -> pn.Column:
    return pn.Column(*items, **{"sizing_mode": "stretch_width", **layout})


def folded(title: str, *items: Any, **layout: Any) -> pmui.Accordion:
    """Controls behind a heading that opens them. The title is our own text, never a user's.

    They are sent to the browser when first opened, since each costs as much to send as a small figure.
    One that is a `partial` is not even built until then.
    """
    layout = {"sizing_mode": "stretch_width", "margin": (6, 0, 0, 0)} | layout

    def fill(*_: object) -> None:
        if fold.active and not contents.objects:
            contents.objects = [item() if isinstance(item, partial) else item for item in items]

    contents = stack()
    fold = pmui.Accordion(
        (title, contents), disable_gutters=True, elevation=0, square=True, sx=_FOLD_SX, **layout
    )
    fold.param.watch(fill, "active")
    fill()
    return fold


def beside(controls: list[Any], results: list[Any], leading: int = 0) -> pn.Row:
    """A page of controls on the left and results on the right, each scrolling by itself.

    A phone has one column: the first `leading` results, the controls, and the other results.
    """
    shown = theme.PART | {"padding": "4px 8px 12px"} | (theme.DISSOLVING if leading else {})
    order = [f"{theme.PHONE} {{ :host > div:nth-of-type(-n + {leading}) {{ order: -1 }} }}"] * bool(leading)
    return pn.Row(
        pn.Column(*controls, sizing_mode="stretch_both", styles=theme.sidebar(SIDEBAR_WIDTH)),
        pn.Column(*results, sizing_mode="stretch_both", styles=shown, stylesheets=[_STACKED_CSS, *order]),
        sizing_mode="stretch_both",
        styles=theme.BESIDE,
    )


def captioned(title: Any, help: str, item: Any, **layout: Any) -> pn.Column:
    """A plot or a table under its heading and its line of help."""
    layout = {"sizing_mode": "stretch_width", "styles": theme.HOLDING} | layout
    return pn.Column(title, help_line(help, margin=(0, 10, 2, 10)), item, **layout)


def whole_number(text: str, name: str) -> int:
    """What was typed, as a count. `name` opens the error message."""
    if not text.strip().isdecimal():
        raise InputError(f"{name} is {text!r}. Give a whole number, 0 or more.")
    return int(text)


class Inputs:
    """Tells what the visitor changes in some widgets, and keeps quiet about what the page writes in them."""

    def __init__(self) -> None:
        self._writing = 0

    def watch(self, widget: Any, changed: Callable[[Any], object]) -> Any:
        """Call `changed(value)` at each edit of `widget`, which is returned."""
        widget.param.watch(lambda event: None if self._writing else changed(event.new), "value")
        return widget

    def write(self, widget: Any, value: Any, options: Mapping[str, Any] | list[Any] | None = None) -> None:
        changes = {"value": value} if options is None else {"options": options, "value": value}
        with self._quietly():
            relabelled = options is not None and options != widget.options
            widget.param.update(changes)
            if relabelled:  # The browser knows the value by its label, and must hear the new one.
                widget.param.trigger("value")

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        self._writing += 1
        try:
            yield
        finally:
            self._writing -= 1
