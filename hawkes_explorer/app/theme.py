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
PAGE_SX = {
    "& .header": {"background": HEADER, "color": "#fff", "boxShadow": "none"},
    "& .header .MuiLinearProgress-root": {"display": "none"},
    "& .header .MuiToolbar-root, & .main .MuiToolbar-root": {"m": 0, "minHeight": 48},
    "& .title": {"fontSize": "1.1rem", "fontWeight": 700, "whiteSpace": "nowrap"},
}
TABS_SX = {
    "& .MuiTab-root": {"color": "#c5d5e2", "minWidth": 0, "px": 2, "fontSize": "0.9rem"},
    "& .MuiTab-root.Mui-selected": {"color": "#fff"},
    "& .MuiTabs-indicator": {"backgroundColor": "#56b4e9", "height": 3},
}
TOGGLE_SX = {"& .MuiToggleButton-root": {"py": "2px", "px": 1.5, "fontSize": "13px"}}
CHIPS_SX = {"& .MuiSelect-select": {"py": "7px"}, "& .MuiChip-root": {"height": 22, "m": 0}}
DIVIDER = "1px solid var(--mui-palette-divider)"
TINT = "rgba(128, 150, 170, 0.07)"
FILLING = {"min-height": "0", "min-width": "0"}
"""Lets a box shrink to the room that it is given."""
SCROLLING = FILLING | {"overflow": "hidden auto"}
SIDEBAR = SCROLLING | {"border-right": DIVIDER, "background": TINT, "padding": "0 4px 8px"}


def notice_styles(severity: str) -> dict[str, str]:
    """The box around an "error", a "warning" or some "info"."""
    color = f"var(--mui-palette-{severity}-main)"
    return {
        "border-left": f"3px solid {color}",
        "border-radius": "4px",
        "background": f"color-mix(in srgb, {color} 10%, transparent)",
    }
