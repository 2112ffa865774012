"""The pages. Each is imported and built when it is first shown."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hawkes_explorer.app.pages.base import Page
    from hawkes_explorer.app.state import State

PAGES = ("explore", "data", "network", "checks", "forecast", "compare", "build", "lessons", "export")


def build_page(name: str, state: State) -> Page:
    """The page "data" is the class `DataPage` of the module `pages.data`, and so on."""
    page: Page = getattr(import_module(f"{__name__}.{name}"), f"{name.capitalize()}Page")(state)
    return page
