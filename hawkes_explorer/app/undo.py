"""Undo, and the list of the steps taken, in the header."""

from functools import partial
from html import escape

from hawkes_explorer.app.menus import Unfolding, action, opener
from hawkes_explorer.app.state import State

_CSS = """
.line { justify-content: end; gap: 0 }
.line button { color: #c5d5e2; font-size: 14px; font-weight: 400 }
.more { padding: 6px; width: min(340px, 80vw) }
.more p { margin: 4px 10px; font-size: 12px; color: var(--mui-palette-text-secondary) }
.more button { display: block; width: 100%; padding: 4px 10px; text-align: left; white-space: normal;
  border: 0; font-weight: 400; color: inherit }
.more button[aria-current] { font-weight: 600; color: var(--mui-palette-primary-main) }
.more button[aria-current] ~ button { color: var(--mui-palette-text-disabled) }
"""


def undo_menu(state: State) -> Unfolding:
    history = state.history
    menu = Unfolding(
        width=130, height=30, align="center", margin=0, stylesheets=[_CSS], css_classes=["steps"]
    )

    def show(*_: object) -> None:
        steps, position = history.steps, history.position
        if state.dragging:
            return
        last = "the change that is not applied" if state.trial else position > 0 and steps[position].label
        hint = f'title="Undo: {escape(last)}"' if last else "disabled"
        listed = (
            action(f"{k + 1}. {step.label}", k, 'aria-current="step"' * (k == position))
            for k, step in enumerate(steps)
        )
        menu.show(
            action("Undo", len(steps), f'class="plain" {hint}') + opener("Steps"),
            f"<p>Choose a step to see things as they were after it.</p>{''.join(listed)}",
            [*(partial(state.go_to, k) for k in range(len(steps))), state.undo],
        )

    history.param.watch(show, ["steps", "position"])
    state.param.watch(show, ["trial", "dragging"])
    show()
    return menu
