"""What the analyst already knows: links that cannot exist, mirror images, drivers and cascades."""

from __future__ import annotations

from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import panel as pn

from hawkes_explorer.app import forms
from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.links import read_duration
from hawkes_explorer.app.menus import Unfolding, action
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.pages.explore.drivers import Drivers
from hawkes_explorer.app.pages.explore.shape import ShapeControls
from hawkes_explorer.app.rows import rows_html
from hawkes_explorer.app.text import Text, heading, help_line, switch
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import spec
from hawkes_explorer.estimation.design import twins_of
from hawkes_explorer.estimation.methods import DEFAULT
from hawkes_explorer.fit.knowledge import mirror_images
from hawkes_explorer.plots.figures.matrix import pair_title

if TYPE_CHECKING:
    from hawkes_explorer.analysis.results import Results
    from hawkes_explorer.app.state import State

_ANY = -1
_MOST_LISTED = 6
_WIDE = "button { flex: 1 }"
_IN_FORCE = {"font-size": "13px", "font-weight": "500"}


def assume(state: State, **known: Any) -> None:
    """Fit again with these options. A method that cannot take them gives way, and a notice says why."""
    asked = state.settings | known
    options, method = spec.options_in(asked.get), asked.get("method", DEFAULT)
    reason = "" if spec.refusal(options) else spec.refusal(options, method)
    state.change_settings(**known | ({"method": DEFAULT} if reason else {}))
    if reason:
        state.notice = f"{reason.rpartition('. ')[0]}. The solver is now chosen automatically."


