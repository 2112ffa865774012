"""A fit in a seismologist's terms: completeness, the card of parameters, and forecasts by magnitude.

>>> import hawkes_explorer as hx
>>> hx.seismology.completeness(hx.examples.load("new_zealand")).passed
True
"""

from hawkes_explorer.errors import export
from hawkes_explorer.seismology.card import Card, card, completeness
from hawkes_explorer.seismology.csep import write_csep
from hawkes_explorer.seismology.forecasts import Chances, ChanceTest, backtest, chances

__all__ = ["Card", "ChanceTest", "Chances", "backtest", "card", "chances", "completeness", "write_csep"]

for _name in __all__:
    export(globals(), _name, globals()[_name])
