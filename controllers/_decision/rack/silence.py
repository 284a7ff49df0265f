"""Hypothesis: a sensor has stopped, and gives no reading or always the same one."""

import numpy as np

from controllers._decision.rack.clue import Clue, spoken
from controllers._residuals.rack.blocks import is_sensor

LOST_FOR, LOST_ROWS = 60.0, 3  # s and rows without a reading; loggers skip fewer now and then
MOST_AT_ONCE = 2  # sensors; if more fall silent together, it is the logger
LIVELY = 0.8  # share of the samples that differ from the one before, in a sensor with noise
STILL_FOR, STILL_ROWS = 60.0, 30  # s and rows; such a sensor repeats itself so once in 1e20
RECORD = 6.0  # times its longest rest so far; a rounded reading rests in health too


class Silence:
    """`frozen` also has the sensors that rest for too long to be likely, but not to be impossible."""

    def __init__(self, names: list[str], sample_time: float) -> None:
        self.names = [name for name in names if is_sensor(name)]
        self._columns = np.array([names.index(name) for name in self.names], int)
        self._sample_time, count = sample_time, len(self.names)
        self._lost_after = max(LOST_FOR / sample_time, LOST_ROWS)
        self._still_after = max(STILL_FOR / sample_time, STILL_ROWS)
        self.last = np.full(count, np.nan)
        self._still, self._lost, self._record, self._changes, self._count = np.zeros((5, count))
        self.frozen: set[str] = set()
        self.silent: set[str] = set()
        self.judging = False

    def add(self, time: float, samples: np.ndarray) -> list[Clue]:
        rows, size = samples[:, self._columns], len(samples)
        moves = np.abs(rows - np.concatenate([self.last[None], rows[:-1]]))
        changes = (moves > 0).sum(axis=0)
        newest = np.fmax.reduce(rows)
        present = newest == newest
        moved = changes > 0
        self._record = np.where(moved, np.maximum(self._record, self._still), self._record)
        self._changes += changes
        self._count += moved * (size + self._still)
        self._still = np.where(moved, 0, self._still + size * present)
        self._lost = np.where(present, 0, self._lost + size * (self.last == self.last))
        self.last = np.where(present, np.where(rows[-1] == rows[-1], rows[-1], newest), self.last)
        self.judging = self.judging or bool((self._count > 4 * STILL_ROWS).any())
        still = self._still > np.maximum(self._still_after, RECORD * self._record)
        lost = self._lost > self._lost_after
        if not (self.frozen or self.silent or (still | lost).any()):
            return []
        still &= self._count > 4 * STILL_ROWS
        if (self._lost > 0).sum() > MOST_AT_ONCE or not moved.any():
            still[:] = lost[:] = False
        self.frozen = {self.names[i] for i in np.flatnonzero(still)}
        dead = still & (self._changes > LIVELY * self._count) & (len(self.frozen) <= MOST_AT_ONCE)
        before, self.silent = self.silent, {self.names[i] for i in np.flatnonzero(dead | lost)}
        return [self._clue(time, name, lost) for name in sorted(self.silent - before)]

    def _clue(self, time: float, name: str, lost: np.ndarray) -> Clue:
        i = self.names.index(name)
        seconds = float(self._lost[i] if lost[i] else self._still[i]) * self._sample_time
        what = "no reading" if lost[i] else "exactly the same reading, without its usual noise,"
        evidence = (
            f"The {spoken(name)} has given {what} for {seconds:.0f} s. Check it and its wiring."
        )
        return Clue([name], None, evidence, time - seconds, "blind")
