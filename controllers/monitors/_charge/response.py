"""The level from the response to a test signal, after Andreasen, Izadi-Zamanabadi and Stoustrup.

The more liquid the receiver holds, the more slowly its pressure responds to a PRBS on the receiver
valve. The paper takes that from the time constant, which also moves with the operating point. Here
it is taken from the initial slope of the same identified response, which does not.
"""

import math
import operator

import numpy as np

from controllers import co2
from controllers._protocol import Values
from controllers.identification import Subspace
from controllers.monitors._charge.gauge import NO_READING, Reading, storage

HORIZON = 3
NOMINAL_WINDOWS = 8  # their mean is calibrated against the initial level
MIN_EXCITATION = 0.008  # RMS change of the valve's opening between samples
LEVEL_NOISE = 0.045  # of one window's estimate

_read = operator.itemgetter(
    "p_rec", "p_mt", "p_gc", "T_gc_out", "hp_valve", "receiver_valve", "it_compressor"
)


def _net_removal(samples: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Energy that leaves as gas, less what flashes in, per unit of the receiver valve's area.

    Each of these flows also depends on the pressure, by an amount that changes from day to night.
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


class ResponseGauge:
    """For a receiver in equilibrium. `used` must hold the valve's command without the PRBS."""

    level_variation = 0.0

    def __init__(self, initial_level: float) -> None:
        self.full_level, self.pressure = initial_level, math.nan
        self._nominal: list[float] = []

    def row(self, measured: Values, used: Values) -> tuple[float, ...]:
        return measured["receiver_valve"] - used["receiver_valve"], *_read(measured)

    def read(self, samples: np.ndarray) -> Reading:
        incomplete = np.isnan(samples).any(axis=1).mean() > 0.1
        if incomplete or np.nanstd(np.diff(samples[:, 0])) < MIN_EXCITATION:
            return NO_READING
        means = np.nanmean(samples, axis=0)
        p, p_mt = means[1:3].tolist()
        phases = co2.saturation(p)
        per_opening = (phases.h_vapour - phases.h_liquid) * math.sqrt(
            phases.rho_vapour * max(p - p_mt, 1e5)
        )
        # The loop reacts to the pressure, so only the PRBS is an input, and the removal is an output.
        outputs = [_net_removal(samples, means) / per_opening, (samples[:, 1] - p) / 1e6]
        subspace = Subspace(1, 2, HORIZON)
        subspace.update(samples[:, 0] - means[0], np.column_stack(outputs))
        removal, pressure = subspace.step_response()[:, :, 0].T
        removed = np.cumsum(removal) - removal / 2
        slope = -(pressure @ removed) / (removed @ removed + 1e-12) / per_opening
        if not slope > 0:
            return NO_READING
        self.pressure = p
        if len(self._nominal) < NOMINAL_WINDOWS:
            self._nominal.append(slope * storage(p, self.full_level))
            return NO_READING
        empty, full = storage(p, 0.0), storage(p, 1.0)
        level = (np.mean(self._nominal) / slope - empty) / (full - empty)
        return Reading(float(level), LEVEL_NOISE)
