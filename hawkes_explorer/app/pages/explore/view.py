"""What the Explore page draws, computed off the event loop from a snapshot of the state."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from hawkes_explorer.analysis.sharing import remembered, takes_time
from hawkes_explorer.app.pages.explore.headline import Figure, headline_figures, summary_of
from hawkes_explorer.app.plot import compared_fit
from hawkes_explorer.app.state import State
from hawkes_explorer.estimation.inference.truth import true_error
from hawkes_explorer.plots.chart.grid import Chart, message
from hawkes_explorer.plots.figures.bandwidth import contrast_chart
from hawkes_explorer.plots.figures.drivers import factor_chart
from hawkes_explorer.plots.figures.kernels import Log, kernel_chart, natural_axes, natural_curve
from hawkes_explorer.plots.figures.marks import mark_chart
from hawkes_explorer.plots.figures.matrix import MOST_COMPONENTS, has_error_bars, shown_components
from hawkes_explorer.plots.figures.network import norm_chart
from hawkes_explorer.plots.figures.residuals import qq_chart
from hawkes_explorer.work import Progress, silent

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model import HawkesModel

T = TypeVar("T")

MARK_CELLS = 4
QUICK_INTERVALS = 3000
"""The Q-Q plots of a sketch use only the last intervals, as the paper's do."""
FEW_COMPONENTS, FEWER_INTERVALS = 3, 400
"""With more components than this, those would take longer than the rest of a slider's step."""


@dataclass(frozen=True, eq=False)
class Sketch:
    view: View
    charts: dict[str, Chart]
    """By the name of their plot."""
    figures: list[Figure]
    summary: str


@dataclass(frozen=True, eq=False)
class Details(Sketch):
    quadrature_change: float
    is_lower_bound: bool


@dataclass(frozen=True, eq=False)
class View:
    """The parameters of the state that decide what is drawn, under their names there."""

    fit: Fit
    first_fit: Fit
    truth: HawkesModel | None
    em: Fit | None
    pinned: Fit | None
    saved: HawkesModel | None
    laws: dict[Any, Any]
    curve: str | None
    log_axes: bool | None
    components: list[int] | None
    show_em: bool
    show_rival: bool
    show_true_error: bool

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in fields(cls)]

    @classmethod
    def of(cls, state: State) -> View:
        return cls(**{name: getattr(state, name) for name in cls.names()})

    def same(self, other: View | None) -> bool:
        return other is not None and all(getattr(self, n) is getattr(other, n) for n in self.names())

    @property
    def shown(self) -> list[int]:
        """The components whose curves are drawn."""
        return list(shown_components(self.fit, self.components))

    @property
    def axes(self) -> Log:
        """Those that suit the first fit, unless the visitor chose, so that no drag flips them."""
        return natural_axes(self.first_fit) if self.log_axes is None else self.log_axes

    @property
    def drawn_curve(self) -> str:
        return self.curve or natural_curve(self.first_fit)

    @property
    def quick_intervals(self) -> int:
        return QUICK_INTERVALS if self.fit.n_components <= FEW_COMPONENTS else FEWER_INTERVALS

    @property
    def has_marks(self) -> bool:
        return any(self.fit.mark_edges[source] is not None for source in self.shown)

    @property
    def has_norms(self) -> bool:
        """The heat map picks among many components, and for a few it takes any place that is left."""
        count = self.fit.n_components
        return count > MOST_COMPONENTS or (count > 1 and not (self.has_marks or self.fit.settings.nonlinear))

    def sketch(self, bands: bool) -> Sketch:
        """What can be drawn at once. `bands` is for a fit whose bands have been computed already."""

        def compute() -> tuple[dict[str, Chart], list[Figure], str]:
            charts = self._curves(bands) | {
                "contrast": self._contrast(),
                "qq": self._qq(self.quick_intervals),
            }
            figures = headline_figures(self.fit, self.truth, intervals=False)
            return charts, figures, summary_of(self.fit, intervals=False)

        return Sketch(self, *self._once(("sketch", bands), compute))

    def details(self) -> Details:
        """Bands, intervals and R_Q."""

        def compute() -> tuple[dict[str, Chart], list[Figure], str, float, bool]:
            fit, intervals = self.fit, has_error_bars(self.fit)
            figures = headline_figures(fit, self.truth, intervals)
            charts, summary = self._curves(bands=True), summary_of(fit, intervals)
            return charts, figures, summary, fit.quadrature_change, intervals and fit.is_lower_bound

        return Details(self, *self._once(("details",), compute))

    def full_qq(self, progress: Progress) -> Chart:
        """The Q-Q plots of all the intervals, which visitors to one example compute once between them."""
        return remembered(self.fit, ("qq", *self.shown), partial(self._qq, None, progress), progress)

    def _once(self, name: tuple[object, ...], compute: Callable[[], T]) -> T:
        """What holds only a fit and switches is the same for every visitor, and is kept with the fit."""
        values = [getattr(self, each) for each in self.names() if each not in ("fit", "first_fit", "truth")]
        if self.fit is self.first_fit and all(not value or isinstance(value, str | bool) for value in values):
            switches = (None if value in ({}, []) else value for value in values)
            return remembered(self.fit, (*name, self.truth, *switches), compute)
        takes_time()
        return compute()

    def _qq(self, last: int | None, progress: Progress = silent) -> Chart:
        fit = self.fit
        if fit.catalog is None:
            return message("Saved counts hold no events, so they have no residuals.")
        return qq_chart(fit.model.residuals(fit.catalog, last, progress), fit.names, self.shown)

    def _curves(self, bands: bool) -> dict[str, Chart]:
        common: dict[str, Any] = {"components": self.shown, "bands": bands, "laws": self.laws}
        common |= {"truth": self.truth, "pinned": self.pinned, "saved": self.saved}
        common |= {"em": compared_fit(self)}
        charts = {"kernels": kernel_chart(self.fit, curve=self.drawn_curve, log=self.axes, **common)}
        if self.fit.settings.nonlinear:
            charts["factor"] = factor_chart(self.fit, self.shown, bands)
        if self.has_marks:
            charts["marks"] = self._marks(common)
        if self.has_norms:
            some = len(self.shown) < self.fit.n_components
            picked = [(i, j) for i in self.shown for j in self.shown] if some else []
            charts["norms"] = norm_chart(self.fit, picked=picked)
        return charts

    def _marks(self, options: dict[str, Any]) -> Chart:
        """Many cells would not fit, so it draws the first fit's strongest links, which no drag changes."""
        pairs = [(i, j) for i in self.shown for j in self.shown if self.fit.mark_edges[j] is not None]
        if len(pairs) <= MARK_CELLS:
            return mark_chart(self.fit, **options)
        strongest = sorted(sorted(pairs, key=lambda pair: -abs(self.first_fit.norms[pair]))[:MARK_CELLS])
        chart = mark_chart(self.fit, pairs=strongest, **options)
        remarks = (f"the {MARK_CELLS} strongest links of {len(pairs)}", chart.remark)
        return replace(chart, columns=2, remark=" · ".join(filter(None, remarks)))

    def _contrast(self) -> Chart:
        truth = self.truth if self.show_true_error else None
        return contrast_chart(self.fit, None if truth is None else true_error(self.fit, truth))
