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
HISTORY = 180  # intervals; those before the window show the standing offsets
LESSON = 20  # intervals
QUARANTINE = 3  # lessons that wait, so that a fault's beginning is never learnt
RECENT = 10  # intervals behind the logged residual
DOME_MARGIN = 0.6  # K; nearer to saturation than this, temperature does not give enthalpy

EVIDENCE = 18.0  # six standard deviations
# A reading that sinks is what leads to a gas loop, and slow ramps give noise few chances.
EVIDENCE_OF_SINKING = 13.5
LEAD = 3.5  # of the outlet sensor's evidence over any rival's
RIVAL_LEAD = 25.0  # of a rival's over the outlet sensor's, which acquits that
LEFTOVER, LEFTOVER_PER_LEAD = 7.0, 0.5  # evidence of a second fault that is put up with
SMALLEST_CHANGE = 0.3  # K
SMALLEST_OFFSET = 1.0  # K, for an error that has crept in
LEAP = 5 * math.sqrt(6)  # five standard deviations of a second difference
LEAP_PAUSE = 3  # intervals
WARINESS = 3.0  # factor on the thresholds, while the loops move the plant to another wrong reading
_LEAPERS = [
    (SENSORS.index("p_gc"), 0.5e5),
    (SENSORS.index("p_rec"), 0.0),
    (SENSORS.index("level_rec"), 0.0),
]
PROMPT = 3.2  # standard deviations of a change in the energy balance that prompt a judgement
_WINDOW_WEIGHTS = slope_weights(WINDOW)
_CHANGE_WEIGHTS = np.array(
    [np.concatenate([-slope_weights(WINDOW - n), slope_weights(n)]) for n in (5, 10, 16, 26, 36)]
)
_CHANGE_GAINS = noise_gains(_CHANGE_WEIGHTS)
_FILTERS = np.vstack(
    [np.pad(slope_weights(RECENT), (WINDOW - RECENT, 0)), _WINDOW_WEIGHTS, _CHANGE_WEIGHTS]
)


class Judge:
    """`add` returns the outlet sensor's bias in K once the balances have convicted it."""

    def __init__(self, interval: float, strictness: float) -> None:
        self.calibration = Calibration()
        self.residual = self.mass_residual = self.decision = 0.0
        self._interval, self._strictness = interval, strictness
        self._equations = np.zeros((HISTORY, 2, 7))
        self._points: deque[Point] = deque(maxlen=WINDOW)
        self._lessons: deque[tuple[np.ndarray, Point]] = deque()
        self._before: Terms | None = None
        self._count = self._pause = self._wary = 0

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
        if self._count >= 2 and self._has_leapt(point, noise):
            self._blame_another()
        if self._pause:
            self._pause -= 1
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
        self._wary = max(self._wary - 1, 0)
        if judging and self._count % LESSON == 0:
            self._study(noise)
        if not self.calibration.ready or self._count < RECENT:
            return None

        window = self._equations[-WINDOW:]
        residuals = window.reshape(2 * WINDOW, -1).dot(self.calibration.weights).reshape(WINDOW, 2)
        (energy, mass), (standing, _), *changes = _FILTERS.dot(residuals).tolist()
        per_kelvin = now.inflow * 2e3 / max(co2.temperature(p, h + 2.6e3) - T, 0.02)
        self.residual, self.mass_residual = energy / per_kelvin, mass / now.inflow
        self.decision = 0.0
        if not judging or self._count < WINDOW:
            return None
        variances = _CHANGE_GAINS.dot(self.calibration.energy_noise).tolist()
        prompted = any(c**2 > PROMPT**2 * v for (c, _), v in zip(changes, variances, strict=True))
        if prompted and (bias := self._judge_change(noise)):
            return bias
        if (
            self._count
            and self._count % RECENT == 0
            and abs(standing) > per_kelvin * SMALLEST_OFFSET / 2
        ):
            return self._judge_offset()
        return None

    def _blame_another(self) -> None:
        """Another signal has gone wrong. Its onset must not pass for a standing offset later."""
        self.interrupt()
        self._pause, self._wary = LEAP_PAUSE, HISTORY

    def _has_leapt(self, point: Point, noise: np.ndarray) -> bool:
        """Whether another sensor has jumped. That would tear through the stored terms."""
        last, before = self._points[-1], self._points[-2]
        return any(
            abs(point[i] - 2 * last[i] + before[i]) > LEAP * noise[i] + least
            for i, least in _LEAPERS
        )

    def _strictness_at(self, point: Point) -> float:
        return self._strictness * max(
            self.calibration.caution(point), WARINESS if self._wary else 1
        )

    def _mean_point(self, count: int) -> Point:
        return Point(*np.mean(list(self._points)[-count:], axis=0).tolist())

    def _study(self, noise: np.ndarray) -> None:
        self._lessons.append((self._equations[-LESSON:].copy(), self._mean_point(LESSON)))
        if len(self._lessons) > QUARANTINE:
            self.calibration.learn(*self._lessons.popleft(), noise, self._interval)

    def _judge_change(self, noise: np.ndarray) -> float | None:
        """For an error that has appeared within the window."""
        point = self._mean_point(RECENT)
        found = isolate(
            self._equations[-self._count :], WINDOW, point, noise, self._interval, self.calibration
        )
        if found.rival_evidence > found.evidence + RIVAL_LEAD:
            self._blame_another()
            return None
        strictness = self._strictness_at(point)
        needed = EVIDENCE_OF_SINKING if found.gradual and found.bias < 0 else EVIDENCE
        lead = max(found.evidence - found.rival_evidence, 0)
        self.decision = min(
            found.evidence / (needed * strictness**2),
            abs(found.bias) / (SMALLEST_CHANGE * strictness),
            lead / LEAD,
            (LEFTOVER + LEFTOVER_PER_LEAD * lead) / max(found.leftover_evidence, 1e-9),
        )
        return found.bias if self.decision > 1 else None

    def _judge_offset(self) -> float | None:
        """For an error of any age: one enthalpy has to close both balances."""
        calibration, point = self.calibration, self._mean_point(WINDOW)
        mean = np.tensordot(_WINDOW_WEIGHTS, self._equations[-WINDOW:], 1)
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
        # A fifth of the error's effect on the flash gas parts this sensor from its nearest rivals.
        allowed = min(0.2 * abs(residuals[0]) / (LATENT / 3), 0.02 * inflow)
        strictness = self._strictness_at(point)
        smallest = SMALLEST_OFFSET * strictness * math.sqrt(calibration.misfit)
        self.decision = min(
            abs(bias) / (smallest + uncertainty), allowed / max(abs(flows(h)[1] - wanted[1]), 1e-9)
        )
        return bias if self.decision > 1 else None
