"""A lesson on telling a change of rate from a change of triggering."""

from hawkes_explorer.analysis.value import Source
from hawkes_explorer.app.lessons.steps import Lesson, Step
from hawkes_explorer.fit.changes import difference
from hawkes_explorer.model import BaselineProfile, Exponential, HawkesModel
from hawkes_explorer.plots.figures.changes import difference_chart, path_chart

_RATES = BaselineProfile([0, 1000, 2000, 3000, 4000], [[2.0, 0.5, 0.5, 1.5]])  # type: ignore[arg-type]
_MODEL = HawkesModel(_RATES.mean, [[Exponential(0.4, 1.0)]], profile=_RATES)
_DAY = Source(
    "A busy open and close", "Only the baseline changes.", "Simulated.", model=_MODEL.to_dict(), end=4000.0
)

CHANGES = Lesson(
    "Did it change?",
    "A busier stretch need not be a more contagious one.",
    (
        Step(
            "Busy is not contagious",
            "Each event triggers 0.4 others throughout, but the baseline is high at the start and the end.",
            "Compare the branching ratio of the whole fit with that of each window below.",
            "The whole fit is far above 0.4. With a baseline each, the windows are all near it.",
            _DAY,
            figure=lambda _, fit: path_chart(fit.rolling(1000)),
        ),
        Step(
            "Two groups",
            "The first quarter has four times the baseline of the second. Below is how their kernels differ.",
            "On the Compare page, split the events at other times.",
            "The band holds 0: a different rate alone is no change in triggering.",
            _DAY,
            figure=lambda events, _: difference_chart(
                difference(events.part(0, 0.25), events.part(0.25, 0.5))
            ),
        ),
    ),
)
