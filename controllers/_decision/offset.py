"""Hypothesis: the outlet reading has an error of any age. Then one enthalpy closes both balances."""

import math

import numpy as np

from controllers import co2
from controllers._residuals import balances
from controllers._residuals.calibration import LATENT
from controllers._residuals.receiver import RECENT, WINDOW, Receiver
from controllers._residuals.sensitivity import slope_weights

SMALLEST_OFFSET = 1.0  # K; the calibration itself may be off by a good part of this
DOUBT = 4.0  # standard deviations of the calibration's error, which the offset has to clear too
# What the mass balance may still miss. A fifth of the error's effect on the flash gas parts this
# sensor from its nearest rivals; and however large the error, a share of the inflow.
MISS_OF_EFFECT, MISS_OF_INFLOW = 0.2, 0.02

_WEIGHTS = slope_weights(WINDOW)


def is_prompted(receiver: Receiver) -> bool:
    """Now and then, if the energy balance is off by half of what would convict."""
    if receiver.count % RECENT:
        return False
    return bool(
        abs(_WEIGHTS.dot(receiver.residuals[:, 0])) > receiver.per_kelvin * SMALLEST_OFFSET / 2
    )


def decide(receiver: Receiver, strictness: float) -> tuple[float, float] | None:
    """The decision, which convicts above 1, and the bias in K. None if no enthalpy fits."""
    calibration, point = receiver.calibration, receiver.mean_point(WINDOW)
    mean = np.tensordot(_WEIGHTS, receiver.equations[-WINDOW:], 1)
    factors = mean[:, 1:]
    residuals = mean[:, 0] - factors @ calibration.estimate
    doubt = DOUBT * np.sqrt(np.diag(factors @ calibration.covariance @ factors.T))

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
    allowed = min(MISS_OF_EFFECT * abs(residuals[0]) / (LATENT / 3), MISS_OF_INFLOW * inflow)
    smallest = SMALLEST_OFFSET * strictness * math.sqrt(calibration.misfit)
    missed = max(abs(flows(h)[1] - wanted[1]), 1e-9)
    return min(abs(bias) / (smallest + uncertainty), allowed / missed), bias
