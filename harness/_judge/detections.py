"""An alarm or a finding that also comes without the fault is no detection."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from harness._common.units import SLACK
from harness._judge.kpis.findings import scores
from harness._judge.kpis.reducers import Facts
from harness._judge.kpis.terms import AFTERMATH, Kpis
from harness._judge.outcome import Outcome

_FLAGS = {"detection_delay": "diagnosis/alarm", "latch_delay": "diagnosis/accommodating"}
DELAYS = (*_FLAGS, "finding_delay")


def _latest_same(time: float, outcome: Outcome, step: float) -> float:
    """The fault shifts an alarm that has another cause a little, so this still counts as its time."""
    return time + 2 * step + 0.02 * max(time - (outcome.window or (time,))[0], 0)


def horizon(outcome: Outcome, step: float) -> float | None:
    """How long the fault-free run has to last to check this one's detections; None if it has none."""
    if not outcome.is_complete or all(outcome.kpis.get(name) is None for name in DELAYS):
        return None
    times = [on for spells in outcome.spells.values() for on, _ in spells]
    times += [finding["time"] for finding in outcome.findings or ()]
    return _latest_same(max(times, default=0.0), outcome, step)


def credited(outcome: Outcome, fault_free: Outcome, scenario: Mapping[str, Any]) -> Kpis:
    """The run's delays, counting only what the same controller does not also report without faults."""
    step, start = scenario["step"], (outcome.window or (0.0,))[0]
    spans = [(begin, end) for _, begin, end in outcome.faults]
    delays: Kpis = {}
    for name, flag in _FLAGS.items():
        if (delay := outcome.kpis.get(name)) is None:
            continue
        genuine = (
            max(on - start, 0.0)
            for on, _ in outcome.spells[flag]
            if on >= start + delay - SLACK
            and any(begin - SLACK <= on <= end + AFTERMATH for begin, end in spans)
            and not any(
                other_on <= _latest_same(on, outcome, step) and other_off >= on - 2 * step
                for other_on, other_off in fault_free.spells[flag]
            )
        )
        delays[name] = next(genuine, None)
    if outcome.findings:
        findings = [
            finding
            for finding in outcome.findings
            if not any(
                other["suspects"] == finding["suspects"]
                and other["time"] <= _latest_same(finding["time"], outcome, step)
                for other in fault_free.findings or ()
            )
        ]
        facts = Facts(
            (start, math.inf), spans, scenario, True, [each[0] for each in outcome.faults]
        )
        named = scores(dataclasses.replace(facts, findings=findings))
        delays["finding_delay"] = named.get("finding_delay")
    return {name: delay for name, delay in delays.items() if name not in scenario.get("kpis", {})}
