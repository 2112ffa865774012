"""The lessons, in a column beside the Explore page, whose controls they set."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from hawkes_explorer.app import forms, theme
from hawkes_explorer.app.lessons import LESSONS, Step, analysis_of, find_step, held_for
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.plot import Plot
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import Text, heading, help_line
from hawkes_explorer.errors import InputError

_LINK_SX = {"justifyContent": "flex-start", "fontSize": "14px", "fontWeight": 600, "py": 0.25}
_ELSEWHERE = "Explore is not showing this step's events. Press Reset to set them up."


class LessonsPage(Page):
    """Shows the step that the analysis names. Only its buttons change the work."""

    beside_explore = True

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.step: Step | None = None
        self._position = (0, 0)
        self._address: str | None = None
        self._measures = self.latest()
        self.where, self.title, self.text = (
            help_line("", margin=(4, 10, 0, 10)),
            heading("", margin=(2, 10)),
            Text(),
        )
        self.to_try, self.notice = Text(), Text()
        self.measured = Text(styles={"font-weight": "600"}, css_classes=["measured"])
        self.figure = Plot(state, "lesson", height=210)
        self._figure_box = forms.stack(self.figure, visible=False)
        self.back = forms.button("Back", partial(self._move, -1), margin=(4, 4, 4, 10))
        self.next = forms.button("Next", partial(self._move, 1), "contained", margin=4)
        self._contents, self._reading = self._lay_out_contents(), self._lay_out_step()
        self.follow(self._open, "analysis")
        self.follow(self._measure, "results", "dragging")

    def go_to(self, address: str) -> None:
        """Open the step at an address such as "2.3", or the list of lessons at ""."""
        state = self.state
        if not address:
            state.ask(replace(state.analysis, lesson=""))
            return
        analysis = replace(analysis_of(address), built=state.analysis.built)
        state.held |= held_for(analysis)
        state.ask(analysis, f"Lesson {analysis.lesson}")

    def _move(self, by: int) -> None:
        addresses = [
            f"{i}.{j}" for i, lesson in enumerate(LESSONS, 1) for j in range(1, len(lesson.steps) + 1)
        ]
        lesson, step = self._position
        index = addresses.index(f"{lesson + 1}.{step + 1}") + by
        self.go_to(addresses[index] if 0 <= index < len(addresses) else "")

    def _open(self) -> None:
        if self._address == self.state.analysis.lesson:
            return
        self._address = self.state.analysis.lesson
        self._show(("", None))
        position = find_step(self._address)
        self._contents.visible, self._reading.visible = position is None, position is not None
        if position is None:
            self.step = None
            return
        self._position = i, j = position
        lesson, step = LESSONS[i], LESSONS[i].steps[j]
        self.step = step
        self.where.value = f"Lesson {i + 1}: {lesson.title} · step {j + 1} of {len(lesson.steps)}"
        self.title.value, self.text.value = step.title, step.text
        self.to_try.value, self.notice.value = step.to_try, step.notice
        last = j + 1 == len(lesson.steps)
        self.next.label = "Next" if not last else "Next lesson" if i + 1 < len(LESSONS) else "Finish"
        self._measure()

    def reset(self) -> None:
        """Set up the step afresh, whatever the reader has changed."""
        self.go_to(self.state.analysis.lesson)

    def _measure(self) -> None:
        """Keep the step's own figure and number current, for as long as its events are the ones on screen."""
        state, step = self.state, self.step
        if step is None or state.results is None or state.results.analysis.lesson != self._address:
            return
        if state.source != step.analysis.source:
            self._show((_ELSEWHERE, None))
        elif not (state.dragging and step.requests):
            self._measures.submit(partial(_measured, step, state.fit, state.truth), self._show_measured)

    def _show(self, result: tuple[str, Any]) -> None:
        self._measures.drop()
        self._show_measured(result)

    def _show_measured(self, result: tuple[str, Any]) -> None:
        self.measured.value, chart = result
        self._figure_box.visible = chart is not None
        if chart is not None:
            self.figure.show(chart)

    def _lay_out_contents(self) -> pn.Column:
        items: list[Any] = [
            heading("Lessons"),
            help_line("Each takes a few minutes, and opens events of its own. Undo returns to yours."),
        ]
        for number, lesson in enumerate(LESSONS, 1):
            link = pmui.Button(
                label=f"{number}. {lesson.title}",
                variant="text",
                on_click=lambda _, number=number: self.go_to(f"{number}.1"),
                sizing_mode="stretch_width",
                margin=(6, 2, 0, 2),
                sx=_LINK_SX,
            )
            items += [link, help_line(lesson.summary, styles={"font-size": "13px"})]
        return forms.stack(*items)

    def _lay_out_step(self) -> pn.Column:
        buttons = pn.Row(
            self.back,
            self.next,
            pn.layout.HSpacer(),
            forms.button("Reset", self.reset, "text", margin=(4, 0), description="Set up this step again."),
            forms.button(
                "Lessons", partial(self.go_to, ""), "text", margin=(4, 4), description="See the list."
            ),
            sizing_mode="stretch_width",
            margin=(4, 0, 0, 0),
        )
        parts = (_box("Try", self.to_try), _box("Notice", self.notice), self.measured, self._figure_box)
        return forms.stack(buttons, self.where, self.title, self.text, *parts)

    def __panel__(self) -> pn.Column:
        return forms.stack(self._contents, self._reading, margin=(0, 4))


def _measured(step: Step, fit: Any, truth: Any) -> tuple[str, Any]:
    try:
        sentence = "" if step.measure is None else step.measure(fit, truth)
    except InputError as error:
        sentence = str(error)
    return sentence, None if step.figure is None else step.figure(fit.catalog, fit)


def _box(label: str, text: Text) -> pn.Column:
    accent = "var(--mui-palette-primary-main)"
    title = Text(label, "help", margin=(6, 10, 0, 10), styles={"font-weight": "700", "color": accent})
    text.pane.margin = (0, 10, 6, 10)
    styles = {"border-left": f"3px solid {accent}", "border-radius": "4px", "background": theme.TINT}
    return forms.stack(title, text, margin=(4, 10), styles=styles)
