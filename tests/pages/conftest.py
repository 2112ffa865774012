import pytest

from hawkes_explorer.app.pages import build_page
from hawkes_explorer.app.state import State


@pytest.fixture
def state():
    """With no event loop, every job runs at once."""
    return State()


@pytest.fixture
def show(state):
    def shown(name):
        page = build_page(name, state)
        page.set_shown(True)
        return page

    return shown
