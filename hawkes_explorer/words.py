"""Numbers and names as they stand in sentences."""

import math
from collections.abc import Sequence

from hawkes_explorer.durations import format_duration


def figure(value: float, digits: int = 3) -> str:
    """A number to so many significant digits, with a power of ten only where it is very small or large."""
    rounded = float(f"{value:.{digits}g}") + 0.0
    return f"{rounded:,.0f}" if 10 ** (digits - 1) <= abs(rounded) < 1e7 else f"{rounded:.{digits}g}"


def percent(share: float) -> str:
    """A whole percentage, with a decimal where that would read as none or all."""
    return f"{share:z.1%}" if 0 < abs(share) < 0.01 or 0.99 < share < 1 else f"{share + 0.0:.0%}"


def lasting(value: float, time_unit: str | None, digits: int = 3) -> str:
    """A duration that reads as one even when the times have no unit."""
    return format_duration(value, time_unit, digits) + ("" if time_unit == "s" else " time units")


def quoted(name: str) -> str:
    return f"“{name}”"


def listed(names: Sequence[str], most: int = 3) -> str:
    """“a”, “b” and “c”; or the first few and how many more."""
    items = [quoted(name) for name in names[:most]]
    if len(names) > most:
        items.append(f"{len(names) - most:,} more")
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def finite(value: float) -> float | None:
    """The number, or None where JSON cannot hold it."""
    return float(value) if math.isfinite(value) else None


def p_value(chance: float, prefix: str = "p") -> str:
    """Such as "p = 0.03" or "p < 0.001". With no prefix it is for a table, and has no "="."""
    return (
        f"{prefix} < 0.001".strip() if chance < 0.001 else f"{prefix} = " * bool(prefix) + figure(chance, 2)
    )
