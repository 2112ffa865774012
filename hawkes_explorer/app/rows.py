"""A few rows of a table, as HTML in which every name and value stays text."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING, Any

from hawkes_explorer.app import theme

if TYPE_CHECKING:
    import pandas as pd

MOST_COLUMNS = 60
_LONGEST = 40
_CELL = f"padding:3px 10px;border-bottom:{theme.DIVIDER};text-align:left;white-space:pre"
_ACCENT = "var(--mui-palette-primary-main)"


def rows_html(frame: pd.DataFrame, roles: Mapping[str, str] | None = None) -> str:
    """`roles` names what some columns are used for; those are tinted and come first."""
    roles = roles or {}
    rank = {name: place for place, name in enumerate(roles)}
    order = sorted(range(frame.shape[1]), key=lambda k: rank.get(str(frame.columns[k]), len(rank)))
    del order[MOST_COLUMNS:]
    names = [str(frame.columns[k]) for k in order]
    tint = f";background:color-mix(in srgb, {_ACCENT} 9%, transparent)"
    looks = [_CELL + tint * (name in roles) for name in names]
    head = "".join(
        f'<th style="{look};vertical-align:bottom">{_role(roles.get(name))}{_text(name)}</th>'
        for name, look in zip(names, looks, strict=True)
    )
    body = "".join(
        "<tr>"
        + "".join(f'<td style="{look}">{_text(v)}</td>' for v, look in zip(row, looks, strict=True))
        + "</tr>"
        for row in frame.iloc[:, order].itertuples(index=False, name=None)
    )
    more = frame.shape[1] - len(order)
    return (
        '<div tabindex="0" style="overflow-x:auto;font-size:12px;font-variant-numeric:tabular-nums">'
        f'<table style="border-collapse:collapse"><tr>{head}</tr>{body}</table>'
        f"{f'And {more:,} more columns.' if more else ''}</div>"
    )


def _role(role: str | None) -> str:
    return f'<div style="color:{_ACCENT};font-size:11px">{escape(role)}</div>' if role else ""


def _text(value: Any) -> str:
    import pandas as pd

    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    text = f"{value:.15g}" if isinstance(value, float) else " ".join(str(value).split())
    return escape(text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…")
