"""What a figure shows, as plain data that any backend can draw."""
