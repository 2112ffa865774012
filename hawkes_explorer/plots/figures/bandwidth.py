"""M*(h), the curve by which the bandwidth is chosen."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.grid import Axis, Band, Cell, Chart, Dots, Line, Rule
from hawkes_explorer.plots.chart.series import Series

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit


def contrast_chart(fit: Fit, true_error: ArrayLike | None = None) -> Chart:
    """M*(h) with h* and the fit's h, and the true M(h) where it is given at the same bandwidths.

    M* estimates M up to a constant, so each is drawn as its height above its own least value.
    """
    curve = fit.contrast
    h, excess = curve.bandwidths, curve.mean - curve.mean.min()
    series: list[Series] = [
        Band(h, excess - curve.error, excess + curve.error, label="± standard error"),
        Rule(fit.bandwidth, label="h", color=style.VERMILION),
    ]
    if true_error is not None:
        error = np.asarray(true_error, dtype=float)
        series.append(
            Line(h, error - error.min(), label="true M(h)", color=style.INK, dash="dashed", width=1.5)
        )
    series.append(Line(h, excess, label="M*(h)"))
    series.append(
        Dots(curve.best, 0.0, label="h*", color=style.GREEN, marker="diamond", size=13, sets_range=False)
    )
    top = _valley(excess)
    x = Axis("Bandwidth h", log=True, time_unit=fit.time_unit)
    label = "M*(h) − M*(h*)" + (f" ({curve.unit})" if curve.unit else "")
    return Chart([Cell("", series)], x, Axis(label, limits=(-0.12 * top, top)))


def _valley(excess: Floats) -> float:
    """A height that shows both sides of the valley. The steeper one would flatten the other."""
    best = int(np.argmin(excess))
    lower_side = min(excess[: best + 1].max(), excess[best:].max())
    height = float(max(lower_side, np.quantile(excess, 0.6)))
    return 1.15 * (float(excess.max()) if excess.max() < 3 * height else height) or 1.0
