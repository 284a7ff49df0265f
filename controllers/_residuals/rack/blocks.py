"""From samples to points: the means of whatever signals there are, over 15 s or one row."""

import math
import operator
import re
import struct

import numpy as np

from controllers._protocol import Values
from controllers._residuals.rack.staging import Staging

Point = dict[str, float]

BLOCK = 15.0  # s
PLAY = 0.005  # half the backlash of a usual stepper valve; each valve's own is learnt as a multiple
PULSES_RESOLVED = 1.5  # s; rows that are further apart catch a pulsed valve at random

SENSORS = (
    *("T_gc_out", "T_amb", "p_gc", "p_rec", "p_mt", "p_lt", "level_rec"),
    *("T_gc_in", "T_mt_suction", "T_lt_suction"),
)
COMMANDS = (
    *("fan", "hp_valve", "receiver_valve", "bypass_valve"),
    *("mt_compressor", "lt_compressor", "it_compressor"),
)
_CABINET = re.compile(r"(?:T_|sh_)?((cooler|freezer)(?:_\d+)?)(?:_valve|_defrost)?")
_UNIT = re.compile(r"([mli]t_compressor)_\d+")
_ABSENT = dict.fromkeys((*SENSORS, *COMMANDS), math.nan)


def is_sensor(name: str) -> bool:
    return name in SENSORS or name.startswith(("T_", "sh_"))


class Blocks:
    """`seen` has the signals that have come so far. `samples` are those of the last block."""

    def __init__(self, sample_time: float, measured: Values) -> None:
        self.sample_time = sample_time
        self.size = max(int(BLOCK / sample_time + 1e-9), 1)
        self.interval = self.size * sample_time
        self.names = [
            n for n in measured if n in _ABSENT or _CABINET.fullmatch(n) or _UNIT.fullmatch(n)
        ]
        self.seen: frozenset[str] = frozenset()
        self.racks: dict[str, Staging] = {}
        self.samples = np.zeros((0, len(self.names)))
        self.elapsed = math.inf  # s since the block before; infinite after a gap
        self._read = operator.itemgetter(*self.names) if self.names[1:] else self._read_few
        self._pack = struct.Struct(f"{len(self.names)}d").pack
        self._packed: list[bytes] = []
        self._last_time = self._closed_at = -math.inf
        self._longest_step = max(3.5 * sample_time, 2 * BLOCK)
        self._unseen = np.ones(len(self.names), bool)
        self._last = _ABSENT
        self._play = {"hp_valve": 0.0, "receiver_valve": 0.0}
        self._aliased: set[str] = set()
        valves = [name for name in self.names if re.fullmatch(r"\w+_\d+_valve", name)]
        self._may_alias = valves if sample_time > PULSES_RESOLVED else []

    def cabinets(self, kind: str) -> list[str]:
        found = (_CABINET.fullmatch(name) for name in self.names if name in self.seen)
        return list(dict.fromkeys(match[1] for match in found if match and match[2] == kind))

    def add(self, time: float, measured: Values) -> Point | None:
        """The point that this sample completes, if any."""
        if time - self._last_time > self._longest_step:
            self._packed, self._closed_at = [], -math.inf
        self._last_time = time
        try:
            values = self._read(measured)
        except KeyError:
            values = self._read_few(measured)
        self._packed.append(self._pack(*values))
        if len(self._packed) < self.size:
            return None
        self.samples = np.frombuffer(b"".join(self._packed)).reshape(self.size, len(self.names))
        self._packed, self.elapsed, self._closed_at = [], time - self._closed_at, time
        return self._point(_ABSENT | dict(measured))

    def _read_few(self, measured: Values) -> tuple[float, ...]:
        return tuple(measured.get(name, math.nan) for name in self.names)

    def _point(self, last: Point) -> Point:
        means = np.add.reduce(self.samples) / self.size
        if np.count_nonzero(np.isfinite(means) == self._unseen):
            present = np.isfinite(self.samples)
            counts = present.sum(axis=0)
            means = np.where(present, self.samples, 0).sum(axis=0) / np.where(
                counts, counts, np.nan
            )
            if (self._unseen & (counts > 0)).any():
                self._unseen &= counts == 0
                self._take_stock()
        point = _ABSENT | dict(zip(self.names, means.tolist(), strict=True))
        before, self._last = self._last, last
        if any(abs(last[name] - before.get(name, math.nan)) > 0.9 for name in self._may_alias):
            self._aliased, self._may_alias = set(self._may_alias), []
            self._take_stock()
        for staging in self.racks.values():
            staging.apportion(point, last)
        for name in ("hp_valve", "receiver_valve", "T_gc_out"):
            move = last[name] - before[name]
            move = move if move == move else 0.0
            point[f"{name}_rate"] = move / self.elapsed if self.size > 1 else 0.0
            if name in self._play:
                self._play[name] = min(max(self._play[name] + move, -PLAY), PLAY)
                point[f"{name}_play"] = self._play[name]
        return point

    def _take_stock(self) -> None:
        seen = [name for name, no in zip(self.names, self._unseen, strict=True) if not no]
        racks: dict[str, list[str]] = {}
        for match in filter(None, map(_UNIT.fullmatch, seen)):
            racks.setdefault(match[1], []).append(match[0])
        for rack, units in racks.items():
            if rack not in self.racks or self.racks[rack].units != units:
                self.racks[rack] = Staging(rack, units)
        self.seen = frozenset({*seen, *racks} - self._aliased)
