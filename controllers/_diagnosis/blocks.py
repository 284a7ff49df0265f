"""From samples to blocks: the means of the signals over half a minute."""

import functools
import math
import operator
import struct
from typing import NamedTuple

import numpy as np

from controllers._diagnosis.layout import Layout
from controllers._protocol import Values

BLOCK, STAGED_BLOCK = 30.0, 60.0  # s; a staged rack cycles, so its evidence takes longer anyway
# Time constants in s. A coil boils off its feed, and a receiver's liquid follows its surface, in the
# first. The second spans a thermostat's cycle, and goods follow their air in the third.
LAG, CYCLE, GOODS = 60.0, 300.0, 7200.0
_LAGS = np.array([LAG, CYCLE, GOODS])[:, None]
FEWEST = 3  # samples in a block; one row of a slow log catches the flows out of balance
RESOLVED = 1.5  # s between rows, beyond which they catch a pulsed valve at random


class Block(NamedTuple):
    """Each array is in the order of `Layout.signals`, and NaN where a signal is missing."""

    time: float
    seconds: float  # since the block before
    follows: bool  # on the block before, without a gap
    mean: np.ndarray
    rate: np.ndarray  # of change, from the end of the block before to the end of this one
    lagged: np.ndarray  # the signal's mean behind a first-order lag; a row for each of the three


class Blocks:
    """`samples` are those of the latest block."""

    def __init__(self, layout: Layout, sample_time: float, measured: Values) -> None:
        names = layout.signals
        self._present = [name for name in names if name in measured]
        self._places = [names.index(name) for name in self._present]
        self._pack = functools.partial(struct.pack, f"{len(self._present)}d")
        self._read = operator.itemgetter(*self._present) if self._present[1:] else None
        self._packed: list[bytes] = []
        self._size = max(
            int((STAGED_BLOCK if layout.is_staged else BLOCK) / sample_time + 1e-9), FEWEST
        )
        self._seconds, self._is_slow = self._size * sample_time, sample_time >= BLOCK
        self._weights = np.exp(-sample_time / _LAGS * np.arange(self._size)[::-1])
        self._weights /= self._weights.sum(axis=1, keepdims=True)
        self._time, self._restarted = -math.inf, False
        self._last = self._lagged = np.full(len(names), np.nan)
        valves = np.isin(names, [f"{name}_valve" for name in layout.cabinets])
        self._may_alias, self._aliased = valves * (sample_time > RESOLVED), False
        self.samples = np.full((self._size, len(names)), np.nan)

    def add(self, time: float, measured: Values) -> Block | None:
        """The block that this sample completes, if any."""
        try:
            self._packed.append(self._pack(*self._read(measured)))  # type: ignore[misc]
        except (KeyError, TypeError):
            self._packed.append(self._pack(*(measured.get(n, math.nan) for n in self._present)))
        if self._is_slow and math.isinf(self._time):  # so that a short log is checked too
            self._packed *= self._size
        if len(self._packed) < self._size:
            return None
        packed, self._packed = np.frombuffer(b"".join(self._packed[: self._size])), []
        self.samples[:, self._places] = packed.reshape(self._size, -1)
        return self._block(time)

    def restart(self) -> None:
        """Drops the samples so far, as a reading has jumped among them."""
        self._packed = []
        self._restarted = True

    def _block(self, time: float) -> Block:
        samples = self.samples
        present = np.isfinite(samples)
        with np.errstate(invalid="ignore"):
            mean = np.where(present, samples, 0).sum(axis=0) / present.sum(axis=0)
        samples = np.where(present, samples, mean)
        self._aliased |= bool((np.abs(samples[-1] - self._last)[self._may_alias] > 0.9).any())
        if self._aliased:
            mean[self._may_alias] = np.nan
        follows = time - self._time < 2.5 * self._seconds and not self._restarted
        self._restarted = False
        seconds = self._seconds if math.isinf(self._time) else time - self._time
        before = np.where(np.isnan(self._lagged), mean, self._lagged)
        moved = -np.expm1(-seconds / _LAGS) * (self._weights @ samples - before)
        rate = (samples[-1] - np.where(np.isnan(self._last), mean, self._last)) / seconds
        self._time, self._last, self._lagged = time, samples[-1], before + moved
        return Block(time, seconds, follows, mean, rate, mean - moved * _LAGS / seconds)
