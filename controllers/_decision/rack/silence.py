"""Hypothesis: a sensor has stopped, and gives no reading or always the same one."""

import math

import numpy as np

from controllers._decision.rack.clue import Clue, spoken
from controllers._residuals.rack.blocks import is_sensor

LOST_FOR, LOST_ROWS = 60.0, 3  # s and rows without a reading; loggers skip fewer now and then
MOST_AT_ONCE = 2  # sensors; if more fall silent together, it is the logger
LIVELY = 0.8  # share of the samples that differ from the one before, in a sensor with noise
STILL_FOR, STILL_ROWS = 60.0, 30  # s and rows; such a sensor repeats itself so once in 1e20
RECORD = 6.0  # times its longest rest so far; a rounded reading rests in health too
ACQUAINTED = 4 * STILL_ROWS


class _Sensor:
    """All but `last` count samples."""

    def __init__(self, name: str, column: int) -> None:
        self.name, self.column, self.last = name, column, math.nan
        self.still = self.lost = self.longest_rest = self.changes = self.known = 0

    def rest(self, samples: np.ndarray, newest: float) -> bool:
        """For a block in which it has not changed, or ends without a reading. Whether it moved."""
        if newest != newest and self.last == self.last:
            newest = float(np.fmax.reduce(samples[:, self.column]))
        if newest != newest:
            self.lost += len(samples) * (self.last == self.last)
            return False
        before, self.last, self.lost = self.last, newest, 0
        self.still += len(samples) * (newest == before)
        return newest != before


class Silence:
    """`frozen` also has the sensors that rest for too long to be likely, but not to be impossible."""

    def __init__(self, names: list[str], sample_time: float) -> None:
        self.sensors = {n: _Sensor(n, i) for i, n in enumerate(names) if is_sensor(n)}
        self._sample_time = sample_time
        self._lost_after = max(LOST_FOR / sample_time, LOST_ROWS)
        self._still_after = max(STILL_FOR / sample_time, STILL_ROWS)
        self.frozen: set[str] = set()
        self.silent: set[str] = set()
        self.judging = False

    def add(self, time: float, samples: np.ndarray) -> list[Clue]:
        changes = np.add.reduce(np.abs(samples[1:] - samples[:-1]) > 0, dtype=int).tolist()
        newest, size, resting = samples[-1].tolist(), len(samples), []
        for sensor in self.sensors.values():
            count, reading = changes[sensor.column], newest[sensor.column]
            if count and reading == reading:
                sensor.last, sensor.lost = reading, 0
            elif not sensor.rest(samples, reading):
                resting.append(sensor)
                continue
            sensor.changes += count + 1
            sensor.known += size + sensor.still
            if sensor.still:
                sensor.longest_rest, sensor.still = max(sensor.longest_rest, sensor.still), 0
        self.judging = self.judging or any(s.known > ACQUAINTED for s in self.sensors.values())
        suspect = [s for s in resting if s.still > self._still_after or s.lost > self._lost_after]
        if not (suspect or self.frozen or self.silent):
            return []
        if len(resting) == len(self.sensors) or sum(s.lost > 0 for s in resting) > MOST_AT_ONCE:
            suspect = []
        frozen = [
            s
            for s in suspect
            if s.still > max(self._still_after, RECORD * s.longest_rest) and s.known > ACQUAINTED
        ]
        self.frozen = {sensor.name for sensor in frozen}
        silent = [s for s in frozen if s.changes > LIVELY * s.known and len(frozen) <= MOST_AT_ONCE]
        silent += [s for s in suspect if s.lost > self._lost_after]
        before, self.silent = self.silent, {sensor.name for sensor in silent}
        return [self._clue(time, self.sensors[name]) for name in sorted(self.silent - before)]

    def _clue(self, time: float, sensor: _Sensor) -> Clue:
        is_lost = sensor.lost > self._lost_after
        seconds = (sensor.lost if is_lost else sensor.still) * self._sample_time
        what = "no reading" if is_lost else "exactly the same reading, without its usual noise,"
        evidence = (
            f"The {spoken(sensor.name)} has given {what} for {seconds:.0f} s. "
            "Check it and its wiring."
        )
        return Clue([sensor.name], None, evidence, time - seconds, "blind")
