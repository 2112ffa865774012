"""One module for each topic, which turns results into a `Chart`."""
