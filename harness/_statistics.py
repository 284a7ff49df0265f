"""Estimates with 95 % confidence intervals, and the measures of a detector."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

LEVEL = 0.95
_TAIL = (1 - LEVEL) / 2
_Z = float(special.ndtri(1 - _TAIL))


class Estimate(NamedTuple):
    """NaN where the data do not say."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


def proportion(successes: int, trials: int) -> Estimate:
    """Wilson's interval."""
    if not trials:
        return Estimate()
    centre = (successes + _Z**2 / 2) / (trials + _Z**2)
    half = _Z * math.sqrt(successes * (1 - successes / trials) + _Z**2 / 4) / (trials + _Z**2)
    return Estimate(successes / trials, max(centre - half, 0.0), min(centre + half, 1.0))


def mean(values: np.ndarray) -> Estimate:
    """Student's interval."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return Estimate(*values)
    half = special.stdtrit(len(values) - 1, 1 - _TAIL) * values.std(ddof=1) / math.sqrt(len(values))
    return Estimate(values.mean(), values.mean() - half, values.mean() + half)


def median(values: np.ndarray) -> Estimate:
    """The interval between order statistics, which assumes no distribution; it needs six values."""
    values = np.sort(values[~np.isnan(values)])
    if not len(values):
        return Estimate()
    rank = int(np.sum(special.bdtr(np.arange(len(values)), len(values), 0.5) <= _TAIL))
    return Estimate(float(np.median(values)), *((values[rank - 1], values[-rank]) if rank else ()))


def rate(events: float, exposure: float) -> Estimate:
    """Garwood's exact interval for a Poisson count."""
    if not exposure:
        return Estimate()
    low = special.gammaincinv(events, _TAIL) if events else 0.0
    return Estimate(
        events / exposure, low / exposure, special.gammaincinv(events + 1, 1 - _TAIL) / exposure
    )


def roc(faulty: np.ndarray, healthy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """False and true positive rates as the threshold falls through every score."""
    thresholds = np.unique(np.concatenate([faulty, healthy]))[::-1]

    def share_at_or_above(scores: np.ndarray) -> np.ndarray:
        return np.concatenate([[0], 1 - np.searchsorted(np.sort(scores), thresholds) / len(scores)])

    return share_at_or_above(healthy), share_at_or_above(faulty)


def auc(faulty: np.ndarray, healthy: np.ndarray) -> Estimate:
    """The area under the ROC curve, with the interval of Hanley and McNeil (1982)."""
    m, n = len(faulty), len(healthy)
    if not m or not n:
        return Estimate()
    false, true = roc(faulty, healthy)
    area = float(np.trapezoid(true, false))
    # At a perfect score the formula gives no width, so it is taken half a pair away from it.
    a = min(max(area, 0.5 / (m * n)), 1 - 0.5 / (m * n))
    variance = a * (1 - a) + (m - 1) * (a / (2 - a) - a**2) + (n - 1) * (2 * a**2 / (1 + a) - a**2)
    half = _Z * math.sqrt(variance / (m * n))
    return Estimate(area, max(area - half, 0.0), min(area + half, 1.0))


def d_prime(area: float) -> float:
    """The sensitivity index that an AUC stands for (Pintér 2019, equation 9.2)."""
    return math.sqrt(2) * float(special.ndtri(area))
