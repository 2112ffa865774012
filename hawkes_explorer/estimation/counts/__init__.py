"""Step 1 and 2 of the paper: count pairs of events, and turn the counts into the conditional law g."""
