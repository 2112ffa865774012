"""Did the triggering change? Two groups, or the windows of one record, are periods that share their settings.

1. `periods`: all of them are fitted together with a baseline each, which settles the support, the kernels'
   shapes and the mark functions.
2. `sizes`: each is fitted alone, with a kernel as a weighted sum of a few parts of its shared shape.
3. `equality`: the weights are tested for being the same in all.
4. `measures`, `results`: a `Difference` or a `Rolling` gives the numbers, and says what they mean.
"""
