"""What every page shows of long work: its progress with a way to cancel it, and its failure."""

from html import escape

import panel as pn
import param

from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.jobs import Jobs
from hawkes_explorer.app.menus import Unfolding, action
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
