"""The Catalog: events, marks, realizations and windows."""

from hawkes_explorer.catalog.catalog import Catalog

__all__ = ["Catalog"]
