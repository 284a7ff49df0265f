"""Learning how far each balance is off from block to block, on this rack."""

from collections.abc import Sequence

import numpy as np

from controllers._diagnosis.balances import Balance

MEMORY = 100  # blocks
# The noise is mostly the model's own error in transients, which is far from white. The filter
# takes its variance to be this many times what it is from block to block.
COLOUR = 6.0
# On a rack that hunts hard, the balances' errors mimic faults. At this mean noise of the balances
# of flow, which come first, twice the evidence is asked for.
HUNTING, FLOWS = 0.1, 4
LARGEST = 9.0  # variance that one block may claim, over the present one


class Noise:
    """All hypotheses share it, so that none gains by taking the rack to be noisier."""

    def __init__(self, balances: Sequence[Balance]) -> None:
        self._least = np.array([balance.noise for balance in balances])
        self.deviations = self._least * [balance.unlearnt for balance in balances]
        self._scores, self._blocks = 0 * self._least, 0
        self._applied = np.zeros(len(balances), bool)
        self.inflation = 1.0  # of the threshold

    def learn(self, scores: np.ndarray, applies: np.ndarray) -> None:
        """From the changes of the standardized residuals, so that a lasting fault is not learnt."""
        variance = np.minimum(COLOUR * (scores - self._scores) ** 2 / 2, LARGEST)
        pace = max(4.5 / (self._blocks + 35), 1 / MEMORY)
        learnt = self.deviations * np.exp(pace / 2 * applies * (variance - 1))
        self.deviations = np.maximum(learnt, self._least)
        self._applied = self._applied | applies
        if len(flows := self.deviations[:FLOWS][self._applied[:FLOWS]]):
            self.inflation = 1 + (flows.mean() / HUNTING) ** 1.5
        self._scores, self._blocks = scores, self._blocks + 1
