"""An expectation in words, before it is judged."""

from collections.abc import Mapping
from typing import Any

from harness._common.controller_names import ControllerSpec, label
from harness._common.moments import moment
from harness._common.units import DIFFERENCE, shown
from harness._judge.kpis.catalogue import catalogue_of
from harness._judge.verdict import Expected, Verdict

Units = Mapping[str, str]  # of the signals, by path
MOMENT, PERCENT = "moment", "%"  # ways to write a value, besides its unit


def concerns(expected: Expected, controller: ControllerSpec) -> bool:
    """An expectation that names no controller concerns all, but for the one that it is `against`."""
    if "controller" in expected:
        return controller.matches(expected["controller"])
    return "against" not in expected or not controller.matches(expected["against"])


def expectations_of(scenario: Mapping[str, Any], controller: ControllerSpec) -> dict[int, Expected]:
    """By their number in the scenario."""
    listed = enumerate(scenario.get("expect", []))
    return {number: expected for number, expected in listed if concerns(expected, controller)}


def claim_of(scenario: Mapping[str, Any], number: int, controller: str, units: Units) -> Verdict:
    """The verdict on a scenario's expectation, not yet judged."""
    expected = scenario["expect"][number]
    if "kpi" in expected:
        claim, unit = _on_kpi(expected, catalogue_of(scenario)[expected["kpi"]].unit)
    else:
        claim, unit = _on_signal(expected, units)
    requirement = expected.get("requirement")
    return Verdict(
        claim, "", None, unit=unit, controller=controller, requirement=requirement, number=number
    )


def notation(expected: Expected, unit: str) -> str:
    """How the bounded value of a KPI is written."""
    if "against" in expected:
        return PERCENT if expected.get("relative") else DIFFERENCE if unit == "K" else unit
    return MOMENT if expected["kpi"] == "first_alarm" else unit


def written(value: float | None, unit: str) -> str:
    if unit == PERCENT and value is not None:
        return f"{100 * value:.4g} %"
    return moment(value) if unit == MOMENT else shown(value, unit)


def condition(trigger: Expected, units: Units) -> str:
    """A signal and its limits, such as "true/p_gc going above 95 bar"."""
    unit = units.get(trigger["signal"], "1")
    sides = [side for side in ("above", "below") if side in trigger]
    limits = " or ".join(f"{side} {shown(trigger[side], unit)}" for side in sides)
    return f"{trigger['signal']} going {limits}"


def _on_kpi(expected: Expected, unit: str) -> tuple[str, str]:
    subject, way = expected["kpi"], notation(expected, unit)
    if rival := expected.get("against"):
        subject += f" {'relative to' if way == PERCENT else 'minus'} {label(rival)}'s"
    return _bounds(subject, expected, way), {PERCENT: "1", MOMENT: unit}.get(way, way)


def _on_signal(expected: Expected, units: Units) -> tuple[str, str]:
    path, statistic = expected["signal"], expected["statistic"]
    unit = units.get(path, "1")
    claim = _bounds(path if statistic == "each" else f"{statistic} {path}", expected, unit)
    start, stop = expected["start"], expected.get("stop")
    window = f" from {moment(start)}" * bool(start) + f" to {moment(stop)}" * bool(stop)
    if trigger := expected.get("after"):
        which = "each fault" if trigger.get("fault") == "each" else f"fault {trigger.get('fault')}"
        event = (
            condition(trigger, units) if "signal" in trigger else f"the {trigger['at']} of {which}"
        )
        hold = f" for {shown(expected['hold'], 's')}," if expected.get("hold") else ""
        return f"{claim}{hold} within {shown(expected['within'], 's')} of {event}{window}", "s"
    if "longest" in expected:
        return f"{claim}{window}, but for {shown(expected['longest'], 's')} at a time", "s"
    return claim + window, unit


def _bounds(subject: str, expected: Expected, unit: str) -> str:
    low, high = (written(expected.get(key), unit) for key in ("min", "max"))
    if "min" in expected and "max" in expected:
        return f"{subject} = {low}" if low == high else f"{low} ≤ {subject} ≤ {high}"
    return f"{subject} ≥ {low}" if "min" in expected else f"{subject} ≤ {high}"
