"""The receiver's balances over the last minutes, and the calibration that they teach."""

from collections import deque

import numpy as np

from controllers import co2
from controllers._residuals import balances
from controllers._residuals.balances import Point, Terms
from controllers._residuals.calibration import Calibration
from controllers._residuals.sensitivity import slope_weights

WINDOW = 60  # intervals that a judgement looks back on
HISTORY = 180  # intervals; those before the window show the standing offsets
LESSON = 20  # intervals
QUARANTINE = 3  # lessons that wait, so that a fault's beginning is never learnt
RECENT = 10  # intervals behind the logged residual
DOME_MARGIN = 0.6  # K; nearer to saturation than this, temperature does not give enthalpy

_RECENT_WEIGHTS = slope_weights(RECENT)


def tells_the_enthalpy(point: Point) -> bool:
    """Whether the balances hold, and the outlet reading can be set against them."""
    T, p = point.T_gc_out, point.p_gc
    if not (balances.flowing(point) and 220 < T < 420):
        return False
    return p >= co2.P_CRITICAL + 0.3e5 or abs(T - co2.saturation(p).T) >= DOME_MARGIN


class Receiver:
    """`count` is the number of intervals since the last interruption."""

    def __init__(self, interval: float) -> None:
        self.interval, self.calibration = interval, Calibration()
        self.equations = np.zeros((HISTORY, 2, 7))
        self.residuals = np.zeros((WINDOW, 2))  # of energy and of mass
        self.points: deque[Point] = deque(maxlen=WINDOW)
        self.per_kelvin = 1.0  # what an error of the outlet reading does to the energy balance
        self._lessons: deque[tuple[np.ndarray, Point]] = deque()
        self.interrupt()

    def interrupt(self) -> None:
        """Start afresh after a gap."""
        self._before: Terms | None = None
        self.count = 0
        self.residual = self.mass_residual = 0.0

    def distrust(self) -> None:
        """Drop what is waiting to be learnt."""
        self._lessons.clear()

    def add(self, point: Point, noise: np.ndarray, *, learning: bool) -> None:
        """`noise` is the standard deviation of each of the point's means."""
        h = co2.enthalpy(point.p_gc, point.T_gc_out)
        before, now = self._before, balances.terms(point, h)
        self._before = now
        if before is None:
            return
        self.equations[:-1] = self.equations[1:]
        self.equations[-1] = balances.equations(before, now, self.interval)
        self.points.append(point)
        self.count += 1
        if learning and self.count % LESSON == 0:
            self._lessons.append((self.equations[-LESSON:].copy(), self.mean_point(LESSON)))
            if len(self._lessons) > QUARANTINE:
                self.calibration.learn(*self._lessons.popleft(), noise, self.interval)
        if self.calibration.ready and self.count >= RECENT:
            window = self.equations[-WINDOW:].reshape(2 * WINDOW, -1)
            self.residuals = window.dot(self.calibration.weights).reshape(WINDOW, 2)
            energy, mass = _RECENT_WEIGHTS.dot(self.residuals[-RECENT:]).tolist()
            warming = co2.temperature(point.p_gc, h + 2.6e3) - point.T_gc_out
            self.per_kelvin = now.inflow * 2e3 / max(warming, 0.02)
            self.residual, self.mass_residual = energy / self.per_kelvin, mass / now.inflow

    def mean_point(self, count: int) -> Point:
        return Point(*np.mean(list(self.points)[-count:], axis=0).tolist())
