"""Finding the estimates: least squares, with the signals reweighted between rounds."""

import numpy as np
from scipy import optimize

from harness._commands.calibrate.sensitivity import Response
from harness._commands.calibrate.unknowns import PRIOR_STD

MAX_ROUNDS = 25
RUNS_PER_ROUND = 5  # besides those for the Jacobian
FIRST_STEP = 0.5  # the trust region's radius at the start of a round
NEGLIGIBLE = 0.5  # a fall in χ² that is not worth a step: under a standard error
# Far from the optimum, residuals are so correlated that they would count as only a few samples. The
# prior would then outweigh them, and the search would stop early.
MIN_EFFECTIVE_SIZE = 40


def search(response: Response, x: np.ndarray) -> tuple[np.ndarray, bool]:
    """The best point near `x`, and whether the search converged there."""
    response.misfit.reweight(response.at(x), MIN_EFFECTIVE_SIZE)
    response.choose_step(x)
    for _ in range(MAX_ROUNDS):
        x, converged = _Round(response, x).run()
        response.misfit.reweight(response.at(x), MIN_EFFECTIVE_SIZE)
        if converged and not response.discard_stale_jacobian(x):
            return x, True
    return x, False


class _Round:
    """One call of SciPy, in shifted coordinates, since its first trust radius is the start's norm."""

    def __init__(self, response: Response, x: np.ndarray) -> None:
        self._response, self._misfit, self._x = response, response.misfit, x
        self._prior_std = np.array([PRIOR_STD[unknown.kind] for unknown in response.unknowns])
        self._start = np.full(len(x), FIRST_STEP / np.sqrt(len(x)))

    def run(self) -> tuple[np.ndarray, bool]:
        before, jacobian = self._residuals(self._start), self._jacobian(self._start)
        low, high = self._response.bounds - self._x
        negligible = min(NEGLIGIBLE, 0.01 * before @ before)
        if before @ before - 2 * _least_cost(jacobian, before, low, high) < negligible:
            return self._x, True
        found = optimize.least_squares(
            self._residuals,
            self._start,
            self._jacobian,
            bounds=(low + self._start, high + self._start),
            ftol=0.1,  # by then the weights are out of date
            xtol=None,
            gtol=None,
            max_nfev=RUNS_PER_ROUND,
        )
        return self._point(found.x), before @ before - 2 * found.cost < negligible

    def _point(self, shifted: np.ndarray) -> np.ndarray:
        return self._x + (shifted - self._start)

    def _residuals(self, shifted: np.ndarray) -> np.ndarray:
        x = self._point(shifted)
        return np.r_[self._misfit.residuals(self._response.at(x)), x / self._prior_std]

    def _jacobian(self, shifted: np.ndarray) -> np.ndarray:
        x = self._point(shifted)
        jacobian = self._response.jacobian(x)
        gains = self._misfit.residual_gains(self._response.at(x))
        return np.vstack([jacobian * gains[:, None], np.diag(1 / self._prior_std)])


def _least_cost(
    jacobian: np.ndarray, residuals: np.ndarray, low: np.ndarray, high: np.ndarray
) -> float:
    """The least cost that a step could reach if the model were linear."""
    return float(optimize.lsq_linear(jacobian, -residuals, (low, high), method="bvls").cost)
