"""What `fit --direct-links` prints."""

from hawkes_explorer.cli.terminal import paragraph, table
from hawkes_explorer.durations import format_duration
from hawkes_explorer.export.networks import describe_direct_links, direct_link_table
from hawkes_explorer.fit import Fit


def direct_links_text(fit: Fit, alpha: float) -> str:
    rows = [
        [
            f"{link.source} → {link.target}",
            f"{link.effect: .3g}",
            " to ".join(format_duration(lag, fit.time_unit, 2) for lag in (link.lag_from, link.lag_to)),
            f"{link.p_value:.2g}",
        ]
        for link in direct_link_table(fit, alpha).itertuples()
    ]
    listed = table([["source → target", " direct effect", "lags", "p-value"], *rows]) if rows else ""
    return f"{paragraph(describe_direct_links(fit, alpha))}\n{listed}".rstrip()
