"""Undo, and the list of the steps taken, in the header."""

from functools import partial
from html import escape

from hawkes_explorer.app.history import History
from hawkes_explorer.app.menus import Unfolding, action, opener

_CSS = """
.line { justify-content: end; gap: 0 }
.line button { color: #c5d5e2; font-size: 14px; font-weight: 400 }
.more { padding: 6px; width: 340px }
.more p { margin: 4px 10px; font-size: 12px; color: var(--mui-palette-text-secondary) }
.more button { display: block; width: 100%; padding: 4px 10px; text-align: left; white-space: normal;
  border: 0; font-weight: 400; color: inherit }
.more button[aria-current] { font-weight: 600; color: var(--mui-palette-primary-main) }
.more button[aria-current] ~ button { color: var(--mui-palette-text-disabled) }
"""


def undo_menu(history: History) -> Unfolding:
    menu = Unfolding(
        width=150, height=30, align="center", margin=0, stylesheets=[_CSS], css_classes=["steps"]
    )

    def show(*_: object) -> None:
        steps, position = history.steps, history.position
        hint = f'title="Undo: {escape(steps[position].label)}"' if position > 0 else "disabled"
        listed = (
            action(f"{k + 1}. {step.label}", k, 'aria-current="step"' * (k == position))
            for k, step in enumerate(steps)
        )
        menu.show(
            action("Undo", max(position - 1, 0), f'class="plain" {hint}') + opener("Steps"),
            f"<p>Choose a step to see things as they were after it.</p>{''.join(listed)}",
            [partial(history.go_to, k) for k in range(len(steps))],
        )

    history.param.watch(show, ["steps", "position"])
    show()
    return menu
