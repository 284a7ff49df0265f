"""A Gaussian process: a guess at a margin between the cases that were run, and how sure it is."""

import numpy as np
from scipy import linalg, optimize

# Log-normal priors, as mean and deviation of the logarithm. With a dozen cases they matter.
_LENGTH = np.log(0.5), 0.7  # over which the margin changes, as a share of a range
_VARIANCE = 0.0, 1.0  # of the margin, as a share of that seen so far
_NOISE = np.log(1e-3), 2.0  # likewise


def squared_steps(these: np.ndarray, those: np.ndarray, unordered: np.ndarray) -> np.ndarray:
    """Between each pair, along each axis. Two `unordered` choices are the same, or one apart."""
    differences = these[:, None] - those
    return np.where(unordered, differences != 0, differences**2)


class Surrogate:
    """Matérn 5/2, with a length for each axis, so that it learns which keys matter."""

    def __init__(self, positions: np.ndarray, values: np.ndarray, unordered: np.ndarray) -> None:
        self._unordered = unordered
        self._positions, self._values = positions, (values - values.mean()) / values.std()
        centre, spread = np.transpose([*[_LENGTH] * len(unordered), _VARIANCE, _NOISE])
        squares = self._squares(positions)

        def implausibility(logs: np.ndarray) -> tuple[float, np.ndarray]:
            value, slope = self._misfit(logs, squares)
            deviations = (logs - centre) / spread
            return value + deviations @ deviations / 2, slope + deviations / spread

        bounds = np.column_stack([centre - 4 * spread, centre + 4 * spread])
        fit = optimize.minimize(
            implausibility, centre, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-4
        )
        self._logs = fit.x
        self._condition()

    def predict(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By how much the value is below the lowest so far, and the deviation of that."""
        covariance = self._kernel(self._logs, self._squares(positions))[0]
        explained = ((covariance @ self._whitening.T) ** 2).sum(axis=1)
        variance = np.maximum(np.exp(self._logs[-2]) - explained, 1e-12)
        return self._values.min() - covariance @ self._weights, np.sqrt(variance)

    def assume(self, position: np.ndarray) -> None:
        """Take a case that is yet to run as coming out as guessed, so that the next goes elsewhere."""
        guess = self._values.min() - self.predict(position[None])[0]
        self._positions = np.vstack([self._positions, position])
        self._values = np.append(self._values, guess)
        self._condition()

    def _squares(self, positions: np.ndarray) -> np.ndarray:
        return squared_steps(positions, self._positions, self._unordered)

    @staticmethod
    def _kernel(logs: np.ndarray, squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The covariances, and what their slopes by the lengths have in common."""
        distance = np.sqrt(5 * squares @ np.exp(-2 * logs[:-2]))
        decay = np.exp(logs[-2] - distance)
        return (1 + distance + distance**2 / 3) * decay, 5 / 3 * (1 + distance) * decay

    @staticmethod
    def _whitened(covariance: np.ndarray, logs: np.ndarray) -> np.ndarray:
        """The inverse of the Cholesky factor, with the noise."""
        identity = np.eye(len(covariance))
        factor = np.linalg.cholesky(covariance + np.exp(logs[-1]) * identity)
        return np.asarray(linalg.solve_triangular(factor, identity, lower=True))

    def _condition(self) -> None:
        covariance = self._kernel(self._logs, self._squares(self._positions))[0]
        self._whitening = self._whitened(covariance, self._logs)
        self._weights = self._whitening.T @ (self._whitening @ self._values)

    def _misfit(self, logs: np.ndarray, squares: np.ndarray) -> tuple[float, np.ndarray]:
        """Minus the logarithm of the marginal likelihood, and its gradient."""
        covariance, common = self._kernel(logs, squares)
        whitening = self._whitened(covariance, logs)
        inverse = whitening.T @ whitening
        weights = inverse @ self._values
        pull = (inverse - np.outer(weights, weights)) / 2
        by_length = np.tensordot(pull * common, squares) * np.exp(-2 * logs[:-2])
        slope = [*by_length, np.sum(pull * covariance), np.trace(pull) * np.exp(logs[-1])]
        return self._values @ weights / 2 - np.log(np.diag(whitening)).sum(), np.array(slope)
