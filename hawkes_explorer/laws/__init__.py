"""Formulas fitted to estimated kernels and mark functions."""
