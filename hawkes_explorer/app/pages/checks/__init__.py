"""Is the fit any good? Held-out tests, fitted laws, the separability of marks, and a second method."""

from typing import ClassVar

from hawkes_explorer.app.pages.checks.goodness import GoodnessView
from hawkes_explorer.app.pages.checks.laws import LawsView
from hawkes_explorer.app.pages.checks.rival import RivalView
from hawkes_explorer.app.pages.checks.separability import SeparabilityView
from hawkes_explorer.app.pages.views import TabbedPage, View


class ChecksPage(TabbedPage):
    VIEWS: ClassVar[dict[str, type[View]]] = {
        "Goodness of fit": GoodnessView,
        "Laws": LawsView,
        "Separability": SeparabilityView,
        "Other methods": RivalView,
    }
