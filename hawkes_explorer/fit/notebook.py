"""A fit as a notebook shows it."""

from collections.abc import Sequence
from html import escape

import numpy as np

from hawkes_explorer.diagnostics.warnings.findings import FitWarning
from hawkes_explorer.durations import format_duration
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.words import counted, figure

MAX_SHOWN = 8
"""The table holds this many of the busiest components."""


def fit_html(fit: Estimate, summary: str, warnings: Sequence[FitWarning]) -> str:
    """The summary, the settings, the norms and the warnings. All text is escaped, from TeX too."""
    lags = (fit.support, fit.bandwidth, fit.duration)
    support, bandwidth, duration = (format_duration(value, fit.time_unit) for value in lags)
    title = f"{fit.traits.label} fit of {counted(fit.n_events, 'event')} over {duration}"
    settings = f"Spectral radius {fit.spectral_radius:.3f}, support {support}, h {bandwidth}, Q {fit.n_quad}."
    items = "".join(f"<li><code>{found.code}</code> {_text(found.message)}</li>" for found in warnings)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{title}</strong></p>'
        f"<p>{_text(summary)}</p><p>{settings}</p>{_table(fit)}{f'<ul>{items}</ul>' if items else ''}</div>"
    )


def _table(fit: Estimate) -> str:
    shown = np.sort(np.argsort(-fit.event_counts, kind="stable")[:MAX_SHOWN])
    names = [_text(fit.names[j]) for j in shown]
    header = "".join(
        f"<th>{title}</th>" for title in ("", "events", "baseline", *(f"from {n}" for n in names))
    )
    rows = "".join(
        f"<tr><th>to {name}</th><td>{fit.event_counts[i]:,}</td><td>{figure(fit.baseline[i])}</td>"
        + "".join(f"<td>{norm:.3f}</td>" for norm in fit.norms[i, shown])
        + "</tr>"
        for i, name in zip(shown, names, strict=True)
    )
    cut = f", for the {MAX_SHOWN} busiest of {fit.n_components:,} components" * (fit.n_components > MAX_SHOWN)
    return f"<table><caption>Baselines and norms{cut}</caption><tr>{header}</tr>{rows}</table>"


def _text(text: str) -> str:
    """MathJax looks for its delimiters within one text node, so each gets an element of its own."""
    return escape(text).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")
