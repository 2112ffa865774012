"""The header and the empty body of the app. It needs only Panel, so it can be sent while the rest loads."""

from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.util import edit_readonly

# A browser learns the kinds of component once, so all of ours must be defined by now.
from hawkes_explorer.app import connection, downloads, menus, theme  # noqa: F401
from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.pages import PAGES

TITLE = "Hawkes Explorer"
_STARTING = """<p role="status">See what triggers what in a log of events. The estimator is loading…</p>
<progress></progress>"""


class Frame:
    """`Shell` fills `menu` and `body`, and listens to the `tabs`."""

    def __init__(self, dark: bool = False, **layout: Any) -> None:
        self.tabs = pmui.TabMenu(
            items=[name.capitalize() for name in PAGES],
            active=0,
            variant="scrollable",
            sizing_mode="stretch_width",
            margin=0,
            styles={"min-width": "0", "order": "var(--tabs-order, 0)", "flex": "1 1 var(--tabs, 0px)"},
            sx=theme.TABS_SX,
        )
        self.menu = pn.Row(width=130, height=30, align="center")
        waiting = Readout(html=_STARTING, sizing_mode="stretch_width", styles={"text-align": "center"})
        self.body = pn.Column(waiting, sizing_mode="stretch_both", styles=theme.SHRINKING)
        self.page = pmui.Page(
            title=TITLE,
            header=[self.tabs, self.menu],
            main=[pn.Column(self.body, sizing_mode="stretch_both", styles=theme.SHRINKING)],
            theme_config=theme.THEME,
            dark_theme=dark,
            busy_indicator=None,
            site_url="",
            sx=theme.PAGE_SX,
            **layout,
        )
        # It is tied to one flag for the whole server, so each visitor's every step would walk every page.
        with edit_readonly(self.page):
            self.page.busy = False
