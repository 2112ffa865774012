"""Bokeh's ticks and tooltips, taught to read durations, rates and names at any zoom."""

import json
from typing import Any

from bokeh import models

from hawkes_explorer.durations import SECONDS
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import DURATION_STEPS, PLAIN_NUMBERS, ROUND_DURATIONS, Axis

NAME_LENGTH = 16

_WRITE = f"""
const isPlain = (value) =>
  value === 0 || (Math.abs(value) >= {PLAIN_NUMBERS[0]} && Math.abs(value) < {PLAIN_NUMBERS[1]})
const number = (value, digits, plain = isPlain(value)) => {{
  if (!isFinite(value)) return "–"
  if (plain || digits > 7)
    return String(+value.toPrecision(digits)).replace("-", "−")
      .replace(/\\d+/, (whole) => whole.replace(/\\B(?=(\\d{{3}})+$)/g, ","))
  const [mantissa, exponent] = value.toExponential(digits - 1).split("e")
  const power = "10" + [...String(+exponent)].map((c) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[c] ?? "⁻").join("")
  return +mantissa === 1 ? power : (+mantissa + "·" + power).replace("-", "−")
}}
const units = Object.entries({json.dumps(SECONDS, ensure_ascii=False)})
const unitOf = (value) => units.findLast(([, length]) => length * 0.9995 <= Math.abs(value)) ?? units[0]
const write = (value, digits, [unit, length] = unitOf(value), plain) =>
  value === 0 ? "0"
    : durations ? number(value / length, digits) + " " + unit : number(value * factor, digits, plain)
"""
_LABEL = """
const step = ticks.length > 1 ? Math.abs(ticks[1] - ticks[0]) : Math.abs(tick) || 1
const even = ticks.length > 2 && Math.abs(ticks[2] - ticks[1] - step) < step * 1e-3
const plain = ticks.every((each) => isPlain(each * factor) || (!log && Math.abs(each) < step * 1e-6))
if (log && !even) return write(tick, 3, undefined, plain)
if (Math.abs(tick) < step * 1e-6) return "0"
const digits = 4 + Math.max(0, Math.floor(Math.log10(Math.abs(tick) / step)))
return write(tick, Math.min(15, digits), unitOf(step * 2), plain)
"""
_TICKS = """
const low = Math.min(cb_data.start, cb_data.end), high = Math.max(cb_data.start, cb_data.end)
const frame = [...cb_data.range.linked_plots][0]?.frame?.bbox
const count = Math.max(2.5, Math.min(9, across ? (frame?.width || 300) / 62 : (frame?.height || 150) / 34))
const multiples = (step) => Array.from(
  {length: Math.floor(high / step + 1e-9) - Math.ceil(low / step - 1e-9) + 1},
  (_, k) => (Math.ceil(low / step - 1e-9) + k) * step)
if (!(high > low && isFinite(high - low))) return []
const inView = (ticks) => ticks.map((tick) => tick / factor).filter((tick) => tick >= low && tick <= high)
if (!durations && log && high > 5 * low && high < 1000 * low) {
  const first = Math.floor(Math.log10(low * factor))
  const ladders = [[1, 2, 5], [1, 3], [1]].map((within) =>
    inView([0, 1, 2, 3, 4].flatMap((k) => within.map((n) => n * 10 ** (first + k)))))
  return ladders.find((ticks) => ticks.length >= 2 && ticks.length <= count + 1) ?? ladders[2]
}
if (!durations) {
  const ticker = log && high > 5 * low ? logarithmic : linear
  return inView(ticker.get_ticks_no_defaults(low * factor, high * factor, 0, count).major)
}
if (!log || high <= 5 * low) return multiples(steps.find((step) => step * count >= high - low) ?? high - low)
const gap = 0.85 * Math.log(high / low) / count, chosen = []
for (const value of high < 2000 * low ? [...rounds, ...steps] : rounds)
  if (value >= low && value <= high && chosen.every((other) => Math.abs(Math.log(value / other)) >= gap))
    chosen.push(value)
return chosen.sort((a, b) => a - b)
"""


def ticker(axis: Axis, across: bool) -> Any:
    """Where the ticks go: as many as the frame has room for, `across` or up."""
    if axis.names is not None:
        return models.FixedTicker(ticks=list(axis.named_ticks))
    if axis.origin is not None:
        return models.DatetimeTicker(desired_num_ticks=5)
    plain = not axis.reads_durations
    helpers = {
        "linear": models.BasicTicker() if plain else None,
        "logarithmic": models.LogTicker() if plain and axis.log else None,
        "steps": None if plain else DURATION_STEPS,
        "rounds": ROUND_DURATIONS if axis.log and not plain else None,
    }
    return models.CustomJSTicker(major_code=_TICKS, args=_reading(axis) | helpers | {"across": across})


def tick_formatter(axis: Axis) -> Any:
    if axis.names is not None:
        names = [style.literal(style.shorten(name, NAME_LENGTH)) for name in axis.names]
        return models.CustomJSTickFormatter(code='return names[tick] ?? ""', args={"names": names})
    if axis.origin is not None:
        days = {"days": "%e %b", "months": "%b %Y", "hours": "%H:%M", "minutes": "%H:%M", "minsec": "%T"}
        context = models.DatetimeTickFormatter(
            **dict.fromkeys(_BELOW_A_DAY, "%F"), days="%Y", months="", years=""
        )
        return models.DatetimeTickFormatter(**days, seconds="%T", milliseconds="%T.%3N", context=context)
    return models.CustomJSTickFormatter(code=_WRITE + _LABEL, args=_reading(axis))


_BELOW_A_DAY = ("microseconds", "milliseconds", "seconds", "minsec", "minutes", "hourmin", "hours")


def slants(axis: Axis) -> bool:
    """Whether its names are too long to stand side by side."""
    lengths = [len(name) for name in (axis.names or ())[: len(axis.named_ticks)]]
    return sum(lengths) + len(lengths) > 50 and max(lengths) > 2


def hover_formatter(axis: Axis) -> Any:
    if axis.names is not None:
        return models.CustomJSHover(
            code='return names[Math.round(value)] ?? ""', args={"names": list(axis.names)}
        )
    if axis.origin is not None:
        code = 'return isFinite(value) ? new Date(value).toISOString().slice(0, -5).replace("T", " ") : ""'
        return models.CustomJSHover(code=code)
    return models.CustomJSHover(code=_WRITE + "return write(value, 3)", args=_reading(axis))


def _reading(axis: Axis) -> dict[str, Any]:
    return {"durations": axis.reads_durations, "factor": axis.factor, "log": axis.log}
