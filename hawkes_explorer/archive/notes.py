"""What to tell the user about how an archive was read."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from hawkes_explorer.archive.step import Recipe
from hawkes_explorer.archive.total import Total
from hawkes_explorer.durations import format_duration
from hawkes_explorer.estimation.counts.storage import CountedFile

MOST_NAMED = 5
_TIES = {"jitter": "were jittered across their step", "merge": "were merged where equal, then jittered"}


def describe(
    total: Total, recipe: Recipe, left_out: Sequence[Path], beside: Sequence[Path]
) -> tuple[str, ...]:
    """Plain sentences. Those on rows and events are summed over the files."""
    chosen, plan = recipe.options.over(recipe.inferred).to_kwargs(), total.plan
    read_with = ", ".join(f"{name}={value!r}" for name, value in chosen.items() if name != "combine")
    notes = [
        f"{_files(len(total.files)).capitalize()} counted one at a time, as independent realizations: "
        "no pair of events spans two files.",
        f"Every file was read with {read_with}.",
    ]
    if plan.resolution:
        step, done = format_duration(plan.resolution, plan.time_unit), _TIES.get(chosen.get("ties", "jitter"))
        done = done or "were left as they are"
        notes.append(f"Stamps have a resolution of {step} at the coarsest, and {done}.")
    if late := plan.names[len(recipe.plan.names) :]:
        marks = "" if recipe.plan.classes.is_plain else " Their marks play no part."
        notes.append(f"These components occur in none of the files that were sampled: {_some(late)}.{marks}")
    if recipe.settings.baseline == "piecewise":
        notes.append("Each file has a piecewise baseline of its own. The baseline reported is their mean.")
    if beside:
        notes.append(
            f"Not read, since they do not look like events: {_some([file.name for file in beside])}."
        )
    if left_out:
        notes.append(f"Not counted, {_files(len(left_out))}: {_some([file.name for file in left_out])}.")
    return (*notes, *_remarks(total.files))


def _remarks(files: Sequence[CountedFile]) -> list[str]:
    found: defaultdict[str, list[CountedFile]] = defaultdict(list)
    for file in files:
        for remark in file.remarks:
            found[remark].append(file)
    return [
        f"{remark}: {sum(file.remarks[remark] for file in where):,}, in "
        f"{_some([Path(file.path).name for file in where])}."
        for remark, where in found.items()
    ]


def _files(count: int) -> str:
    return f"{count:,} file{'s' * (count != 1)}"


def _some(names: Sequence[str]) -> str:
    more = len(names) - MOST_NAMED
    return ", ".join(names[:MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
