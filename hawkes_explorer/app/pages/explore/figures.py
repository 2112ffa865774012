"""The plots of the Explore page, and the switches that say what they draw."""

from __future__ import annotations

from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from hawkes_explorer.app import forms, theme
from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.pages.explore.view import Details, Sketch, View
from hawkes_explorer.app.plot import Plot
from hawkes_explorer.app.text import MUTED, switch
from hawkes_explorer.plots.backends.bokeh.live import TITLE_CHARACTERS, square_height
from hawkes_explorer.plots.chart.grid import Chart, Pick
from hawkes_explorer.plots.figures.matrix import MOST_COMPONENTS
from hawkes_explorer.work import lazy

CURVES = {"Φ": "kernel", "∫Φ": "cumulative", "g": "law", "Both": "both"}
SMALL_CELLS = 4
"""From this many components on, a click draws one pair larger."""
_BOX = theme.FILLING | {"flex": "var(--share, 1 1 0)", "height": "auto"}
_PIN, _UNPIN = ("Pin", "this estimate, to compare it with the next."), ("Unpin", "the earlier estimate.")
_CAPTIONS = {
    "kernel": ("Kernels Φ", "The rate that one event of the source adds to the target, by the time since."),
    "unended": (
        "Kernels Φ",
        "The rate that one event adds, by the time since. ∫Φ shows the norm still growing.",
    ),
    "cumulative": (
        "Norms up to each lag, ∫Φ",
        "A curve rises where the source excites, and falls where it inhibits.",
    ),
    "law": (
        "Conditional law g",
        "The target's extra rate after a source event, with all the chains of causes.",
    ),
    "both": ("Φ and g", "Φ is one event's direct effect; g adds chains and common causes."),
    "factor": ("Factor", "How one lone event multiplies the whole rate."),
    "marks": ("Mark functions f", "How an event's mark scales its effect."),
    "norms": ("Norms", "Events triggered by each event. Click to draw a pair."),
    "few norms": ("Norms", "Events triggered directly by each event."),
    "qq": ("Q-Q plots", "A good fit follows the diagonal."),
    "quick qq": ("Q-Q plots", "Of the last {:,} intervals."),
    "contrast": ("M*(h)", "Held-out error. Click to set h."),
    "no valley": ("M*(h)", "No valley here, so h* is no guide."),
}


class Caption(pn.viewable.Viewer):
    """A plot's title, with its line of help."""

    def __init__(self, key: str) -> None:
        super().__init__()
        self.readout = Readout(
            sizing_mode="stretch_width", margin=(4, 10, 0, 10), styles={"line-height": "1.3"}
        )
        self.write(key)

    def __panel__(self) -> Readout:
        return self.readout

    def write(self, key: str, *values: object) -> None:
        title, help = _CAPTIONS[key]
        self.readout.html = (
            f'<b style="font-size: 14px; margin-right: 4px">{title}</b> '
            f'<span style="font-size: 12px; color: {MUTED}">{help.format(*values)}</span>'
        )


