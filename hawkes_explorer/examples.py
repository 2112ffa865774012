"""Ready-made catalogs: the paper's simulations, a few more with known truth, and real records.

>>> load("exponential", n_events=1000).names
('1',)
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.copies import HandsOutCopies
from hawkes_explorer.errors import InputError, checked
from hawkes_explorer.model import (
    Exponential,
    ExponentialFunction,
    ExponentialMarks,
    HawkesModel,
    LinearFunction,
    PiecewiseLinear,
    PowerFunction,
    PowerLaw,
    Triangular,
)

__all__ = ["Example", "get", "load", "names", "sensible"]

_HOUR, _DAY = 3600.0, 86400.0
_OPENING, _SESSION = 9.5 * _HOUR, 6.5 * _HOUR
_PAPER = "Simulated from a model in Bacry and Muzy, arXiv:1401.0903."
_PAPER_SHAPE = "Simulated after Bacry and Muzy, arXiv:1401.0903, who give the shape but no numbers."


@dataclass(frozen=True, eq=False)
class Example(HandsOutCopies):
    """What is known about an example before its events are loaded."""

    name: str
    title: str
    description: str
    credit: str
    n_events: int
    """The size of a real catalog, or the number of events that a simulation aims at."""
    model: HawkesModel | None = None
    """The truth behind a simulated example."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The keywords of `estimate` with which the app opens it."""
    paper_settings: dict[str, Any] | None = None
    """The keywords of `estimate` that follow the paper, for the paper's own examples."""
    shaping: dict[str, Any] = field(default_factory=dict)
    """The keywords of `read_catalog` that leave complete magnitudes and observed time, as `sensible` does."""

    @property
    def simulated(self) -> bool:
        return self.model is not None


def names() -> list[str]:
    """The names that `get` and `load` take."""
    return list(_EXAMPLES)


@checked
def get(name: str) -> Example:
    """The description of an example, and its true model if it is simulated."""
    if not isinstance(name, str) or name not in _EXAMPLES:
        raise InputError(f"There is no example {name!r}. Choose from {', '.join(_EXAMPLES)}.")
    return _EXAMPLES[name]


@checked
def load(name: str, n_events: int | None = None, seed: int = 0) -> Catalog:
    """The events of an example. A simulation runs for the time that holds `n_events` on average."""
    example = get(name)
    if example.model is None:
        if n_events not in (None, example.n_events):
            raise InputError(
                f"{name} is a real catalog, so its size is fixed. Leave out the number of events, "
                "and use select() for a part of it."
            )
        from hawkes_explorer.readers import bundled  # Simulations have no need to load pandas.

        return bundled.load(name)
    size = example.n_events if n_events is None else n_events
    if not isinstance(size, Real) or not 1 <= size < math.inf:
        raise InputError(f"The number of events is {n_events!r}. Give a number, 1 or more.")
    duration = size / example.model.rates.sum()
    if name == "order_flow":
        catalog = example.model.simulate_like(_trading_days(duration), seed)
    else:
        catalog = example.model.simulate(duration, seed)
    return catalog.noted(f"These events are simulated: the example {name}, with seed {seed}.")


@checked
def sensible(name: str) -> Catalog:
    """The events on which the app opens an example: those of `load`, less what a fit should not be given."""
    from hawkes_explorer.readers import ReadOptions, shape

    return shape(load(name), ReadOptions(**get(name).shaping))


def _trading_days(duration: float) -> Catalog:
    """An empty record of at least two equal sessions, which last `duration` in all."""
    days = max(2, math.ceil(duration / _SESSION - 1e-3))
    openings = _OPENING + _DAY * np.arange(days)
    windows = np.column_stack([openings, openings + duration / days])
    empty = Catalog.from_arrays([[]], start=0, end=1, time_unit="s")
    return replace(empty, offsets=np.zeros(days + 1, np.int64), windows=windows)


def _omori(norm: float, offset: float, exponent: float, cutoff: float) -> PowerLaw:
    return PowerLaw(norm / PowerLaw(1.0, offset, exponent, cutoff).norm, offset, exponent, cutoff)


