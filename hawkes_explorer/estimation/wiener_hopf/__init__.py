"""The solvers that work from counts of pairs alone."""
