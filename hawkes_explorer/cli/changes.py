"""The two groups that `fit` can be asked to compare."""

import argparse

from hawkes_explorer.estimation.changes.results import Difference
from hawkes_explorer.fit import Fit
from hawkes_explorer.fit.changes import difference, for_second_file
from hawkes_explorer.readers import read_catalog
from hawkes_explorer.readers.arguments import options_from
from hawkes_explorer.work import Progress

SPLITS = ("compare_at", "compare_hours", "compare_column", "compare_with")


def two_groups(fit: Fit, arguments: argparse.Namespace, progress: Progress) -> Difference:
    catalog = fit._events("A comparison")
    if arguments.compare_with:
        options = for_second_file(options_from(arguments).to_kwargs(), catalog)
        groups = [catalog, read_catalog(arguments.compare_with, **options)]
        labels = [arguments.files[0], arguments.compare_with[0]]
    else:
        column, _, value = (arguments.compare_column or "").partition("=")
        halves = catalog.split_in_two(
            arguments.compare_at, hours=arguments.compare_hours, column=column or None, value=value or None
        )
        groups, labels = [*halves.values()], [*halves]
    return difference(groups[0], groups[1], labels=labels, like=fit, progress=progress)
