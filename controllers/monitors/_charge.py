"""A virtual charge sensor, after Andreasen, Izadi-Zamanabadi and Stoustrup.

The more liquid the receiver holds, the more slowly its pressure answers a PRBS on the receiver
valve. The paper takes that from the time constant, which also moves with the operating point. Here
it is taken from the initial slope of the same identified response, which does not.
"""

import math
import operator

import numpy as np

from controllers import co2
from controllers._protocol import NOTHING, Signal, Values
from controllers._settings import Settings
from controllers.identification import Subspace

INTERVAL = 10.0  # s between the identification's samples
WINDOW = 180  # samples behind one estimate
HORIZON = 3
NOMINAL_WINDOWS = 8  # whose mean belongs to the initial level
LEAST_EXCITATION = 0.008  # RMS change of the valve's opening between samples
LEVEL_NOISE = 0.045  # of one window's estimate
# An empty receiver also loses gas down the liquid line, and then seems fuller than it is.
EMPTY, REFILLED = 0.07, 0.4
DAY = 86400.0
RATE_DOUBT = 0.2 / DAY  # of the level's slope: at first, and again within RATE_TIME
RATE_TIME = 2 * DAY

_read = operator.itemgetter(
    "p_rec", "p_mt", "p_gc", "T_gc_out", "hp_valve", "receiver_valve", "it_compressor"
)


def storage(p: float, level: float) -> float:
    """Energy that a unit volume takes per Pa, with its phases in equilibrium and its liquid fed.

    It is linear in the level, in proportion to level + ζ, with ζ of the paper's equation 9.
    """
    low, high = co2.saturation(p - 0.1e5), co2.saturation(p + 0.1e5)
    _, h_liquid, h_vapour, rho_liquid, rho_vapour = co2.saturation(p)
    _, dh_liquid, dh_vapour, drho_liquid, drho_vapour = (
        (b - a) / 0.2e5 for a, b in zip(low, high, strict=True)
    )
    # Per unit of volume that it frees, condensing gives off this much.
    condensing = (h_vapour - h_liquid) * rho_liquid * rho_vapour / (rho_liquid - rho_vapour)
    liquid = rho_liquid * dh_liquid + condensing * drho_liquid / rho_liquid
    vapour = rho_vapour * dh_vapour + condensing * drho_vapour / rho_vapour
    return level * liquid + (1 - level) * vapour - 1


