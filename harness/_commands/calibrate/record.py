"""A measured log in memory: what drives the plant, and what it is compared with."""

import contextlib
import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal

from harness._commands.replay.map import Map
from harness._commands.replay.measurements import GAP, Measurements
from harness._common.errors import InputError
from harness._common.text import not_among
from harness._execute.loop.schedule import Course
from harness._read.plant.description import Plant
from harness._read.scenario.context import loggable
from harness._read.scenario.model import Scenario

FITTED_SHARE = 0.75  # of the rows, unless the user says
SETTLING_SHARE, LONGEST_SETTLING = 1 / 6, 3600.0  # of the fitted stretch; s
FEWEST_ROWS = 20


@dataclass(frozen=True)
class Record:
    """`time` is the simulation's: it counts from the first row, and long gaps are cut short."""

    log_time: np.ndarray
    time: np.ndarray
    sample_time: float
    courses: dict[str, Course]  # by the FMU's input
    readings: dict[str, np.ndarray]  # by sensor, as logged
    usable: dict[str, np.ndarray]  # the rows in which each can be compared with the model
    settled: float  # the time by which the unknown initial state is assumed to have decayed
    split: float  # the last time that is fitted
    notes: list[str]

    @functools.cached_property
    def counted(self) -> dict[str, np.ndarray]:
        return {name: rows & (self.time >= self.settled) for name, rows in self.usable.items()}

    @property
    def is_fitted(self) -> np.ndarray:
        return self.time <= self.split

    def on_the_logs_clock(self, time: Sequence[float] | float) -> np.ndarray:
        return np.interp(time, self.time, self.log_time)


def read_record(
    files: Sequence[Path], described: Map, base: Scenario, since: float | None, until: float | None
) -> Record:
    plant = base.plant_model
    with contextlib.closing(Measurements(files, described, plant)) as measurements:
        numbers = itertools.chain.from_iterable((t, *values) for t, values in measurements)
        table = np.fromiter(numbers, float).reshape(-1, 1 + len(measurements.names))
        notes = measurements.notes()
    table, last_fitted = _chosen_rows(table, since, until)
    log_time, columns = table[:, 0], dict(zip(measurements.names, table.T[1:], strict=True))
    sample_time = measurements.sample_time
    max_gap = max(measurements.hold, 3.5 * sample_time)

    intervals = np.diff(log_time)
    logged_span = np.minimum(intervals[:last_fitted], max_gap).sum()
    settling = min(SETTLING_SHARE * logged_span, LONGEST_SETTLING)
    skipped = np.maximum(intervals - max(2 * max_gap, settling), 0)
    time = np.round(log_time - log_time[0] - np.r_[0, skipped.cumsum()], 7)

    courses, driven = {}, np.ones(len(time), bool)
    for variable, name in _inputs(plant, list(columns)).items():
        values = columns[name]
        known = np.isfinite(values)
        if not known[: last_fitted + 1].any():
            raise InputError(f"{name} has no value in the fitted stretch. Leave it out of the map.")
        # Sensor noise never acted on the plant, and a command's jitter did not last a whole slow row.
        is_noisy = name in plant.description.sensors or sample_time > GAP * base.step
        values = _smoothed(values[known]) if is_noisy else values[known]
        courses[variable] = _held(time[known], values, sample_time, measurements.hold)
        lost = _after_gaps(time, time[known], max_gap, settling)
        if (share := (lost & driven).mean()) > 0.01:
            notes.append(f"Left out {share:.0%} of the rows, in and after gaps in {name}.")
        driven &= ~lost
    driven &= ~_after_gaps(time, time, max_gap, settling)

    sensors = plant.description.sensors
    readings = {
        name: values
        for name, values in columns.items()
        if name in sensors and sensors[name].variable not in courses
    }
    usable = {name: driven & np.isfinite(values) for name, values in readings.items()}
    for fault in described.faults:
        if fault.target in usable:
            stop = math.inf if fault.stop is None else fault.stop
            usable[fault.target] &= (log_time < fault.start) | (log_time > stop)
            notes.append(f"Left out {fault.target} during its fault from {fault.start:g} s.")
    split = float(time[last_fitted])
    return Record(log_time, time, sample_time, courses, readings, usable, settling, split, notes)


