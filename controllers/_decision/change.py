"""Hypothesis: the outlet reading has stepped or begun to ramp within the window.

Its rivals are the same of any other signal. Evidence is a log-likelihood ratio.
"""

import numpy as np

from controllers._decision.isolation import Finding, isolate
from controllers._residuals.receiver import RECENT, WINDOW, Receiver
from controllers._residuals.sensitivity import noise_gains, slope_weights

PROMPT = 3.2  # standard deviations of a change in the energy balance; the full test is costly
EVIDENCE = 18.0  # six standard deviations
# A reading that sinks is what leads to a gas loop, and slow ramps give noise few chances.
EVIDENCE_OF_SINKING = 13.5
LEAD = 3.5  # over any rival: odds of 30 to 1
RIVAL_LEAD = 25.0  # of a rival, which acquits; high, since acquitting blinds the test for a while
# Evidence of a second fault that is put up with. What is left of a large error grows with it.
LEFTOVER, LEFTOVER_PER_LEAD = 7.0, 0.5
SMALLEST_CHANGE = 0.3  # K; about one reading's noise, and harmless

_WEIGHTS = np.array(
    [np.concatenate([-slope_weights(WINDOW - n), slope_weights(n)]) for n in (5, 10, 16, 26, 36)]
)
_GAINS = noise_gains(_WEIGHTS)


def is_prompted(receiver: Receiver) -> bool:
    changes = _WEIGHTS.dot(receiver.residuals[:, 0]).tolist()
    variances = _GAINS.dot(receiver.calibration.energy_noise).tolist()
    return any(c**2 > PROMPT**2 * v for c, v in zip(changes, variances, strict=True))


def explain(receiver: Receiver, noise: np.ndarray) -> Finding:
    equations, point = receiver.equations[-receiver.count :], receiver.mean_point(RECENT)
    return isolate(equations, WINDOW, point, noise, receiver.interval, receiver.calibration)


def acquits(found: Finding) -> bool:
    return found.rival_evidence > found.evidence + RIVAL_LEAD


def decision(found: Finding, strictness: float) -> float:
    """Above 1 where every threshold is passed."""
    needed = EVIDENCE_OF_SINKING if found.gradual and found.bias < 0 else EVIDENCE
    lead = max(found.evidence - found.rival_evidence, 0)
    return min(
        found.evidence / (needed * strictness**2),
        abs(found.bias) / (SMALLEST_CHANGE * strictness),
        lead / LEAD,
        (LEFTOVER + LEFTOVER_PER_LEAD * lead) / max(found.leftover_evidence, 1e-9),
    )
