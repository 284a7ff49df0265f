"""Holding a run against its scenario's expectations."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness._kpis.catalogue import catalogue_of
from harness._kpis.terms import Kpis
from harness._log.columns import FLAGS
from harness._log.reader import Log
from harness._units import shown


@dataclass(frozen=True)
class Verdict:
    """One claim, what was found, and whether it holds; None if this run alone cannot say."""

    claim: str
    found: str
    passed: bool | None


def label(controller: str) -> str:
    """A shipped name, the class of `file.py:Class`, or an FMU's file name."""
    return re.split(r"[:/\\]", controller)[-1]


def verdicts(log: Log, kpis: Kpis, *, compared: bool) -> list[Verdict]:
    """Expectations describe the scenario with its faults, so a run without them has none."""
    if log.scenario.get("faults") and not log.attributes.get("with_faults", True):
        return []
    own = label(log.attributes.get("controller", ""))
    return [
        _on_kpi(expectation, log, kpis, compared)
        if "kpi" in expectation
        else _on_signal(expectation, log)
        for expectation in log.scenario.get("expect", [])
        if label(expectation.get("controller", own)) == own
    ]


def _limits(expectation: Mapping[str, Any]) -> tuple[float, float]:
    return expectation.get("min", -math.inf), expectation.get("max", math.inf)


def _claim(subject: str, expectation: Mapping[str, Any], unit: str) -> str:
    low, high = (shown(limit, unit) for limit in _limits(expectation))
    if "min" in expectation and "max" in expectation:
        return f"{subject} = {low}" if low == high else f"{low} ≤ {subject} ≤ {high}"
    return f"{subject} ≥ {low}" if "min" in expectation else f"{subject} ≤ {high}"


def _on_kpi(expectation: Mapping[str, Any], log: Log, kpis: Kpis, compared: bool) -> Verdict:
    name = expectation["kpi"]
    kpi, value = catalogue_of(log.scenario)[name], kpis[name]
    claim = _claim(name, expectation, kpi.unit)
    if not kpi.terms and not compared:
        return Verdict(claim, "needs `compare` or `regress`", None)
    if value is None:
        return Verdict(claim, "no value", False)
    low, high = _limits(expectation)
    return Verdict(claim, shown(value, kpi.unit), low <= value <= high)


def _on_signal(expectation: Mapping[str, Any], log: Log) -> Verdict:
    path, statistic = expectation["signal"], expectation["statistic"]
    start, stop = expectation["start"], expectation.get("stop", math.inf)
    unit = log.columns[path].unit if path in log.columns else "1"
    claim = _claim(path if statistic == "each" else f"{statistic} {path}", expectation, unit)
    claim += (f" from {start:g} s" if start else "") + (
        f" to {stop:g} s" if stop < math.inf else ""
    )
    if path not in log.columns:
        return Verdict(claim, "not logged by this controller", False)

    lowest, highest, final = (math.inf, 0.0), (-math.inf, 0.0), math.nan
    total, count = 0.0, 0
    for block in log.blocks():
        inside = (block["time"] >= start) & (block["time"] <= stop)
        if not inside.any():
            continue
        time, values = block["time"][inside], block[path][inside].reshape(inside.sum(), -1)
        if path in FLAGS:
            values = np.nan_to_num(values)
        if np.isnan(values).any():
            return Verdict(claim, f"NaN at {time[np.isnan(values).any(axis=1)][0]:g} s", False)
        lowest = min(lowest, (values.min(), time[values.min(axis=1).argmin()]))
        highest = max(highest, (values.max(), -time[values.max(axis=1).argmax()]))
        total, count, final = total + values.sum(), count + values.size, values[-1].mean()
    if not count:
        return Verdict(claim, "no sample in the window", False)

    low, high = _limits(expectation)
    if statistic == "each":  # the extreme that lies nearest to its bound, or furthest past it
        statistic = "lowest" if lowest[0] - low < high - highest[0] else "highest"
    value, when = {
        "lowest": (lowest[0], f" at {lowest[1]:g} s"),
        "highest": (highest[0], f" at {abs(highest[1]):g} s"),
        "mean": (total / count, ""),
        "final": (final, ""),
    }[statistic]
    return Verdict(claim, shown(value, unit) + when, bool(low <= value <= high))
