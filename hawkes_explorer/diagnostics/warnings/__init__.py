"""Reasons to doubt a fit, each with its remedy."""
