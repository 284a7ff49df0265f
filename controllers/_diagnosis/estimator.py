"""The extended Kalman filter of the rack's parameters, and of the faults that it takes as present."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from controllers._diagnosis.blocks import Block
from controllers._diagnosis.model import Linearization, Model

OUTLIER = 3.0  # standard deviations, beyond which a residual counts for less
SIGNIFICANT = 2.5  # standard deviations from zero, at which a fault is evident
# A fault is a random walk, whose steps follow its estimate's latest ones. These are its least
# and its largest steps in a minute, over its usual size. A stuck actuator is never at rest.
CALMEST, CALMEST_ACTUATOR, WILDEST = 0.008, 0.08, 0.5


class Update(NamedTuple):
    """What one step of the filter did, for the likelihood-ratio test."""

    point: Linearization
    scores: np.ndarray  # each residual against what all the others predict, in standard deviations
    information: np.ndarray  # the inverse of the residuals' covariance
    gain: np.ndarray
    decay: np.ndarray  # the share of each estimated parameter that lasts to the next block


class Present(NamedTuple):
    """A fault that is estimated."""

    onset: float  # s
    wander: float  # the variance of its next step
    calmest: float  # its least step in a minute, over its usual size
    growing: float  # blocks for which its steps stay at least as large as the first


@dataclass(frozen=True)
class Estimate:
    """Each step gives a new one, so that any can be gone back to.

    `covariance` is of the healthy parameters, and then of the faults that are `present`.
    """

    model: Model
    state: np.ndarray
    covariance: np.ndarray
    present: dict[int, Present] = field(default_factory=dict)  # by the fault's number
    log_odds: float = 0.0  # the likelihood of all blocks so far, times the faults' prior odds
    blocks: int = 0

    @classmethod
    def prior(cls, model: Model) -> "Estimate":
        state = np.concatenate([model.mean, np.zeros(len(model.faults))])
        return cls(model, state, np.diag(model.deviation**2))

    @property
    def estimated(self) -> np.ndarray:
        """The places in `state` that `covariance` is about."""
        healthy = self.model.healthy
        return np.concatenate([np.arange(healthy), healthy + np.array(list(self.present), int)])

    @property
    def evident(self) -> list[int]:
        """The faults that are large enough to report, and clearly not zero."""
        faults = self.model.faults
        return [
            number
            for number in self.present
            if faults[number].target
            and abs(self.size(number))
            > max(faults[number].least, SIGNIFICANT * self.deviation(number))
        ]

    def size(self, fault: int) -> float:
        return self.state.item(self.model.healthy + fault)

    def deviation(self, fault: int) -> float:
        place = self.model.healthy + list(self.present).index(fault)
        return math.sqrt(max(self.covariance[place, place] - self.present[fault].wander, 0))

    def with_fault(
        self,
        fault: int,
        onset: float,
        log_odds: float,
        *,
        rise: float = 1.0,
        jump: float = 0.0,
        restless: bool = False,
    ) -> "Estimate":
        """As if it began, or changed, now: by a known `jump`, or by its usual size in `rise` blocks."""
        variance = (self.model.faults[fault].size / rise) ** 2
        is_actuator = self.model.faults[fault].kind == "actuator"
        calmest = WILDEST / 2 if restless else CALMEST_ACTUATOR if is_actuator else CALMEST
        present = self.present | {
            fault: Present(onset, 0 if jump else variance / 4, calmest, 2 * rise)
        }
        covariance = np.pad(self.covariance, (0, len(present) - len(self.present)))
        place = self.model.healthy + list(present).index(fault)
        covariance[place, place] += variance
        state = self.state.copy()
        state[self.model.healthy + fault] += jump
        log_odds += self.log_odds
        return replace(self, state=state, covariance=covariance, present=present, log_odds=log_odds)

    def without_fault(self, fault: int, log_odds: float = 0.0) -> "Estimate":
        place = self.model.healthy + list(self.present).index(fault)
        state = self.state.copy()
        state[self.model.healthy + fault] = 0
        covariance = np.delete(np.delete(self.covariance, place, 0), place, 1)
        present = {number: each for number, each in self.present.items() if number != fault}
        log_odds += self.log_odds
        return replace(self, state=state, covariance=covariance, present=present, log_odds=log_odds)

    def step(self, block: Block, noise: np.ndarray) -> tuple["Estimate", Update]:
        model, estimated = self.model, self.estimated
        point = model.linearize(block, self.state, noise)
        H, innovation = point.jacobian[:, estimated], -point.residuals
        PH = self.covariance @ H.T
        S = H @ PH + np.diag(point.noise**2)
        information = np.linalg.inv(S)
        precision = information.diagonal()
        scores = information @ innovation / np.sqrt(precision)
        if np.abs(scores).max() > OUTLIER:
            S += np.diag(np.maximum((scores / OUTLIER) ** 2 - 1, 0) / precision)
            information = np.linalg.inv(S)
        gain = PH @ information
        likelihood = -(innovation @ information @ innovation + np.linalg.slogdet(S)[1]) / 2
        correction = gain @ innovation
        present = self._wandering(correction[model.healthy :], block.seconds)
        P = self.covariance - gain @ PH.T
        P = (P + P.T) / 2
        for place, number in enumerate(present, model.healthy):
            # A loss cannot be negative, so what it would explain by that counts against it.
            if (
                model.faults[number].bounds[0]
                == 0
                > (size := self.size(number) + correction[place])
            ):
                likelihood -= size**2 / P[place, place] / 2
        state, covariance, decay = self._predict(point, correction, P, present, block.seconds)
        after = Estimate(
            model, state, covariance, present, self.log_odds + likelihood, self.blocks + 1
        )
        return after, Update(point, scores, information, gain, decay)

    def _wandering(self, corrections: np.ndarray, seconds: float) -> dict[int, Present]:
        present = {}
        for (number, before), step in zip(self.present.items(), corrections.tolist(), strict=True):
            fault = self.model.faults[number]
            minute = fault.size**2 * seconds / 60
            kept = before.wander * (1 if before.growing > 0 else 0.6)
            wander = max(kept, 0.6 * before.wander + step**2, before.calmest**2 * minute)
            wander = min(wander, WILDEST**2 * minute)
            present[number] = before._replace(wander=wander, growing=before.growing - 1)
        return present

    def _predict(
        self,
        point: Linearization,
        correction: np.ndarray,
        P: np.ndarray,
        present: dict[int, Present],
        seconds: float,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The next block's state and covariance, and each parameter's decay."""
        model, estimated = self.model, self.estimated
        n, healthy = model.remembered, model.healthy
        decay = np.ones(len(P))
        decay[:healthy] = np.exp(-seconds / np.maximum(model.memory, 1e-9))
        state = self.state.copy()
        state[estimated] += correction
        state[:healthy] = model.mean + decay[:healthy] * (state[:healthy] - model.mean)
        state = np.minimum(np.maximum(state, model.lowest), model.highest)
        N = point.memory_jacobian[:, estimated]
        state[:n] = point.memory + N @ correction
        NP = N @ P
        P = P * np.multiply.outer(decay, decay)
        P[:n] = NP * decay
        P[:, :n] = P[:n].T
        P[:n, :n] = (
            NP @ N.T * (1 + 1e-6 * np.eye(n))
        )  # which keeps it positive definite in rounding
        renewed = (model.deviation**2 * (1 - decay[:healthy] ** 2))[n:]
        P.flat[n * (len(P) + 1) :: len(P) + 1] += np.concatenate(
            [renewed, [each.wander for each in present.values()]]
        )
        return state, P, decay
