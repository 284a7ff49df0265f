"""Holding a run against its scenario's expectations."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from harness._common.units import DIFFERENCE, shown
from harness._judge import events
from harness._judge.kpis.catalogue import catalogue_of
from harness._judge.kpis.tally import compared
from harness._judge.kpis.terms import Kpi, Kpis
from harness._judge.rulings import (
    Expected,
    Ruling,
    Verdict,
    bounded,
    bounds_text,
    columns_of,
    lacking,
    text,
    thinning,
    window_text,
)
from harness._log.reader import Log

FAULT_FREE = "no-faults"

Others = Mapping[str, Kpis]  # of the same scenario's other runs: by label, and FAULT_FREE


def label(controller: str) -> str:
    """A shipped name, the class of `file.py:Class`, or an FMU's file name."""
    return re.split(r"[:/\\]", controller)[-1]


def concerns(expected: Expected, controller: str) -> bool:
    """None is set against itself."""
    own = label(controller)
    return label(expected.get("controller", own)) == own != label(expected.get("against", ":"))


def verdicts(log: Log, kpis: Kpis, others: Others) -> list[Verdict]:
    """Expectations describe the scenario with its faults, so a run without them has none."""
    if log.scenario.get("faults") and not log.attributes.get("with_faults", True):
        return []
    rulings = (
        on_kpi(expected, log.scenario, kpis, others)
        if "kpi" in expected
        else on_signal(expected, log)
        for expected in log.scenario.get("expect", [])
        if concerns(expected, log.attributes.get("controller", ""))
    )
    return [ruling.verdict for ruling in rulings]


def beside(catalogue: Mapping[str, Kpi], kpis: Kpis, others: Others) -> Kpis:
    """A run's KPIs, with those that need the others."""
    return compared(catalogue, kpis, others.get(FAULT_FREE), others.get("ignorant"))


def on_kpi(expected: Expected, scenario: Mapping[str, Any], kpis: Kpis, others: Others) -> Ruling:
    name, catalogue = expected["kpi"], catalogue_of(scenario)
    kpi, rival = catalogue[name], label(expected.get("against", ""))
    subject, unit, written = name, kpi.unit, kpi.unit
    if expected.get("relative"):
        subject, unit, written = f"{name} relative to {rival}'s", "1", "%"
    elif rival:
        subject = f"{name} minus {rival}'s"
        unit = written = DIFFERENCE if unit == "K" else unit
    claim = bounds_text(subject, expected, written)
    if not kpi.terms and FAULT_FREE not in others:
        return Ruling(claim, "needs `compare` or `regress`", None, unit=unit)
    if rival and rival not in others:
        return Ruling(claim, f"needs a run of {rival} beside it", None, unit=unit)

    value = kpis[name]
    if value is None:
        return lacking(claim, "no value", unit, "no value" if kpi.terms else "untested")
    if not rival:
        return bounded(claim, shown(value, unit), value, expected, unit)
    other = beside(catalogue, others[rival], others).get(name)
    if other is None:
        return lacking(claim, f"no value under {rival}", unit, "untested")
    lead = value - other
    if expected.get("relative") and lead:
        lead = lead / abs(other) if other else math.copysign(math.inf, lead)
    found = f"{text(lead, written)}: {shown(value, kpi.unit)} against {shown(other, kpi.unit)}"
    return bounded(claim, found, lead, expected, unit)


def on_signal(expected: Expected, log: Log) -> Ruling:
    if "after" in expected:
        return events.on_response(expected, log)
    if "longest" in expected:
        return events.on_excursions(expected, log)
    return _on_window(expected, log)


def _on_window(expected: Expected, log: Log) -> Ruling:
    path, statistic = expected["signal"], expected["statistic"]
    start, stop = expected["start"], expected.get("stop", math.inf)
    unit = log.columns[path].unit if path in log.columns else "1"
    claim = bounds_text(path if statistic == "each" else f"{statistic} {path}", expected, unit)
    claim += window_text(expected)
    if path not in log.columns:
        return lacking(claim, "not logged by this controller", unit)

    low, high = expected.get("min", -math.inf), expected.get("max", math.inf)
    lowest, highest, final = (math.inf, 0.0), (-math.inf, 0.0), math.nan
    total, count = 0.0, 0
    for block in log.blocks():
        inside = (block["time"] >= start) & (block["time"] <= stop)
        if not inside.any():
            continue
        time, values = block["time"][inside], columns_of(block, path)[inside]
        if np.isnan(values).any():
            return lacking(claim, f"NaN at {time[np.isnan(values).any(axis=1)][0]:g} s", unit)
        lowest = min(lowest, (values.min(), time[values.min(axis=1).argmin()]))
        highest = max(highest, (values.max(), -time[values.max(axis=1).argmax()]))
        total, count, final = total + values.sum(), count + values.size, values[-1].mean()
    if not count:
        return lacking(claim, "no sample in the window", unit)

    if statistic == "each":  # the extreme that lies nearest to its bound, or furthest past it
        statistic = "lowest" if lowest[0] - low < high - highest[0] else "highest"
    value, when = {
        "lowest": lowest,
        "highest": (highest[0], abs(highest[1])),
        "mean": (total / count, None),
        "final": (final, None),
    }[statistic]
    found = shown(value, unit) + ("" if when is None else f" at {when:g} s")
    if thinning(log.scenario) > 1:
        found += f", of one step in {thinning(log.scenario)}"
    is_for_good = value < low if statistic == "lowest" else statistic == "highest" and value > high
    settled_at = float(when) if is_for_good and when is not None else None
    return bounded(claim, found, value, expected, unit, settled_at)
