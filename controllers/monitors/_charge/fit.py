"""The receiver's energy balance, fitted to many windows at once.

    Σ factor · term of a flow = (1 - level) · vapour + level · (stirred + lagging liquid)

On the right is what each phase stores as the pressure moves. The factors, the share of the liquid
that lags and its mixing time are common to all windows; each has its own level. The first windows,
whose level is known, stay in the fit permanently, so that its scale cannot drift.
"""

import math
from dataclasses import dataclass

import numpy as np

from controllers.monitors._charge.flows import Flows

LAGS = 5.0 * 2.0 ** np.arange(8)  # s; any other is interpolated between two of these
FIRST_WINDOWS, RECENT_WINDOWS = 4, 48
EFFECTIVE_ROWS = 25.0  # independent residuals per window
FIRST_MISFIT = 0.3  # assumed for a new window, so that it gets little weight
MIN_MISFIT = 0.03  # keeps one well-fitting window from outweighing the rest
# Means and standard deviations of the priors.
FACTOR_STD, FIRST_LEVEL_STD = 3.0, 0.01
LAGGING, LAGGING_STD = 0.5, 0.5
LOG_TIME, LOG_TIME_STD = math.log(60.0), 1.5
SHORTEST, LONGEST = math.log(5.0), math.log(1000.0)
DIFFERENCE_STEP = 1e-4


@dataclass
class Window:
    products: np.ndarray  # mean pairwise products of the flow terms, vapour, liquid and its lags
    outflow: np.ndarray  # mean terms of the liquid that leaves, by volume
    level: float = math.nan
    standard_error: float = math.inf  # of the level
    misfit: float = math.nan  # rms of the balance's residual, relative to the storage term
    variance: float = math.nan  # of that residual


def _shares(level: np.ndarray, lagging: float, log_time: float, draw: np.ndarray) -> np.ndarray:
    """The shares of vapour, liquid and each lag in the storage. `draw` is in receiver volumes/s."""
    mixing = math.exp(-log_time)
    # Liquid that is drawn off before it has mixed stores nothing.
    rate = mixing + draw / np.maximum(level, 0.05)
    place = np.clip(-np.log2(rate * LAGS[0]), 0, len(LAGS) - 1)
    lags = np.maximum(1 - np.abs(place[:, None] - np.arange(len(LAGS))), 0)
    slow = (level * lagging * mixing / rate)[:, None] * lags
    return np.column_stack([1 - level, level * (1 - lagging), slow])


def _mean_squares(weights: np.ndarray, products: np.ndarray) -> np.ndarray:
    return np.asarray(np.maximum(np.einsum("ki,kij,kj->k", weights, products, weights), 1e-9))


class BalanceFit:
    def __init__(self, first_level: float) -> None:
        self.first_level = first_level
        self.windows: list[Window] = []
        self.factors, self.covariance = np.empty(0), np.empty((0, 0))
        self.lagging, self.log_time = LAGGING, LOG_TIME

    def add(self, window: Window) -> None:
        count = len(window.products) - 2 - len(LAGS)
        if not self.factors.size:
            self.factors = np.zeros(count)
        window.level = self.windows[-1].level if self.windows else self.first_level
        window.variance = FIRST_MISFIT**2 * window.products[count, count]
        self.windows.append(window)
        del self.windows[FIRST_WINDOWS:-RECENT_WINDOWS]
        # A new window with little pressure change must not outweigh the rest before it is fitted.
        largest = max(each.variance for each in self.windows)
        for each in [window] if self.factors.any() else self.windows:
            each.variance = largest

    def improve(self, steps: int) -> None:
        for _ in range(steps):
            products = np.array([window.products for window in self.windows])
            draw = np.array([w.outflow for w in self.windows]) @ self.factors[Flows.LIQUID]
            draw = np.maximum(draw, 0.0)
            levels, standard_errors = self._step(products, draw)
            count, shares = len(self.factors), _shares(levels, self.lagging, self.log_time, draw)
            residual_power = _mean_squares(self._weights(shares), products)
            stored = _mean_squares(shares, products[:, count:, count:])
            for k, window in enumerate(self.windows):
                window.level, window.standard_error = float(levels[k]), float(standard_errors[k])
                window.misfit = math.sqrt(residual_power[k] / stored[k])
                window.variance = residual_power[k] + MIN_MISFIT**2 * stored[k]

    def _weights(self, shares: np.ndarray) -> np.ndarray:
        """The coefficients that combine each window's columns into its residual."""
        return np.hstack([np.tile(-self.factors, (len(shares), 1)), shares])

    def _step(self, products: np.ndarray, draw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One Gauss-Newton step. Returns the windows' levels and their standard errors."""
        count, windows = len(self.factors), self.windows
        levels = np.array([window.level for window in windows])
        lagging, log_time = self.lagging, self.log_time
        shares = _shares(levels, lagging, log_time, draw)

        # The unknowns: the factors, a scale on what is stored, lagging, log_time, and the levels.
        values = np.concatenate([self.factors, [1.0, lagging, log_time], levels])
        jacobian = np.zeros((*products.shape[:2], len(values)))
        jacobian[:, :count, :count] = -np.eye(count)
        jacobian[:, count:, count] = shares
        each = np.arange(len(windows))
        for where, perturbed in (
            (count + 1, _shares(levels, lagging + DIFFERENCE_STEP, log_time, draw)),
            (count + 2, _shares(levels, lagging, log_time + DIFFERENCE_STEP, draw)),
            (count + 3 + each, _shares(levels + DIFFERENCE_STEP, lagging, log_time, draw)),
        ):
            jacobian[each, count:, where] = (perturbed - shares) / DIFFERENCE_STEP
        precision = EFFECTIVE_ROWS / np.array([window.variance for window in windows])
        weighted = (precision[:, None, None] * products @ jacobian).reshape(-1, len(values))
        hessian = jacobian.reshape(-1, len(values)).T @ weighted
        gradient = self._weights(shares).ravel() @ weighted

        prior_mean, prior_std = np.array(
            [(0.0, FACTOR_STD)] * count
            + [(1.0, 10.0), (LAGGING, LAGGING_STD), (LOG_TIME, LOG_TIME_STD)]
            + [(self.first_level, FIRST_LEVEL_STD)] * FIRST_WINDOWS
            + [(level, 1.0) for level in levels[FIRST_WINDOWS:]]
        ).T
        hessian += np.diag(prior_std**-2)
        gradient += (values - prior_mean) / prior_std**2
        information = hessian.diagonal()[count + 3 :].copy()

        # Zero on both sides would fit perfectly. Constraining the storage term's power, rather than
        # its scale, prevents that without biasing the levels downwards.
        stored = np.einsum("k,ki,kij->kj", precision, shares, products[:, count:, count:])
        constraint = np.einsum("kj,kjl->l", stored, jacobian[:, count:])
        scale_only = np.eye(len(values))[count]
        constraint = constraint / constraint[count] if self.factors.any() else scale_only
        hessian += 1e8 * np.outer(constraint, constraint)

        inverse = np.linalg.inv(hessian)
        values -= inverse @ gradient
        scale, lagging, wanted_log_time = values[count : count + 3].tolist()
        self.factors, self.covariance = values[:count] / max(scale, 0.5), inverse[:count, :count]
        self.lagging = min(max(lagging, 0.0), 1.0)
        self.log_time = min(max(wanted_log_time, log_time - 0.5, SHORTEST), log_time + 0.5, LONGEST)
        return np.clip(values[count + 3 :], -0.1, 1.1), information**-0.5
