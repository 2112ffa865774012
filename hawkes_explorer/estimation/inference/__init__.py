"""How sure an estimate is: intervals, tests of links, and the error against a known truth."""
