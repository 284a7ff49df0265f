"""The H∞ proportional-integral observer and the input-limited feedback of Ban, Kwon and Won.

Both are designed by linear matrix inequalities on a continuous model. This module needs CVXPY, from
the extra `design`; the controller that uses the result does not.
"""

import warnings
from typing import Any

import numpy as np

SLACK = 2.0  # the observer's H∞ bound may be this multiple of the optimum
_MARGIN = 1e-6  # makes the inequalities strict


class InfeasibleDesign(ValueError):
    """No gain meets what was asked."""


def design_observer(
    A: np.ndarray,
    C: np.ndarray,
    disturbance: np.ndarray,
    noise: np.ndarray,
    weight: np.ndarray,
    *,
    fastest: float,
    gamma: float | None = None,
) -> tuple[np.ndarray, float]:
    """Theorem 1, with sensor noise: the gain L, and γ, a bound on the H∞ norm of the error system.

    That system is de/dt = (A - L C) e + disturbance d - L noise n, with the output weight e. A is the
    plant extended by its faults. No pole is faster than `fastest` per second.
    """
    import cvxpy as cp

    P = cp.Variable((len(A), len(A)), symmetric=True)
    Y, bound = cp.Variable(C.T.shape), cp.Variable()
    closed, driven = P @ A - Y @ C, cp.hstack([P @ disturbance, -Y @ noise])
    identity = np.eye(driven.shape[1])
    inequality = cp.bmat(
        [[closed + closed.T + weight.T @ weight, driven], [driven.T, -bound * identity]]
    )
    constraints = [_negative(inequality), *_poles_within(closed, P, fastest)]
    level = _solve("observer", bound, constraints, gamma)
    # The optimal bound needs gains that amplify noise, so relax it and minimize the error variance.
    level = min(SLACK * level, gamma or np.inf)
    variance = cp.matrix_frac(weight.T, P)
    _solve("observer", variance, [*constraints, bound <= level**2], None)
    return np.linalg.solve(np.asarray(P.value), np.asarray(Y.value)), level


def design_feedback(
    A: np.ndarray,
    B: np.ndarray,
    C: np.ndarray,
    disturbance: np.ndarray,
    limits: np.ndarray,
    *,
    fastest: float,
    gamma: float | None = None,
) -> tuple[np.ndarray, float]:
    """Theorem 2: the gain K of u = K x, and γ, a bound on the H∞ norm from d to C x.

    For any disturbance d of unit energy, each input stays within its `limits`.
    """
    import cvxpy as cp

    Q = cp.Variable((len(A), len(A)), symmetric=True)
    Y, bound = cp.Variable(B.T.shape), cp.Variable()
    closed = A @ Q + B @ Y
    inequality = cp.bmat(
        [
            [closed + closed.T + disturbance @ disturbance.T, Q @ C.T],
            [C @ Q, -bound * np.eye(len(C))],
        ]
    )
    constraints = [_negative(inequality), *_poles_within(closed, Q, fastest)]
    for j, limit in enumerate(limits):
        row = Y[j : j + 1] / limit
        constraints.append(_negative(-cp.bmat([[np.eye(1), row], [row.T, Q]])))
    level = _solve("feedback", bound, constraints, gamma)
    return np.linalg.solve(np.asarray(Q.value), np.asarray(Y.value).T).T, level


def _negative(matrix: Any) -> Any:
    return (matrix + matrix.T) / 2 << -_MARGIN * np.eye(matrix.shape[0])


def _poles_within(closed: Any, lyapunov: Any, fastest: float) -> list[Any]:
    """Constrains the poles to the disc whose diameter is the real axis from -`fastest` to 0."""
    import cvxpy as cp

    radius, shifted = fastest / 2, closed + fastest / 2 * lyapunov
    return [_negative(cp.bmat([[-radius * lyapunov, shifted], [shifted.T, -radius * lyapunov]]))]


def _solve(what: str, squared: Any, constraints: list[Any], gamma: float | None) -> float:
    import cvxpy as cp

    problem = cp.Problem(cp.Minimize(squared), constraints)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the solution's accuracy is checked below
            problem.solve(solver=cp.CLARABEL)
    except cp.SolverError:
        raise InfeasibleDesign(
            f"the {what}'s design is infeasible: the solver finds no gain"
        ) from None
    if squared.value is None or any(c.violation() > 100 * _MARGIN for c in constraints):
        raise InfeasibleDesign(
            f"the {what}'s design is infeasible: no gain keeps its poles and limits. "
            "Is every slow mode observable and controllable?"
        )
    level = float(np.sqrt(squared.value))
    if gamma is not None and level > gamma:
        raise InfeasibleDesign(
            f"the {what}'s design is infeasible for γ = {gamma:g}; the least is {level:.4g}"
        )
    return level
