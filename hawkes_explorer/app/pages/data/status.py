"""The box at the top of the Data page: a question, a problem, or the way on to the estimate."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import panel as pn

from hawkes_explorer.app import forms, theme
from hawkes_explorer.app.jobs import plain_message
from hawkes_explorer.app.opening import open_analysis
from hawkes_explorer.app.pages.data.draft import UNASKED_COMPONENTS, Draft
from hawkes_explorer.app.pages.data.fields import OPTIONS, Facts
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import Text
from hawkes_explorer.app.wording import in_page_words
from hawkes_explorer.errors import AmbiguousInputError
from hawkes_explorer.estimation.network.screening import MAX_COMPONENTS
from hawkes_explorer.readers.options import NONE, setting

Actions = dict[str, Callable[[], object]]

FEW_COMPONENTS = 10
_MOST_ANSWERS = 12


class Status(pn.viewable.Viewer):
    def __init__(self, state: State, draft: Draft) -> None:
        super().__init__()
        self._state, self._draft = state, draft
        self.message = Text(
            sizing_mode=None, width=None, align="center", styles={"flex": "1 1 320px", "min-width": "0"}
        )
        self.actions: Actions = {}
        self._box = pn.FlexBox(
            self.message, align_items="center", sizing_mode="stretch_width", margin=(4, 10)
        )
        self._box.css_classes = ["data-status"]

    def show(self, facts: Facts | None) -> None:
        severity, sentence, actions = self._verdict(facts)
        self.message.value = sentence
        self._box.param.update(visible=bool(sentence), styles=theme.notice_styles(severity))
        relabelled, self.actions = list(actions) != list(self.actions), actions
        if relabelled:
            buttons = (
                forms.button(label, partial(self._act, label), "contained", margin=5) for label in actions
            )
            self._box.objects = [self.message, *buttons]

    def _act(self, label: str) -> None:
        self.actions[label]()

    def _verdict(self, facts: Facts | None) -> tuple[str, str, Actions]:
        draft, state = self._draft, self._state
        if state.awaiting is not None:
            saved, files, error = state.awaiting
            anyway: Actions = {"Use it anyway": partial(open_analysis, state, saved, files, True)}
            cancel: Actions = {"Cancel": partial(setattr, state, "awaiting", None)}
            return (
                "warning",
                f"{error} Upload that data to open it.",
                (anyway if error.changed else {}) | cancel,
            )
        if facts is None:
            return "info", "", {}
        if isinstance(draft.problem, AmbiguousInputError) and draft.problem.option in OPTIONS:
            return "warning", *self._question(draft.problem, facts)
        if draft.problem is not None:
            remedies = self._fewer(facts) if setting("busiest") in str(draft.problem) else {}
            return "error", plain_message(draft.problem), remedies
        if draft.is_fitted:
            return (
                "info",
                "These events are fitted. Each change here fits them again.",
                {"See the estimate": self._go},
            )
        if state.jobs.running("fit"):
            return "info", "Fitting these events…", {}
        elsewhere = "" if state.source is None else f" Until then, other pages show “{state.source.title}”."
        if draft.catalog is not None and (count := draft.catalog.n_components) > UNASKED_COMPONENTS:
            crowded = f"{count:,} components are many to read, and can be slow to fit. Choose which to fit."
            every: Actions = {f"Fit all {count:,}": draft.fit} if count <= MAX_COMPONENTS else {}
            return "warning", crowded + elsewhere, every | self._fewer(facts)
        return "warning", f"These events are not fitted yet.{elsewhere}", {"Fit them": draft.fit}

    def _question(self, error: AmbiguousInputError, facts: Facts) -> tuple[str, Actions]:
        option = OPTIONS[error.option]
        cause = in_page_words(str(error).rpartition(f" Set {option.name} (")[0] or str(error))
        answers: Actions = {
            option.words_for(choice, facts): partial(self._draft.change, **{option.name: choice})
            for choice in error.choices[:_MOST_ANSWERS]
        }
        return f"{cause} Choose “{option.label}”:", answers

    def _fewer(self, facts: Facts) -> Actions:
        change = self._draft.change
        pool: Actions = {"Pool them as one": partial(change, component=NONE)} if facts.parsed else {}
        return {f"Keep the {FEW_COMPONENTS} busiest": partial(change, busiest=FEW_COMPONENTS)} | pool

    def _go(self) -> None:
        self._state.page = "explore"

    def __panel__(self) -> pn.FlexBox:
        return self._box
