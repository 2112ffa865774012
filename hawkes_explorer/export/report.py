"""The report: one HTML file with no script and no link, which opens offline and prints."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
import pandas as pd

from hawkes_explorer import __version__
from hawkes_explorer.catalog.instants import format_time
from hawkes_explorer.durations import format_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.shape import shape_words
from hawkes_explorer.export import earthquakes, networks, tables
from hawkes_explorer.export.figures import Exhibit, Figure, figures_of
from hawkes_explorer.export.laws import as_plotted, refitted_laws
from hawkes_explorer.fit.verdict import judge
from hawkes_explorer.plots.chart.axes import rate_axis
from hawkes_explorer.plots.figures.kernels import natural_curve
from hawkes_explorer.plots.figures.matrix import has_error_bars, pair_title
from hawkes_explorer.plots.maps.files import image
from hawkes_explorer.words import counted, figure, listed, p_value, percent
from hawkes_explorer.work import Progress, portion, replacing, silent

if TYPE_CHECKING:
    from hawkes_explorer.catalog import Catalog
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.readers import Reading

MOST_LINKS = 30
FEW_COMPONENTS = 3
"""With more, the matrix of g would take pages. The Export page still has it."""
_HELD_OUT = ("qq", "autocorrelation", "residual-counts")


def write_report(
    path: str | os.PathLike[str],
    fit: Fit,
    title: str = "A Hawkes fit",
    reading: Reading | None = None,
    notes: Sequence[str] = (),
    progress: Progress = silent,
    *,
    remarks: str = "",
    laws: Mapping[Any, Any] | None = None,
    exhibits: Sequence[Exhibit] = (),
) -> None:
    """Write the report of a fit, whole or not at all.

    Args:
        path: The HTML file to write.
        fit: The fit to report.
        title: The report's heading.
        reading: How the fit's files were read, from `readers.read`.
        notes: Sentences on where the events came from.
        progress: Called with the fraction done and a few words on the step.
        remarks: Your own notes, as plain text, which follow the verdict.
        laws: From `fit_law`, by (target, source), and from `fit_mark_law`, by (target, source, "mark").
        exhibits: Further sections.

    Example:
        write_report("report.html", fit, "Aftershocks of 2016", remarks="For Monday's meeting.")
    """
    text = report_html(
        fit,
        title,
        reading,
        notes,
        "",
        {"laws": refitted_laws(fit, laws or {})},
        progress,
        remarks=remarks,
        exhibits=exhibits,
    )
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace")


def report_html(
    fit: Fit,
    title: str,
    reading: Reading | None = None,
    notes: Sequence[str] = (),
    script: str = "",
    view: Mapping[str, Any] | None = None,
    progress: Progress = silent,
    *,
    remarks: str = "",
    exhibits: Sequence[Exhibit] = (),
) -> str:
    """The report's HTML. `view` holds keywords of `figures_of`, for figures as they are on screen.

    `exhibits` are further results, such as the forecasts that were made from this fit.
    """
    progress(0.0, "Error bars")
    view = dict(view or {})
    laws, alpha = view.get("laws") or {}, view.get("alpha", 0.05)
    summary, goodness = fit.summary(has_error_bars(fit)), _goodness(fit, portion(progress, 0.2, 0.5))
    wanted = {k: v for k, v in figures_of(fit, **view).items() if "rows" in goodness or k not in _HELD_OUT}
    if natural_curve(fit) == "cumulative":
        if not laws:  # They are drawn over the kernels.
            del wanted["kernels"]
    elif not fit.is_lower_bound:
        del wanted["cumulative-norms"]
    if fit.n_components > FEW_COMPONENTS:
        del wanted["conditional-laws"]
    verdict = judge(fit, reading)
    exhibits = [*networks.exhibits(fit, alpha), *earthquakes.exhibits(fit), *exhibits]
    own_notes = () if fit.catalog is None else fit.catalog.notes
    return _template().render(
        title=title,
        version=__version__,
        summary=summary,
        headline=_headline(fit, alpha),
        verdict=verdict,
        remarks=remarks.strip(),
        events="" if fit.catalog is None else _span(fit.catalog),
        figures=_drawn(wanted, portion(progress, 0.5, 0.9)),
        exhibits=[_exhibited(exhibit, portion(progress, 0.9, 1.0)) for exhibit in exhibits],
        components=_components(fit),
        links=_links(fit, alpha),
        laws=[(pair_title(fit.names, key[:2]), as_plotted(fit, key, law)[1]) for key, law in laws.items()],
        goodness=goodness,
        settings=_settings(fit),
        notes=list(dict.fromkeys([*notes, *own_notes])),
        options={} if reading is None else _options(reading),
        script=script,
    )


def _template() -> jinja2.Template:
    text = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    return jinja2.Template(text, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)


def _drawn(figures: Mapping[str, Figure], progress: Progress) -> dict[str, dict[str, str]]:
    drawn = {}
    for done, (name, each) in enumerate(figures.items()):
        progress(done / len(figures), f"Drawing {each.title}")
        svg = image(each.make(), "svg").decode()
        drawn[name] = {"title": each.title, "help": each.help, "svg": svg[svg.index("<svg") :]}
    return drawn


def _exhibited(exhibit: Exhibit, progress: Progress) -> dict[str, Any]:
    figures = _drawn({str(k): each for k, each in enumerate(exhibit.figures)}, progress)
    return exhibit._asdict() | {"figures": list(figures.values())}


def _span(catalog: Catalog) -> str:
    sentence = f"{len(catalog):,} events were fitted"
    if catalog.n_realizations > 1:
        sentence += f", in {catalog.n_realizations:,} realizations"
    if catalog.origin is not None:
        windows = catalog.stored.windows
        first, last = (format_time(catalog, time) for time in (windows.min(), windows.max()))
        sentence += f", from {first} to {last} UTC"
    return f"{sentence}."


def _headline(fit: Fit, alpha: float) -> list[tuple[str, str, str]]:
    interval = "95% interval {:.3f} to {:.3f}".format(*fit.radius_interval()) if has_error_bars(fit) else ""
    return [
        ("Events", f"{fit.n_events:,}", counted(fit.n_components, "component")),
        ("Time observed", format_duration(fit.duration, fit.time_unit), ""),
        ("Spectral radius", f"{'at least ' * fit.is_lower_bound}{fit.spectral_radius:.3f}", interval),
        (
            "Significant links",
            f"{fit.links(alpha).sum():,} of {fit.n_components**2:,}",
            f"false discovery rate {percent(alpha)}",
        ),
    ]


def _range(row: Any, factor: float = 1.0) -> str:
    return f"{figure(row.low * factor)} to {figure(row.high * factor)}" if hasattr(row, "low") else "none"


def _norm(value: float) -> str:
    return f"{value:z.3f}".replace("-", "−")


def _p_value(value: float) -> str:
    return "too few events" if pd.isna(value) else p_value(value, "")


def _components(fit: Fit) -> dict[str, Any]:
    rate, baseline = (rate_axis(word, fit.support, fit.time_unit) for word in ("Mean rate", "Baseline"))
    rows = [
        (
            row.component,
            f"{row.events:,}",
            *(figure(value * rate.factor) for value in (row.rate, row.baseline)),
            _range(row, rate.factor),
        )
        for row in tables.component_table(fit).itertuples()
    ]
    return {"header": ("Component", "Events", rate.label, baseline.label, "95% interval"), "rows": rows}


def _links(fit: Fit, alpha: float) -> dict[str, Any]:
    """All pairs, or the strongest of them with the significant ones first."""
    table = tables.norm_table(fit, alpha)
    if cut := len(table) > MOST_LINKS:
        table = table.sort_values(["significant", "norm"], key=abs, ascending=False).head(MOST_LINKS)
    rows = [
        (
            f"{row.source} → {row.target}",
            _norm(row.norm),
            f"{_norm(row.low)} to {_norm(row.high)}" if hasattr(row, "low") else "none",
            _p_value(row.p_value),
            "yes" if row.significant else "no",
        )
        for row in table.itertuples()
    ]
    header = ("Source → target", "Norm", "95% interval", "p-value", "Significant")
    return {"header": header, "rows": rows, "cut": cut}


def _goodness(fit: Fit, progress: Progress) -> dict[str, Any]:
    """The held-out tests, or why there are none."""
    try:
        goodness = fit.goodness(progress)
    except InputError as error:
        return {"sentences": [str(error)]}
    rows = [
        (
            check.name,
            f"{check.n_intervals:,}",
            "none" if pd.isna(check.ks_distance) else figure(check.ks_distance, 2),
            _p_value(check.ks_pvalue),
        )
        for check in goodness.components
    ]
    header = ("Component", "Held-out intervals", "Kolmogorov–Smirnov distance", "p-value")
    return {"sentences": list(goodness.sentences.values()), "header": header, "rows": rows}


def _settings(fit: Fit) -> dict[str, str]:
    def duration(value: float) -> str:
        return format_duration(value, fit.time_unit, digits=4)

    def origin(name: str) -> str:
        return " (from the data)" if getattr(fit.settings, name) is None and name not in fit.refitted else ""

    cuts = [(name, edges) for name, edges in zip(fit.names, fit.mark_edges, strict=True) if edges is not None]
    bins = "; ".join(f"{name}: {', '.join(f'{edge:g}' for edge in edges)}" for name, edges in cuts)
    axis = "linear" if fit.axis.is_linear else f"logarithmic beyond {duration(fit.lag_scale)}"
    return {
        "Method": fit.traits.label + ", with a roughness penalty" * fit.penalty,
        "Support A": duration(fit.support) + origin("support"),
        "Lag axis": axis + origin("lag_scale"),
        "Bandwidth h": ". ".join(
            filter(None, (duration(fit.bandwidth) + origin("bandwidth"), fit.bandwidth_reason))
        ),
        "Nodes Q": f"{fit.n_quad}{origin('n_quad')}",
        "Mark bins cut at": bins + origin("mark_edges") if bins else "no marks are used",
        "Baseline": fit.settings.baseline,
    } | _knowledge(fit)


def _knowledge(fit: Fit) -> dict[str, str]:
    asked = fit.settings
    ruled_out = [] if asked.allowed is None else np.argwhere(~np.array(asked.allowed)).tolist()
    rows: list[Any] = list(tables.covariate_table(fit).itertuples())
    links = [pair_title(fit.names, (i, j)) for i, j in ruled_out]

    def effects(names: list[str]) -> str:
        own = (row for row in rows if row.covariate in names)
        return "; ".join(
            f"{row.covariate} on {row.component}: β = {figure(row.beta)} ({_range(row)})" for row in own
        )

    known = {
        "Links ruled out": listed(links, MOST_LINKS) if links else "",
        "Known shape": shape_words(asked.shape, fit.time_unit) if asked.shape else "",
        "Mirror images": "; ".join(f"{one} ↔ {other}" for one, other in asked.mirror or ()),
        "Covariates": effects(asked.effect_names[0]),
        "States": effects(asked.effect_names[1]),
        "History": "adds to the rate, and also scales it" * asked.nonlinear,
    }
    return {name: text for name, text in known.items() if text}


def _options(reading: Reading) -> dict[str, str]:
    given = reading.options.to_kwargs()
    return {
        name: _written(name, value) + " (inferred)" * (name not in given)
        for name, value in reading.chosen.to_kwargs().items()
    }


def _written(name: str, value: Any) -> str:
    if name == "windows" and isinstance(value, list):
        return counted(len(value) - 1, "row")  # The first is the header.
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
