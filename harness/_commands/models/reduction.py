"""Controllability, observability and reduction of a continuous linear model."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

MARGINAL = 1e-7  # 1/s; a slower mode counts as an integrator
NEGLIGIBLE = 1e-7  # of the strongest coupling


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
        for _ in range(2):  # once leaves rounding errors of the size that is being tested
            block = block - basis @ (basis.T @ block)
        directions, strengths, _ = np.linalg.svd(block, full_matrices=False)
        new = directions[:, strengths > threshold]
        basis, block, threshold = (
            np.hstack([basis, new]),
            A @ new,
            NEGLIGIBLE * np.linalg.norm(A, 2),
        )
    return min(basis.shape[1], len(A))


class Balanced:
    """The stable part in coordinates that rank its states by their Hankel singular values."""

    def __init__(self, system: Matrices) -> None:
        A, B, C, self._D = system
        schur, turn, stable = linalg.schur(A, sort=lambda real, imaginary: real < -MARGINAL)
        coupling = np.zeros((stable, len(A) - stable))
        if coupling.size:
            coupling = linalg.solve_sylvester(
                schur[:stable, :stable], -schur[stable:, stable:], -schur[:stable, stable:]
            )
        B, C = turn.T @ B, C @ turn
        self._rest = schur[stable:, stable:], B[stable:], C[:, :stable] @ coupling + C[:, stable:]
        # Conserved masses integrate, but nothing moves them.
        if (
            np.linalg.norm(self._rest[2] @ self._rest[1]) < 1e-6 * np.linalg.norm(C @ B)
            and np.abs(self._rest[0]).max(initial=0) < 1e3 * MARGINAL
        ):
            self._rest = np.zeros((0, 0)), B[:0], C[:, :0]
        A, B, C = schur[:stable, :stable], B[:stable] - coupling @ B[stable:], C[:, :stable]

        reach, sight = _gramian_root(A, B), _gramian_root(A.T, C.T)
        left, self.singular_values, right = np.linalg.svd(sight.T @ reach)
        kept = self.singular_values > 1e-9 * self.singular_values.max(initial=0)
        weights = self.singular_values[kept] ** -0.5
        into, out_of = (sight @ left[:, kept] * weights).T, reach @ right[kept].T * weights
        self._stable = into @ A @ out_of, into @ B, C @ out_of

    def order_for(self, error: float) -> int:
        """The least order whose error bound, twice the sum of the values left out, is this share of the first."""
        bounds = 2 * np.cumsum(self.singular_values[::-1])[::-1]
        return len(self._rest[0]) + int(
            np.sum(bounds > error * self.singular_values.max(initial=0))
        )

    def reduced(self, order: int) -> Matrices:
        """The states that are left out are taken as settled, which keeps the static gain."""
        A, B, C = self._stable
        n = min(max(order - len(self._rest[0]), 0), len(A))
        settled = np.linalg.solve(A[n:, n:], np.hstack([A[n:, :n], B[n:]]))
        kept = (
            np.block([[A[:n, :n], B[:n]], [C[:, :n], self._D]])
            - np.vstack([A[:n, n:], C[:, n:]]) @ settled
        )
        rest_A, rest_B, rest_C = self._rest
        return Matrices(
            linalg.block_diag(kept[:n, :n], rest_A).reshape(n + len(rest_A), n + len(rest_A)),
            np.vstack([kept[:n, n:], rest_B]),
            np.hstack([kept[n:, :n], rest_C]),
            kept[n:, n:],
        )


def _gramian_root(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    if not len(A):
        return A
    values, vectors = np.linalg.eigh(linalg.solve_continuous_lyapunov(A, -B @ B.T))
    return vectors * np.sqrt(values.clip(min=0))
