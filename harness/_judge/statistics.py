"""Estimates with 95 % confidence intervals, and the measures of a detector.

Values with the same label in `groups` may depend on each other in any way, so an interval rests on
the number of groups. Without `groups`, each value is one.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

LEVEL = 0.95
_TAIL = (1 - LEVEL) / 2
_Z = float(special.ndtri(1 - _TAIL))

Groups = np.ndarray | None


class Estimate(NamedTuple):
    """NaN where the data do not say."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


def _known(values: ArrayLike, groups: Groups) -> tuple[np.ndarray, np.ndarray]:
    """The values that are not NaN, and their groups numbered from 0."""
    numbers = np.atleast_1d(np.asarray(values, float))
    known = ~np.isnan(numbers)
    labels = np.arange(len(numbers)) if groups is None else groups
    return numbers[known], np.unique(labels[known], return_inverse=True)[1]


def _worth(groups: np.ndarray) -> float:
    """How many independent values these are worth at the least; fewer if groups differ in size."""
    return len(groups) ** 2 / float(np.sum(np.bincount(groups) ** 2))


def _student(count: float) -> float:
    return float(special.stdtrit(count - 1, 1 - _TAIL))


def _variance_of_mean(values: np.ndarray, groups: np.ndarray) -> float:
    """By leaving out one group at a time; NaN if there is only one."""
    sizes = np.bincount(groups)
    if len(sizes) < 2:
        return math.nan
    shifts = np.bincount(groups, values - values.mean()) / (len(values) - sizes)
    return float(np.sum(shifts**2)) * (len(sizes) - 1) / len(sizes)


def proportion(outcomes: np.ndarray, groups: Groups = None) -> Estimate:
    """The share that is true, or not zero, with Clopper and Pearson's exact interval."""
    outcomes, groups = _known(outcomes, groups)
    if not len(outcomes):
        return Estimate()
    share, trials = float(np.mean(outcomes != 0)), _worth(groups)
    hits, misses = share * trials, (1 - share) * trials
    low = special.betaincinv(hits, misses + 1, _TAIL) if hits else 0.0
    return Estimate(share, low, special.betaincinv(hits + 1, misses, 1 - _TAIL) if misses else 1.0)


def mean(values: np.ndarray, groups: Groups = None) -> Estimate:
    """Student's interval, which for groups of one size is that of their means."""
    values, groups = _known(values, groups)
    if not len(values):
        return Estimate()
    half = _student(_worth(groups)) * math.sqrt(_variance_of_mean(values, groups))
    return Estimate(values.mean(), values.mean() - half, values.mean() + half)


def median(values: np.ndarray, groups: Groups = None) -> Estimate:
    """The interval between order statistics, which assumes no distribution; it needs six groups."""
    values, groups = _known(values, groups)
    if not len(values):
        return Estimate()
    values, count = np.sort(values), round(_worth(groups))
    rank = int(np.sum(special.bdtr(np.arange(count), count, 0.5) <= _TAIL))
    beyond = (rank - 1) * len(values) // count
    return Estimate(
        float(np.median(values)), *((values[beyond], values[-1 - beyond]) if rank else ())
    )


def rate(events: ArrayLike, exposures: ArrayLike, groups: Groups = None) -> Estimate:
    """Garwood's exact interval for a Poisson count, here of bunches of events.

    One event may show in every run of its group, and events may come in bursts. So a bunch has the
    size of a group, or more if the groups' counts scatter more than that explains.
    """
    exposures = np.atleast_1d(np.asarray(exposures, float))
    counts = np.where(exposures > 0, events, np.nan)
    exposures = exposures[~np.isnan(counts)]
    counts, groups = _known(counts, groups)
    if not len(counts):
        return Estimate()
    count, exposure, number = counts.sum(), exposures.sum(), groups.max() + 1
    bunch = len(counts) / _worth(groups)
    if count and number > 1:
        expected = np.bincount(groups, exposures) * count / exposure
        scatter = np.sum((np.bincount(groups, counts) - expected) ** 2 / expected) / (number - 1)
        bunch = max(bunch, scatter * (_student(number) / _Z) ** 2)
    low = special.gammaincinv(count / bunch, _TAIL) if count else 0.0
    high = special.gammaincinv(count / bunch + 1, 1 - _TAIL)
    return Estimate(count / exposure, low * bunch / exposure, high * bunch / exposure)


def roc(faulty: np.ndarray, healthy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """False and true positive rates as the threshold falls through every score."""
    thresholds = np.unique(np.concatenate([faulty, healthy]))[::-1]

    def share_at_or_above(scores: np.ndarray) -> np.ndarray:
        return np.concatenate([[0], 1 - np.searchsorted(np.sort(scores), thresholds) / len(scores)])

    return share_at_or_above(healthy), share_at_or_above(faulty)


def _share_beaten(scores: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each score, of the others; a tie counts half."""
    others = np.sort(others)
    below, up_to = np.searchsorted(others, scores), np.searchsorted(others, scores, "right")
    return (below + up_to) / (2 * len(others))


def auc(
    faulty: np.ndarray,
    healthy: np.ndarray,
    faulty_groups: Groups = None,
    healthy_groups: Groups = None,
) -> Estimate:
    """The area under the ROC curve, with Wilson's interval for a share of some number of trials.

    That number gives Mann and Whitney's variance at an area of a half. It is lowered if the scores
    show more variance, but not below the number of groups, whose variance no area can exceed.
    """
    faulty, faulty_groups = _known(faulty, faulty_groups)
    healthy, healthy_groups = _known(healthy, healthy_groups)
    if not len(faulty) or not len(healthy):
        return Estimate()
    wins, losses = _share_beaten(faulty, healthy), _share_beaten(healthy, faulty)
    area, count = float(wins.mean()), min(_worth(faulty_groups), _worth(healthy_groups))
    trials = 3 * count**2 / (2 * count + 1)
    variance = _variance_of_mean(wins, faulty_groups) + _variance_of_mean(losses, healthy_groups)
    if variance > 0:
        trials = max(count, min(trials, area * (1 - area) / variance * (_Z / _student(count)) ** 2))
    half_step = 0.5 / count**2
    low = _wilson(max(area - half_step, 0), trials, -_Z)
    return Estimate(area, min(low, area), max(_wilson(min(area + half_step, 1), trials, _Z), area))


def _wilson(share: float, trials: float, z: float) -> float:
    reach = z * math.sqrt(trials * share * (1 - share) + z**2 / 4)
    return min(max((trials * share + z**2 / 2 + reach) / (trials + z**2), 0.0), 1.0)


def d_prime(area: float) -> float:
    """The sensitivity index that an AUC stands for (Pintér 2019, equation 9.2)."""
    return math.sqrt(2) * float(special.ndtri(area))
