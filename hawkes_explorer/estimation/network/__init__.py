"""Networks: direct links under common input, and sparse fits of hundreds of components."""