def _triangle(norm: float, start: float, peak: float, end: float) -> Triangular:
    return Triangular(start, peak, end, height=2 * norm / (end - start))


def _marked_2d() -> HawkesModel:
    # The paper prints φ²² = 0.3 e^(−0.4t), which explodes. 0.2 gives the ratio of events that it reports.
    return HawkesModel(
        [0.05, 0.1],
        [[Exponential(0.1, 0.2), Exponential(0.1, 0.2)], [Exponential(0.3, 0.9), Exponential(0.2, 0.4)]],
        mark_laws=[None, ExponentialMarks(1.0)],
        mark_functions=[[None, LinearFunction()], [None, None]],
    )


def _circular_3d() -> HawkesModel:
    return HawkesModel(
        [0.08, 0.09, 0.07],
        [
            [None, _triangle(0.60, 0.73, 1.87, 3.11), None],
            [None, None, _triangle(0.55, 2.63, 4.13, 5.57)],
            [_triangle(0.65, 5.23, 6.83, 8.29), None, None],
        ],
    )


def _inhibitory() -> HawkesModel:
    kernel = PiecewiseLinear(np.array([0, 1.37, 2.71, 4.43, 7.19]), np.array([-0.2, -0.2, 0.17, 0.17, 0]))
    return HawkesModel([1.0], [[kernel]])


def _etas(alpha: float, omori: PowerLaw, background: float, largest: float) -> HawkesModel:
    magnitudes = ExponentialMarks(1 / math.log(10), minimum=2.0, maximum=largest)
    productivity = ExponentialFunction(alpha, reference=2.0)
    return HawkesModel(
        [background / _DAY],
        [[omori]],
        mark_laws=[magnitudes],
        mark_functions=[[replace(productivity, scale=1 / magnitudes.expectation(productivity))]],
        names=["earthquakes"],
        time_unit="s",
        mark_name="magnitude",
        mark_kind="magnitude",
    )


def _order_flow() -> HawkesModel:
    sizes = ExponentialMarks(200.0, minimum=1.0)
    impact = PowerFunction(0.5, scale=1 / sizes.expectation(PowerFunction(0.5)))
    splitting = _omori(0.55, offset=0.01, exponent=1.2, cutoff=60.0)
    push = _omori(0.30, offset=0.003, exponent=1.6, cutoff=60.0)
    bounce = _omori(0.25, offset=0.05, exponent=1.4, cutoff=60.0)
    chase = _omori(0.10, offset=0.02, exponent=1.4, cutoff=60.0)
    return HawkesModel(
        [0.15, 0.15, 0.07, 0.07],
        [
            [splitting, None, chase, None],
            [None, splitting, None, chase],
            [push, None, None, bounce],
            [None, push, bounce, None],
        ],
        mark_laws=[sizes, sizes, None, None],
        mark_functions=[[None] * 4, [None] * 4, [impact, None, None, None], [None, impact, None, None]],
        names=["buy", "sell", "price up", "price down"],
        time_unit="s",
        mark_name="size",
        mark_kind="size",
    )


def _paper(**settings: Any) -> dict[str, Any]:
    return {"method": "nystrom", "lag_scale": "linear", **settings}


