"""What `fit` prints: the numbers with their intervals, and the laws and tests that were asked for."""

import argparse
import shlex
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer import seismology
from hawkes_explorer.arrays import Floats
from hawkes_explorer.cli.changes import SPLITS, two_groups
from hawkes_explorer.cli.networks import direct_links_text
from hawkes_explorer.cli.terminal import paragraph, table
from hawkes_explorer.diagnostics import FitWarning, Goodness, Law
from hawkes_explorer.durations import format_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.changes.results import Difference, Rolling
from hawkes_explorer.export.figures import Exhibit
from hawkes_explorer.export.laws import Refined
from hawkes_explorer.fit import Fit
from hawkes_explorer.fit.verdict import Verdict, judge
from hawkes_explorer.model.forecast.results import Backtest, Forecast
from hawkes_explorer.readers import Reading
from hawkes_explorer.readers.options import flag
from hawkes_explorer.work import Progress

FALSE_DISCOVERIES = 0.05
FORECAST_LEVEL = 0.9
ALL_PAIRS_UP_TO = 4
"""With more components, the table lists only the significant links."""

Pair = tuple[int, int]


@dataclass(eq=False)
class Results:
    fit: Fit
    level: float
    verdict: Verdict
    laws: dict[Pair, Law] = field(default_factory=dict)
    mark_laws: dict[Pair, Law] = field(default_factory=dict)
    refined: Refined | None = None
    goodness: Goodness | None = None
    direct_links: NDArray[np.int64] | None = None
    card: seismology.Card | None = None
    chances: seismology.Chances | None = None
    difference: Difference | None = None
    rolling: Rolling | None = None
    forecast: Forecast | None = None
    backtest: Backtest | None = None
    sizes: tuple[Floats, Floats, Floats] | None = None
    """Of cascades, foretold at `--age`: low, median and high."""
    problems: list[str] = field(default_factory=list)
    """Why something that was asked for is missing."""
    alpha: float = FALSE_DISCOVERIES


def gather(fit: Fit, reading: Reading | None, arguments: argparse.Namespace, progress: Progress) -> Results:
    progress(0.0, "Measuring the uncertainty")
    fit.norm_interval(arguments.level)
    found = Results(fit, arguments.level, judge(fit, reading, progress))
    links = [(int(i), int(j)) for i, j in np.argwhere(fit.links(FALSE_DISCOVERIES) | (fit.n_components == 1))]
    if arguments.law:
        low, high = arguments.law_range or (None, None)
        formula = {"family": arguments.law, "latency": arguments.latency, "level": found.level}
        fit_law = partial(fit.fit_law, low=low, high=high, **formula)
        found.laws = _fit_each(found, "--law", fit_law, links)
        if arguments.refine or arguments.save_refined:
            try:
                found.refined = Refined(fit, fit.refine(**formula, progress=progress))
            except InputError as error:
                found.problems.append(f"--refine: {error}")
    if arguments.mark_law:
        marked = [pair for pair in links if fit.mark_edges[pair[1]] is not None]
        fit_law = partial(fit.fit_mark_law, family=arguments.mark_law, level=found.level)
        found.mark_laws = _fit_each(found, "--mark-law", fit_law, marked)
    if arguments.direct_links:
        found.direct_links = fit.direct_links(FALSE_DISCOVERIES, progress)
    if fit.catalog is not None and fit.catalog.mark_kind == "magnitude":
        found.card = seismology.card(fit, found.level)
    origin, horizon = origin_of(arguments), arguments.forecast

    def forecast(progress: Progress) -> Forecast:
        """An outbreak that was followed through time goes on from its last window."""
        if found.rolling and fit.settings.shape and not arguments.forecast_from:
            return found.rolling.forecast(horizon, progress=progress)
        return fit.forecast(horizon, **origin, progress=progress)

    asked: dict[str, tuple[str, Callable[..., Any]]] = {
        **dict.fromkeys(SPLITS, ("difference", partial(two_groups, fit, arguments))),
        "rolling": ("rolling", partial(fit.rolling, arguments.rolling)),
        "chance": ("chances", partial(seismology.chances, fit, arguments.chance, **origin)),
        "forecast": ("forecast", forecast),
        "backtest": ("backtest", partial(fit.backtest, horizon)),
        "age": ("sizes", lambda progress: fit.final_size_interval(age=arguments.age)),
        "goodness": ("goodness", fit.goodness),
    }
    for name, (result, compute) in asked.items():
        try:
            if getattr(arguments, name) is not None and getattr(arguments, name) is not False:
                setattr(found, result, compute(progress=progress))
        except InputError as error:
            found.problems.append(f"{flag(name)}: {error}")
    return found


