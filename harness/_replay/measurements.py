"""A measured log as rows of SI values, with what had to be dropped or filled."""

import itertools
import math
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from controllers import co2
from harness._errors import InputError
from harness._plant.description import Plant
from harness._replay.map import Map
from harness._scenario.context import unit_of
from harness._tables.columns import SENTINELS, Timeline, column_conversion
from harness._tables.numbers import to_number
from harness._tables.sheet import Sheet
from harness._units import DIFFERENCE

LONGEST_HOLD = 30.0  # s for which a missing value or row is filled with the one before
GAP = 1.5  # sample times

_POSSIBLE = {"K": (190.0, 520.0), "Pa": (1e5, 200e5), DIFFERENCE: (-30.0, 90.0), "1": (-0.05, 1.1)}


@dataclass
class _Channel:
    name: str
    column: int
    factor: float
    offset: float
    low: float
    high: float
    convert: Callable[[float], float] | None
    last: float = math.nan
    last_time: float = -math.inf
    empty: int = 0
    impossible: int = 0
    unfilled: int = 0


class Measurements:
    """Iterate once for the rows; `notes` then says what was done to them."""

    def __init__(self, file: Path, described: Map, plant: Plant) -> None:
        time = described.time
        time_names = [time.column] if isinstance(time.column, str) else time.column
        wanted = [*time_names, *(signal.column for signal in described.signals.values())]
        self._sheet = sheet = Sheet(file, wanted, described.decimal)
        columns = [sheet.column(name) for name in time_names]
        self.names = list(described.signals)
        self._channels = [self._channel(name, described, plant) for name in self.names]
        self._missing = SENTINELS | set(described.missing)
        first_times = [
            t for t, _ in itertools.islice(Timeline(sheet, columns, time.unit, time.format), 500)
        ]
        intervals = [later - earlier for earlier, later in itertools.pairwise(first_times)]
        self.sample_time = float(f"{statistics.median_low(intervals):.3g}")
        self.timeline = Timeline(sheet, columns, time.unit, time.format)
        self._rows = self._gaps = 0
        self._longest_gap = 0.0

    def _channel(self, name: str, described: Map, plant: Plant) -> _Channel:
        signal, sheet = described.signals[name], self._sheet
        column, unit = (
            sheet.column(signal.column),
            "K" if signal.as_ else unit_of(plant, name) or "1",
        )
        to_si = column_conversion(sheet, column, signal.unit, unit)
        if to_si is None and unit != "1":
            raise InputError(
                f"{sheet.path}: does not state the unit of {signal.column!r}. Give it in the map."
            )
        factor, offset = to_si or (1.0, 0.0)
        low, high = _POSSIBLE.get(unit, (-1e30, 1e30)) if plant.description.model else (-1e30, 1e30)
        convert = co2.saturation_pressure if signal.as_ else None
        return _Channel(
            name, column, factor, 0.0 if unit == DIFFERENCE else offset, low, high, convert
        )

    def __iter__(self) -> Iterator[tuple[float, list[float]]]:
        decimal, previous = self._sheet.decimal, math.nan
        for time, row in self.timeline:
            self._rows += 1
            if time - previous > GAP * self.sample_time:
                self._gaps, self._longest_gap = (
                    self._gaps + 1,
                    max(self._longest_gap, time - previous),
                )
            previous = time
            yield time, [self._value(channel, time, row, decimal) for channel in self._channels]
        for channel in self._channels:
            if 2 * channel.impossible > self._rows or channel.last != channel.last:
                raise InputError(
                    f"{self._sheet.path}: the column {self._sheet.header[channel.column]!r} is mostly empty or "
                    f"impossible as {channel.name}. Check its unit, or leave it out of the map."
                )

    def _value(self, channel: _Channel, time: float, row: list[str], decimal: str) -> float:
        number = to_number(row[channel.column], decimal) if channel.column < len(row) else math.nan
        value = number * channel.factor + channel.offset
        if channel.low <= value <= channel.high and number not in self._missing:
            channel.last = channel.convert(value) if channel.convert else value
            channel.last_time = time
            return channel.last
        if number != number:
            channel.empty += 1
        else:
            channel.impossible += 1
        if time - channel.last_time <= LONGEST_HOLD:
            return channel.last
        channel.unfilled += 1
        return math.nan

    def notes(self) -> list[str]:
        notes = [f"Read {self._rows} rows, one each {self.sample_time:g} s.", self.timeline.notes()]
        if self._gaps:
            notes.append(
                f"Met {self._gaps} gaps of up to {self._longest_gap:g} s; "
                f"filled those up to {LONGEST_HOLD:g} s with the row before."
            )
        for c in self._channels:
            if bad := c.empty + c.impossible:
                notes.append(
                    f"{c.name}: {c.empty} empty or unreadable cells and {c.impossible} sentinel or impossible values; "
                    f"filled {bad - c.unfilled} with the value before, and left {c.unfilled} as NaN."
                )
        return list(filter(None, notes))
