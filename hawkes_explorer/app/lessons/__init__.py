"""Seven short lessons. Each step sets up the Explore page, and says what to try there and what to notice."""

from hawkes_explorer.app.lessons.basics import BANDWIDTH, NODES, SELF_EXCITATION
from hawkes_explorer.app.lessons.bursts import BURSTS
from hawkes_explorer.app.lessons.practice import EARTHQUAKES, FALSE_CRITICALITY, NETWORKS
from hawkes_explorer.app.lessons.steps import Lesson, Step

__all__ = ["LESSONS", "Lesson", "Step", "find_step"]

LESSONS = (SELF_EXCITATION, BANDWIDTH, NODES, NETWORKS, EARTHQUAKES, FALSE_CRITICALITY, BURSTS)


def find_step(address: str) -> tuple[int, int] | None:
    """The indices of the lesson and the step at "2.3", or at "2" for its first; None if there is none."""
    for i, lesson in enumerate(LESSONS):
        for j in range(len(lesson.steps)):
            if address in (f"{i + 1}.{j + 1}", str(i + 1)):
                return i, j
    return None
