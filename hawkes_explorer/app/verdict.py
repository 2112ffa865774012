"""The verdict on the fit: one line above the pages, which opens into the doubts and their remedies."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from html import escape
from typing import TYPE_CHECKING

from hawkes_explorer.analysis.sharing import remembered
from hawkes_explorer.app.jobs import after
from hawkes_explorer.app.menus import Unfolding, action, opener
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.state import State
from hawkes_explorer.fit.verdict import Verdict, chief_doubt, doubts_of, judge
from hawkes_explorer.work import Progress

if TYPE_CHECKING:
    from hawkes_explorer.diagnostics import FitWarning
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.readers import Reading

SECONDS_BEFORE_TESTS = 1.5
"""The tests fit most of the events again, which would slow a drag that has only paused."""
TESTING = "Testing on held-out time…"
CHOOSING = "This is a first estimate, by {}. The fit that predicts held-out time best is on its way…"
_COLORS = {"sound": "success", "caution": "warning", "unreliable": "error", None: "info"}
_CSS = """
.line > div { display: flex; flex: 1; min-width: 0; height: 100%; align-items: center; gap: 6px;
  padding: 0 8px 0 11px; border-left: 3px solid var(--tone);
  background: color-mix(in srgb, var(--tone) 11%, transparent) }
.line span { flex: 1; overflow: hidden; white-space: nowrap; text-overflow: ellipsis }
.more { width: min(760px, 96vw); font-size: 13.5px }
.more h3 { margin: 12px 0 4px; font-size: 14px }
.more p { margin: 8px 0 }
.more .doubt { padding-left: 10px; border-left: 3px solid var(--mui-palette-warning-main) }
.more .use { display: flex; gap: 8px; margin: 3px 0; padding: 4px 10px; border-left: 3px solid var(--tone);
  background: color-mix(in srgb, var(--tone) 11%, transparent) }
.more .use b { flex: 0 0 72px }
.more button { display: block; margin-top: 4px }
"""


class VerdictLine(Page):
    """The warnings show as soon as they are known, and the verdict once the tests are done."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.view = Unfolding(
            sizing_mode="stretch_width", height=30, margin=0, stylesheets=[_CSS], css_classes=["verdict"]
        )
        self.verdict: Verdict | None = None
        """That of the fit on screen, once it is known."""
        self._subject: Fit | None = None
        self._work = self.latest(shares=True)
        self.follow(self._refresh, "fit", "dragging", "choosing")

    def _refresh(self) -> None:
        fit = self.state.fit
        if fit is not self._subject:
            self._work.drop()
            self._subject, self.verdict, self.view.stale = None, None, True
        if self.state.choosing:
            self._show(CHOOSING.format(fit.traits.label))
        elif fit is not None and self._subject is None and not self.state.dragging:
            self._subject = fit
            self._work.submit(partial(_doubts, fit, self.state.reading), partial(self._warn, fit))

    def _warn(self, fit: Fit, doubts: list[FitWarning]) -> None:
        def test() -> None:
            if fit is self._subject:
                self._work.submit(partial(_verdict, fit, self.state.reading, self._work.check), self._judge)

        self._show(f"{TESTING} {chief_doubt(doubts)}", doubts)
        if fit is self.state.first_fit:
            test()
        else:
            after(SECONDS_BEFORE_TESTS, test)

    def _judge(self, verdict: Verdict) -> None:
        self.verdict = verdict
        self._show(verdict.line, verdict.doubts, verdict)

    def _show(self, line: str, doubts: Sequence[FitWarning] = (), verdict: Verdict | None = None) -> None:
        remedies = [doubt.remedy for doubt in doubts if doubt.remedy is not None]
        buttons = {id(remedy): action(remedy.label, k) for k, remedy in enumerate(remedies)}
        level, word = (None, "") if verdict is None else (verdict.level, verdict.headline)
        text = f"<b>{escape(word)}</b>{escape(line.removeprefix(word))}"
        parts = [f'<p class="doubt">{escape(d.message)}{buttons.get(id(d.remedy), "")}</p>' for d in doubts]
        if verdict is not None:
            uses = (
                f'<p class="use" style="--tone: var(--mui-palette-{_COLORS[use.level]}-main)">'
                f"<b>{use.name.capitalize()}</b><span>{escape(use.advice)}</span></p>"
                for use in verdict.uses
            )
            tests = (f"<p>{escape(test)}</p>" for test in verdict.tests)
            parts = [
                *uses,
                "<h3>Why</h3>" * bool(parts),
                *parts,
                "<h3>The tests on held-out time</h3>",
                *tests,
            ]
        self.view.show(
            f'<div style="--tone: var(--mui-palette-{_COLORS[level]}-main)"><span role="status">{text}</span>'
            f"{next(iter(buttons.values()), '') * (level != 'sound')}{opener('Details')}</div>",
            f"<p>{text}</p>{''.join(parts)}",
            [partial(self.state.apply_remedy, remedy) for remedy in remedies],
        )

    def __panel__(self) -> Unfolding:
        return self.view


def _doubts(fit: Fit, reading: Reading | None) -> list[FitWarning]:
    remembered(fit, "warnings", lambda: fit.warnings)
    return doubts_of(fit, reading)


def _verdict(fit: Fit, reading: Reading | None, progress: Progress) -> Verdict:
    """Visitors who share a fit test it once between them."""
    return remembered(fit, ("verdict", id(reading)), partial(judge, fit, reading, progress), progress)
