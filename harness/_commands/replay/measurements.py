"""A measured log as rows of SI values, with what had to be dropped or filled."""

import functools
import itertools
import math
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from harness._commands.replay.holding import USUAL_HOLD, Held, Logging
from harness._commands.replay.map import Map
from harness._common.errors import InputError
from harness._common.registry import contributions
from harness._common.units import DIFFERENCE
from harness._read.plant.description import Plant
from harness._read.scenario.context import unit_of
from harness._read.tables.cells import IMPOSSIBLE, SENTINELS
from harness._read.tables.channels import Channel
from harness._read.tables.sheet import Column
from harness._read.tables.signals import Convert, converter
from harness._read.tables.sources import sources
from harness._read.tables.stamps import calendar_time
from harness._read.tables.timeline import Timeline

GAP = 1.5  # sample times

_JUDGED = 10_000  # rows that show how each signal is logged
_POSSIBLE = {"K": (190.0, 520.0), "Pa": (1e5, 200e5), DIFFERENCE: (-30.0, 90.0), "1": (-0.05, 1.1)}


def possible(plant: Plant, unit: str) -> tuple[float, float]:
    return _POSSIBLE.get(unit, (-1e30, 1e30)) if plant.is_shipped else (-1e30, 1e30)


def _converter(name: str, described: Map, plant: Plant, column: Column) -> Convert:
    signal = described.signals[name]
    unit = "K" if signal.as_ else unit_of(plant, name) or "1"
    advice = f"Give it in the map, as signals.{name}.unit."
    to_si = converter(column, signal.unit, unit, SENTINELS | set(described.missing), advice)
    low, high = possible(plant, unit)
    if name in plant.description.loads and unit == "1":  # a factor, which may well be above 1
        high = 1e30
    pressure_at = contributions("logs", "saturation_pressure")[0] if signal.as_ else None

    @functools.lru_cache(maxsize=1024)  # loggers round, so most cells come again
    def convert(cell: str) -> float:
        if low <= (value := to_si(cell)) <= high:
            return pressure_at(value) if pressure_at else value
        return IMPOSSIBLE if math.isfinite(value) else value

    return convert


class Measurements:
    """Iterate once for the rows; `notes` then says what was done to them. Close it afterwards."""

    def __init__(self, files: Sequence[Path], described: Map, plant: Plant) -> None:
        self.names, self.hold = list(described.signals), described.hold or USUAL_HOLD
        self._channels = [
            Channel(s.column, functools.partial(_converter, name, described, plant), s.time)
            for name, s in described.signals.items()
        ]
        tables = sources(files, described.sheet)
        self._timeline = Timeline(tables, self._channels, described.time, described)
        self.close = self._timeline.close
        first = list(itertools.islice(self._timeline, _JUDGED))
        self._first, times = first[0][:2], np.array([time for time, _, _ in first])
        self.sample_time = float(f"{statistics.median_low(np.diff(times[:500])):.3g}")
        columns = zip(*(values for _, _, values in first), strict=True)
        log = [Logging(times, cells) for cells in columns]
        self._signals = [Held(n, described.hold, log[i], log) for i, n in enumerate(self.names)]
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
        for signal, channel in zip(self._signals, self._channels, strict=True):
            counts = signal.counts
            if counts["valid"] and counts["impossible"] <= counts["valid"] + counts["empty"]:
                continue
            problem = f"is mostly empty or impossible as {signal.name}. Check its unit, or leave"
            if counts["unavailable"] and not counts["impossible"]:
                problem = "is marked as faulty or unavailable throughout. Leave"
            problem += " it out of the map."
            raise InputError(f"{self._timeline.name}: the column {channel.name!r} {problem}")

    def notes(self) -> list[str]:
        timeline = self._timeline
        notes = [f"Read {self._rows} rows, one each {self.sample_time:g} s.", *timeline.notes]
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
        return list(dict.fromkeys(filter(None, notes)))
