"""The real example catalogs, which a wheel carries inside the package and a checkout beside it."""

from pathlib import Path

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers.reading import read_catalog

_PACKAGE = Path(__file__).resolve().parent.parent


def path(name: str) -> Path:
    for folder in (_PACKAGE, _PACKAGE.parent):
        for file in (folder / "example_catalogs").glob("*.csv.gz"):
            if file.name == f"{name}.csv.gz":
                return file
    raise InputError(f"The example {name!r} is not installed. Choose italy, new_zealand or spikes.")


def load(name: str) -> Catalog:
    return read_catalog(path(name))
