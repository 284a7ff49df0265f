"""What a fault's function may know of the present step."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(slots=True)
class Moment:
    """`now["command/fan"]` is the latest value of any signal that is logged. All values are SI."""

    step: float  # s from one call to the next
    target: str  # the sensor or the actuator whose value this is
    unit: str  # of the target
    random: np.random.Generator  # seeded, and this fault's own
    time: float = 0.0
    elapsed: float = 0.0  # s since the fault began
    strength: float = 0.0  # from 0 to 1; below 1 during a ramp
    is_onset: bool = False  # whether the fault has come on in this step
    before: float = math.nan  # the value just before it came on
    true: float = math.nan  # at the sensor, without noise; for an actuator, its command
    true_before: float = math.nan  # the same, just before the fault came on
    ambient: float = math.nan
    _signals: Any = None

    def __getitem__(self, signal: str) -> Any:
        return self._signals[signal]