class Knowledge(pn.viewable.Viewer):
    """Each change fits the events again."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self.state = state = page.state
        self._inputs = forms.Inputs()
        self._names: tuple[str, ...] = ()
        self.source, self.target = (forms.choice(label, [], "") for label in ("Source", "Target"))
        self.one, self.other = (forms.choice(label, [], "") for label in ("Component", "Its image"))
        self.ruled_out, self.mirrored = (Text(styles=_IN_FORCE) for _ in range(2))
        self.unmirror = forms.button("Remove", partial(state.change_settings, mirror=None), "text")
        self.drivers = Drivers(page, partial(assume, state))
        self._between = forms.stack(
            heading("Links that cannot exist"),
            help_line("Their kernels are held at exactly 0."),
            forms.pair(self.source, self.target),
            forms.pair(
                forms.button("Rule out", partial(self.allow, False)),
                forms.button("Allow", partial(self.allow, True)),
            ),
            self.ruled_out,
            heading("Mirror images"),
            help_line("If swapping two components changes nothing, they share kernels, with less noise."),
            forms.pair(self.one, self.other),
            forms.pair(forms.button("Mirror them", self.mirror), self.unmirror),
            self.mirrored,
        )
        self.cascades = switch("Each realization is a cascade")
        self._inputs.watch(self.cascades, self._set_cascades)
        self.age = forms.entry("Age", "Foretell each one's size from this long after its first event.")
        self._inputs.watch(
            self.age, lambda text: state.request("cascades", {"age": read_duration(text)} if text else None)
        )
        self.sizes, self._foretelling = Readout(sizing_mode="stretch_width", margin=(4, 0)), page.latest()
        self._sizes_box = forms.stack(self.age, self.sizes)
        self._of_cascades = forms.stack(
            heading("Cascades"),
            help_line("As with a post and its shares: the first event is given, and there is no baseline."),
            self.cascades,
            self._sizes_box,
        )
        self._layout = forms.stack(
            self._between,
            self.drivers,
            heading("A known shape"),
            ShapeControls(page),
            self._of_cascades,
        )
        page.follow(self._show, "first_fit")
        page.follow(self._foretell, "fit", "requests")
        page.after_jobs(self._show)

    def allow(self, allowed: bool) -> None:
        """The link's mirror image, if it has one, goes with it."""
        mask, twins = self._allowed(), twins_of(self.state.fit.settings, self._names)
        chosen = np.zeros_like(mask)
        ends = (slice(None) if end.value == _ANY else end.value for end in (self.target, self.source))
        chosen[tuple(ends)] = True
        mask[chosen | chosen[np.ix_(twins, twins)]] = allowed
        assume(self.state, allowed=None if mask.all() else mask.tolist())

    def mirror(self) -> None:
        pair = (self.one.value, self.other.value)
        if pair[0] == pair[1]:
            self.state.jobs.fail(InputError("A component and its image are the same. Choose two."))
            return
        others = [each for each in self.state.settings.get("mirror") or () if not set(each) & set(pair)]
        assume(self.state, mirror=[*others, pair])

    def _set_cascades(self, on: bool) -> None:
        assume(self.state, baseline="none" if on else "constant", period=None)

    def _foretell(self) -> None:
        fit, age = self.state.fit, self.state.requests.get("cascades", {}).get("age", "")
        self._inputs.write(self.age, age if isinstance(age, str) else f"{age:.12g}")
        self._sizes_box.visible = fit is not None and fit.settings.baseline == "none"
        if self._sizes_box.visible:
            self._foretelling.submit(
                partial(_largest_cascades, self.state.results), partial(setattr, self.sizes, "html")
            )

    def _allowed(self) -> Any:
        given = self.state.settings.get("allowed")
        return np.ones((len(self._names),) * 2, bool) if given is None else np.array(given, bool)

    def _show(self) -> None:
        if (fit := self.state.fit) is None:
            return
        settings, names = self.state.settings, fit.names
        if names != self._names:
            self._names = names
            ends = {"Any ": _ANY} | {name: k for k, name in enumerate(names)}
            for widget, value in ((self.source, 0), (self.target, len(names) - 1)):
                self._inputs.write(widget, value, ends)
            pair = next(iter(mirror_images(names)), (names[0], names[-1]))
            for widget, name in zip((self.one, self.other), pair, strict=True):
                self._inputs.write(widget, name, list(names))
        self._layout.visible = fit.catalog is not None
        self._inputs.write(self.cascades, fit.settings.baseline == "none")
        self._between.visible = len(names) > 1
        out = np.argwhere(~self._allowed())
        links = [pair_title(names, (int(i), int(j))) for i, j in out[:_MOST_LISTED]]
        more = f" and {len(out) - len(links):,} more" * (len(out) > len(links))
        self.ruled_out.value = f"Ruled out: {', '.join(links)}{more}." if links else ""
        self.mirrored.value = "\n".join(f"{one} ↔ {other}" for one, other in settings.get("mirror") or ())
        self.unmirror.visible = bool(settings.get("mirror"))

    def __panel__(self) -> pn.Column:
        return self._layout


def _largest_cascades(results: Results) -> str:
    from hawkes_explorer.analysis.outputs import tables

    table = (
        tables(results)["cascades"]
        .make(results.fit)
        .drop(columns="expected_size")
        .nlargest(_MOST_LISTED, "median")
    )
    return rows_html(table.set_axis(["Cascade", "Events", "Low", "In the end", "High"], axis=1))


class MirrorOffer(pn.viewable.Viewer):
    """One button, shown where the components look like the two sides of a market."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self.state = page.state
        self.view = Unfolding(sizing_mode="stretch_width", margin=(0, 10), visible=False, stylesheets=[_WIDE])
        page.follow(self._show, "first_fit")

    def _show(self) -> None:
        state = self.state
        pairs = (
            [] if state.catalog is None or state.settings.get("mirror") else mirror_images(state.fit.names)
        )
        self.view.visible = bool(pairs)
        if pairs:
            images = escape("; ".join(f"{one} ↔ {other}" for one, other in pairs))
            hint = f'title="If the market is symmetric, they share kernels, with less noise: {images}"'
            mirror = partial(assume, state, mirror=pairs)
            self.view.show(action("Treat the two sides as mirror images", 0, hint), "", [mirror])

    def __panel__(self) -> Unfolding:
        return self.view
