"""Series as Bokeh glyphs, their columns, and their keys in the legend."""

import math
from html import escape
from typing import Any

from bokeh import models
from bokeh.core.properties import field

from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import Axis
from hawkes_explorer.plots.chart.series import Band, Dots, Line, Rule, Series, Shade
from hawkes_explorer.plots.chart.shapes import Arrows, Labels, Tiles

DASHES = {"solid": [], "dashed": [6, 4], "dotted": [2, 2]}
_SYMBOLS = {"square": "■", "diamond": "◆", "triangle": "▲", "inverted_triangle": "▼", "tick": "|"}


def columns(series: Series, x: Axis) -> dict[str, Any]:
    """The data source of a series."""
    match series:
        case Dots():
            tips = {} if series.tips is None else {"tip": list(series.tips)}
            return {"x": x.placed(series.x), "y": series.y, "size": series.size} | tips
        case Shade():
            return {"start": x.placed(series.start), "end": x.placed(series.end)}
        case Tiles():
            places = dict(zip("xy", series.positions, strict=True))
            return places | {
                "value": series.values.ravel(),
                "side": series.sides.ravel(),
                "tip": list(series.tips),
            }
        case Arrows():  # Lists travel in one message, where each array would take two more.
            return {
                "x": series.x.round(4).tolist(),
                "y": series.y.round(4).tolist(),
                "tip": list(series.tips),
            }
        case Labels():
            return {"x": series.x, "y": series.y, "angle": series.angle, "text": list(series.texts)}
    data = {name: getattr(series, name) for name in series.ARRAYS}
    return data | {"x": x.placed(data["x"])}


def glyph(series: Series) -> Any:
    """The glyph that draws `columns(series)`, before `look` has styled it."""
    match series:
        case Line():
            return models.Line(x="x", y="y", line_join="round")
        case Dots():
            return models.Scatter(x="x", y="y", size="size")
        case Band():
            return models.VArea(x="x", y1="low", y2="high")
        case Rule():
            return models.VSpan(x="x")
        case Shade():
            return models.VStrip(x0="start", x1="end", line_color=None)
        case Arrows():
            return models.Patches(xs="x", ys="y", line_color=None)
        case Labels():
            return models.Text(
                x="x", y="y", text="text", angle="angle", text_baseline="middle", text_font_size="11px"
            )
    colors = field("value", models.LinearColorMapper(palette=style.signed_palette(), nan_color="#00000000"))
    edge = {"line_color": style.GREY, "line_alpha": 0.12}
    return models.Rect(x="x", y="y", width="side", height="side", fill_color=colors, **edge)


def look(series: Series, dark: bool) -> dict[str, Any]:
    """The properties of the glyph that the series and the theme decide."""
    color = style.themed(series.color, dark)
    match series:
        case Line() | Rule():
            return {"line_color": color, "line_width": series.width, "line_dash": DASHES[series.dash]}
        case Dots(marker="tick"):
            return {"marker": "dash", "angle": math.pi / 2, "line_color": color, "line_alpha": series.alpha}
        case Dots():
            shape = {"marker": series.marker, "angle": 0, "line_color": None}
            return shape | {"fill_color": color, "fill_alpha": series.alpha}
        case Band() | Shade() | Arrows():
            return {"fill_color": color, "fill_alpha": min(1.0, series.alpha * (1.35 if dark else 1))}
        case Labels():
            return {"text_color": color, "text_align": series.align}
    return {}


def legend_key(series: Series, dark: bool) -> str:
    """The HTML of a series' sample and its label."""
    color = style.themed(series.color, dark)
    match series:
        case Rule():
            sample = f'<i style="height:12px;border-left:2px {series.dash} {color}"></i>'
        case Line():
            sample = f'<i style="width:18px;border-top:2px {series.dash} {color}"></i>'
        case Band() | Shade():
            sample = (
                f'<i style="width:16px;height:10px;background:{color};opacity:{series.alpha + 0.08:g}"></i>'
            )
        case _:
            symbol = _SYMBOLS.get(series.marker, "●") if isinstance(series, Dots) else "➜"
            sample = f'<i style="color:{color}">{symbol}</i>'
    return f'<span class="key">{sample}{escape(series.label)}</span>'
