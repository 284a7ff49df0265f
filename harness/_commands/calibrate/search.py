"""Finding the estimates: least squares, with the signals weighed anew between rounds."""

import numpy as np
from scipy import optimize

from harness._commands.calibrate.sensitivity import Response
from harness._commands.calibrate.unknowns import SPREADS

MOST_ROUNDS = 25
RUNS_A_ROUND = 5  # besides those for the slopes
FIRST_REACH = 0.5  # of a round's first step
NEGLIGIBLE = 0.5  # a fall in χ² that is not worth a step: under a standard error
# Far from the optimum, residuals are one long curve. Taken at that worth, they would not outweigh
# what is assumed beforehand, and the search would stop there.
WORTH = 40


def search(response: Response, x: np.ndarray) -> tuple[np.ndarray, bool]:
    """The best point near `x`, and whether the search came to rest there."""
    response.misfit.reweigh(response.at(x), WORTH)
    response.choose_step(x)
    for _ in range(MOST_ROUNDS):
        x, is_at_rest = _Round(response, x).run()
        response.misfit.reweigh(response.at(x), WORTH)
        if is_at_rest and not response.forget_distant_slopes(x):
            return x, True
    return x, False


class _Round:
    """SciPy's first step is as long as its start is far from 0, so it gets shifted coordinates."""

    def __init__(self, response: Response, x: np.ndarray) -> None:
        self._response, self._misfit, self._x = response, response.misfit, x
        self._spreads = np.array([SPREADS[unknown.kind] for unknown in response.unknowns])
        self._start = np.full(len(x), FIRST_REACH / np.sqrt(len(x)))

    def run(self) -> tuple[np.ndarray, bool]:
        before, slopes = self._residuals(self._start), self._slopes(self._start)
        low, high = self._response.bounds - self._x
        negligible = min(NEGLIGIBLE, 0.01 * before @ before)
        if before @ before - 2 * _least_cost(slopes, before, low, high) < negligible:
            return self._x, True
        found = optimize.least_squares(
            self._residuals,
            self._start,
            self._slopes,
            bounds=(low + self._start, high + self._start),
            ftol=0.1,  # by then the weights are out of date
            xtol=None,
            gtol=None,
            max_nfev=RUNS_A_ROUND,
        )
        return self._point(found.x), before @ before - 2 * found.cost < negligible

    def _point(self, shifted: np.ndarray) -> np.ndarray:
        return self._x + (shifted - self._start)

    def _residuals(self, shifted: np.ndarray) -> np.ndarray:
        x = self._point(shifted)
        return np.r_[self._misfit.residuals(self._response.at(x)), x / self._spreads]

    def _slopes(self, shifted: np.ndarray) -> np.ndarray:
        x = self._point(shifted)
        weighted = self._response.slopes(x) * self._misfit.slopes(self._response.at(x))[:, None]
        return np.vstack([weighted, np.diag(1 / self._spreads)])


def _least_cost(
    slopes: np.ndarray, residuals: np.ndarray, low: np.ndarray, high: np.ndarray
) -> float:
    """That a step could reach, if the slopes held."""
    return float(optimize.lsq_linear(slopes, -residuals, (low, high), method="bvls").cost)
