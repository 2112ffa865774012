"""Text on the page. Whatever goes through here stays text: it is never read as HTML, Markdown or TeX."""

from html import escape
from typing import Any

import panel as pn
import panel_material_ui as pmui

MUTED = "var(--mui-palette-text-secondary)"
_STYLES = {
    "body": {"font-size": "14px", "line-height": "1.45"},
    "heading": {"font-size": "15px", "font-weight": "600", "line-height": "1.3"},
    "help": {"font-size": "12px", "line-height": "1.35", "color": MUTED},
}


class Text(pn.viewable.Viewer):
    """Plain text that wraps to its column. Set `.value` to change it; it takes no room while empty."""

    def __init__(self, value: str = "", kind: str = "body", **layout: Any) -> None:
        super().__init__()
        styles = _STYLES[kind] | {"overflow-wrap": "anywhere", "white-space": "pre-line"}
        self.pane = markup("", **{**layout, "styles": styles | layout.get("styles", {})})
        self.value = value

    @property
    def value(self) -> str:
        return self._value

    @value.setter
    def value(self, value: str) -> None:
        self._value = value
        self.pane.param.update(object=escape(value), visible=bool(value))

    def __panel__(self) -> pn.pane.HTML:
        return self.pane


def heading(value: str, **layout: Any) -> Text:
    """The title of a section."""
    return Text(value, "heading", **{"margin": (8, 10, 2, 10), **layout})


def help_line(value: str, **layout: Any) -> Text:
    """A muted line that says what a control or a plot is for."""
    return Text(value, "help", **{"margin": (0, 10, 6, 10), **layout})


def switch(label: str, **params: Any) -> pmui.Switch:
    """A small switch. A `description` is read as HTML, so it holds only our own words."""
    sx = {"& + .MuiFormControlLabel-label": {"fontSize": "13px", "whiteSpace": "nowrap", "ml": 0.25}}
    return pmui.Switch(label=label, size="small", sx=sx, **{"margin": (2, 10), **params})


def markup(html: str, **layout: Any) -> pn.pane.HTML:
    """Our own HTML. The caller passes every name and message in it through `html.escape`."""
    sized = {} if "width" in layout else {"sizing_mode": "stretch_width"}
    return pn.pane.HTML(html, disable_math=True, **{"margin": (4, 10), **sized, **layout})
