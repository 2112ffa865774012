"""`hawkes-explorer simulate`: draw events from a model."""

import argparse

from hawkes_explorer import examples
from hawkes_explorer.work import replacing


def run(arguments: argparse.Namespace) -> None:
    catalog = examples.load(arguments.model, arguments.events and int(arguments.events), arguments.seed)
    with replacing(arguments.out) as scratch:
        catalog.to_frame().to_csv(scratch, index=False)
