"""A measured log as rows of SI values, with what had to be dropped or filled."""

import contextlib
import functools
import itertools
import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from harness._commands.replay.map import Map
from harness._common.errors import InputError
from harness._common.registry import contributions
from harness._common.units import DIFFERENCE
from harness._read.plant.description import Plant
from harness._read.scenario.context import unit_of
from harness._read.tables.columns import SENTINELS, column_conversion
from harness._read.tables.intake import Channel, Convert
from harness._read.tables.numbers import to_number
from harness._read.tables.sheet import Heading
from harness._read.tables.sources import sources
from harness._read.tables.timeline import Timeline
from harness._read.tables.zones import calendar_time

USUAL_HOLD = 30.0  # s for which a missing value or row is filled with the one before
GAP = 1.5  # sample times
IMPOSSIBLE = math.inf  # stands for a value that is a sentinel or out of range

_POSSIBLE = {"K": (190.0, 520.0), "Pa": (1e5, 200e5), DIFFERENCE: (-30.0, 90.0), "1": (-0.05, 1.1)}


def possible(plant: Plant, unit: str) -> tuple[float, float]:
    return _POSSIBLE.get(unit, (-1e30, 1e30)) if plant.is_shipped else (-1e30, 1e30)


def _converter(name: str, described: Map, plant: Plant, heading: Heading) -> Convert:
    signal = described.signals[name]
    unit = "K" if signal.as_ else unit_of(plant, name) or "1"
    to_si = column_conversion(heading, signal.unit, unit)
    if to_si is None and unit != "1":
        raise InputError(
            f"{heading.file}: does not state the unit of {signal.column!r}. Give it in the map, "
            f"as signals.{name}.unit."
        )
    factor, offset = to_si or (1.0, 0.0)
    offset = 0.0 if unit == DIFFERENCE else offset
    (low, high), missing = possible(plant, unit), SENTINELS | set(described.missing)
    if name in plant.description.loads and unit == "1":  # a factor, which may well be above 1
        high = 1e30
    decimal, saturated = heading.decimal, bool(signal.as_)
    pressure_at = contributions("logs", "saturation_pressure")[0]

    def convert(cell: str) -> float:
        number = to_number(cell, decimal)
        value = number * factor + offset
        if low <= value <= high and number not in missing:
            return pressure_at(value) if saturated else value
        return IMPOSSIBLE if number == number else math.nan

    return convert


@dataclass
class _Signal:
    name: str
    column: str
    hold: float
    hold_between_rows: float  # for one that has rows of its own, at its own pace
    last: float = math.nan
    last_time: float = -math.inf
    present: int = 0
    empty: int = 0
    impossible: int = 0
    unfilled: int = 0
    lapsed: int = 0

    def filled(self, time: float, value: float | None) -> float:
        if value is None:
            if time - self.last_time <= self.hold_between_rows:
                return self.last
            self.lapsed += 1
            return math.nan
        self.present += 1
        if value < IMPOSSIBLE:
            self.last, self.last_time = value, time
            return value
        self.empty += value != value
        self.impossible += value == IMPOSSIBLE
        if time - self.last_time <= self.hold:
            return self.last
        self.unfilled += 1
        return math.nan

    def notes(self) -> Iterator[str]:
        if bad := self.empty + self.impossible:
            yield (
                f"{self.name}: {self.empty} empty or unreadable cells and "
                f"{self.impossible} sentinel or impossible values; "
                f"filled {bad - self.unfilled} with the value before, and left {self.unfilled} as NaN."
            )
        if self.lapsed:
            yield (
                f"{self.name}: is NaN in {self.lapsed} rows, with no value in the "
                f"{self.hold_between_rows:g} s before. If the logger writes only changes, raise `hold`."
            )


class Measurements:
    """Iterate once for the rows; `notes` then says what was done to them. Close it afterwards."""

    def __init__(self, files: Sequence[Path], described: Map, plant: Plant) -> None:
        self.names, self.hold = list(described.signals), described.hold or USUAL_HOLD
        channels = [
            Channel(signal.column, functools.partial(_converter, name, described, plant))
            for name, signal in described.signals.items()
        ]
        with contextlib.ExitStack() as on_failure:
            timeline = Timeline(
                sources(files, described.sheet), channels, described.time, described
            )
            self._timeline = on_failure.enter_context(timeline)
            first = [(time, offset) for time, offset, _ in itertools.islice(timeline, 500)]
            self.close = on_failure.pop_all().close
        intervals = [later[0] - earlier[0] for earlier, later in itertools.pairwise(first)]
        self.sample_time = float(f"{statistics.median_low(intervals):.3g}")
        self._first = first[0]
        self._signals = [
            _Signal(name, c.column, self.hold, max(self.hold, 3 * timeline.step_of(i)))
            for i, (name, c) in enumerate(zip(self.names, channels, strict=True))
        ]
        self._rows = self._gaps = 0
        self._longest_gap = 0.0

    def __iter__(self) -> Iterator[tuple[float, list[float]]]:
        zero, previous = self._timeline.notation.zero, math.nan
        first, offset = self._first
        for instant, _, values in self._timeline:
            time = round(instant - first, 5) if zero is None else instant + offset - zero
            self._rows += 1
            if time - previous > GAP * self.sample_time:
                self._gaps += 1
                self._longest_gap = max(self._longest_gap, time - previous)
            previous = time
            yield time, [s.filled(time, v) for s, v in zip(self._signals, values, strict=True)]
        for signal in self._signals:
            if 2 * signal.impossible > signal.present or signal.last != signal.last:
                raise InputError(
                    f"{self._timeline.name}: the column {signal.column!r} is mostly empty or "
                    f"impossible as {signal.name}. Check its unit, or leave it out of the map."
                )

    def notes(self) -> list[str]:
        timeline = self._timeline
        notes = [f"Read {self._rows} rows, one each {self.sample_time:g} s.", *timeline.notes()]
        notes.append(" ".join(timeline.losses()))
        if self._gaps:
            notes.append(
                f"Met {self._gaps} gaps of up to {self._longest_gap:g} s; "
                f"filled those up to {self.hold:g} s with the row before."
            )
        notes += [note for signal in self._signals for note in signal.notes()]
        if timeline.notation.zero is None:
            first = calendar_time(sum(self._first))
            dated = timeline.notation.kind == "date" and not timeline.dates.typical
            doubt = ", if the day comes first" * timeline.dates.order_is_open
            notes.append(f"Time counts from {first if dated else first.time()}{doubt}.")
        return list(filter(None, notes))
