"""Maximum likelihood for step kernels that are never negative."""
