"""Which signal's error explains a change in the balances best: a generalized likelihood ratio."""

import functools
import math
from typing import NamedTuple

import numpy as np

from controllers._residuals.balances import Point
from controllers._residuals.calibration import LATENT, STRUCTURAL_ERROR, Calibration
from controllers._residuals.sensitivity import noise_gains, sensitivity, slope_weights

_RAMPS = (2, 4, 6, 9, 12, 15, 18, 22, 26, 31, 37, 44)  # intervals since an error began to grow
_STEPS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 19, 24)  # intervals since it appeared
_OUTLET = Point._fields.index("T_gc_out")
WANDER = 0.001  # of a balance over the window, from what the equations leave out
OFFSET_WANDER, QUIET = 0.4, 0.01  # the share of a standing offset, beyond noise, that adds to it
SIZE_DOUBT = 4.0  # factor on the calibration's own covariance
SMOOTH_DEGREE = 6


class Finding(NamedTuple):
    """Evidence is a log-likelihood ratio."""

    bias: float  # of the outlet sensor by now, if it is the one
    evidence: float  # for that, against no fault
    rival_evidence: float  # for the best other signal
    leftover_evidence: float  # for another fault on top of any error of the outlet sensor
    gradual: bool  # whether it has been growing for more than half a minute


@functools.cache
def _operators(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From a signal's error to a flow's and a stored term's; and errors that step or ramp to 1."""
    later, earlier = np.eye(count, count + 1, 1), np.eye(count, count + 1)
    age = np.arange(count, -1, -1)[:, None]
    shapes = np.clip(np.hstack([1 - age / _RAMPS, _STEPS - age - 0.25]), 0, 1)
    return (later + earlier) / 2, later - earlier, shapes


@functools.cache
def _smoother(count: int) -> np.ndarray:
    """From noisy differences to those of a smooth curve through their running sum."""
    curves = np.polynomial.legendre.legvander(np.linspace(-1, 1, count + 1), SMOOTH_DEGREE)
    return np.diff(curves, axis=0) @ np.linalg.pinv(curves) @ np.tri(count + 1, count, -1)


def isolate(
    equations: np.ndarray,
    count: int,
    point: Point,
    noise: np.ndarray,
    interval: float,
    calibration: Calibration,
) -> Finding:
    """Judge the last `count` of the `equations`. Those before show each balance's standing offset."""
    mean, difference, shapes = _operators(count)
    scale = equations[:, 1, 0].mean() * np.array([LATENT / 3, 1])
    earlier, equations = np.split(equations / scale[:, None], [-count])
    oldest = earlier if len(earlier) >= count else equations[: count // 3]
    standing = np.tensordot(slope_weights(len(oldest)), oldest, 1)
    # What another fault has left in the balances moves with the operating point.
    offset = np.linalg.norm(standing[:, 0] - standing[:, 1:] @ calibration.estimate)
    wander = max(WANDER, OFFSET_WANDER * (offset - QUIET))
    offset_doubt = 0.05 + offset
    if oldest is earlier:
        equations = equations - standing
        noise_left = (
            noise_gains(slope_weights(len(earlier))) @ calibration.energy_noise / scale[0] ** 2
        )
        offset_doubt = math.sqrt(noise_left + wander**2)
    stacked = equations.transpose(1, 0, 2).reshape(2 * count, -1)
    factors = stacked[:, 1:]
    residuals = stacked[:, 0] - factors @ calibration.estimate

    effect = sensitivity(point, calibration.sizes)
    flow, storage = (part[:, :, None, None] / scale[:, None, None] for part in effect)
    paths = (flow * mean - storage * difference / interval).reshape(len(point), 2 * count, -1)
    noisy = np.hstack(paths[noise > 0] * noise[noise > 0, None, None])
    steps = np.arange(count)
    wandering = wander**2 / count * np.minimum.outer(steps, steps)
    unmodelled = offset_doubt**2 + wandering + STRUCTURAL_ERROR**2 * np.eye(count)
    covariance = calibration.misfit * (noisy @ noisy.T + np.kron(np.eye(2), unmodelled))
    # Left noisy, the stored terms could not account for a volume that is a little off.
    factors[:, -1] = (factors[:, -1].reshape(2, count) @ _smoother(count).T).ravel()
    covariance += SIZE_DOUBT * factors @ calibration.covariance @ factors.T

    patterns = np.hstack(paths @ shapes)
    white = np.linalg.solve(np.linalg.cholesky(covariance), np.column_stack([residuals, patterns]))
    observed, patterns = white[:, 0], white[:, 1:]
    kinds = shapes.shape[1]
    outlet = patterns[:, _OUTLET * kinds : (_OUTLET + 1) * kinds]
    sizes, evidence = (fit.reshape(len(point), kinds) for fit in _fit(patterns, observed))
    rivals = evidence.max(axis=1)
    rivals[_OUTLET] = 0

    basis = np.linalg.qr(outlet[:, : len(_RAMPS)])[0]
    leftover = _fit(patterns - basis @ (basis.T @ patterns), observed)[1]
    best = evidence[_OUTLET].argmax()
    return Finding(
        float(sizes[_OUTLET, best]),
        float(evidence[_OUTLET, best]),
        float(rivals.max()),
        float(leftover.max()),
        bool(best < len(_RAMPS) and _RAMPS[best] > 6),
    )


def _fit(patterns: np.ndarray, observed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pattern's best size, and the log-likelihood ratio that it reaches."""
    matches, lengths = observed @ patterns, np.sum(patterns**2, axis=0) + 1e-18
    return matches / lengths, matches**2 / lengths / 2
