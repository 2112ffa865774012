"""How the app looks, in its light and dark themes."""

from typing import Any

HEADER = "#12304a"
_SHARED: dict[str, Any] = {
    "shape": {"borderRadius": 6},
    "typography": {"fontSize": 13, "button": {"textTransform": "none"}},
    "components": {
        "MuiToolbar": {"defaultProps": {"variant": "dense"}},
        "MuiButton": {
            "defaultProps": {"disableElevation": True},
            "styleOverrides": {"sizeSmall": {"&&": {"fontSize": "13px", "lineHeight": 1.3}}},
        },
        "MuiButtonBase": {
            "styleOverrides": {
                "root": {"&.Mui-focusVisible": {"outline": "2px solid #e69f00", "outlineOffset": "-2px"}}
            }
        },
    },
}
THEME = {
    "light": _SHARED | {"palette": {"primary": {"main": "#0072b2"}}},
    "dark": _SHARED
    | {"palette": {"primary": {"main": "#56b4e9"}, "background": {"default": "#14181d", "paper": "#14181d"}}},
}
TABLET, PHONE = "@media (max-width: 1100px)", "@media (max-width: 700px)"
_STACKED = {"--abreast": "column", "--share": "0 0 auto", "--least": "auto", "--plot-least": "250px"}
"""Panel's boxes each have a shadow root, which a media query cannot reach and a variable can. So they name
these variables in their styles, each with its value for a wide screen."""
_ONE_COLUMN = {"--beside": "column", "--part": "0 0 auto", "--overflow": "visible", "--phone": "1"}
PAGE_SX = {
    "& .header": {"background": HEADER, "color": "#fff", "boxShadow": "none"},
    "& .header .MuiLinearProgress-root": {"display": "none"},
    "& .header .MuiToolbar-root, & .main .MuiToolbar-root": {"m": 0, "minHeight": 48},
    "& .header .MuiToolbar-root > .MuiBox-root": {"minWidth": 0},
    "& .header .MuiToolbar-root > .MuiBox-root:has(.title)": {"flex": "none"},
    "& .title": {"mr": 3, "fontSize": "1.1rem", "fontWeight": 700, "whiteSpace": "nowrap"},
    TABLET: _STACKED
    | {
        "--plot-most": "460px",
        "--tabs": "100%",
        "--tabs-order": "1",
        "& .header .MuiToolbar-root": {"flexWrap": "wrap", "px": 1},
        "& .header .MuiToolbar-root > .MuiBox-root:not(:has(.title))": {"display": "contents"},
        "& .header .MuiToolbar-root > .MuiBox-root:has(.title)": {"flex": 1},
        "& .main .MuiToolbar-root": {"minHeight": 76},
    },
    PHONE: _ONE_COLUMN | {"--sidebar": "100%", "--group": "contents"},
}
TABS_SX = {
    TABLET: {"&, & .MuiTab-root": {"minHeight": 38, "py": 0}, "& .MuiTabs-root": {"minHeight": 38}},
    PHONE: {"& .MuiTabs-list .MuiTab-root": {"px": "2.5px", "fontSize": "11px", "letterSpacing": 0}},
    "& .MuiTab-root": {"color": "#c5d5e2", "minWidth": 0, "px": 2, "fontSize": "0.9rem"},
    "& .MuiTab-root.Mui-selected": {"color": "#fff"},
    "& .MuiTabs-indicator": {"backgroundColor": "#56b4e9", "height": 3},
}
TOGGLE_SX = {"& .MuiToggleButton-root": {"py": "2px", "px": 1.5, "fontSize": "13px"}}
CHIPS_SX = {"& .MuiSelect-select": {"py": "7px"}, "& .MuiChip-root": {"height": 22, "m": 0}}
DIVIDER = "1px solid var(--mui-palette-divider)"
TINT = "rgba(128, 150, 170, 0.07)"
FILLING = {"min-height": "var(--least, 0)", "min-width": "0"}
"""Lets a box shrink to the room that it is given, unless it is one of a stack that scrolls."""
SHRINKING = {"min-height": "0", "min-width": "0"}
SCROLLING = SHRINKING | {"overflow": "hidden auto"}
"""A page, or a box that is as tall as one."""
PART = SCROLLING | {"overflow": "var(--overflow, hidden auto)", "flex": "var(--part, 1 1 0)"}
"""A part of a page that scrolls by itself. On a phone the page scrolls as a whole."""
BESIDE = {"min-height": "0", "flex-direction": "var(--beside, row)", "overflow": "hidden auto"}
HOLDING = {"min-height": "auto", "min-width": "0"}
"""A box that is never shorter than the plots in it need."""
ABREAST = HOLDING | {"flex-direction": "var(--abreast, row)"}
DISSOLVING = {"display": "var(--group, flex)"}
"""On a phone, its children join those of its parent, among which `on_phones` orders them."""


def sidebar(width: int) -> dict[str, str]:
    look = {"border-right": DIVIDER, "background": TINT, "padding": "0 4px 8px", "box-sizing": "border-box"}
    return PART | look | {"flex": "none", "width": f"var(--sidebar, {width}px)"}


def on_phones(order: int) -> dict[str, str]:
    return {"order": f"calc({order} * var(--phone, 0))"}


def notice_styles(severity: str) -> dict[str, str]:
    """The box around an "error", a "warning" or some "info"."""
    color = f"var(--mui-palette-{severity}-main)"
    return {
        "border-left": f"3px solid {color}",
        "border-radius": "4px",
        "background": f"color-mix(in srgb, {color} 10%, transparent)",
    }
