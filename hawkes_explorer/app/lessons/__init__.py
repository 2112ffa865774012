"""Short lessons. Each step sets up the Explore page, and says what to try there and what to notice."""

from dataclasses import replace
from typing import Any

from hawkes_explorer.analysis.value import Analysis, Source
from hawkes_explorer.app.lessons.basics import BANDWIDTH, NODES, SELF_EXCITATION
from hawkes_explorer.app.lessons.bursts import BURSTS
from hawkes_explorer.app.lessons.causes import COMMON_CAUSE
from hawkes_explorer.app.lessons.changes import CHANGES
from hawkes_explorer.app.lessons.forecasts import FORECASTS
from hawkes_explorer.app.lessons.practice import EARTHQUAKES, FALSE_CRITICALITY, NETWORKS, UNRELATED
from hawkes_explorer.app.lessons.steps import Lesson, Step
from hawkes_explorer.errors import InputError

__all__ = ["LESSONS", "Lesson", "Step", "analysis_of", "find_step", "held_for"]

LESSONS = (
    SELF_EXCITATION,
    BANDWIDTH,
    NODES,
    NETWORKS,
    EARTHQUAKES,
    FALSE_CRITICALITY,
    BURSTS,
    COMMON_CAUSE,
    FORECASTS,
    CHANGES,
)


def find_step(address: str) -> tuple[int, int] | None:
    """The indices of the lesson and the step at "2.3", or at "2" for its first; None if there is none."""
    for i, lesson in enumerate(LESSONS):
        for j in range(len(lesson.steps)):
            if address in (f"{i + 1}.{j + 1}", str(i + 1)):
                return i, j
    return None


def analysis_of(address: str) -> Analysis:
    """The analysis with which a step begins."""
    if (found := find_step(address)) is None:
        raise InputError(f"There is no lesson {address[:20]!r}. Choose one from the list.")
    return replace(LESSONS[found[0]].steps[found[1]].analysis, lesson=f"{found[0] + 1}.{found[1] + 1}")


def held_for(analysis: Analysis) -> dict[Source, Any]:
    """The events that an analysis takes from a lesson, and that no example holds."""
    return {source: UNRELATED[source]() for source in analysis.sources() if source in UNRELATED}
