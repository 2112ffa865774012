"""`shape=`: a kernel's known form, such as a generation time, as numbers that can be compared and saved."""

import reprlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.special import gammaincinv, ndtri

from hawkes_explorer.arrays import Floats
from hawkes_explorer.durations import parse_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.hats import areas, hats
from hawkes_explorer.words import lasting

Shape = tuple[tuple[str, Any], ...]
"""A family with its mean and standard deviation, or a column of lags and one of weights."""

FAMILIES: dict[str, Callable[[Floats, float], Floats]] = {
    "gamma": lambda p, spread: gammaincinv(spread**-2, p) * spread**2,
    "lognormal": lambda p, spread: np.exp(ndtri(p) * np.log1p(spread**2) ** 0.5) / np.hypot(1, spread),
}
"""Their quantiles at a mean of 1, by the standard deviation."""
LEFT_OUT = 1e-3
"""The share of a shape that lies past the automatic support."""
N_NODES = 121
SEARCHED = 1e-9, 1e12
"""The lags over which a function is looked at, where no support is given."""
ADVICE = (
    "Give a density as a function of the lag; a family with its mean and standard deviation, as "
    '"gamma:15d,9d" or "lognormal:5,2"; or a table with the columns "lag" and "weight".'
)


def checked_shape(value: Any, support: float | None) -> Shape:
    """A function becomes a table. Lags may be durations such as "2 d"."""
    given, value = value, getattr(value, "pdf", value)
    try:
        if callable(value):
            value = _tabulated(value, support)
        elif isinstance(value, str):
            family, _, numbers = value.partition(":")
            value = {"family": family.strip(), **dict(zip(("mean", "sd"), numbers.split(","), strict=True))}
        fields = dict(value.items() if isinstance(value, Mapping) or hasattr(value, "columns") else value)
        if set(fields) == {"family", "mean", "sd"} and fields["family"] in FAMILIES:
            mean, sd = (parse_duration(fields[key], "s", f"The shape's {key}") for key in ("mean", "sd"))
            if not (0 < mean < np.inf and 1e-3 <= sd / mean <= 10):
                raise InputError(
                    f"The shape's mean is {fields['mean']} and its standard deviation {fields['sd']}. Give a "
                    "positive mean, and a standard deviation from a thousandth of it to ten times it."
                )
            return ("family", fields["family"]), ("mean", mean), ("sd", sd)
        lags = np.array([parse_duration(lag, "s", "A lag of the shape") for lag in fields["lag"]])
        weights = np.asarray(fields["weight"], dtype=float).reshape(lags.shape)
    except InputError:
        raise
    except (TypeError, ValueError, KeyError) as error:
        raise InputError(f"The shape is {reprlib.repr(given)}. {ADVICE}") from error
    if len(lags) < 2 or not np.isfinite(lags).all() or lags[0] < 0 or (np.diff(lags) <= 0).any():
        raise InputError("The shape needs two lags or more, which rise from 0 or later. Mend its table.")
    _check_weights(weights)
    return ("lag", tuple(lags.tolist())), ("weight", tuple(weights.tolist()))


def _check_weights(weights: Floats) -> None:
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise InputError(
            "The shape must be finite and never negative, and positive at some lag within the support. Check "
            "its values, and that its lags are in the events' unit, which is seconds for dates."
        )


def _tabulated(density: Callable[[Any], Any], support: float | None) -> dict[str, Floats]:
    last = support or SEARCHED[1]
    edges = np.union1d(
        np.geomspace(last * SEARCHED[0] / SEARCHED[1], last, 20_000), np.linspace(0, last, 2000)
    )
    lags = (edges[1:] + edges[:-1]) / 2
    with np.errstate(all="ignore"):
        try:
            heights = np.broadcast_to(np.asarray(density(lags), dtype=float), lags.shape)
        except (TypeError, ValueError):  # It takes one lag at a time.
            heights = np.array([density(lag) for lag in lags], dtype=float)
    heights = np.where(np.isnan(heights) & (np.cumsum(heights > 0) == np.sum(heights > 0)), 0.0, heights)
    _check_weights(heights)  # Far in a tail, a formula may have given ∞ × 0.
    return dict(zip(("lag", "weight"), _drawn(lags, heights * np.diff(edges), support, N_NODES), strict=True))


def shape_words(shape: Shape, time_unit: str | None) -> str:
    fields, (nodes, values) = dict(shape), shape_curve(shape, None)
    mean = float(fields.get("mean") or np.trapezoid(nodes * values, nodes))
    sd = float(fields.get("sd") or np.trapezoid((nodes - mean) ** 2 * values, nodes) ** 0.5)
    numbers = f"a mean of {lasting(mean, time_unit)} and a standard deviation of {lasting(sd, time_unit)}"
    return f"{fields.get('family', 'a table')}, with {numbers}"


def shape_curve(shape: Shape, support: float | None, n_nodes: int = N_NODES) -> tuple[Floats, Floats]:
    """Nodes from 0 to the support, and the shape's values there, with an area of 1."""
    fields = dict(shape)
    if "family" in fields:
        shares = (np.arange(20_000) + 0.5) / 20_000
        lags = fields["mean"] * FAMILIES[fields["family"]](shares, fields["sd"] / fields["mean"])
        return _drawn(lags, np.ones(len(lags)), support, n_nodes)
    # Between its lags a table is straight, and it falls to 0 one step beyond each end.
    lags, weights = np.array(fields["lag"]), np.r_[0, fields["weight"], 0]
    knots = np.r_[2 * lags[0] - lags[1], lags, 2 * lags[-1] - lags[-2]]
    edges = np.interp(np.linspace(0, len(knots) - 1, 20_000), np.arange(len(knots)), np.maximum(knots, 0))
    lags = (edges[1:] + edges[:-1]) / 2
    return _drawn(lags, np.interp(lags, knots, weights) * np.diff(edges), support, n_nodes)


def _drawn(lags: Floats, masses: Floats, support: float | None, n_nodes: int) -> tuple[Floats, Floats]:
    """Masses at many lags, as a curve whose nodes are half spread evenly and half where the mass is."""
    support = support or float(lags[np.searchsorted(np.cumsum(masses), (1 - LEFT_OUT) * masses.sum())])
    lags, masses = lags[lags <= support], masses[lags <= support]
    _check_weights(np.append(masses, 0.0))
    # A pole at lag 0 would otherwise draw nodes closer than times can resolve.
    ends = np.r_[0, np.maximum(lags, 1e-6 * support), support]
    places = np.r_[0, (np.cumsum(masses) - masses / 2) / masses.sum(), 1] + ends / support
    nodes = np.unique(np.interp(np.linspace(0, 2, n_nodes), places, ends))
    return nodes, hats(nodes, lags) @ masses / masses.sum() / areas(nodes)