def matched_signals(record: Record, wanted: Sequence[str]) -> list[str]:
    """The sensors that the fit has to match: those wanted, or else all that have enough rows."""
    if not record.readings:
        raise InputError("the map names no sensor that the plant could be fitted to. Add one.")
    for name in wanted:
        if name not in record.readings:
            raise InputError(f"--match: {not_among('logged sensor', name, record.readings)}")
    counts = {
        n: int((record.counted[n] & record.is_fitted).sum()) for n in wanted or record.counted
    }
    enough = [name for name, count in counts.items() if count >= FEWEST_ROWS]
    if not enough or (wanted and len(enough) < len(counts)):
        name = min(counts, key=counts.__getitem__)
        raise InputError(
            f"only {counts[name]} rows of {name} are left to fit, after the first "
            f"{record.settled:g} s and the gaps; it takes {FEWEST_ROWS}. Fit a longer stretch, or "
            "leave a command that has long gaps out of the map."
        )
    return enough


def _inputs(plant: Plant, logged: list[str]) -> dict[str, str]:
    """The logged signal that drives each input: its command or load, or else a sensor on it."""
    described, variables = plant.description, loggable(plant)
    driven = {e.variable for e in (*described.actuators.values(), *described.loads.values())}
    names = sorted(logged, key=lambda name: name not in described.sensors)
    return {variables[n]: n for n in names if variables[n] in {*driven, described.ambient}}


def _chosen_rows(
    table: np.ndarray, since: float | None, until: float | None
) -> tuple[np.ndarray, int]:
    """The rows from `since`, and the last of them that is fitted."""
    span = f"The log runs from {table[0, 0]:.10g} to {table[-1, 0]:.10g} s."
    if since is not None:
        table = table[table[:, 0] >= since]
    fitted = int(FITTED_SHARE * len(table)) if until is None else int((table[:, 0] <= until).sum())
    if fitted < FEWEST_ROWS:
        raise InputError(f"the stretch to fit has {fitted} rows; it takes {FEWEST_ROWS}. {span}")
    return table, fitted - 1


def _held(time: np.ndarray, values: np.ndarray, sample_time: float, hold: float) -> Course:
    """Across missing rows, a value is held for as long as the map's `hold` says."""
    intervals = np.diff(time)
    after = 1 + np.flatnonzero((intervals > GAP * sample_time) & (intervals <= hold))
    return Course(
        np.insert(time, after, time[after] - sample_time),
        np.insert(values, after, values[after - 1]),
    )


def _after_gaps(time: np.ndarray, known: np.ndarray, max_gap: float, settling: float) -> np.ndarray:
    """The rows in a gap of an input, and those after it that the gap still affects."""
    edges = np.r_[time[0], known, time[-1]]
    lost = np.zeros(len(time), bool)
    for i in np.flatnonzero(np.diff(edges) > max_gap):
        start, stop = edges[i], edges[i + 1]
        first, last = np.searchsorted(time, [start, stop + min(stop - start, settling)], "right")
        lost[first:last] = True
    return lost


def _smoothed(values: np.ndarray) -> np.ndarray:
    """Removes row-to-row noise with a Savitzky-Golay filter.

    Cross-validation picks the window. If smoothing would remove more than noise, such as steps, the
    values are returned unchanged.
    """
    if len(levels := np.unique(values)) <= 2 or len(values) < FEWEST_ROWS:
        return values
    jitter = np.median(np.abs(np.diff(values, 2))) / 0.675 / math.sqrt(6)
    rounding = np.diff(levels).min() / math.sqrt(12) if len(levels) > 5 else 0.0
    best, least = values, (2 * max(jitter, rounding)) ** 2
    for window in (2**k + 1 for k in range(2, 13) if 2**k < len(values) / 2):
        smooth = signal.savgol_filter(values, window, 2)
        own_weight = signal.savgol_coeffs(window, 2)[window // 2]
        if (error := np.mean((values - smooth) ** 2) / (1 - own_weight) ** 2) < least:
            best, least = smooth, error
    return best
