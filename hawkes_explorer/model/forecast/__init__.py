"""Forecasts of counts, and their back-tests."""
