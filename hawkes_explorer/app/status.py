"""What every page shows of long work: its progress with a way to cancel it, and its failure."""

from html import escape

import panel as pn
import panel_material_ui as pmui

from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.jobs import Jobs
from hawkes_explorer.app.theme import notice_styles

_FLOATING = {
    "position": "fixed",
    "z-index": "1300",
    "left": "calc(50% - 230px)",
    "bottom": "20px",
    "padding": "8px 4px 8px 8px",
    "border": "1px solid var(--mui-palette-divider)",
    "border-radius": "10px",
    "background": "var(--mui-palette-background-paper)",
    "box-shadow": "0 6px 24px rgba(0, 0, 0, 0.3)",
}


def progress_card(jobs: Jobs) -> pn.Row:
    """Floats over the page, so that the plots stay where they are."""
    step = Readout(html=jobs.param.step.rx.pipe(escape), sizing_mode="stretch_width", margin=(2, 10))
    step.styles = {"font-size": "13px"}
    bar = pmui.LinearProgress(
        value=jobs.param.progress.rx.pipe(lambda fraction: round(100 * fraction)),
        variant=jobs.param.progress.rx.pipe(lambda fraction: "determinate" if fraction else "indeterminate"),
        sizing_mode="stretch_width",
        margin=(6, 10),
    )
    cancel = pmui.Button(label="Cancel", variant="text", align="center", on_click=lambda _: jobs.cancel())
    return pn.Row(
        pn.Column(step, bar, sizing_mode="stretch_width", align="center"),
        cancel,
        width=460,
        visible=jobs.param.busy,
        styles=_FLOATING,
        css_classes=["progress-card"],
    )


def error_banner(jobs: Jobs) -> pn.Row:
    message = Readout(
        html=jobs.param.error.rx.pipe(lambda text: f'<span role="alert">{escape(text)}</span>'),
        sizing_mode="stretch_width",
        align="center",
        margin=(6, 12),
        styles={"font-size": "14px", "overflow-wrap": "anywhere"},
    )
    dismiss = pmui.Button(label="Dismiss", variant="text", size="small", align="center", margin=(2, 8))
    dismiss.on_click(lambda _: setattr(jobs, "error", ""))
    return pn.Row(
        message,
        dismiss,
        sizing_mode="stretch_width",
        margin=(8, 12, 0, 12),
        visible=jobs.param.error.rx.bool(),
        styles=notice_styles("error"),
    )
