"""Recursive least squares, and the residuals that Pintér (2019, chapter 7) makes with it."""

import math
from collections import deque

import numpy as np

from controllers import co2
from controllers._protocol import Values

FORGETTING = 1 - 1e-4  # for each second
START = 500.0  # s of start-up that are left out
PARAMETER_AGE = 500.0  # s
REFRIGERANT_DELAY, AIR_DELAY = 50.0, 150.0  # s
# The thesis takes its flows from the compressors' data sheets: swept volume at full speed, m³/s.
MT_SWEPT, IT_SWEPT = 2.3e-4 * 48, 6.6e-5 * 48

# Typical sizes of the regressors, which keep the covariance well conditioned.
_SCALES = np.array([1, 5e5, 80, 1, 1e5, 5e4, 500])


class RecursiveLeastSquares:
    """Equation 7.3, for several outputs of the same regressors."""

    def __init__(
        self, regressors: int, outputs: int, forgetting: float, variance: float = 1e4
    ) -> None:
        self.parameters = np.zeros((regressors, outputs))
        self._covariance = variance * np.eye(regressors)
        self._forgetting = forgetting
        self._largest_trace = variance * regressors

    def update(self, regressors: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """Returns the residuals from before the update. `parameters` becomes a new array."""
        residuals = outputs - regressors @ self.parameters
        direction = self._covariance @ regressors
        spread = self._forgetting + regressors @ direction
        column = direction[:, None]
        self.parameters = self.parameters + column * (residuals / spread)
        self._covariance -= column * direction / spread
        # Without excitation, forgetting alone would grow the covariance without bound.
        if self._covariance.trace() < self._largest_trace:
            self._covariance /= self._forgetting
        return residuals


class GasCoolerResiduals:
    """Residuals of the gas cooler's heat flow (W) and outlet enthalpy (J/kg), equation 7.2.

    They are formed with parameters 500 s old. With the newest ones, as the thesis has it before
    the latch, a fault that ramps in is learnt as fast as it grows.
    """

    def __init__(self, sample_time: float) -> None:
        def line(seconds: float) -> deque:
            return deque(maxlen=round(seconds / sample_time) + 1)

        self._rls = RecursiveLeastSquares(len(_SCALES), 2, FORGETTING**sample_time)
        self._refrigerant, self._air = line(REFRIGERANT_DELAY), line(AIR_DELAY)
        self._parameters = line(PARAMETER_AGE)
        self._lessons_needed = 3 * PARAMETER_AGE / sample_time
        self._start: float | None = None
        self._fan_range = math.inf, -math.inf
        self.h_estimate = math.nan

    def step(self, time: float, measured: Values, *, learning: bool) -> tuple[float, float]:
        """NaN until the parameters have settled, and wherever a reading is missing."""
        self._start = time if self._start is None else self._start
        p_gc, p_rec, p_mt = measured["p_gc"], measured["p_rec"], measured["p_mt"]
        h_in = co2.enthalpy(p_gc, measured["T_gc_in"])
        boiling = co2.saturation(p_mt)
        # Superheated vapour near its dew point expands about twice as fast as an ideal gas.
        rho_mt = boiling.rho_vapour * (boiling.T / max(measured["T_mt_suction"], boiling.T)) ** 2.2
        m_mt = rho_mt * MT_SWEPT * measured["mt_compressor"]
        m_it = co2.saturation(p_rec).rho_vapour * IT_SWEPT * measured["it_compressor"]
        self._refrigerant.append((h_in, measured["T_gc_in"], m_mt, m_it))
        self._air.append((measured["T_amb"], measured["fan"]))

        (h_late, T_in, mt_late, it_late), (T_amb, fan) = self._refrigerant[0], self._air[0]
        if not learning and self._fan_range[0] == self._fan_range[1]:
            fan = self._fan_range[0]  # fans that never moved have taught nothing (section 7.5)
        valve = measured["hp_valve"] * math.sqrt(abs(p_gc - p_rec))
        raw = [1, h_late, T_in - T_amb, fan, mt_late * h_late, it_late * h_late, valve]
        regressors = raw / _SCALES
        h_out = co2.outlet_enthalpy(p_gc, measured["T_gc_out"])
        outputs = np.array([(mt_late + it_late) * (h_late - h_out), h_out])
        if learning and time >= self._start + START and math.isfinite(sum(raw) + h_out):
            self._rls.update(regressors, outputs)
            self._parameters.append(self._rls.parameters)
            self._lessons_needed -= 1
            self._fan_range = min(self._fan_range[0], fan), max(self._fan_range[1], fan)
        if self._lessons_needed > 0:
            return math.nan, math.nan
        Q, self.h_estimate = (regressors @ self._parameters[0]).tolist()
        return float(outputs[0]) - Q, h_out - self.h_estimate
