"""Models in space and time: kernels in lag and distance, over a background that varies by place."""
