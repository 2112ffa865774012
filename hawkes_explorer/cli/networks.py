"""What `fit --direct-links` prints."""

from hawkes_explorer.cli.terminal import paragraph, table
from hawkes_explorer.fit import Fit


def direct_links_text(fit: Fit, alpha: float) -> str:
    from hawkes_explorer.export.networks import HEADER, describe_direct_links, direct_link_rows

    rows = direct_link_rows(fit, alpha)
    listed = table([list(HEADER), *rows]) if rows else ""
    return f"{paragraph(describe_direct_links(fit, alpha))}\n{listed}".rstrip()
