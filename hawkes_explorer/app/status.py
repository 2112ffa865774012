"""What stands around every page: Undo and the steps, the progress of long work, and messages."""

from functools import partial
from html import escape

import panel as pn
import param

from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.jobs import Jobs
from hawkes_explorer.app.menus import Unfolding, action, opener
from hawkes_explorer.app.state import State
from hawkes_explorer.app.theme import notice_styles

_FLOATING = {
    "position": "fixed",
    "z-index": "1300",
    "left": "50%",
    "transform": "translateX(-50%)",
    "width": "min(460px, 92vw)",
    "bottom": "20px",
    "padding": "8px 4px 8px 8px",
    "border": "1px solid var(--mui-palette-divider)",
    "border-radius": "10px",
    "background": "var(--mui-palette-background-paper)",
    "box-shadow": "0 6px 24px rgba(0, 0, 0, 0.3)",
}
_BAR_CSS = """
progress { display: block; width: 100%; height: 10px; margin-top: 5px;
  accent-color: var(--mui-palette-primary-main) }
"""
_BANNER_CSS = ".line { height: auto; padding: 5px 8px 5px 12px } span { flex: 1; font-size: 14px }"
_STEPS_CSS = """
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
        width=130, height=30, align="center", margin=0, stylesheets=[_STEPS_CSS], css_classes=["steps"]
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


def progress_card(jobs: Jobs) -> pn.Row:
    """Floats over the page, so that the plots stay where they are."""
    step = Readout(sizing_mode="stretch_width", align="center", margin=(2, 10), stylesheets=[_BAR_CSS])
    step.styles = {"font-size": "13px"}
    cancel = Unfolding(width=76, align="center", margin=0)
    cancel.show(action("Cancel", 0, 'class="plain"'), "", [jobs.cancel])
    card = pn.Row(step, cancel, styles=_FLOATING, css_classes=["progress-card"])

    def show(*_: object) -> None:
        done = f'value="{jobs.progress:.2f}"' if jobs.progress else ""
        step.html, card.visible = f"{escape(jobs.step)}<progress {done}></progress>", jobs.busy

    jobs.param.watch(show, ["busy", "step", "progress"])
    show()
    return card


def banner(owner: param.Parameterized, name: str, severity: str) -> Unfolding:
    """Shows a parameter's text, until it is dismissed."""
    styles = notice_styles(severity) | {"overflow-wrap": "anywhere"}
    box = Unfolding(
        sizing_mode="stretch_width", margin=(8, 12, 0, 12), styles=styles, stylesheets=[_BANNER_CSS]
    )

    def show(*_: object) -> None:
        message = f'<span role="alert">{escape(getattr(owner, name))}</span>'
        box.show(message + action("Dismiss", 0, 'class="plain"'), "", [lambda: setattr(owner, name, "")])
        box.visible = bool(getattr(owner, name))

    owner.param.watch(show, name)
    show()
    return box