_ORDER_FLOW = _order_flow()
_EXAMPLES = {
    example.name: example
    for example in (
        Example(
            "exponential",
            "Exponential kernel",
            "One stream in which each event triggers half an event on average, with φ(t) = 0.1 e^(−0.2t).",
            _PAPER,
            100_000,
            HawkesModel([0.05], [[Exponential(0.1, 0.2)]]),
            {"support": 40.0},
            _paper(support=40.0, n_quad=30),
        ),
        Example(
            "marked_2d",
            "Two components with marks",
            "Two streams excite each other. The mark of an event in 2 scales its effect on 1, but not on 2.",
            _PAPER,
            850_000,
            _marked_2d(),
            {"support": 40.0},
            _paper(support=40.0, bandwidth=0.5, n_quad=50, mark_edges=[k / 2 for k in range(1, 21)]),
        ),
        Example(
            "circular_3d",
            "Three components in a circle",
            "1 triggers 3, 3 triggers 2 and 2 triggers 1, each after a delay. There are no other links.",
            _PAPER_SHAPE,
            300_000,
            _circular_3d(),
            {"support": 10.0},
            _paper(support=10.0, bandwidth=0.2, n_quad=50),
        ),
        Example(
            "power_law",
            "Power-law kernel",
            "One stream with a long memory, φ(t) = 0.1 (0.1 + t)^−1.5, best seen on logarithmic axes. "
            "The paper's linear axis, with h = 0.5, is too coarse for its peak.",
            _PAPER,
            100_000,
            HawkesModel([0.05], [[PowerLaw(0.1, 0.1, 1.5)]]),
            {"support": 100.0},
            _paper(support=20.0, bandwidth=0.5, n_quad=50),
        ),
        Example(
            "inhibitory",
            "Inhibition, then excitation",
            "Each event first makes others less likely, then more likely: the kernel has a negative lobe.",
            _PAPER_SHAPE,
            100_000,
            _inhibitory(),
            {"support": 10.0},
            _paper(support=10.0, n_quad=50),
        ),
        Example(
            "etas",
            "Simulated earthquakes (ETAS)",
            "Ten years of aftershocks with a known truth: norm 0.70, Omori's p = 1.1 up to 100 days, "
            "productivity α = 1.2 and Gutenberg–Richter b = 1.",
            "Simulated from Ogata's epidemic-type aftershock sequence model.",
            34_000,
            _etas(1.2, _omori(0.70, offset=60.0, exponent=1.1, cutoff=100 * _DAY), 2.8, largest=7.0),
            {"support": "100 d"},
        ),
        Example(
            "productive_etas",
            "Simulated earthquakes in bursts",
            "Twenty years in which a few large shocks have most of the aftershocks, as in real "
            "catalogs: norm "
            "0.70, Omori's p = 1.15 up to 100 days, productivity α = 2.0 and Gutenberg–Richter b = 1.",
            "Simulated from Ogata's epidemic-type aftershock sequence model.",
            15_000,
            _etas(2.0, _omori(0.70, offset=300.0, exponent=1.15, cutoff=100 * _DAY), 0.62, largest=6.5),
        ),
        Example(
            "poisson",
            "No triggering (Poisson)",
            "Independent events at a steady rate. The true kernel is 0, so whatever shows is noise.",
            "Simulated.",
            100_000,
            HawkesModel([1.0], [[None]]),
            {"support": 10.0},
        ),
        Example(
            "order_flow",
            "Simulated order flow",
            "Five simulated trading days. Trades follow trades of the same side, large ones move the price "
            "more often, and prices bounce back.",
            "Simulated, with invented parameters. This is not market data.",
            round(5 * _SESSION * _ORDER_FLOW.rates.sum()),
            _ORDER_FLOW,
            {"support": "1 min"},
        ),
        Example(
            "italy",
            "Earthquakes in Italy",
            "Italian earthquakes from 2005 to 2021. Φ dips at first, since one shock hides the next.",
            "From the tutorials of floatCSEP 0.5.2. It appears to be INGV's catalog, under CC BY 4.0.",
            35_020,
            shaping={"split": "20 d", "min_mark": 3.2},
        ),
        Example(
            "new_zealand",
            "Earthquakes in New Zealand",
            "New Zealand earthquakes from 2014 to 2017, with their magnitudes.",
            "From the tutorials of floatCSEP 0.5.2. It appears to be GeoNet's catalog, under CC BY 3.0 NZ.",
            7_231,
            shaping={"min_mark": 3.0},
        ),
        Example(
            "spikes",
            "Spikes of 15 neurons",
            "Fifteen neurons recorded together for 20 minutes: ten asleep, then ten awake.",
            "The recording A2929-200711 from pynapple 0.11.4, under the MIT licence.",
            98_794,
        ),
    )
}
