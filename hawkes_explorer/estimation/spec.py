"""The one table of what goes with what. The library, the app, the command line and the docs all read it.

An option that is in use either works with the method and with each other option, or is refused with a reason.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import permutations
from typing import Any

from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.methods import AUTO, FOR_BURSTS, METHODS

EVERY_METHOD = tuple(METHODS)
BY_LIKELIHOOD = ("likelihood", "em")
FROM_PAIRS = "it works from counts of pairs, which do not keep that apart"
ONLY_ADDS = "its rate is a plain sum, which nothing scales"


@dataclass(frozen=True)
class Option:
    """A row of the table: a setting of `estimate`, or one value of it."""

    setting: str
    label: str
    """What it is called in a sentence."""
    methods: tuple[str, ...] = ("likelihood",)
    """Those that take it."""
    reason: str = FROM_PAIRS
    """Why no other method does."""
    value: Any = None
    """The value of the setting that asks for it. Where this is None, any value that is given does."""
    in_space: bool = False
    from_counts: bool = False
    """Whether a fit from saved counts can hold it."""
    in_archives: bool = False
    """Whether files that are counted one at a time can."""
    in_periods: bool = True
    """Whether two groups, or the windows of a record, can be compared under it."""
    clashes: Mapping[str, str] = field(default_factory=dict)
    """The reason against each other option that it cannot go with, by name."""

    @property
    def name(self) -> str:
        """As it is written in a call."""
        return f'{self.setting}="{self.value}"' if isinstance(self.value, str) else self.setting

    @property
    def is_knowledge(self) -> bool:
        """Whether it says what the analyst knows of the events, which counts alone cannot use."""
        return not self.from_counts and self.setting != "space"

    def is_asked_by(self, value: Any) -> bool:
        if self.value is not None:
            return bool(value == self.value)
        return (
            value is not None and value is not False and not (isinstance(value, list | tuple) and not value)
        )


_EVERYWHERE: dict[str, Any] = {"in_space": True, "from_counts": True, "in_archives": True}
OPTIONS = {
    option.name: option
    for option in (
        Option("baseline", "a piecewise baseline", EVERY_METHOD, value="piecewise", **_EVERYWHERE),
        Option(
            "baseline", "a periodic baseline", EVERY_METHOD, value="periodic", in_space=True, from_counts=True
        ),
        Option("baseline", "a trial baseline", BY_LIKELIHOOD, value="trial"),
        Option(
            "baseline",
            "a baseline for each realization",
            tuple(name for name in METHODS if name not in ("sparse", "em")),
            "it shares one baseline among them",
            value="realization",
            clashes={"covariates": "the realization can be given as a category among the covariates instead"},
        ),
        Option(
            "baseline",
            "cascades with no baseline",
            reason="it takes the mean rate to be steady",
            value="none",
            clashes={"covariates": "covariates drive the baseline, and cascades have none"},
        ),
        Option(
            "mark_edges",
            "mark bins",
            tuple(name for name in METHODS if name not in ("sparse", "spectral")),
            "it ignores marks",
            **_EVERYWHERE,
        ),
        Option(
            "allowed",
            "allowed links",
            (*BY_LIKELIHOOD, "sparse"),
            "it solves for all pairs at once",
            in_space=True,
        ),
        Option(
            "mirror", "mirror images", BY_LIKELIHOOD, "it gives each component its own kernels", in_space=True
        ),
        Option("covariates", "covariates", BY_LIKELIHOOD, in_space=True),
        Option("states", "states", reason=ONLY_ADDS, in_periods=False),
        Option("nonlinear", "a nonlinear history", reason=ONLY_ADDS, value=True, in_periods=False),
        Option(
            "shape",
            "a known shape",
            reason="it draws each kernel freely",
            clashes=dict.fromkeys(("states", "nonlinear"), "a known shape's rate is a plain sum"),
        ),
        Option(
            "space", "space", reason="it knows nothing of places", value=True, in_space=True, in_periods=False
        ),
    )
}
BASELINES = ("constant", *(option.value for option in OPTIONS.values() if option.setting == "baseline"))


def options_in(value_of: Callable[[str], Any]) -> list[Option]:
    """Those in use, where `value_of` gives each setting by its name, or None."""
    return [option for option in OPTIONS.values() if option.is_asked_by(value_of(option.setting))]


def refusal(options: Iterable[Option], method: str = AUTO) -> str:
    """Why these options cannot be fitted together by this method, and the remedy; or nothing if they can."""
    options = list(options)
    for one, other in permutations(options, 2):
        if one.setting == "space" and not other.in_space:
            return f"A fit in space cannot take {other.label}. Leave that out, or fit in time alone."
        if reason := one.clashes.get(other.name):
            return f"A fit cannot take both {one.label} and {other.label}: {reason}. Leave one of them out."
    refused = [] if method == AUTO else [option for option in options if method not in option.methods]
    if not refused:
        return ""
    return (
        f"The {METHODS[method].label} method cannot take {refused[0].label}, since {refused[0].reason}. "
        f"Use the {FOR_BURSTS.name} method, or leave the method out."
    )


def check(options: Iterable[Option], method: str = AUTO) -> None:
    if reason := refusal(options, method):
        raise InputError(reason)


def labels(options: Iterable[Option]) -> str:
    return " or ".join(option.label for option in options)
