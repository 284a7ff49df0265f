"""The receiver's energy balance, fitted to many windows at once.

    Σ factor · term of a flow = (1 - level) · vapour + level · (stirred + lagging liquid)

On the right is what each phase stores as the pressure moves. The factors, the share of the liquid
that lags and its mixing time are the plant's; the level is each window's own. The first windows,
whose level is known, stay in the fit for good, so that its scale cannot drift.
"""

import math
from dataclasses import dataclass

import numpy as np

from controllers.monitors._charge.flows import Flows

LAGS = 5.0 * 2.0 ** np.arange(8)  # s; any other is interpolated between two of these
FIRST_WINDOWS, RECENT_WINDOWS = 4, 48
INDEPENDENT = 25.0  # residuals in one window
FIRST_MISFIT = 0.3  # presumed of a new window, so that it has little say
LEAST_MISFIT = 0.03  # keeps one lucky window from outweighing the rest
# What is presumed, and how loosely.
FACTOR_DOUBT, FIRST_LEVEL_DOUBT = 3.0, 0.01
LAGGING, LAGGING_DOUBT = 0.5, 0.5
LOG_TIME, LOG_TIME_DOUBT = math.log(60.0), 1.5
SHORTEST, LONGEST = math.log(5.0), math.log(1000.0)
NUDGE = 1e-4  # for derivatives


@dataclass
class Window:
    products: np.ndarray  # means, of each two of: the flows' terms, vapour, liquid and its lags
    outflow: np.ndarray  # mean terms of the liquid that leaves, by volume
    level: float = math.nan
    doubt: float = math.inf  # the level's standard error
    misfit: float = math.nan  # rms of what the balance misses, over that of what is stored
    variance: float = math.nan  # of what it misses


def _shares(level: np.ndarray, lagging: float, log_time: float, draw: np.ndarray) -> np.ndarray:
    """Of vapour, liquid and each lag in what is stored. `draw` is in receiver volumes a second."""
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
        # One in which the pressure hardly moved must not outweigh the rest before it is judged.
        largest = max(each.variance for each in self.windows)
        for each in [window] if self.factors.any() else self.windows:
            each.variance = largest

    def improve(self, steps: int) -> None:
        for _ in range(steps):
            products = np.array([window.products for window in self.windows])
            draw = np.array([w.outflow for w in self.windows]) @ self.factors[Flows.LIQUID]
            draw = np.maximum(draw, 0.0)
            levels, doubts = self._step(products, draw)
            count, shares = len(self.factors), _shares(levels, self.lagging, self.log_time, draw)
            missed = _mean_squares(self._weights(shares), products)
            stored = _mean_squares(shares, products[:, count:, count:])
            for k, window in enumerate(self.windows):
                window.level, window.doubt = float(levels[k]), float(doubts[k])
                window.misfit = math.sqrt(missed[k] / stored[k])
                window.variance = missed[k] + LEAST_MISFIT**2 * stored[k]

    def _weights(self, shares: np.ndarray) -> np.ndarray:
        """That turn each window's columns into what its balance misses."""
        return np.hstack([np.tile(-self.factors, (len(shares), 1)), shares])

    def _step(self, products: np.ndarray, draw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One of Gauss and Newton's. Returns the windows' levels and their standard errors."""
        count, windows = len(self.factors), self.windows
        levels = np.array([window.level for window in windows])
        lagging, log_time = self.lagging, self.log_time
        shares = _shares(levels, lagging, log_time, draw)

        # The unknowns: the factors, a scale on what is stored, lagging, log_time, and the levels.
        values = np.concatenate([self.factors, [1.0, lagging, log_time], levels])
        slopes = np.zeros((*products.shape[:2], len(values)))
        slopes[:, :count, :count] = -np.eye(count)
        slopes[:, count:, count] = shares
        each = np.arange(len(windows))
        for where, nudged in (
            (count + 1, _shares(levels, lagging + NUDGE, log_time, draw)),
            (count + 2, _shares(levels, lagging, log_time + NUDGE, draw)),
            (count + 3 + each, _shares(levels + NUDGE, lagging, log_time, draw)),
        ):
            slopes[each, count:, where] = (nudged - shares) / NUDGE
        trust = INDEPENDENT / np.array([window.variance for window in windows])
        weighted = (trust[:, None, None] * products @ slopes).reshape(-1, len(values))
        curvature = slopes.reshape(-1, len(values)).T @ weighted
        gradient = self._weights(shares).ravel() @ weighted

        presumed, doubts = np.array(
            [(0.0, FACTOR_DOUBT)] * count
            + [(1.0, 10.0), (LAGGING, LAGGING_DOUBT), (LOG_TIME, LOG_TIME_DOUBT)]
            + [(self.first_level, FIRST_LEVEL_DOUBT)] * FIRST_WINDOWS
            + [(level, 1.0) for level in levels[FIRST_WINDOWS:]]
        ).T
        curvature += np.diag(doubts**-2)
        gradient += (values - presumed) / doubts**2
        information = curvature.diagonal()[count + 3 :].copy()

        # Both sides would shrink to nothing. Holding the power of what is stored, rather than its
        # scale, leaves the fit no gain in reading every level low.
        stored = np.einsum("k,ki,kij->kj", trust, shares, products[:, count:, count:])
        held = np.einsum("kj,kjl->l", stored, slopes[:, count:])
        held = held / held[count] if self.factors.any() else np.eye(len(values))[count]
        curvature += 1e8 * np.outer(held, held)

        inverse = np.linalg.inv(curvature)
        values -= inverse @ gradient
        scale, lagging, wanted_log_time = values[count : count + 3].tolist()
        self.factors, self.covariance = values[:count] / max(scale, 0.5), inverse[:count, :count]
        self.lagging = min(max(lagging, 0.0), 1.0)
        self.log_time = min(max(wanted_log_time, log_time - 0.5, SHORTEST), log_time + 0.5, LONGEST)
        return np.clip(values[count + 3 :], -0.1, 1.1), information**-0.5