class Figures(pn.viewable.Viewer):
    def __init__(self, page: Page) -> None:
        super().__init__()
        self.state = state = page.state
        self.plots = {
            name: Plot(state, name) for name in ("kernels", "factor", "marks", "norms", "qq", "contrast")
        }
        self.plots["contrast"].on_pick(self._pick_bandwidth)
        for name in ("kernels", "norms"):
            self.plots[name].on_pick(self._pick_pair)
        self.captions = {name: Caption("kernel" if name == "kernels" else name) for name in self.plots}
        self._boxes = {name: self._box(name) for name in ("factor", "marks", "norms", "qq")}
        self._residuals = page.latest(shares=True)
        self._full_qq: tuple[Any, list[int]] | None = None
        self._build_switches()
        self._layout = self._arrange()
        page.follow(self._fit_titles, "page")
        page.follow(self._show_switches, *set(View.names()) - {"fit"})

    def _fit_titles(self) -> None:
        """To the narrowest screen that we lay out for, which a lesson's column narrows further."""
        share = 0.65 if self.state.page == "lessons" else 1.0
        for name, characters in (("kernels", TITLE_CHARACTERS), ("factor", 46), ("marks", 46), ("qq", 46)):
            self.plots[name].live.set_title_room(round(share * characters))

    def _build_switches(self) -> None:
        state, self._inputs = self.state, forms.Inputs()
        self.curve = pmui.RadioButtonGroup(options=CURVES, size="small", margin=(2, 10), sx=theme.TOGGLE_SX)
        self.log_axes = switch(
            "Log axes", description="Shows power laws as straight lines, and negative values apart."
        )
        self.show_em = switch(
            "Compare with EM", description="Draw EM's estimate too, which is never negative, and score both."
        )
        self.show_true_error = switch(
            "True error", description="The real error of g, known because these events are simulated."
        )
        self.show_rival = switch("", visible=False)
        for name in ("curve", "log_axes", "show_true_error"):
            self._inputs.watch(getattr(self, name), partial(setattr, state, name))
        self._inputs.watch(self.show_em, lambda on: state.param.update(show_em=on, show_rival=False))
        self._inputs.watch(self.show_rival, lambda on: state.param.update(show_rival=on, show_em=False))
        self.pin = forms.button("Pin", state.toggle_pin, height=24, margin=(0, 10))
        self.components = pmui.MultiChoice(
            label="Components drawn",
            max_items=MOST_COMPONENTS,
            sx=theme.CHIPS_SX,
            sizing_mode="stretch_width",
            margin=(8, 10, 2, 10),
        )
        self.components.visible = self.show_true_error.visible = False
        self._inputs.watch(self.components, lambda value: setattr(state, "components", list(value) or None))

    def _show_switches(self) -> None:
        state, write = self.state, self._inputs.write
        if (fit := state.fit) is None:
            return
        write(self.curve, View.of(state).drawn_curve)
        write(self.log_axes, bool(View.of(state).axes))
        write(self.show_em, state.show_em)
        write(self.show_rival, state.show_rival)
        if (rival := state.first_fit.rival) is not None:
            self.show_rival.label = f"Compare with {rival.traits.label}"
        self.show_rival.visible = rival is not None
        self.show_em.label = "Compare with EM" if rival is None else "with EM"
        write(self.show_true_error, state.show_true_error)
        write(self.components, View.of(state).shown, {name: k for k, name in enumerate(fit.names)})
        self.components.visible = fit.n_components > MOST_COMPONENTS or state.components is not None
        self.show_em.disabled = not state.can_compare
        self.show_true_error.visible = state.truth is not None
        label, help = _PIN if state.pinned is None else _UNPIN
        self.pin.param.update(label=label, description=f"{label} {help}")

    def _pick_bandwidth(self, pick: Pick) -> None:
        if (fit := self.state.fit) is not None and fit.traits.uses_bandwidth:
            low, high = fit.bandwidth_range
            self.state.set_resolution(bandwidth=min(max(pick.x, low), high))

    def _pick_pair(self, pick: Pick) -> None:
        if pick.key is not None and SMALL_CELLS <= self.state.fit.n_components > max(pick.key):
            self.state.components = sorted(set(pick.key))

    def show_sketch(self, sketch: Sketch) -> None:
        view = sketch.view
        charts = dict(sketch.charts)
        if self._has_full_qq(view):
            del charts["qq"]
        else:
            self._full_qq = None
            self.captions["qq"].write("quick qq" if _is_abridged(view) else "qq", view.quick_intervals)
        self._boxes["marks"].visible, self._boxes["norms"].visible = view.has_marks, view.has_norms
        self._boxes["factor"].visible = nonlinear = view.fit.settings.nonlinear
        self._set_room(len(view.shown), 1 + view.has_marks + view.has_norms + 2 * nonlinear)
        if "qq" in charts:
            self._boxes["qq"].styles = _BOX | {"max-height": square_height(charts["qq"], 30)}
        self.captions["kernels"].write(view.drawn_curve)
        curve, self.contrast_box.visible = view.fit.contrast, not view.fit.settings.space
        self.captions["contrast"].write("contrast" if curve.best < curve.bandwidths[-1] else "no valley")
        self.captions["norms"].write("norms" if view.fit.n_components >= SMALL_CELLS else "few norms")
        self._show(charts)

    def show_details(self, details: Details) -> None:
        view = details.view
        self._show(details.charts)
        if view.drawn_curve == "kernel" and details.is_lower_bound:
            self.captions["kernels"].write("unended")
        if _is_abridged(view) and not self._has_full_qq(view):
            self._residuals.submit(
                partial(view.full_qq, self._residuals.check), partial(self._show_full_qq, view)
            )

    def hold_residuals(self) -> None:
        """Discard the Q-Q plots that are being computed, because their fit may be about to go."""
        self._residuals.drop()

    def _has_full_qq(self, view: View) -> bool:
        return self._full_qq == (view.fit, view.shown)

    def _show_full_qq(self, view: View, chart: Chart) -> None:
        self._full_qq = (view.fit, view.shown)
        self.captions["qq"].write("qq")
        self.plots["qq"].show(chart)

    def _show(self, charts: dict[str, Chart]) -> None:
        for name, chart in charts.items():
            self.plots[name].show(chart)

    def _box(self, name: str) -> pn.Column:
        styles = _BOX | ({"flex": "var(--share, 2.5 1 0)"} if name == "factor" else {})
        items = (self.captions[name], self.plots[name])
        return pn.Column(
            *items, sizing_mode="stretch_both", styles=styles, visible=name == "qq", css_classes=[name]
        )

    @lazy
    def contrast_box(self) -> pn.Column:
        """M*(h), which stands under the slider for h. A fit in space has no use for it."""
        items = (self.captions["contrast"], self.plots["contrast"], self.show_true_error)
        styles = {"flex": "var(--part, 1 0 0)", "--plot-least": "160px"}
        return pn.Column(
            *items,
            sizing_mode="stretch_both",
            min_height=205,
            max_height=330,
            css_classes=["contrast"],
            styles=styles,
        )

    def __panel__(self) -> pn.Row:
        return self._layout

    def _arrange(self) -> pn.Row:
        switches = pn.FlexBox(
            self.curve,
            self.log_axes,
            self.show_rival,
            self.show_em,
            align_items="center",
            sizing_mode="stretch_width",
        )
        title = pn.Row(self.captions["kernels"], self.pin, sizing_mode="stretch_width")
        left = (title, switches, self.components, self.plots["kernels"])
        kernels = theme.FILLING | theme.on_phones(-3) | {"flex": "var(--share, 3 1 0)"}
        others = theme.FILLING | {"flex": "var(--share, 2 1 0)", "container-type": "inline-size"}
        return forms.abreast(
            pn.Column(*left, sizing_mode="stretch_both", styles=kernels, css_classes=["kernels"]),
            pn.Column(*self._boxes.values(), sizing_mode="stretch_both", styles=others),
            styles=theme.DISSOLVING,
        )

    def _set_room(self, rows: int, boxes: int) -> None:
        """For rows of kernels beside a stack of boxes. A page with less room scrolls."""
        each = 170 if rows >= SMALL_CELLS else 260 if rows > 2 else 180
        least = max(360, min(150 + 100 * rows, 520), each * boxes)
        self._layout.styles = self._layout.styles | {"min-height": f"var(--least, {least}px)"}
        kernels = self.plots["kernels"].pane
        kernels.styles = kernels.styles | {
            "min-height": f"calc(var(--plot-least, 0px) * {min(1 + rows / 6, 1.7):.2f})"
        }


def _is_abridged(view: View) -> bool:
    return view.fit.catalog is not None and view.fit.event_counts.max() > view.quick_intervals
