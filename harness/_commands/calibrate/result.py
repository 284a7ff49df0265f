"""The result of a calibration."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness._common.units import shown


@dataclass(frozen=True)
class Estimate:
    """A value with its 95 % interval, and where the search began, in the SI `unit`."""

    value: float
    low: float
    high: float
    start: float
    unit: str


@dataclass(frozen=True)
class Agreement:
    """Root mean square errors of one signal, in the SI `unit`; None where there are no rows.

    `before` is of the fitted stretch with the starting values. `noise` is the part of `fitted`
    that changes from row to row.
    """

    before: float | None
    fitted: float | None
    held_out: float | None
    noise: float | None
    unit: str
    matched: bool


@dataclass(frozen=True)
class Calibration:
    """`parameters` are those asked for, and `unlogged` what had to be estimated beside them.

    In each group of `indistinguishable`, a change of one can be made up for by the others. The log
    does not fix the `undetermined` within a factor of 2. `time` is the log's, and `logged` and
    `simulated` hold each sensor at those times.
    """

    parameters: dict[str, Estimate]
    unlogged: dict[str, Estimate]
    indistinguishable: list[list[str]]
    undetermined: list[str]
    signals: dict[str, Agreement]
    converged: bool
    warnings: list[str]
    notes: list[str]
    runs: int
    fitted_stretch: tuple[float, float]
    time: np.ndarray
    logged: dict[str, np.ndarray]
    simulated: dict[str, np.ndarray]
    scenario: Path
    report: Path


Table = tuple[list[str], list[list[str]]]


def tables(result: Calibration) -> list[Table]:
    """Headers and rows, for the terminal and the report."""

    def estimates(title: str, entries: dict[str, Estimate]) -> Table:
        return [title, "Start", "Estimate", "95 % from", "to"], [
            [name, *(shown(v, e.unit) for v in (e.start, e.value, e.low, e.high))]
            for name, e in entries.items()
        ]

    errors = [
        [
            name if a.matched else f"{name} (not matched)",
            *(shown(v, a.unit, difference=True) for v in (a.before, a.fitted, a.held_out, a.noise)),
        ]
        for name, a in result.signals.items()
    ]
    found = [
        estimates("Parameter", result.parameters),
        estimates("Not logged", result.unlogged),
        (["Rms error", "At the start", "Fitted", "Held out", "Noise"], errors),
    ]
    return [table for table in found if table[1]]
