"""A law that starts after a delay."""

from __future__ import annotations

import math
import re
from dataclasses import replace

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.laws.curve_fitting import Cells, Curve
from hawkes_explorer.laws.families import Decay, Family, Parameter


class Delayed(Family):
    """0 up to the latency, and a decay after it.

    The decay is fitted from `start`, past the kernel's rise. An estimate smooths that rise and keeps its
    area, so the latency is the lag from which the decay, followed back, has the area that the kernel has
    there.
    """

    def __init__(self, decay: Decay, start: float) -> None:
        self.decay, self.start = decay, start
        self.size, self.names = decay.size + 1, (*decay.names, "latency")
        left, right = decay.formula.split(" = ")
        right = re.sub(r"\bt\b", "(t − latency)", right).replace("+ (t − latency))", "+ t − latency)")
        self.formula = f"{left} = {right} after the latency"

    def fit(self, cells: Cells) -> Curve:
        curve = self.decay.fit(replace(cells, points=cells.points - self.start))
        return replace(
            curve, cells=cells, terms=lambda shape, lags: self.decay.terms(shape, lags - self.start)
        )

    def reported(self, amplitudes: Floats, shape: Floats, before: float = 0.0) -> Floats:
        from scipy.optimize import brentq

        def surplus(lag: float) -> float:
            terms = self.decay.kernels(*self.decay.earlier(amplitudes, shape, lag), cutoff=2 * self.start)
            return math.copysign(1, amplitudes.sum()) * (
                sum(float(term.integral(lag)) for term in terms) - before
            )

        lag = min(self.start, self.decay.reach(shape))
        if lag and surplus(0.0) >= 0:
            lag = 0.0
        elif lag and surplus(lag) > 0:
            lag = brentq(surplus, 0.0, lag, xtol=1e-14 * lag, rtol=1e-14)
        return np.append(self.decay.reported(*self.decay.earlier(amplitudes, shape, lag)), self.start - lag)

    def powers(self, values: Floats) -> Floats:
        return np.append(self.decay.powers(values[:-1]), 1.0)

    def _interval(self, name: str, value: float, half: float) -> Parameter:
        if name == "latency":
            return Parameter(value, max(0.0, value - half), value + half)
        return self.decay._interval(name, value, half)

    def caution(self, curve: Curve) -> str | None:
        return self.decay.caution(curve)
