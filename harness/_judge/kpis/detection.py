"""The KPIs of any plant: how its controller's alarms fall against the faults."""

import math

import numpy as np

from harness._judge.kpis.reducers import First, FirstOnset, Highest, Last, Onsets, Samples
from harness._judge.kpis.terms import Kpi, Measure, fault_begun, healthy, over_run, signal


def _delay(flag: str) -> FirstOnset:
    return FirstOnset(
        signal(flag),
        lambda s: s.in_window & ~healthy(s),
        lambda s: np.maximum(s.time - s.facts.window[0], 0),
    )


def _ahead_of_fault(s: Samples) -> np.ndarray:
    """The run's first sample, the one of no duration, counts even if a fault begins there."""
    return (~fault_begun(s) | (s.dt == 0)) & bool(s.facts.faults)


DETECTION = {
    "first_alarm": Kpi(
        "s",
        "Time of the first alarm",
        (First(lambda s: np.where(s["diagnosis/alarm"] > 0.5, s.time, np.nan)),),
    ),
    "detection_delay": Kpi(
        "s",
        "From the first fault's start until an alarm comes on; one that was on already is no detection",
        (_delay("diagnosis/alarm"),),
    ),
    "standing_alarm": Kpi(
        "1",
        "1 if an alarm was on already when the first fault began",
        (Last(lambda s: s["diagnosis/alarm"] > 0.5, _ahead_of_fault),),
        shown="if any",
    ),
    "latch_delay": Kpi(
        "s",
        "From the first fault's start until accommodation begins",
        (_delay("diagnosis/accommodating"),),
    ),
    "false_alarms": Kpi(
        "1",
        "Alarms that come on outside a fault and the 1,000 s after it",
        (Onsets(signal("diagnosis/alarm"), healthy),),
    ),
    "false_alarm_time": Kpi(
        "s",
        "Time in alarm outside a fault and the 1,000 s after it",
        (over_run(lambda s: (s["diagnosis/alarm"] > 0.5) & healthy(s)),),
        shown="if any",
    ),
    "false_latches": Kpi(
        "1",
        "Accommodations that begin outside a fault and the 1,000 s after it",
        (Onsets(signal("diagnosis/accommodating"), healthy),),
        shown="if any",
    ),
    "latches": Kpi(
        "1",
        "Accommodations that begin",
        (Onsets(signal("diagnosis/accommodating")),),
        shown="in detail",
    ),
    "peak_decision": Kpi(
        "1",
        "Highest value of the decision function in the fault window",
        (Highest(lambda s: np.where(s.in_window, s["diagnosis/decision"], np.nan)),),
        shown="in detail",
        tolerance=math.inf,
    ),
    "healthy_time": Kpi(
        "s", "Time in which an alarm would be false", (over_run(healthy),), shown="in detail"
    ),
}

MEASURES = [
    Measure("Detection probability", "detection_delay", "share known", plotted=True),
    Measure("Detection delay, median", "detection_delay", "median", plotted=True),
    Measure("In alarm already when the fault began", "standing_alarm", "share"),
    Measure("Latch probability", "latch_delay", "share known"),
    Measure("Latch delay, median", "latch_delay", "median"),
    Measure("Latch delay, worst", "latch_delay", "highest"),
]
