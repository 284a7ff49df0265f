"""Subspace identification of discrete linear models, in one batch or online.

After Van Overschee and De Moor (1996), as Andreasen et al. (2019) apply it to a CO2 plant. Data
have a row for each sample, and are deviations from an operating point.
"""

from typing import Literal, NamedTuple

import numpy as np

__all__ = ["StateSpace", "Subspace", "identify"]


class StateSpace(NamedTuple):
    """x[k+1] = A x[k] + B u[k] and y[k] = C x[k] + D u[k]."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray

    def simulate(self, inputs: np.ndarray, start: np.ndarray | None = None) -> np.ndarray:
        state = np.zeros(len(self.A)) if start is None else start
        states = np.empty((len(inputs), len(state)))
        for k, drive in enumerate(inputs @ self.B.T):
            states[k], state = state, self.A @ state + drive
        return states @ self.C.T + inputs @ self.D.T


class Subspace:
    """The triangular factor of the data's Hankel matrix, kept up to date by QR updating.

    Its size does not grow with the data. `horizon` is the number of past samples, and of future
    ones; it has to exceed the order. With `forgetting` below 1, old samples fade.
    """

    def __init__(self, inputs: int, outputs: int, horizon: int, forgetting: float = 1.0) -> None:
        self._inputs, self._outputs, self._horizon = inputs, outputs, horizon
        self._decay = forgetting**0.5
        width = 2 * horizon * (inputs + outputs)
        self._factor: np.ndarray = np.zeros((width, width))
        self._tail = np.empty((0, inputs + outputs))
        self.samples = 0

    def update(self, inputs: np.ndarray, outputs: np.ndarray) -> None:
        """Add the next samples, one or many. Stretches that hold a NaN are left out."""
        m, i = self._inputs, self._horizon
        new = np.hstack([np.reshape(inputs, (-1, m)), np.reshape(outputs, (-1, self._outputs))])
        data = np.vstack([self._tail, new])
        self._tail = data[-(2 * i - 1) :]
        if len(data) < 2 * i:
            return
        windows = np.lib.stride_tricks.sliding_window_view(data, 2 * i, axis=0).swapaxes(1, 2)
        parts = windows[:, i:, :m], windows[:, :i], windows[:, i:, m:]
        rows = np.hstack([part.reshape(len(windows), -1) for part in parts])
        rows = rows[~np.isnan(rows).any(axis=1)]
        decay = self._decay ** np.arange(len(rows), -1, -1)[:, None]
        self._factor = np.asarray(
            np.linalg.qr(np.vstack([decay[0] * self._factor, decay[1:] * rows]), "r")
        )
        self.samples += len(rows)

    def step_response(self) -> np.ndarray:
        """The outputs over the horizon after a unit step, by sample, output and input."""
        effects = self._predictor()[:, : self._horizon * self._inputs]
        return effects.reshape(self._horizon, self._outputs, self._horizon, self._inputs).sum(
            axis=2
        )

    def dynamics(
        self, order: int, method: Literal["n4sid", "moesp"] = "n4sid"
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A and C, and the singular values that suggest the order."""
        if not 1 <= order <= (self._horizon - 1) * self._outputs:
            raise ValueError(f"an order of {order} needs a longer horizon than {self._horizon}")
        future, known = (
            self._horizon * self._inputs,
            len(self._factor) - self._horizon * self._outputs,
        )
        if method == "n4sid":  # the oblique projection of the future outputs on the past
            projection = self._predictor()[:, future:] @ self._factor[:known, future:known].T
        elif method == "moesp":  # the same, with the future inputs projected out
            projection = self._factor[future:known, known:].T
        else:
            raise ValueError(f"there is no method {method!r}; choose n4sid or moesp")
        directions, singular_values, _ = np.linalg.svd(projection, full_matrices=False)
        observability = directions[:, :order] * np.sqrt(singular_values[:order])
        A = np.linalg.lstsq(observability[: -self._outputs], observability[self._outputs :])[0]
        return A, observability[: self._outputs], singular_values

    def _predictor(self) -> np.ndarray:
        """The future outputs as a linear function of the future inputs and the past."""
        known = len(self._factor) - self._horizon * self._outputs
        regressors, targets = self._factor[:known, :known], self._factor[:known, known:]
        return np.linalg.lstsq(regressors, targets, rcond=1e-10)[0].T


def identify(
    inputs: np.ndarray,
    outputs: np.ndarray,
    order: int,
    *,
    horizon: int = 10,
    method: Literal["n4sid", "moesp"] = "n4sid",
    stable: bool = False,
) -> tuple[StateSpace, np.ndarray]:
    """A model and its initial state. `stable` mirrors any pole outside the unit circle into it."""
    subspace = Subspace(inputs.shape[1], outputs.shape[1], horizon)
    for first in range(0, len(inputs), 5000):
        subspace.update(inputs[first : first + 5000], outputs[first : first + 5000])
    A, C, _ = subspace.dynamics(order, method)
    poles, modes = np.linalg.eig(A)
    if stable and np.abs(poles).max() > 1:
        A = (modes * (poles / np.maximum(np.abs(poles) ** 2, 1)) @ np.linalg.inv(modes)).real

    # The outputs are linear in the initial state, B and D.
    m, p = inputs.shape[1], outputs.shape[1]
    effect = np.hstack([np.eye(order), np.zeros((order, order * m))])
    regressors = np.empty((len(inputs), p, order * (m + 1) + p * m))
    drives = np.kron(inputs[:, None, :], np.eye(order))
    for k, drive in enumerate(drives):
        regressors[k, :, : order * (m + 1)] = C @ effect
        effect = A @ effect
        effect[:, order:] += drive
    regressors[:, :, order * (m + 1) :] = np.kron(inputs[:, None, :], np.eye(p))
    fitted = np.linalg.lstsq(regressors.reshape(len(inputs) * p, -1), outputs.ravel())[0]
    start, B, D = np.split(fitted, [order, order * (m + 1)])
    return StateSpace(A, B.reshape(m, order).T, C, D.reshape(m, p).T), start
