"""The first screen."""

import panel as pn

from hawkes_explorer.app.pages.base import Page


class ExplorePage(Page):
    def __panel__(self) -> pn.Column:
        return pn.Column()
