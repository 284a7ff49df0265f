"""What a KPI is, and the terms that most are made of."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from harness._judge.kpis.reducers import Expression, Reducer, Samples, Sum

AFTERMATH = 1000.0  # s after a fault in which an alarm is not yet false

Kpis = dict[str, float | None]


@dataclass(frozen=True)
class Kpi:
    """`combine` makes the KPI of its terms' values.

    Without terms, `combine` compares runs: it gets the KPIs of the run itself, of the fault-free
    run and of the run under `ignorant`, with NaN for what is missing. A KPI that has neither is
    worked out once the run has ended, from its findings or by a plug-in.
    """

    unit: str
    description: str
    terms: tuple[Reducer, ...] = ()
    combine: Callable[..., float] = float
    shown: Literal["always", "if any", "in detail", "in percent"] = "always"
    tolerance: float | None = None  # of a baseline, if not its unit's; infinite keeps it out
    needs_ignorant: bool = False

    @property
    def compares_runs(self) -> bool:
        return not self.terms and self.combine is not float


class Measure(NamedTuple):
    """A line of a campaign's summary. `statistic` is one of those in `campaign/analysis.py`."""

    title: str
    kpi: str
    statistic: str
    plotted: bool = False


def ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else math.nan


def signal(path: str) -> Expression:
    return lambda s: s[path]


def over_window(of: Expression) -> Sum:
    return Sum(lambda s: of(s) * s.window_dt)


def over_run(of: Expression) -> Sum:
    return Sum(lambda s: of(s) * s.dt)


def rms(error: Expression, weight: Expression) -> tuple[tuple[Reducer, ...], Callable[..., float]]:
    """The terms and their combination; samples whose error is NaN do not count."""
    squares = Sum(lambda s: error(s) ** 2 * weight(s))
    counted = Sum(lambda s: weight(s) * ~np.isnan(error(s)))
    return (squares, counted), lambda total, time: math.sqrt(ratio(total, time))


def setpoint(s: Samples, name: str) -> Any:
    """One of the `[control]` table: a number, or an array if a fault changes it."""
    scenario = s.facts.scenario
    faults = [*scenario.get("faults", []), *scenario.get("untriggered", [])]
    changes = [f for f in faults if (f.get("kind"), f.get("target")) == ("set-point", name)]
    value = scenario["control"][name]
    for count, fault in enumerate(sorted(changes, key=lambda fault: fault["number"]), 1):
        strength = s.get(f"faults/{name}_set-point" + f"_{count}" * (count > 1), 0.0)
        value = value + strength * (fault["value"] - value)
    return value


def fault_begun(s: Samples) -> np.ndarray:
    """True throughout a run that has none."""
    return ~s.before(min((start for start, _ in s.facts.faults), default=-math.inf))


def healthy(s: Samples) -> np.ndarray:
    if not s.facts.faults_known:
        raise KeyError("faults")
    clear = np.ones(len(s.time), bool)
    for start, end in itertools.compress(s.facts.faults, s.facts.suspects):
        clear &= s.before(start) | s.after(end + AFTERMATH)
    return clear
