"""Watching the balances, in means over a few seconds."""

import math
from collections import deque

import numpy as np

from controllers import co2
from controllers._outlet import balances
from controllers._outlet.balances import SENSORS, Point, Terms
from controllers._outlet.calibration import LATENT, Calibration
from controllers._outlet.isolation import isolate
from controllers._outlet.sensitivity import noise_gains, slope_weights

WINDOW = 60  # intervals that a judgement looks back on
LESSON = 20  # intervals
QUARANTINE = 3  # lessons that wait, so that a fault's beginning is never learnt
RECENT = 10  # intervals behind the logged residual
DOME_MARGIN = 0.6  # K; nearer to saturation than this, temperature does not give enthalpy

EVIDENCE = 18.0  # six standard deviations
LEAD = 5.0  # of the outlet sensor's evidence over any rival's
LEFTOVER = 7.0
SMALLEST_CHANGE = 0.4  # K
SMALLEST_OFFSET = 1.0  # K, for an error that has crept in
PROMPT = 3.2  # standard deviations of a change in the energy balance that prompt a judgement
_RECENT_WEIGHTS, _WINDOW_WEIGHTS = slope_weights(RECENT), slope_weights(WINDOW)
_CHANGE_WEIGHTS = np.array(
    [np.concatenate([-slope_weights(WINDOW - n), slope_weights(n)]) for n in (5, 10, 16, 26)]
)
_CHANGE_GAINS = noise_gains(_CHANGE_WEIGHTS)


class Judge:
    """`add` returns the outlet sensor's bias in K once the balances have convicted it."""

    def __init__(self, interval: float, strictness: float) -> None:
        self.calibration = Calibration()
        self.residual = self.mass_residual = self.decision = 0.0
        self._interval, self._strictness = interval, strictness
        self._equations = np.zeros((WINDOW, 2, 7))
        self._points: deque[Point] = deque(maxlen=WINDOW)
        self._lessons: deque[tuple[np.ndarray, Point]] = deque()
        self._before: Terms | None = None
        self._count = 0

    def interrupt(self) -> None:
        """Start afresh after a gap."""
        self._before, self._count = None, 0
        self.residual = self.mass_residual = self.decision = 0.0

    def distrust(self) -> None:
        """Drop what is waiting to be learnt."""
        self._lessons.clear()

    def add(self, point: Point, noise: np.ndarray, *, judging: bool) -> float | None:
        """`noise` is the standard deviation of each of the point's means."""
        T, p = point.T_gc_out, point.p_gc
        if not (balances.flowing(point) and 220 < T < 420) or (
            p < co2.P_CRITICAL + 0.3e5 and abs(T - co2.saturation(p).T) < DOME_MARGIN
        ):
            self.interrupt()
            return None
        h = co2.enthalpy(p, T)
        before, now = self._before, balances.terms(point, h)
        self._before = now
        if before is None:
            return None
        self._equations[:-1] = self._equations[1:]
        self._equations[-1] = balances.equations(before, now, self._interval)
        self._points.append(point)
        self._count += 1
        if judging and self._count % LESSON == 0:
            self._study(noise)
        if not self.calibration.ready or self._count < RECENT:
            return None

        residuals = self._equations[:, :, 0] - self._equations[:, :, 1:] @ self.calibration.estimate
        energy, mass = (_RECENT_WEIGHTS @ residuals[-RECENT:]).tolist()
        per_kelvin = now.inflow * 2e3 / max(co2.temperature(p, h + 2.6e3) - T, 0.02)
        self.residual, self.mass_residual = energy / per_kelvin, mass / now.inflow
        self.decision = 0.0
        if not judging or self._count < WINDOW:
            return None
        changes = (_CHANGE_WEIGHTS @ residuals[:, 0]) ** 2
        prompted = (changes > PROMPT**2 * (_CHANGE_GAINS @ self.calibration.energy_noise)).any()
        if prompted and (bias := self._judge_change(noise)):
            return bias
        if self._count % RECENT == 0 and (
            abs(_WINDOW_WEIGHTS @ residuals[:, 0]) > per_kelvin * SMALLEST_OFFSET / 2
        ):
            return self._judge_offset()
        return None

    def _mean_point(self, count: int) -> Point:
        return Point(*np.mean(list(self._points)[-count:], axis=0).tolist())

    def _study(self, noise: np.ndarray) -> None:
        self._lessons.append((self._equations[-LESSON:].copy(), self._mean_point(LESSON)))
        if len(self._lessons) > QUARANTINE:
            self.calibration.learn(*self._lessons.popleft(), noise, self._interval)

    def _judge_change(self, noise: np.ndarray) -> float | None:
        """For an error that has appeared within the window."""
        point = self._mean_point(RECENT)
        found = isolate(self._equations, point, noise, self._interval, self.calibration)
        self.found = found
        self.decision = min(
            found.evidence / (EVIDENCE * self._strictness**2),
            abs(found.bias) / (SMALLEST_CHANGE * self._strictness),
            max(found.evidence - found.rival_evidence, 0) / LEAD,
            LEFTOVER / max(found.leftover_evidence, 1e-9),
        )
        return found.bias if self.decision > 1 else None

    def _judge_offset(self) -> float | None:
        """For an error of any age: one enthalpy has to close both balances."""
        calibration, point = self.calibration, self._mean_point(WINDOW)
        mean = np.tensordot(_WINDOW_WEIGHTS, self._equations, 1)
        factors = mean[:, 1:]
        residuals = mean[:, 0] - factors @ calibration.estimate
        doubt = 4 * np.sqrt(np.diag(factors @ calibration.covariance @ factors.T))

        def flows(h: float) -> np.ndarray:
            return np.array(balances.net_flows(balances.terms(point, h), calibration.sizes))

        h = co2.enthalpy(point.p_gc, point.T_gc_out)
        wanted = flows(h) - residuals
        for _ in range(6):
            here = flows(h)
            slopes = (flows(h + 100) - here) / 100
            if slopes[0] <= 0:
                return None
            h = min(max(h + (wanted[0] - here[0]) / slopes[0], 150e3), 480e3)
        T = co2.temperature(point.p_gc, h)
        bias = point.T_gc_out - T
        uncertainty = abs(co2.temperature(point.p_gc, h + doubt[0] / slopes[0]) - T)
        inflow = balances.terms(point, h).inflow
        # A quarter of the error's effect on the flash gas parts this sensor from its nearest rivals.
        allowed = min(0.25 * abs(residuals[0]) / (LATENT / 3), 0.02 * inflow)
        smallest = SMALLEST_OFFSET * self._strictness * math.sqrt(calibration.misfit)
        self.decision = min(
            abs(bias) / (smallest + uncertainty), allowed / max(abs(flows(h)[1] - wanted[1]), 1e-9)
        )
        return bias if self.decision > 1 else None
