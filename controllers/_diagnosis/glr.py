"""The generalized likelihood ratio test of Willsky and Jones, over every fault and its onset.

It follows how each fault would show in the filter's innovations, and correlates the innovations
with that signature.
"""

from typing import NamedTuple

import numpy as np

from controllers._diagnosis.estimator import Estimate, Update

ONSETS = 9  # that are tried at once; each is about twice as old as the one before
FROM_THE_START = 5.0  # log-odds that a fault was there at the start, over those of a later onset
DRIFT = 0.012  # log-odds in a block that the model's own errors may feign, as in a CUSUM test


class Onset(NamedTuple):
    before: Estimate
    rise: float  # blocks in which a fault grows to its size
    log_odds: np.ndarray  # of each fault, before any evidence


class Glr:
    """`log_ratios` has a row for each onset, and a column for each fault."""

    def __init__(self, estimate: Estimate) -> None:
        faults = estimate.model.faults
        self._variances = np.array([fault.size**2 for fault in faults])
        # A fault that is present may change either way.
        self._is_signed = np.array(
            [f.bounds[0] < 0 or n in estimate.present for n, f in enumerate(faults)]
        )
        # The error that a fault of unit size leaves in the filter's estimate.
        self._errors = np.zeros((ONSETS, len(faults), len(estimate.covariance)), np.float32)
        self._correlation, self._energy, self.log_ratios = np.zeros((3, ONSETS, len(faults)))
        self._log_odds = np.zeros((ONSETS, 1)) - [fault.rarity for fault in faults]
        self._may_be_old = np.array([fault.may_be_old for fault in faults])
        # The older an onset, the slower the fault is taken to grow: a sudden one would have shown.
        self._rises = 2.0 ** np.maximum(np.arange(ONSETS) - 1, 0)
        self._began, self._before = np.zeros(ONSETS, int), [estimate] * ONSETS
        self._count = 0

    def step(self, before: Estimate, update: Update) -> None:
        # The onset that is replaced follows the ruler sequence 0, 1, 0, 2, 0, 1, 0, 3, ...
        slot = min((self._count & -self._count).bit_length() - 1, ONSETS - 1)
        self._errors[slot] = self._correlation[slot] = self._energy[slot] = 0
        self._began[slot], self._before[slot] = self._count, before
        self._count += 1
        rises, log_odds = self._shapes()
        grown = np.minimum((self._count - self._began) / rises, 1, dtype=np.float32)[:, None, None]

        point, estimated, healthy = update.point, before.estimated, before.model.healthy
        H, N, information, gain = (
            each.astype(np.float32)  # which halves the time
            for each in (point.jacobian, point.memory_jacobian, update.information, update.gain)
        )
        errors, shape = self._errors.reshape(-1, len(estimated)), (*self.log_ratios.shape, -1)
        signatures = (errors @ H[:, estimated].T).reshape(shape) + grown * H[:, healthy:].T
        flat = signatures.reshape(len(errors), -1)
        weighted = (flat @ information).reshape(shape)
        self._correlation -= weighted @ np.float32(point.residuals)
        self._energy += np.einsum("ijk,ijk->ij", weighted, signatures)
        errors -= flat @ gain.T
        remembered = (errors @ N[:, estimated].T).reshape(shape) + grown * N[:, healthy:].T
        errors *= np.float32(update.decay)
        self._errors[..., : len(N)] = remembered

        # The size is integrated out over its normal prior.
        spread = 1 + self._variances * self._energy
        fit = self._correlation**2 * self._variances / spread
        fit *= self._is_signed | (self._correlation > 0)
        self.log_ratios = (fit - np.log(spread)) / 2 + log_odds

    def _shapes(self) -> tuple[np.ndarray, np.ndarray]:
        """Each onset's rise, and its prior log-odds with each fault."""
        is_start = (np.arange(ONSETS) == ONSETS - 1) & (self._before[-1].blocks == 0)
        log_odds = self._log_odds - DRIFT * (self._count - self._began)[:, None]
        log_odds += FROM_THE_START * np.outer(is_start, self._may_be_old)
        return np.where(is_start, 1, self._rises), log_odds

    def progress(self, threshold: float) -> float:
        """The most evidence for any fault, over what it would need to reach the threshold."""
        log_odds = self._shapes()[1]
        return float(((self.log_ratios - log_odds) / np.maximum(threshold - log_odds, 1)).max())

    def onset(self, fault: int) -> Onset:
        """A fault's likeliest."""
        (rises, log_odds), slot = self._shapes(), self.log_ratios[:, fault].argmax()
        return Onset(self._before[slot], rises[slot], log_odds[slot])
