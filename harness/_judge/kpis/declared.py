"""The KPIs that a plant description or a scenario declares, from their resolved tables."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from harness._common.units import DIFFERENCE
from harness._judge.kpis.reducers import Highest, Onsets, Samples, Sum
from harness._judge.kpis.terms import Kpi, ratio

_TIMES_SECONDS = {"1": "s", "W": "J", "kg/s": "kg", "m3/s": "m3", "1/s": "1", DIFFERENCE: "K.s"}


def declared_kpis(tables: Mapping[str, Mapping[str, Any]]) -> dict[str, Kpi]:
    kpis = {name: _of_signal(table) for name, table in tables.items() if "signal" in table}
    kpis |= {
        name: Kpi(table["unit"], table["description"])
        for name, table in tables.items()
        if table.get("plugin")
    }
    return {name: kpis.get(name) or _of_ratio(table, kpis) for name, table in tables.items()}


def _of_ratio(table: Mapping[str, Any], kpis: Mapping[str, Kpi]) -> Kpi:
    above, below = (kpis[name] for name in table["ratio"])
    count, units = len(above.terms), [kpi.unit.replace(DIFFERENCE, "K") for kpi in (above, below)]
    divisor = units[1] if units[1].isalnum() else f"({units[1]})"
    return Kpi(
        "1" if units[0] == units[1] else above.unit if units[1] == "1" else f"{units[0]}/{divisor}",
        table["description"] or " over ".join(table["ratio"]),
        above.terms + below.terms,
        lambda *values: ratio(above.combine(*values[:count]), below.combine(*values[count:])),
    )


def _of_signal(table: Mapping[str, Any]) -> Kpi:
    statistic, unit = table["statistic"], table["unit"]
    low, high = table.get("below", -math.inf), table.get("above", math.inf)
    has_limit = bool(table.keys() & {"below", "above"})
    if unit == "K" and (has_limit or "reference" in table):
        unit = DIFFERENCE

    def span(s: Samples) -> tuple[float, float]:
        start, stop = s.facts.window if table["window"] == "fault" else (-math.inf, math.inf)
        return max(start, table.get("start", start)), min(stop, table.get("stop", stop))

    def inside(s: Samples) -> np.ndarray:
        return ~s.before(span(s)[0]) & ~s.after(span(s)[1])

    def values(s: Samples) -> np.ndarray:
        """A column for each element of an array."""
        x = s[table["signal"]].reshape(len(s.time), -1)
        return (
            np.maximum(np.maximum(x - high, low - x), 0)
            if has_limit
            else x - table.get("reference", 0)
        )

    def integral(of: Any) -> Sum:
        return Sum(lambda s: of(values(s)).mean(axis=1) * s.dt * (inside(s) & s.after(span(s)[0])))

    def extreme(sign: int) -> Highest:
        return Highest(lambda s: np.where(inside(s), np.fmax.reduce(sign * values(s), 1), np.nan))

    def is_beyond(x: np.ndarray) -> np.ndarray:
        return np.asarray((x > 0).any(axis=1, keepdims=True))

    # Samples that are NaN do not count; and where none counts, there is no value.
    seen = integral(lambda x: 0 * x + 1)

    def if_seen(value: float, time: float) -> float:
        return value if time else math.nan

    unit, terms, combine = {
        "mean": (unit, (integral(np.asarray), seen), ratio),
        "rms": (unit, (integral(np.square), seen), lambda *sums: math.sqrt(ratio(*sums))),
        "integral": (_TIMES_SECONDS.get(unit, f"{unit}.s"), (integral(np.asarray), seen), if_seen),
        "highest": (unit, (extreme(1),), float),
        "lowest": (unit, (extreme(-1),), lambda negated: -negated),
        "time": ("s", (integral(is_beyond), seen), if_seen),
        "count": ("1", (Onsets(lambda s: is_beyond(values(s))[:, 0], inside), seen), if_seen),
    }[statistic]
    description = table["description"] or f"{statistic.capitalize()} of {table['signal']}"
    return Kpi(unit, description, terms, combine)  # type: ignore[arg-type]
