"""Checks of a fit and readings of it: residuals, warnings, laws, declustering."""
