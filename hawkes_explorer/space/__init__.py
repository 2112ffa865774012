"""Fit kernels in lag and distance, over a background that varies by place, by maximum likelihood."""