def origin_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords that say where forecasts start."""
    return {"start": arguments.forecast_from, "prospective": not arguments.hindsight}


def exhibits(found: Results) -> list[Exhibit]:
    """The sections on the comparisons and forecasts that were asked for."""
    if found.difference is found.rolling is found.forecast is found.backtest is found.chances is None:
        return []
    from hawkes_explorer.export import changes, forecasts  # Their figures are slow to import.

    fit, shown = found.fit, (None, FORECAST_LEVEL)
    made = (
        found.difference and changes.difference_exhibit(fit, found.difference, found.level),
        found.rolling and changes.rolling_exhibit(fit, found.rolling, found.level),
        found.forecast and forecasts.forecast_exhibit(fit, found.forecast, *shown),
        found.backtest and forecasts.backtest_exhibit(fit, found.backtest, *shown),
        found.chances and forecasts.chances_exhibit(fit, found.chances, 1),
    )
    return [own for own in made if isinstance(own, Exhibit)]


def _fit_each(found: Results, name: str, fit_law: Callable[..., Law], pairs: list[Pair]) -> dict[Pair, Law]:
    laws = {}
    if not pairs:
        source = " from a source with marks" if name == "--mark-law" else ""
        found.problems.append(f"{name}: There is no significant link{source} to fit a law to.")
    for pair in pairs:
        try:
            laws[pair] = fit_law(*pair)
        except InputError as error:
            found.problems.append(f"{name}, for {_arrow(found.fit, pair)}: {error}")
    return laws


def as_json(found: Results) -> dict[str, Any]:
    """Matrices are [target][source], and each interval is {"low": ..., "high": ...}."""
    fit, level = found.fit, found.level
    intervals = {
        "norms": fit.norm_interval(level),
        "baseline": fit.baseline_interval(level),
        "spectral_radius": fit.radius_interval(level),
    }
    bounds = {name: {"low": low, "high": high} for name, (low, high) in intervals.items()}

    def listed(laws: dict[Pair, Law]) -> list[dict[str, Any]]:
        return [
            {"source": fit.names[j], "target": fit.names[i], **law.to_dict()} for (i, j), law in laws.items()
        ]

    return fit.to_dict() | {
        "verdict": found.verdict.to_dict(),
        "summary": fit.summary(),
        "intervals": {"level": level, **bounds},
        "links": fit.links(FALSE_DISCOVERIES),
        "link_pvalues": fit.link_pvalues,
        "direct_links": found.direct_links,
        "final_sizes": fit.final_size() if fit.settings.baseline == "none" else None,
        "card": found.card and found.card.to_dict(),
        "chances": found.chances and found.chances.to_dict(),
        "forecast": found.forecast and found.forecast.to_dict(FORECAST_LEVEL),
        "backtest": found.backtest and found.backtest.to_dict(FORECAST_LEVEL),
        "size_intervals": found.sizes and dict(zip(("low", "median", "high"), found.sizes, strict=True)),
        "difference": found.difference and found.difference.to_dict(level),
        "rolling": found.rolling and found.rolling.to_dict(level),
        "laws": listed(found.laws),
        "mark_laws": listed(found.mark_laws),
        "refined": None if found.refined is None else found.refined.found.to_frame().to_dict("records"),
        "goodness": None if found.goodness is None else found.goodness.to_dict(),
    }


def as_text(found: Results) -> str:
    fit = found.fit
    uses = (f"{use.name.capitalize()}: {use.advice}" for use in found.verdict.uses)
    parts = ["\n".join(map(paragraph, [f"Verdict: {found.verdict.line}", *uses])), paragraph(fit.summary())]
    parts += [_settings(found), _norms(found), _baselines(found)]
    parts += filter(None, (_covariates(found), _cascades(found), str(found.card or "")))
    for section in exhibits(replace(found, chances=None)):
        parts.append(paragraph(" ".join(section.sentences)))
        parts += [table([section.header, *section.rows])] * bool(section.rows)
    if found.chances is not None:
        parts.append(paragraph(str(found.chances)))
    if found.direct_links is not None:
        parts.append(direct_links_text(fit, FALSE_DISCOVERIES))
    for what, laws in (("Kernel", found.laws), ("Mark function", found.mark_laws)):
        parts += [paragraph(f"{what} {_arrow(fit, pair)}: {law}") for pair, law in laws.items()]
    if found.refined is not None:
        section = found.refined.exhibit()
        parts += [paragraph(found.refined.sentence), table([section.header, *section.rows])]
    if found.goodness is not None:
        parts.append("\n".join(map(paragraph, str(found.goodness).splitlines())))
    return "\n\n".join(parts)


def _settings(found: Results) -> str:
    fit, (low, high) = found.fit, found.fit.radius_interval(found.level)
    duration = partial(format_duration, time_unit=fit.time_unit)
    axis = "linear" if fit.axis.is_linear else f"logarithmic past {duration(fit.lag_scale)}"
    radius = f"{'at least ' * fit.is_lower_bound}{fit.spectral_radius:.3f}"
    rows = [
        ["spectral radius", f"{radius} ({_interval(found)}: {low:.3f} to {high:.3f})"],
        ["method", fit.method],
        ["support", f"{duration(fit.support)}, {axis}"],
        ["bandwidth h", duration(fit.bandwidth)],
        ["nodes Q", str(fit.n_quad)],
    ]
    return table(rows)


def _norms(found: Results) -> str:
    fit, (low, high) = found.fit, found.fit.norm_interval(found.level)
    norms, links, pvalues = fit.norms, fit.links(found.alpha), fit.link_pvalues
    shown = links | (fit.n_components <= ALL_PAIRS_UP_TO)
    rows = [
        [
            _arrow(fit, (i, j)),
            f"{norms[i, j]: .3f}",
            f"{low[i, j]: .3f} to {high[i, j]: .3f}",
            f"{pvalues[i, j]:.2g}",
            "yes" if links[i, j] else "no",
        ]
        for j, i in np.argwhere(shown.T)
    ]
    text = table([["source → target", " norm", f" {_interval(found)}", "p-value", "link"], *rows])
    hidden = (
        f"\n  The other {np.count_nonzero(~shown):,} pairs show no significant link. --json has them all."
    )
    return text if shown.all() else text + hidden


def _baselines(found: Results) -> str:
    fit, (low, high) = found.fit, found.fit.baseline_interval(found.level)
    rows = [
        [name, f"{fit.event_counts[i]:,}", f"{fit.baseline[i]:.3g}", f"{low[i]:.3g} to {high[i]:.3g}"]
        for i, name in enumerate(fit.names)
    ]
    unit = "a second" if fit.time_unit else "a unit of time"
    return table([["component", "events", f"baseline, {unit}", _interval(found)], *rows])


def _covariates(found: Results) -> str:
    rows = [
        [covariate, name, f"{effect: .3g}", f"{low:.3g} to {high:.3g}"]
        for covariate, numbers in found.fit.covariate_effects(found.level).items()
        for name, effect, low, high in zip(found.fit.names, *numbers, strict=True)
    ]
    return table([["covariate", "component", " β", _interval(found)], *rows]) if rows else ""


def _cascades(found: Results) -> str:
    if (fit := found.fit).settings.baseline != "none":
        return ""
    sizes = fit.final_size()
    foretold = (
        ""
        if found.sizes is None
        else f" From that age, their median sizes add up to {found.sizes[1].sum():,.0f}."
    )
    return paragraph(
        f"The {len(sizes):,} cascades hold {fit.n_events:,} events, and are expected to end with "
        f"{sizes.sum():,.0f}.{foretold} --tables writes each one's size, with a 90% interval."
    )


def _interval(found: Results) -> str:
    return f"{100 * found.level:g}% interval"


def _arrow(fit: Fit, pair: Pair) -> str:
    return f"{fit.names[pair[1]]} → {fit.names[pair[0]]}"


def describe_warning(warning: FitWarning, arguments: argparse.Namespace) -> str:
    """The warning, and its remedy as flags to add to the `arguments` or to take from them."""
    text = f"warning [{warning.code}]: {warning.message}"
    if warning.remedy is None:
        return text
    changes = warning.remedy.settings | warning.remedy.shaping
    added = [f"{flag(name)} {_argument(value)}" for name, value in changes.items() if value is not None]
    unset = [name for name, value in changes.items() if value is None]
    given = [name for name in unset if getattr(arguments, name, None) is not None]
    dropped = " and ".join(map(flag, given if given or added else unset))
    return f"{text} Try {' '.join([*added, f'without {dropped}'] if dropped else added)}"


def _argument(value: object) -> str:
    if isinstance(value, list | tuple):
        return shlex.quote(",".join(map(str, value)) or "none")
    return f"{value:.12g}" if isinstance(value, float) else shlex.quote(str(value))
