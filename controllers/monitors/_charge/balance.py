"""The level from the receiver's energy balance, as a store's own cycling moves its pressure.

Where the liquid lags behind the pressure, the first slope of a response hardly depends on the
level. The slow part does, and that is only seen once every flow is accounted for.
"""

import copy
import math

import numpy as np

from controllers import co2
from controllers._protocol import Values
from controllers.monitors._charge.fit import EFFECTIVE_ROWS, FIRST_WINDOWS, LAGS, BalanceFit, Window
from controllers.monitors._charge.flows import HIGHEST, LOWEST, Flows
from controllers.monitors._charge.gauge import NO_READING, Reading, storage

SMOOTHING = 30.0  # s; takes out the noise, and the pulses of the expansion valves
MIN_VALID_SHARE = 0.3  # share of a window's samples
MIN_PRESSURE_RANGE = 0.1e5  # Pa
MAX_MISFIT, MAX_STANDARD_ERROR = 0.3, 0.1  # a window beyond either is discarded
MODEL_ERROR = 0.015  # of the level; errors that leave no residual in the balance
SETTLING, SETTLED = 600.0, 3600.0  # s; between them the level is taken to have no trend
USUAL_RISE = 0.1  # prior standard deviation of the rise in level at start-up
LONGEST_GAP = 120.0  # s; the longest gap before SETTLED that is interpolated
OFFSET_STD = 0.4  # K, by which the outlet's reading may be off in any one window
USUAL_MISFIT = 0.2  # relative to what a receiver full of vapour would store


def _without_offset(products: np.ndarray, vapour_at: int) -> np.ndarray:
    """Eliminates the outlet sensor's offset, the first column, by fitting it within this window."""
    prior_weight = USUAL_MISFIT**2 * products[vapour_at, vapour_at] / EFFECTIVE_ROWS / OFFSET_STD**2
    own, shared = products[0, 0], products[0, 1:]
    return np.asarray(products[1:, 1:] - np.outer(shared, shared) / (own + prior_weight + 1e-9))


class BalanceGauge:
    level_variation = 0.04

    def __init__(self, initial_level: float, interval: float) -> None:
        self.full_level, self.pressure = initial_level, math.nan
        self._initial_level, self._interval = initial_level, interval
        self._pressures = np.linspace(LOWEST, HIGHEST, 21)
        self._storage = [[storage(p, level) for p in self._pressures.tolist()] for level in (0, 1)]
        self._flows: Flows | None = None
        self._fit = BalanceFit(initial_level)
        self._is_calibrated, self._is_start_valid = False, True
        self._lagged = np.zeros(len(LAGS))
        self._first_masses: list[np.ndarray] = []

    def row(self, measured: Values, used: Values) -> tuple[float, ...]:
        if self._flows is None:
            self._flows = Flows(measured, used, self._interval)
        return self._flows.row(measured, used)

    def read(self, samples: np.ndarray) -> Reading:
        window = self._window(samples)
        if window is None:
            return NO_READING
        if self._is_calibrated:
            trial = copy.deepcopy(self._fit)
            trial.add(window)
            trial.improve(3)
            if window.misfit > MAX_MISFIT:
                return NO_READING
            self._fit = trial
        else:
            self._calibrate(window)
        if window.standard_error > MAX_STANDARD_ERROR or not self._is_calibrated:
            return NO_READING
        return Reading(window.level, math.hypot(window.standard_error, MODEL_ERROR))

    def _calibrate(self, window: Window) -> None:
        """Calibrates once enough windows fit the balance. Until then, it drops the worst one."""
        fit = self._fit
        fit.add(window)
        if len(fit.windows) < FIRST_WINDOWS:
            return
        fit.improve(5)
        *others, worst = sorted(fit.windows, key=lambda each: each.misfit)
        if worst.misfit > MAX_MISFIT:
            self._fit, self._is_start_valid = BalanceFit(self._initial_level), False
            for other in others:
                self._fit.add(other)
            return
        for _ in range(2):  # the factors depend on the level, and the rise on them
            self.full_level = fit.first_level = min(max(self._initial_level + self._rise(), 0), 1)
            fit.improve(3)
        self._is_calibrated = True

    def _rise(self) -> float:
        """The rise from the initial level to the mean level, by the mass balance of the first hour."""
        phases = co2.saturation(self.pressure)
        terms = np.vstack(self._first_masses)
        time = self._interval * np.arange(1, len(terms) + 1)
        known = np.isfinite(terms).all(axis=1)
        if np.diff([0, *time[known], time[-1]]).max() > LONGEST_GAP or not self._is_start_valid:
            return 0.0
        terms = np.column_stack([np.interp(time, time[known], each[known]) for each in terms.T])
        rises = np.cumsum(terms, axis=0) * self._interval / (phases.rho_liquid - phases.rho_vapour)
        # Any trend comes from errors in the factors, so only the intercept is used.
        _, per_factor = np.polyfit(time[time > SETTLING], rises[time > SETTLING], 1)
        # Start-up may open a valve beyond the fitted range, so an uncertain rise is shrunk to zero.
        variance = per_factor @ self._fit.covariance @ per_factor
        return float(per_factor @ self._fit.factors / (1 + variance / USUAL_RISE**2))

    def _window(self, samples: np.ndarray) -> Window | None:
        assert self._flows
        mass, energy, per_kelvin, p, slope = self._flows.terms(samples)
        if not self._first_masses:
            # The first step is a short one, from the first instant to the middle of a sample.
            mass[0], energy[0] = mass[0] / 2, np.nan
        if len(self._first_masses) * len(mass) * self._interval < SETTLED:
            self._first_masses.append(mass)
        vapour, liquid = (slope * np.interp(p, self._pressures, each) for each in self._storage)
        rows = np.column_stack([per_kelvin, energy, vapour, liquid, self._lags_of(liquid)])
        known = np.isfinite(rows).all(axis=1)
        if known.mean() < MIN_VALID_SHARE or np.ptp(p[known]) < MIN_PRESSURE_RANGE:
            return None
        self.pressure = float(p[known].mean())
        # Any weighted sum of rows also satisfies the balance, so missing rows can be set to zero.
        rows[~known] = 0.0
        keep = math.exp(-self._interval / SMOOTHING)
        for k in range(1, len(rows)):
            rows[k] += keep * rows[k - 1]
        products = rows.T @ rows * (1 - keep) ** 2 / len(rows)
        products = _without_offset(products, vapour_at=1 + energy.shape[1])
        outflow = -mass[known, Flows.LIQUID].mean(axis=0) / co2.saturation(self.pressure).rho_liquid
        return Window(products, outflow)

    def _lags_of(self, values: np.ndarray) -> np.ndarray:
        """The mean of each first-order lag over each step."""
        keep = np.exp(-self._interval / LAGS)
        mean_kept = LAGS / self._interval * (1 - keep)
        means = np.empty((len(values), len(LAGS)))
        for k, value in enumerate(np.nan_to_num(values).tolist()):
            means[k] = value + mean_kept * (self._lagged - value)
            self._lagged = value + keep * (self._lagged - value)
        return means
