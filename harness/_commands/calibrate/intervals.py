"""How well the log determines the estimates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from harness._commands.calibrate.sensitivity import Response
from harness._commands.calibrate.unknowns import SPREADS, Unknown

CONFIDENCE = 0.95
FEWEST_BLOCKS, MOST_BLOCKS = 4, 8  # of the jackknife
BLOCK_WORTH = 4  # independent residuals that a block should hold, or neighbours are alike
WORTH = 4  # independent residuals that a signal has at the least
LOOSE = 0.1  # a half-width from which it is asked what the parameter is confused with
UNDETERMINED = 0.7  # a factor of 2 either way
CONFUSED = 9.0  # the factor by which knowing the others would cut a variance


@dataclass(frozen=True)
class Uncertainty:
    """For an unlogged input's level, `centres` and `half_widths` are of its mean over the knots."""

    centres: np.ndarray
    half_widths: np.ndarray
    covariance: np.ndarray


def uncertainty(response: Response, x: np.ndarray) -> Uncertainty:
    """The wider of two intervals: from the residuals' correlation time, and from a jackknife.

    The first takes the signals' errors to be independent of each other and alike throughout. The
    second leaves out one stretch of all signals at a time, and needs neither.
    """
    misfit, simulated = response.misfit, response.at(x)
    misfit.reweigh(simulated, WORTH)
    weights, residuals = misfit.slopes(simulated)[:, None], misfit.residuals(simulated)
    slopes, errors = response.slopes_and_errors(x)
    slopes = _beyond_errors(slopes * weights, np.linalg.norm(errors * weights, axis=0))
    prior = np.diag([SPREADS[unknown.kind] ** -2 for unknown in response.unknowns])
    information = slopes.T @ slopes + prior
    covariance = np.linalg.inv(information)
    stated = _with_means(response.unknowns)

    gradient, shifts = slopes.T @ residuals + prior @ x, []
    blocks = int(np.clip(misfit.least_worth / BLOCK_WORTH, FEWEST_BLOCKS, MOST_BLOCKS))
    for rows in np.array_split(np.argsort(misfit.time, kind="stable"), blocks):
        own = slopes[rows]
        shifts.append(np.linalg.solve(information - own.T @ own, own.T @ residuals[rows]))
    jackknife = np.sqrt((blocks - 1) * np.var(shifts @ stated.T, axis=0))

    quantile = (1 + CONFIDENCE) / 2
    half_widths = np.maximum(
        special.ndtri(quantile) * np.sqrt((stated @ covariance @ stated.T).diagonal()),
        special.stdtrit(blocks - 1, quantile) * jackknife,
    )
    # The search stops a little short, and on a rough plant it may stop far short.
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


def _beyond_errors(slopes: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Without what their own errors add, which would tell apart unknowns that act alike."""
    errors = np.where(errors > 0, errors, 1.0)
    left, sizes, right = np.linalg.svd(slopes / errors, full_matrices=False)
    return left * np.sqrt(np.maximum(sizes**2 - 1.5, 0)) @ right * errors


def confusions(unknowns: Sequence[Unknown], found: Uncertainty) -> list[list[str]]:
    """Groups in which a change of one can be made up for by the others."""
    members: dict[str, list[int]] = {}
    for i, unknown in enumerate(unknowns):
        members.setdefault(label(unknown), []).append(i)
    groups: list[set[str]] = []
    for i, unknown in enumerate(unknowns):
        if unknown.kind == "parameter" and found.half_widths[i] > LOOSE:
            others = {name: own for name, own in members.items() if name != unknown.name}
            if partners := _partners(i, others, found.covariance):
                group = {unknown.name, *partners}
                joined = [other for other in groups if other & group]
                groups = [*(g for g in groups if g not in joined), group.union(*joined)]
    return [[name for name in members if name in group] for group in groups]


def label(unknown: Unknown) -> str:
    if unknown.kind in ("level", "knot"):
        return f"unlogged {unknown.name}"
    return "initial state" if unknown.kind == "nudge" else unknown.name


def _partners(i: int, others: dict[str, list[int]], covariance: np.ndarray) -> list[str]:
    """The fewest unknowns that would pin this one down if they were known."""

    def variance(given: list[str]) -> float:
        known = [k for name in given for k in others[name]]
        shared = covariance[i, known]
        return covariance[i, i] - shared @ np.linalg.solve(covariance[np.ix_(known, known)], shared)

    enough = covariance[i, i] / CONFUSED
    if not others or variance(list(others)) > enough:
        return []
    # Within a factor of 2 of what knowing all would give, or tight enough to be of use.
    enough = min(enough, max(4 * variance(list(others)), (LOOSE / 2) ** 2))
    partners: list[str] = []
    left = math.inf
    while left > enough and len(partners) < len(others):
        left, name = min((variance([*partners, n]), n) for n in others if n not in partners)
        partners.append(name)
    return partners
