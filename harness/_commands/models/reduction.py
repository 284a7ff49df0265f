"""Controllability, observability and reduction of a continuous linear model."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

MARGINAL = 1e-7  # 1/s; a slower mode counts as an integrator
NEGLIGIBLE = 1e-7  # relative to the strongest coupling


class Matrices(NamedTuple):
    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray


def reached_states(A: np.ndarray, B: np.ndarray) -> int:
    """The dimension of the controllable subspace, by the staircase method; of (Aᵀ, Cᵀ), the observable."""
    basis = np.zeros((len(A), 0))
    block, threshold = B, NEGLIGIBLE * np.linalg.norm(B, 2)
    while block.shape[1] and basis.shape[1] < len(A):
        for _ in range(2):  # one pass leaves rounding errors as large as the threshold
            block = block - basis @ (basis.T @ block)
        directions, singular_values, _ = np.linalg.svd(block, full_matrices=False)
        new = directions[:, singular_values > threshold]
        basis, block = np.hstack([basis, new]), A @ new
        threshold = NEGLIGIBLE * np.linalg.norm(A, 2)
    return min(basis.shape[1], len(A))


class Balanced:
    """A balanced realization of the stable part. Integrators and unstable modes are not reduced.

    python-control's `balred` would need Slycot, a further compiled dependency.
    """

    def __init__(self, system: Matrices) -> None:
        A, B, C, self._D = system
        schur, rotation, stable = linalg.schur(A, sort=lambda real, imaginary: real < -MARGINAL)
        coupling = np.zeros((stable, len(A) - stable))
        if coupling.size:
            coupling = linalg.solve_sylvester(
                schur[:stable, :stable], -schur[stable:, stable:], -schur[:stable, stable:]
            )
        B, C = rotation.T @ B, C @ rotation
        extra_A, extra_B = schur[stable:, stable:], B[stable:]
        extra_C = C[:, :stable] @ coupling + C[:, stable:]
        self._unreduced = extra_A, extra_B, extra_C
        # Conserved masses are integrators that no input drives, so they are dropped.
        is_undriven = np.linalg.norm(extra_C @ extra_B) < 1e-6 * np.linalg.norm(C @ B)
        if is_undriven and np.abs(extra_A).max(initial=0) < 1e3 * MARGINAL:
            self._unreduced = np.zeros((0, 0)), B[:0], C[:, :0]
        A, B, C = schur[:stable, :stable], B[:stable] - coupling @ B[stable:], C[:, :stable]

        controllability, observability = _gramian_root(A, B), _gramian_root(A.T, C.T)
        left, self.singular_values, right = np.linalg.svd(observability.T @ controllability)
        kept = self.singular_values > 1e-9 * self.singular_values.max(initial=0)
        weights = self.singular_values[kept] ** -0.5
        to_balanced = (observability @ left[:, kept] * weights).T
        from_balanced = controllability @ right[kept].T * weights
        self._stable = to_balanced @ A @ from_balanced, to_balanced @ B, C @ from_balanced

    def order_for(self, error: float) -> int:
        """The least order whose error bound is at most `error` times the largest singular value."""
        bounds = 2 * np.cumsum(self.singular_values[::-1])[::-1]
        kept = int(np.sum(bounds > error * self.singular_values.max(initial=0)))
        return len(self._unreduced[0]) + kept

    def reduced(self, order: int) -> Matrices:
        """Removed states are held at their steady state, which keeps the static gain."""
        A, B, C = self._stable
        n = min(max(order - len(self._unreduced[0]), 0), len(A))
        settled = np.linalg.solve(A[n:, n:], np.hstack([A[n:, :n], B[n:]]))
        kept = (
            np.block([[A[:n, :n], B[:n]], [C[:, :n], self._D]])
            - np.vstack([A[:n, n:], C[:, n:]]) @ settled
        )
        extra_A, extra_B, extra_C = self._unreduced
        return Matrices(
            linalg.block_diag(kept[:n, :n], extra_A).reshape(n + len(extra_A), n + len(extra_A)),
            np.vstack([kept[:n, n:], extra_B]),
            np.hstack([kept[n:, :n], extra_C]),
            kept[n:, n:],
        )


def _gramian_root(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    if not len(A):
        return A
    values, vectors = np.linalg.eigh(linalg.solve_continuous_lyapunov(A, -B @ B.T))
    return vectors * np.sqrt(values.clip(min=0))
