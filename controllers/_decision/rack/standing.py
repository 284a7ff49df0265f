"""A fault that has been convicted, and whose size is followed so that it can be undone."""

import math

import numpy as np

from controllers._decision.rack.hypotheses import OUTLET, Hypothesis
from controllers._decision.rack.weighing import FICKLE
from controllers._residuals.rack.blocks import Point
from controllers._residuals.rack.ledger import FEWEST, Ledger, View

GROWING = 600.0  # s after its conviction in which a fault may well still grow
FAST, BLIND, SLOWEST = 60.0, 30.0, 6000.0  # s; time constants of the following
ASTRAY = 3.0  # standard deviations by which the size is off, before it is followed fast again
GONE, GONE_FOR = 0.35, 900.0  # of the least size that counts; and s for which it has to stay below
ASIDE = 0.2  # of an equation's weight
SLOPES_LAST = 3  # blocks


class Standing:
    """For a sensor that reads nothing of use, `held` takes the reading's place."""

    def __init__(
        self, hypothesis: Hypothesis, size: float, time: float, ledger: Ledger, *, exact: bool
    ) -> None:
        self.hypothesis, self.size, self.since, self.exact = hypothesis, size, time, exact
        self.held: float | None = None
        self.is_followed = True
        self._needed_at = time
        self.attach(ledger)

    def attach(self, ledger: Ledger) -> None:
        """Only equations that knew the plant before the fault can tell its size."""
        names = ledger.model.names
        self._trusted = (ledger.lessons >= FEWEST) & np.array([n != FICKLE for n in names], bool)
        knows_flash = "flash gas" in names and self._trusted[names.index("flash gas")]
        if self.hypothesis.target == OUTLET and not knows_flash:
            self._trusted[:] = False  # the others hardly feel it without the flash gas
        # The fans answer the outlet's stand-in, and would set it swinging through the gas cooler.
        is_outlet = self.hypothesis.target == OUTLET
        self._heed = np.array([ASIDE if is_outlet and n != "flash gas" else 1.0 for n in names])
        self.touched = np.zeros(len(names), bool)
        self._slopes = np.zeros(len(ledger.model.owner))
        self._effect, self._weights = np.zeros((2, len(names)))
        self._age, self._astray = 0, 0.0

    def undo(self, point: Point) -> Point:
        if self.held is not None:
            point = point | {self.hypothesis.target: self.held}
        return self.hypothesis.undo(point, self.size)

    def is_gone(self, time: float) -> bool:
        if self.held is not None or abs(self.size) > GONE * self.hypothesis.smallest:
            self._needed_at = time
        return time > self._needed_at + GONE_FOR

    def follow(
        self, time: float, ledger: Ledger, view: View, others_undone: Point, values: np.ndarray
    ) -> None:
        """`values` are those of the point with this fault undone too."""
        model, hypothesis = ledger.model, self.hypothesis
        if self._age % SLOPES_LAST == 0:
            nudge = math.copysign(hypothesis.smallest / 4, -self.size)
            self.size += nudge
            nudged = model.values(model.state(self.undo(others_undone)))
            self.size -= nudge
            self._slopes = np.nan_to_num(nudged - values) / nudge
            self._effect = (self._slopes * model.is_flow) @ model.weights
        if self._age % (4 * SLOPES_LAST) == 0:
            variances = np.diag(ledger.covariance(view, 2))
            self._weights = self._trusted * self._heed / variances
            reach = max(abs(self.size), hypothesis.smallest)
            self.touched |= (self._effect * reach) ** 2 > view.variances[2] / 4
        self._age += 1
        weighted = self._weights * ledger.holding * self._effect
        information = float(weighted @ self._effect)
        if not self.is_followed or information * hypothesis.bounds[1] ** 2 < 25:
            return
        doubt, interval = information**-0.5, ledger.interval
        error = -float(weighted @ ledger.latest) / information
        error = min(max(error, -hypothesis.bounds[1] / 2), hypothesis.bounds[1] / 2)
        self._astray += (error - self._astray) * min(interval / 200, 0.5)
        vagueness = (doubt / (0.15 * hypothesis.smallest)) ** 2
        slow = min(300 * max(vagueness, 0.5) * (4 if self.exact else 1), SLOWEST)
        growing = not self.exact and time < self.since + GROWING
        astray = abs(self._astray) > max(ASTRAY * doubt, hypothesis.smallest / 3)
        fast = FAST * min(max(doubt / hypothesis.smallest, 1), 5)
        pace = BLIND if self.held is not None else fast if growing or astray else slow
        low, high = hypothesis.bounds
        high = min(high, max(hypothesis.brink(others_undone), self.size))
        size = min(max(self.size + error * min(interval / pace, 0.5), low), high)
        ledger.shift(self._slopes * (size - self.size))
        self.size = size
