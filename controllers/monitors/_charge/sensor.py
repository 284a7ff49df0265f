"""From a gauge's readings to a level, a leak rate and a warning."""

import math

import numpy as np

from controllers import co2
from controllers._protocol import NOTHING, Signal, Values
from controllers._settings import Settings
from controllers.monitors._charge.balance import BalanceGauge
from controllers.monitors._charge.gauge import Gauge, Reading
from controllers.monitors._charge.response import ResponseGauge

INTERVAL = 10.0  # s between the gauge's samples
WINDOW = 180  # samples per reading
# An empty receiver also loses gas down the liquid line, and then seems fuller than it is.
EMPTY, REFILLED = 0.07, 0.4
DAY = 86400.0
RATE_STD = 0.2 / DAY  # of the level's slope: the prior, and its random walk over RATE_TIME
RATE_TIME = 2 * DAY


class ChargeSensor:
    """The receiver's level without a level sensor, by the method that `settings.charge` names.

    `response` needs a PRBS on the receiver valve, and in `used` the opening that its loop asked for.
    """

    signals = {
        "level_rec_estimate": Signal("1", "Receiver level from the virtual charge sensor"),
        "charge_leaked_estimate": Signal("kg", "Refrigerant lost, by the virtual charge sensor"),
        "leak_rec_estimate": Signal("kg/s", "Leak rate, by the virtual charge sensor"),
        "low_charge": Signal("1", "1 while the virtual charge sensor warns"),
        "level_estimate_age": Signal("s", "For how long the charge sensor has held its estimates"),
    }

    def __init__(self, sample_time: float, settings: Settings) -> None:
        self._settings = charge = settings.charge
        self._per_sample = max(round(INTERVAL / sample_time), 1)
        interval = self._per_sample * sample_time
        self._window_time = WINDOW * interval
        self._gauge: Gauge = (
            BalanceGauge(charge.initial_level, interval)
            if charge.method == "balance"
            else ResponseGauge(charge.initial_level)
        )
        self._rows: list[tuple[float, ...]] = []
        self._samples: list[np.ndarray] = []
        self._state: np.ndarray | None = None  # the level and its slope
        self._covariance = np.diag([0.02**2, RATE_STD**2])
        self._variation = 0.0
        self._time: float | None = None
        self._values = dict.fromkeys(self.signals, 0.0) | {
            "level_rec_estimate": charge.initial_level
        }

    def step(self, time: float, measured: Values, used: Values = NOTHING) -> Values:
        self._rows.append(self._gauge.row(measured, used))
        if len(self._rows) == self._per_sample:
            self._samples.append(np.mean(self._rows, axis=0))
            self._rows.clear()
            if len(self._samples) == WINDOW:
                samples, self._samples = np.array(self._samples), []
                self._filter(time, self._gauge.read(samples))
        return self._values

    def _filter(self, time: float, reading: Reading) -> None:
        """A Kalman filter on level and slope, which is too slow to follow the daily variation.

        That variation is added to the level afterwards, as far as the readings resolve it.
        """
        gauge, (level, standard_error) = self._gauge, reading
        span, self._time = time - (time if self._time is None else self._time), time
        if math.isnan(level) or (self._values["level_rec_estimate"] < EMPTY and level < REFILLED):
            age = self._values["level_estimate_age"] + self._window_time
            self._values = self._values | {"level_estimate_age": age}
            return
        transition = np.array([[1, span], [0, 1]])
        state = transition @ ([gauge.full_level, 0.0] if self._state is None else self._state)
        covariance = transition @ self._covariance @ transition.T
        covariance[1, 1] += RATE_STD**2 * span / RATE_TIME
        noise = math.hypot(standard_error, gauge.level_variation)
        gain = covariance[0] / (covariance[0, 0] + noise**2)
        self._state = state + gain * np.clip(level - state[0], -3 * noise, 3 * noise)
        self._covariance = covariance - np.outer(gain, covariance[0])
        trend, slope = self._state.tolist()
        self._variation += (gauge.level_variation / noise) ** 2 * (level - trend - self._variation)
        estimate = min(max(trend + self._variation, 0.0), 1.0)
        phases = co2.saturation(gauge.pressure)
        mass_per_level = self._settings.receiver_volume * (phases.rho_liquid - phases.rho_vapour)
        threshold = self._settings.warning_level + 0.05 * self._values["low_charge"]
        self._values = {
            "level_rec_estimate": estimate,
            "charge_leaked_estimate": (gauge.full_level - estimate) * mass_per_level,
            "leak_rec_estimate": -slope * mass_per_level,
            "low_charge": estimate < threshold,
            "level_estimate_age": 0.0,
        }