def _net_removal(samples: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Energy that leaves as gas, less what flashes in, per unit of the receiver valve's area.

    Each of these flows answers the pressure too, by an amount that changes from day to night.
    """
    _, p, p_mt, p_gc, _, hp_valve, opening, compressor = samples.T
    _, h_liquid, h_vapour, _, rho_vapour = np.array([co2.saturation(each) for each in p]).T
    through_valve = np.sqrt(rho_vapour * np.maximum(p - p_mt, 1e5))
    # The compressor passes about what the valve does at the same command.
    swept = rho_vapour * np.nanmean(through_valve / rho_vapour)
    removal = (opening * through_valve + compressor * swept) * (h_vapour - h_liquid)
    h_in = co2.outlet_enthalpy(*means[3:5].tolist())
    flash = hp_valve * np.sqrt(np.maximum(p_gc - p, 1e5)) * np.maximum(h_in - h_liquid, 1e3)
    # Over a window the two balance, which gives the high-pressure valve's size.
    return removal - flash * np.nanmean(removal) / max(np.nanmean(flash), 1e-9)


class ChargeSensor:
    """Needs a PRBS on the receiver valve, and in `used` the opening that its loop asked for."""

    signals = {
        "level_rec_estimate": Signal("1", "Receiver level from the virtual charge sensor"),
        "charge_leaked_estimate": Signal("kg", "Refrigerant lost, by the virtual charge sensor"),
        "leak_rec_estimate": Signal("kg/s", "Leak rate, by the virtual charge sensor"),
        "low_charge": Signal("1", "1 while the virtual charge sensor warns"),
    }

    def __init__(self, sample_time: float, settings: Settings) -> None:
        self._settings = charge = settings.charge
        self._per_sample = max(round(INTERVAL / sample_time), 1)
        self._rows: list[tuple[float, ...]] = []
        self._samples: list[np.ndarray] = []
        self._nominal: list[float] = []
        self._state = np.array([charge.initial_level, 0.0])  # the level and its slope
        self._covariance = np.diag([0.02**2, RATE_DOUBT**2])
        self._time: float | None = None
        self._mass_per_level = 0.0
        self._values = dict.fromkeys(self.signals, 0.0) | {
            "level_rec_estimate": charge.initial_level
        }

    def step(self, time: float, measured: Values, used: Values = NOTHING) -> Values:
        self._rows.append((measured["receiver_valve"] - used["receiver_valve"], *_read(measured)))
        if len(self._rows) == self._per_sample:
            self._samples.append(np.mean(self._rows, axis=0))
            self._rows.clear()
            if len(self._samples) == WINDOW:
                samples, self._samples = np.array(self._samples), []
                self._filter(time, self._level(samples))
        return self._values

    def _level(self, samples: np.ndarray) -> float:
        """What one window says; NaN without enough excitation."""
        incomplete = np.isnan(samples).any(axis=1).mean() > 0.1
        if incomplete or np.nanstd(np.diff(samples[:, 0])) < LEAST_EXCITATION:
            return math.nan
        means = np.nanmean(samples, axis=0)
        p, p_mt = means[1:3].tolist()
        phases = co2.saturation(p)
        per_opening = (phases.h_vapour - phases.h_liquid) * math.sqrt(
            phases.rho_vapour * max(p - p_mt, 1e5)
        )
        # The loop answers the pressure, so only the PRBS is an input; the removal is an output too.
        outputs = [_net_removal(samples, means) / per_opening, (samples[:, 1] - p) / 1e6]
        subspace = Subspace(1, 2, HORIZON)
        subspace.update(samples[:, 0] - means[0], np.column_stack(outputs))
        removal, pressure = subspace.step_response()[:, :, 0].T
        removed = np.cumsum(removal) - removal / 2
        slope = -(pressure @ removed) / (removed @ removed + 1e-12) / per_opening
        if not slope > 0:
            return math.nan
        initial = self._settings.initial_level
        self._mass_per_level = self._settings.receiver_volume * (
            phases.rho_liquid - phases.rho_vapour
        )
        if len(self._nominal) < NOMINAL_WINDOWS:
            self._nominal.append(slope * storage(p, initial))
            return math.nan
        empty, full = storage(p, 0.0), storage(p, 1.0)
        return float((np.mean(self._nominal) / slope - empty) / (full - empty))

    def _filter(self, time: float, level: float) -> None:
        """A Kalman filter on level and slope, too slow to follow the swing from day to night."""
        span, self._time = time - (time if self._time is None else self._time), time
        if level != level or (self._state[0] < EMPTY and level < REFILLED):
            return
        transition = np.array([[1, span], [0, 1]])
        state = transition @ self._state
        covariance = transition @ self._covariance @ transition.T
        covariance[1, 1] += RATE_DOUBT**2 * span / RATE_TIME
        gain = covariance[0] / (covariance[0, 0] + LEVEL_NOISE**2)
        self._state = state + gain * np.clip(level - state[0], -3 * LEVEL_NOISE, 3 * LEVEL_NOISE)
        self._covariance = covariance - np.outer(gain, covariance[0])
        estimate, slope = min(max(float(self._state[0]), 0.0), 1.0), float(self._state[1])
        threshold = self._settings.warning_level + 0.05 * self._values["low_charge"]
        self._values = {
            "level_rec_estimate": estimate,
            "charge_leaked_estimate": (self._settings.initial_level - estimate)
            * self._mass_per_level,
            "leak_rec_estimate": -slope * self._mass_per_level,
            "low_charge": estimate < threshold,
        }
