"""Hypothesis: another sensor has just jumped, which would tear through the stored terms."""

import math

import numpy as np

from controllers._residuals.balances import SENSORS, Point
from controllers._residuals.receiver import Receiver

LEAP = 5 * math.sqrt(6)  # five standard deviations of a second difference
# Each sensor, and how far the plant itself may bend its reading from one interval to the next.
_BENDS = [(SENSORS.index(n), bend) for n, bend in (("p_gc", 0.5e5), ("p_rec", 0), ("level_rec", 0))]


def has_leapt(point: Point, receiver: Receiver, noise: np.ndarray) -> bool:
    if receiver.count < 2:
        return False
    last, before = receiver.points[-1], receiver.points[-2]
    return any(
        abs(point[i] - 2 * last[i] + before[i]) > LEAP * noise[i] + bend for i, bend in _BENDS
    )
