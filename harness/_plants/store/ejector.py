"""Sharing the high-pressure loop's request between the ejector and the valve."""

import math


class EjectorStaging:
    """The ejector opens first, and the valve adds the area that it lacks.

    Together they open the area that the valve alone would for the request, so that any controller's
    high-pressure loop has the same gain with an ejector as without.
    """

    def __init__(self, A_ejector: float, A_valve: float, curvature: float) -> None:
        self._ejector, self._curvature = A_ejector / A_valve, curvature

    def step(self, request: float, may_lift: bool) -> tuple[float, float]:
        """The ejector's opening and the valve's."""
        curved, linear = self._curvature, 1 - self._curvature
        area = request * (linear + curved * request)
        taken = min(area, self._ejector) if may_lift else 0.0
        rest = area - taken
        valve = 2 * rest / (linear + math.sqrt(linear**2 + 4 * curved * rest)) if rest > 0 else 0.0
        return taken and taken / self._ejector, valve
