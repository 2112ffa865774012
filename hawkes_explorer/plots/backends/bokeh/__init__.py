"""Live figures for the app."""
