"""Goodness of fit on held-out time."""
