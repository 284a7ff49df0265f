"""Putting the receiver's balances to the tests, in order."""

import numpy as np

from controllers._decision import change, offset
from controllers._decision.leaps import has_leapt
from controllers._residuals.balances import Point
from controllers._residuals.receiver import HISTORY, RECENT, WINDOW, Receiver, tells_the_enthalpy

# Once another signal is found wrong:
PAUSE = 3  # intervals are skipped, so that its onset never passes for a standing offset;
WARINESS = 3.0  # and thresholds are this much higher, while the loops chase its reading
# On a hot day a receiver pressure that begins to slip looks, for a moment, like an outlet that reads
# far too high. Such an outlet does no harm meanwhile, so its conviction has to last.
FAR_TOO_HIGH, LASTING = 3.0, 8  # K; intervals


class Judge:
    """`decision` is above 1 once a test has convicted the outlet sensor."""

    def __init__(self, receiver: Receiver, strictness: float) -> None:
        self._receiver, self._strictness = receiver, strictness
        self._pause = self._wary = 0
        self.restart()

    def restart(self) -> None:
        self._receiver.interrupt()
        self.decision, self._lasted = 0.0, 0

    def add(self, point: Point, noise: np.ndarray, *, judging: bool) -> float | None:
        """The outlet sensor's bias in K, if it is convicted."""
        receiver, self.decision = self._receiver, 0.0
        lasted, self._lasted = self._lasted, 0
        if not tells_the_enthalpy(point):
            receiver.interrupt()
            return None
        if has_leapt(point, receiver, noise):
            self._blame_another()
        if self._pause:
            self._pause -= 1
            return None
        receiver.add(point, noise, learning=judging)
        self._wary = max(self._wary - bool(receiver.count), 0)
        if not (judging and receiver.calibration.ready and receiver.count >= WINDOW):
            return None

        bias = 0.0
        if change.is_prompted(receiver):
            found = change.explain(receiver, noise)
            if change.acquits(found):
                self._blame_another()
                return None
            self.decision, bias = change.decision(found, self._strictness_over(RECENT)), found.bias
        if self.decision <= 1 and offset.is_prompted(receiver):
            verdict = offset.decide(receiver, self._strictness_over(WINDOW))
            self.decision, bias = verdict or (self.decision, bias)
        if self.decision > 1 and bias > FAR_TOO_HIGH and lasted < LASTING:
            self.decision, self._lasted = 1.0, lasted + 1
        return bias if self.decision > 1 else None

    def _blame_another(self) -> None:
        self._receiver.interrupt()
        self._pause, self._wary = PAUSE, HISTORY

    def _strictness_over(self, count: int) -> float:
        caution = self._receiver.calibration.caution(self._receiver.mean_point(count))
        return self._strictness * max(caution, WARINESS if self._wary else 1)
