"""Times in all their spellings, and which columns hold them."""
