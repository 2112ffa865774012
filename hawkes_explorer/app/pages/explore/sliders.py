"""The sliders for h and Q."""

from __future__ import annotations

import math
from collections.abc import Callable
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import panel as pn
import panel_material_ui as pmui
from numpy.typing import NDArray

from hawkes_explorer.app import forms
from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.pages.explore.space import BANDWIDTH_HELP, N_QUAD_HELP
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import MUTED, help_line
from hawkes_explorer.durations import format_duration
from hawkes_explorer.estimation.settings import MIN_N_QUAD

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

POSITIONS = 61
FEW_NODES = 10
"""With fewer, a large R_Q is from missing detail, and not from noise."""
AUTOMATIC = "Automatic h and Q"
_NODES = "Lags at which Φ is solved. There are enough when doubling them changes Φ little (R)."
_EVEN_BINS = "Width of the lag bins: narrow is noisy, wide blurs."
_GROWING_BINS = "Width of the first lag bins, which grow with the lag. Narrow is noisy, wide blurs."
_SLIDER_SX = {
    "& .MuiFormLabel-root": {"display": "none"},
    "& .MuiSlider-root": {"py": "9px"},
    "& .MuiSlider-thumb, & .MuiSlider-track": {"transition": "none"},
}


class LogSlider(pn.viewable.Viewer):
    """A slider whose positions are evenly spaced ratios, under a line that names the value on screen."""

    def __init__(self, label: str, help: str, moved: Callable[[float], object]) -> None:
        super().__init__()
        self.label, self.help = label, help_line(help, margin=(0, 10, 2, 10))
        self.values: NDArray[np.float64] = np.ones(1)
        self.readout = Readout(
            html=f"<b>{label}</b>", sizing_mode="stretch_width", height=20, margin=(8, 10, 0, 10)
        )
        self.readout.styles = {"font-size": "14px", "white-space": "nowrap"}
        self.widget = pmui.IntSlider(
            label=label,
            show_value=False,
            tooltips=False,
            disabled=True,
            sizing_mode="stretch_width",
            margin=(0, 10),
            sx=_SLIDER_SX,
        )
        self.widget._debounce = 5  # Panel waits 50 ms to merge steps, which our latest-wins loop does itself.
        self._inputs = forms.Inputs()
        self._inputs.watch(
            self.widget, lambda position: moved(self.values.take(position, mode="clip").item())
        )

    def describe(self, value: str, remark: str) -> None:
        aside = f'<span style="float: right; font-size: 12.5px; color: {MUTED}">{remark}</span>'
        self.readout.html = f"<b>{self.label}</b> = {escape(value)}{aside}"
        self.widget.value_label = value

    def move_to(self, value: float, values: NDArray[np.float64], disabled: bool = False) -> None:
        """Offer `values`, and stand at the one nearest to `value`."""
        self.values = values
        self.widget.param.update(end=len(values) - 1, disabled=disabled)
        self._inputs.write(self.widget, int(np.argmin(np.abs(np.log(values / value)))))

    def __panel__(self) -> pn.Column:
        return forms.stack(self.readout, self.widget, self.help)


class Sliders:
    def __init__(self, state: State) -> None:
        self.bandwidth = LogSlider(
            "Bandwidth h",
            _EVEN_BINS,
            lambda value: state.set_resolution(bandwidth=value, dragging=True),
        )
        self.n_quad = LogSlider(
            "Nodes Q",
            _NODES,
            lambda value: state.set_resolution(n_quad=int(value), dragging=True),
        )
        self.automatic = forms.button(AUTOMATIC, state.set_automatic, sizing_mode="stretch_width")
        self.automatic.description = (
            f"{AUTOMATIC}: those that the data suggest for Φ. h*, the lowest point of M*(h), may differ."
        )
        self._described: Fit | None = None

    def show_solving(self, solving: bool) -> None:
        """The values on screen are not yet those of the sliders."""
        self.bandwidth.readout.stale = self.n_quad.readout.stale = solving
        self.automatic.label = "Solving…" if solving else AUTOMATIC

    def describe(self, fit: Fit, quadrature_change: float | None = None) -> None:
        """Name the h and Q of the fit on screen, and its R_Q once that is known."""
        if fit is self._described and quadrature_change is None:
            return
        self._described = fit
        best = escape(format_duration(fit.contrast.best, fit.time_unit, digits=2))
        remark = f"h* = {best}" if fit.traits.uses_bandwidth else f"not used by {fit.traits.label}"
        self.bandwidth.describe(format_duration(fit.bandwidth, fit.time_unit), remark)
        too_few = fit.n_quad < FEW_NODES and (quadrature_change or 0.0) > 0.1
        self.n_quad.describe(str(fit.n_quad), "too few: " * too_few + _change_text(quadrature_change))

    def move_to(self, fit: Fit) -> None:
        usual = _EVEN_BINS if fit.axis.is_linear else _GROWING_BINS
        self.bandwidth.help.value = fit.bandwidth_reason or usual
        self.n_quad.help.value = N_QUAD_HELP if fit.settings.space else _NODES
        if fit.settings.space:
            self.bandwidth.help.value = BANDWIDTH_HELP
        bandwidths = np.geomspace(*fit.bandwidth_range, POSITIONS)
        self.bandwidth.move_to(fit.bandwidth, bandwidths, disabled=not fit.traits.uses_bandwidth)
        self.n_quad.move_to(
            fit.n_quad, np.unique(np.geomspace(MIN_N_QUAD, fit.max_n_quad, POSITIONS).round())
        )


def _change_text(change: float | None) -> str:
    if change is None:
        return "R<sub>Q</sub> = …"
    if math.isnan(change):
        return ""
    return f"R<sub>Q</sub> = {change:.{0 if change >= 0.1 else 1 if change >= 0.001 else 2}%}"
