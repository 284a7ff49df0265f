"""What has moved between a baseline and a run, when, and by how much."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from harness._commands.regress.baselines import Baseline
from harness._common.moments import moment
from harness._common.units import DIFFERENCE, shown
from harness._judge.kpis.catalogue import catalogue_of
from harness._judge.kpis.terms import Kpi
from harness._log.columns import FLAGS
from harness._read.scenario.expectations import Tolerances
from harness._read.scenario.model import Scenario

# docs/how-to/regression.md says how these were measured.
SIGNAL_TOLERANCES = {"K": 0.05, DIFFERENCE: 0.05, "Pa": 0.1e5, "J/kg": 300.0, "1": 0.002}
KPI_TOLERANCES = {
    "K": 0.05,
    DIFFERENCE: 0.02,
    "Pa": 0.1e5,
    "J/kg": 20.0,
    "kg": 0.1,
    "s": 10.0,
    "1": 1e-3,
}
RELATIVE = 0.002  # of a KPI, and of the size of a signal in another unit
FLAG_TOLERANCE = 0.25  # of a stretch for which an alarm is on


@dataclass(frozen=True)
class Tube:
    time: np.ndarray
    baseline: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    run: np.ndarray
    unit: str

    @property
    def outside(self) -> np.ndarray:
        gaps_differ = np.isnan(self.run) != np.isnan(self.baseline)
        return (self.run < self.lower) | (self.run > self.upper) | gaps_differ


@dataclass(frozen=True)
class Difference:
    """`share` is how much of its tolerance it takes; above 1 it is a violation."""

    subject: str
    text: str
    share: float
    tube: Tube | None = None

    @property
    def violates(self) -> bool:
        return self.share > 1


def envelope(time: np.ndarray, values: np.ndarray, slack: float) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that the polyline takes within `slack` of each of its points."""
    near = np.where(np.abs(time[:, None] - time) <= slack, values, np.nan)
    ends = [np.interp(time + shift, time, values) for shift in (-slack, slack)]
    reached = np.column_stack([near, *ends])
    return np.fmin.reduce(reached, axis=1), np.fmax.reduce(reached, axis=1)


def differences(
    old: Baseline, new: Baseline, units: Mapping[str, str], scenario: Scenario
) -> list[Difference]:
    if old.duration != new.duration:
        change = f"{shown(new.duration, 's')}, was {shown(old.duration, 's')}"
        return [Difference("duration", change, np.inf)]
    found, tolerances = list(_of_kpis(old, new, scenario)), scenario.baseline
    for path, values in old.signals.items():
        if len(new.signals.get(path, ())) == len(values):
            found.append(_of_signal(path, old, new, units[path], tolerances))
        else:
            found.append(Difference(path, "is no longer logged as it was", np.inf))
    unknown = [
        path for path in tolerances.signals if path in new.signals and path not in old.signals
    ]
    unknown += [
        name for name, kpi in scenario.kpis.items() if name not in old.kpis and not kpi.plugin
    ]
    return found + [Difference(path, "is not in the baseline yet", np.inf) for path in unknown]


def kpi_tolerance(kpi: Kpi, value: float) -> float:
    """How far it may move from a value and still be the same, unless a scenario says otherwise."""
    least = kpi.tolerance or KPI_TOLERANCES.get(kpi.unit, 0)
    return max(least, 0 if kpi.unit == "K" else RELATIVE * abs(value))


def _of_kpis(old: Baseline, new: Baseline, scenario: Scenario) -> Iterator[Difference]:
    catalogue = catalogue_of(scenario.resolved())
    for name in (name for name in old.kpis if name not in catalogue):
        yield Difference(name, "is no longer computed. Is its plug-in missing?", np.inf)
    for name in (name for name in old.kpis if name in new.kpis):
        before, now, unit = old.kpis[name], new.kpis[name], catalogue[name].unit
        text = f"{shown(now, unit)}, was {shown(before, unit)}"
        if before is None or now is None:
            yield Difference(name, text, 0 if before == now else np.inf)
            continue
        default = scenario.baseline.factor * kpi_tolerance(catalogue[name], before)
        share = max(scenario.baseline.relative.get(name, 0), 1e-5)  # the baseline keeps six digits
        tolerance = max(scenario.baseline.kpis.get(name, default), share * abs(before), 1e-300)
        moved, allowed = (
            shown(amount, unit, difference=True) for amount in (now - before, tolerance)
        )
        yield Difference(
            name, f"{text} (moved {moved}, allowed {allowed})", abs(now - before) / tolerance
        )


def _of_signal(
    path: str, old: Baseline, new: Baseline, unit: str, tolerances: Tolerances
) -> Difference:
    time, before, now = old.times(path), old.signals[path], new.signals[path]
    size = float(np.nan_to_num(np.abs(before)).max())
    default = tolerances.factor * SIGNAL_TOLERANCES.get(unit, RELATIVE * size)
    if path in FLAGS:
        default = FLAG_TOLERANCE
    tolerance = max(tolerances.signals.get(path, default), 1e-5 * size, 1e-300)
    lowest, highest = envelope(time, before, tolerances.time or old.duration / len(time) / 10)
    tube = Tube(time, before, lowest - tolerance, highest + tolerance, now, unit)
    shares = np.nan_to_num(np.maximum(lowest - now, now - highest) / tolerance).clip(min=0)
    shares[np.isnan(now) != np.isnan(before)] = np.inf
    worst = int(shares.argmax())
    moved = shown(now[worst] - before[worst], unit, difference=True)
    text = f"off by {moved} at {moment(time[worst])}, allowed {shown(tolerance, unit, difference=True)}"
    if tube.outside.any():
        first, last = map(moment, time[tube.outside][[0, -1]])
        text = f"leaves its tube between {first} and {last}; {text}"
    return Difference(path, text, float(shares[worst]), tube)
