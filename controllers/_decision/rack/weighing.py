"""Which one fault explains the equations' sums best, and by how much: a likelihood ratio."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from controllers._decision.rack.hypotheses import Hypothesis
from controllers._residuals.rack.blocks import Point
from controllers._residuals.rack.model import Model

# Heat recovery cools the discharge gas unseen. So that equation may take sides, but never convict.
FICKLE, FICKLE_CAP = "discharge", 16.0
SLOPPINESS = 0.15  # of an effect, which is worked out at the window's mean
FRESH = 2.5  # a growing error's rate, over its mean in the window by the window's length
REFINED = 7  # hypotheses whose size is solved for; the rest are taken as linear


class Fit(NamedTuple):
    hypothesis: Hypothesis
    size: float
    misfit: float  # half a χ², with the odds against the hypothesis
    evidence: float  # log-likelihood ratio against health
    left: float  # share of the χ² that it does not explain
    support: list[tuple[float, int]]  # standard deviations that it explains, and in which equation


class _Norm:
    """χ² of sums with this covariance."""

    def __init__(self, covariance: np.ndarray, valid: np.ndarray, firm: np.ndarray) -> None:
        self._all, self._firm = (self._inverse(covariance, chosen) for chosen in (valid, firm))

    @staticmethod
    def _inverse(covariance: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        inverse, cells = np.zeros_like(covariance), np.ix_(chosen, chosen)
        inverse[cells] = np.linalg.inv(covariance[cells])
        return inverse

    def __call__(self, sums: np.ndarray) -> float:
        return float(min(sums @ self._all @ sums, sums @ self._firm @ sums + FICKLE_CAP))

    def firmly(self, sums: np.ndarray) -> float:
        return float(sums @ self._firm @ sums)

    def size(self, sums: np.ndarray, slope: np.ndarray) -> float:
        """The multiple of `slope` that comes nearest."""
        sizes = [
            float(slope @ inverse @ sums / (slope @ inverse @ slope + 1e-300))
            for inverse in (self._all, self._firm)
        ]
        return min(sizes, key=lambda size: self(sums - size * slope))


def weigh(
    model: Model,
    point: Point,
    sums: np.ndarray,
    covariance: np.ndarray,
    valid: np.ndarray,
    seconds: float,
    candidates: Sequence[Hypothesis],
    odds: Callable[[Hypothesis, float], float],
    earlier: Mapping[str, float],
) -> list[Fit]:
    """The best first. `odds` gives the log-odds against a hypothesis of a size, from other signs.

    A sensor's error is also tried at its `earlier` size, since near the dome none acts in proportion.
    """
    firm = valid & [name != FICKLE for name in model.names]
    strict = _Norm(covariance, valid, firm)
    norm = _Norm(covariance + np.diag((SLOPPINESS * sums) ** 2), valid, firm)
    flows, stores = model.at_rest(point)
    deviations = np.sqrt(np.diag(covariance))

    def effects(hypothesis: Hypothesis, size: float) -> tuple[np.ndarray, np.ndarray]:
        """Of a fault that is old, and of one that is still growing."""
        undone_flows, undone_stores = model.at_rest(hypothesis.undo(point, size))
        old = flows - undone_flows
        return old, old + (stores - undone_stores) * (FRESH / seconds)

    def bounded(hypothesis: Hypothesis, size: float) -> float:
        return min(max(size, hypothesis.bounds[0]), hypothesis.bounds[1])

    trials, guessed = [], {}
    for hypothesis in candidates:
        nudge = hypothesis.smallest / 2
        if not np.any((both := effects(hypothesis, nudge))[1]) and hypothesis.bounds[0] < 0:
            both = effects(hypothesis, nudge := -nudge)  # it stood at its stop
        options = []
        for age, effect in enumerate(both[: 1 + hypothesis.is_sensor]):
            size = bounded(hypothesis, norm.size(sums, effect / nudge))
            options.append((norm(sums - size * effect / nudge) / 2, age, size))
        starts = [hypothesis.brink(point), earlier.get(hypothesis.target, 0.0)]
        if starts := [
            s
            for s in starts
            if hypothesis.is_sensor and hypothesis.smallest < abs(s) < hypothesis.bounds[1]
        ]:
            options.append(min((norm(sums - effects(hypothesis, s)[0]) / 2, 0, s) for s in starts))
            guessed[hypothesis.target] = options[-1]
        misfit, age, size = min(options)
        trials.append((misfit + odds(hypothesis, size), age, size, hypothesis))

    fits = []
    for _, age, size, hypothesis in sorted(trials, key=lambda trial: trial[0])[:REFINED]:
        effect = effects(hypothesis, size)[age]
        for _ in range(2):
            better = bounded(hypothesis, size * norm.size(sums, effect))
            if abs(better - size) <= 0.05 * abs(size):
                break
            trial = effects(hypothesis, better)[age]
            if norm(sums - trial) >= norm(sums - effect):
                break
            size, effect = better, trial
        if (guess := guessed.get(hypothesis.target)) and guess[0] < norm(sums - effect) / 2:
            size, effect = guess[2], effects(hypothesis, guess[2])[0]
        left = norm(sums - effect)
        shown = np.where(firm & (sums * effect > 0), np.minimum(abs(sums), 1.5 * abs(effect)), 0)
        support = sorted(
            ((z, i) for i, z in enumerate((shown / deviations).tolist())), reverse=True
        )
        evidence = (strict.firmly(sums) - strict.firmly(sums - effect)) / 2
        misfit = left / 2 + odds(hypothesis, size)
        if math.isfinite(misfit):
            fits.append(Fit(hypothesis, size, misfit, evidence, left / norm(sums), support))
    return sorted(fits, key=lambda fit: fit.misfit)
