"""How well the log determines the estimates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.cluster.hierarchy import DisjointSet

from harness._commands.calibrate.sensitivity import Response
from harness._commands.calibrate.unknowns import PRIOR_STD, Unknown

CONFIDENCE = 0.95
FEWEST_BLOCKS, MOST_BLOCKS = 4, 8  # of the jackknife
MIN_BLOCK_SIZE = 4  # independent residuals per block, so that the blocks are nearly independent
MIN_EFFECTIVE_SIZE = 4  # independent residuals per signal
WIDE_INTERVAL = 0.1  # half-width above which a parameter is tested for confounding
UNDETERMINED = 0.7  # a factor of 2 either way
VARIANCE_INFLATION = 9.0  # confounded if knowing the others would cut the variance this much


@dataclass(frozen=True)
class Uncertainty:
    """For an unlogged input's level, `centres` and `half_widths` are of its mean over the knots."""

    centres: np.ndarray
    half_widths: np.ndarray
    covariance: np.ndarray


def uncertainty(response: Response, x: np.ndarray) -> Uncertainty:
    """The wider of two intervals: from the residuals' correlation time, and from a jackknife.

    The first takes the signals' errors to be independent of each other and stationary. The
    second leaves out one stretch of all signals at a time, and needs neither.
    """
    misfit, simulated = response.misfit, response.at(x)
    misfit.reweight(simulated, MIN_EFFECTIVE_SIZE)
    weights, residuals = misfit.residual_gains(simulated)[:, None], misfit.residuals(simulated)
    jacobian, errors = response.jacobian_and_errors(x)
    jacobian = _denoised(jacobian * weights, np.linalg.norm(errors * weights, axis=0))
    prior = np.diag([PRIOR_STD[unknown.kind] ** -2 for unknown in response.unknowns])
    information = jacobian.T @ jacobian + prior
    covariance = np.linalg.inv(information)
    stated = _with_means(response.unknowns)

    gradient, shifts = jacobian.T @ residuals + prior @ x, []
    blocks = int(np.clip(misfit.effective_sample_size / MIN_BLOCK_SIZE, FEWEST_BLOCKS, MOST_BLOCKS))
    for rows in np.array_split(np.argsort(misfit.time, kind="stable"), blocks):
        own = jacobian[rows]
        shifts.append(np.linalg.solve(information - own.T @ own, own.T @ residuals[rows]))
    jackknife = np.sqrt((blocks - 1) * np.var(shifts @ stated.T, axis=0))

    quantile = (1 + CONFIDENCE) / 2
    half_widths = np.maximum(
        special.ndtri(quantile) * np.sqrt((stated @ covariance @ stated.T).diagonal()),
        special.stdtrit(blocks - 1, quantile) * jackknife,
    )
    # Add the remaining distance to the optimum, which can be large on a rough plant.
    low, high = response.bounds
    free = np.minimum(x - low, high - x) > response.step
    remaining = np.zeros(len(x))
    remaining[free] = np.linalg.solve(information[np.ix_(free, free)], gradient[free])
    return Uncertainty(stated @ x, half_widths + np.abs(stated @ remaining), covariance)


def _with_means(unknowns: Sequence[Unknown]) -> np.ndarray:
    """The matrix that adds to each level the mean of its knots."""
    matrix = np.eye(len(unknowns))
    for row, level in zip(matrix, unknowns, strict=True):
        own = np.array([u.kind == "knot" and u.variable == level.variable for u in unknowns])
        if level.kind == "level" and own.any():
            row += own / own.sum()
    return matrix


def _denoised(jacobian: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Removes the finite differences' noise, which would make confounded unknowns seem distinct."""
    errors = np.where(errors > 0, errors, 1.0)
    left, sizes, right = np.linalg.svd(jacobian / errors, full_matrices=False)
    return left * np.sqrt(np.maximum(sizes**2 - 1.5, 0)) @ right * errors


def indistinguishable_groups(unknowns: Sequence[Unknown], found: Uncertainty) -> list[list[str]]:
    """Groups of unknowns in which the others can compensate for a change of one."""
    members: dict[str, list[int]] = {}
    for i, unknown in enumerate(unknowns):
        members.setdefault(label(unknown), []).append(i)
    groups = DisjointSet(members)
    for i, unknown in enumerate(unknowns):
        if unknown.kind == "parameter" and found.half_widths[i] > WIDE_INTERVAL:
            others = {name: own for name, own in members.items() if name != unknown.name}
            for name in _confounders(i, others, found.covariance):
                groups.merge(unknown.name, name)
    return [[name for name in members if name in g] for g in groups.subsets() if len(g) > 1]


def label(unknown: Unknown) -> str:
    if unknown.kind in ("level", "knot"):
        return f"unlogged {unknown.name}"
    return "initial state" if unknown.kind == "offset" else unknown.name


def _confounders(i: int, others: dict[str, list[int]], covariance: np.ndarray) -> list[str]:
    """The fewest unknowns that would determine unknown `i` if they were known."""

    def variance(given: list[str]) -> float:
        known = [k for name in given for k in others[name]]
        shared = covariance[i, known]
        return covariance[i, i] - shared @ np.linalg.solve(covariance[np.ix_(known, known)], shared)

    enough = covariance[i, i] / VARIANCE_INFLATION
    if not others or variance(list(others)) > enough:
        return []
    # Within a factor of 2 of what knowing all would give, or tight enough to be of use.
    enough = min(enough, max(4 * variance(list(others)), (WIDE_INTERVAL / 2) ** 2))
    confounders: list[str] = []
    left = math.inf
    while left > enough and len(confounders) < len(others):
        left, name = min((variance([*confounders, n]), n) for n in others if n not in confounders)
        confounders.append(name)
    return confounders
