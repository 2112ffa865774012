"""`hawkes-explorer fit`: estimate, then print or save the result."""

import argparse

from hawkes_explorer.cli.terminal import progress_bar, show, show_json
from hawkes_explorer.fit import estimate
from hawkes_explorer.readers import read
from hawkes_explorer.readers.arguments import options_from

SETTINGS = ("method", "support", "bandwidth", "n_quad", "mark_edges", "lag_scale", "baseline", "period")


def run(arguments: argparse.Namespace) -> None:
    settings = {name: value for name in SETTINGS if (value := getattr(arguments, name)) is not None}
    with progress_bar(arguments.quiet) as progress:
        fit = estimate(read(arguments.files, options_from(arguments)).catalog, **settings, progress=progress)
    if arguments.save:
        fit.save(arguments.save)
    if arguments.json:
        fields = ("names", "norms", "baseline", "spectral_radius", "support", "bandwidth", "n_quad")
        warnings = [{"code": warning.code, "message": warning.message} for warning in fit.warnings]
        show_json({name: getattr(fit, name) for name in fields} | {"warnings": warnings})
    else:
        show(fit.summary())
