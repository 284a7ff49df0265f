"""Two tests on single samples, for what the balances would find late or not at all."""

import math
import statistics
from collections import deque

import numpy as np

from controllers._diagnosis.blocks import Block
from controllers._protocol import Values

SPAN = 10.0  # s in which a step is complete
SMALLEST_STEP = 3.0  # K
UNUSUAL = 6.0  # times the rms of the reading's moves in that span
BELOW_AIR = 2.0  # K
USUAL_MEMORY = 3600.0  # s
# What may move the outlet within seconds: by how much it would have to change with it, or against it.
CAUSES = {"p_gc": (0.8e5, 3e5), "T_amb": (1.5, 6), "bypass_valve": (0.003, 0.01), "fan": (1, 0.05)}

SILENCE = 60.0  # s without a reading
STILL_SAMPLES = 120  # with one and the same reading, at the least


class OutletStep:
    """The outlet reading moves faster than a gas cooler can, and stays there."""

    def __init__(self, sample_time: float, strictness: float) -> None:
        self._span = max(round(SPAN / sample_time), 1)
        self._confirming = 3 if sample_time < SPAN else 2  # samples, so that a spike is no step
        self._history: deque[tuple[float, Values]] = deque(maxlen=self._span + 4 + self._confirming)
        self._smallest = SMALLEST_STEP * strictness
        self._memory = max(USUAL_MEMORY / sample_time, 30)
        self._mean_square = 0.0
        self.judged = 0

    def add(self, measured: Values, inflation: float) -> float:
        """The size of the step that this sample confirms, or 0."""
        reading, history = measured.get("T_gc_out", math.nan), self._history
        if math.isnan(reading):
            return 0.0
        history.append((reading, measured))
        if len(history) != history.maxlen:
            return 0.0
        self.judged += 1
        move = reading - history[3][0]
        if abs(move) > self._smallest / 2 and self.judged > 6 and (step := self._step(inflation)):
            history.clear()
            return step
        # The oldest move has had its chance to be a step.
        counted = min((history[self._span][0] - history[0][0]) ** 2, self._smallest**2)
        self._mean_square += (counted - self._mean_square) / min(self.judged, self._memory)
        return 0.0

    def _step(self, inflation: float) -> float:
        readings, samples = zip(*self._history, strict=True)
        origin = statistics.median(readings[:5])
        moves = [reading - origin for reading in readings[-self._confirming :]]
        before, after = samples[4], samples[-self._confirming]
        # Between the rows of a slow log anything may happen, but a fall from above the air to well below.
        air = before.get("T_amb", math.nan)
        if (
            self._span == 1
            and origin > air - 1
            and max(readings[-2:]) < min(air, after.get("T_amb", air)) - BELOW_AIR
        ):
            return statistics.fmean(moves)
        usual = UNUSUAL * math.sqrt(self._mean_square)
        least = max(self._smallest * (inflation if self._span > 1 else 1), usual)
        # By a slow log's next row, the fans have made the reading come part of the way back.
        kept = [1] + [1 if self._span > 1 else 0.6] * (self._confirming - 1)
        sign = math.copysign(1, moves[0])
        if any(sign * move < least * share for move, share in zip(moves, kept, strict=True)):
            return 0.0
        for name, (along, against) in CAUSES.items():
            change = sign * (after.get(name, 0) - before.get(name, 0))
            if change > along or -change > against:
                return 0.0
        return float(max(moves, key=abs))


class Silence:
    """A sensor that has given readings gives none, or has lost its noise.

    Arrays have an element for each signal; only the `sensors` among them are judged.
    """

    def __init__(self, sensors: np.ndarray) -> None:
        self._sensors = sensors
        self._last = self._held = np.full(len(sensors), np.nan)
        self._missing, self._still, self._longest_still = np.zeros((3, len(sensors)))
        self._changes, self._samples = np.zeros(len(sensors)), 0
        self.silent = np.zeros(len(sensors), bool)

    def add(self, block: Block, samples: np.ndarray) -> Block:
        """The block with the last mean of each silent sensor, whose error can then be estimated."""
        is_missing = np.isnan(block.mean)
        self._held = np.where(is_missing, self._held, block.mean)
        self._missing = (self._missing + block.seconds) * (is_missing & ~np.isnan(self._held))
        is_still = (samples == self._last).all(axis=0)
        ended = np.where(is_still | self.silent, 0, self._still)
        self._longest_still = np.maximum(self._longest_still, ended)
        self._still = (self._still + len(samples)) * is_still
        self._changes += (samples[1:] != samples[:-1]).sum(axis=0) + (samples[0] != self._last)
        self._last, self._samples = samples[-1].copy(), self._samples + len(samples)
        was_lively = self._changes > 0.1 * (self._samples - self._still) + STILL_SAMPLES
        is_frozen = was_lively & (self._still >= STILL_SAMPLES + 10 * self._longest_still)
        self.silent = self._sensors & (is_frozen | (self._missing >= SILENCE))
        if not self.silent.any():
            return block
        held = np.where(self.silent, self._held, block.mean)
        lagged = np.where(self.silent, self._held, block.lagged)
        return block._replace(mean=held, lagged=lagged, rate=np.where(self.silent, 0, block.rate))
