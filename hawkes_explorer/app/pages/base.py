"""What every page has in common: it follows the state while shown, and does nothing while hidden."""

from collections.abc import Callable

import panel as pn

from hawkes_explorer.app.jobs import Latest
from hawkes_explorer.app.state import State


class Page(pn.viewable.Viewer):
    """A view of the state. Subclasses build their widgets in `__init__` and lay them out in `__panel__`."""

    beside_explore = False
    """Whether this is a narrow column, shown beside the Explore page rather than in its place."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self.shown = False
        self._overdue: dict[Callable[[], object], None] = {}

    def follow(self, update: Callable[[], object], *names: str) -> None:
        """Call `update()` when the page is first shown, and when any of the state's `names` has changed.

        Changes that come while the page is hidden cost one call, when it is next shown.
        """
        self.state.param.watch(lambda *_: self._request(update), list(names))
        self._request(update)

    def after_jobs(self, update: Callable[[], object]) -> None:
        """Call `update()` when long work ends, so that after a failure controls show what still holds."""
        self.state.jobs.param.watch(lambda event: None if event.new else self._request(update), "busy")

    def latest(self, shares: bool = False) -> Latest:
        """A latest-value-wins loop whose failures show as plain messages."""
        return Latest(self.state.jobs.fail, shares)

    def set_shown(self, shown: bool) -> None:
        self.shown = shown
        self._catch_up()

    def _request(self, update: Callable[[], object]) -> None:
        self._overdue[update] = None
        self._catch_up()

    def _catch_up(self) -> None:
        while self.shown and self._overdue:
            update = next(iter(self._overdue))
            del self._overdue[update]
            try:
                update()
            except Exception as error:
                self.state.jobs.fail(error)
