"""Change detectors for residuals, after chapter 8 of Pintér (2019).

Each takes one sample in `update`, returns its decision function, and has an `alarm`.
"""

import math
from collections import deque
from collections.abc import Sequence

__all__ = ["Cusum", "ExpectationMaximization", "Glr"]


class Cusum:
    """Cumulative sum for a shift from zero to `fault_mean` (equations 8.4 and 8.5).

    The default threshold is reached after 20 samples at the fault's mean.
    """

    def __init__(self, fault_mean: float, variance: float, threshold: float | None = None) -> None:
        self._slope = fault_mean / variance
        self._midpoint = fault_mean / 2
        self.threshold = 20 * fault_mean**2 / (2 * variance) if threshold is None else threshold
        self.decision = 0.0

    def update(self, residual: float) -> float:
        if not math.isnan(residual):
            self.decision = max(0.0, self.decision + self._slope * (residual - self._midpoint))
        return self.decision

    @property
    def alarm(self) -> bool:
        return self.decision > self.threshold


class Glr:
    """Generalized likelihood ratio for a shift of unknown size (equations 8.7 and 8.8).

    The sum in 8.7 is squared here; the thesis misprints it. The default threshold is reached
    when a fifth of the window lies at `fault_mean`.
    """

    def __init__(
        self, fault_mean: float, variance: float, window: int = 100, threshold: float | None = None
    ) -> None:
        self._window = deque([0.0] * window, maxlen=window)
        self._sum = 0.0
        self._scale = 1 / (2 * variance * window)
        default = self._scale * (0.2 * fault_mean * window) ** 2
        self.threshold = default if threshold is None else threshold
        self.decision = 0.0

    def update(self, residual: float) -> float:
        if not math.isnan(residual):
            self._sum += residual - self._window[0]
            self._window.append(residual)
            self.decision = self._scale * self._sum**2
        return self.decision

    @property
    def alarm(self) -> bool:
        return self.decision > self.threshold


class ExpectationMaximization:
    """A mixture of a healthy and a faulty Gaussian, refitted to a sliding window (equation 8.12).

    The healthy cluster stays at zero with the given `variances`. The faulty one is `spread` times
    as wide in variance, and its mean tracks the residuals. The decision is its weight.
    """

    LEAST_WEIGHT = 1e-3
    LEAST_DENSITY = 1e-20

    def __init__(
        self,
        variances: Sequence[float],
        spread: float = 9.0,
        window: int = 10,
        threshold: float = 0.5,
    ) -> None:
        self._deviations = [math.sqrt(variance) for variance in variances]
        self._peak = 1 / math.prod(math.sqrt(2 * math.pi) * d for d in self._deviations)
        self._faulty_peak = self._peak / spread ** (len(variances) / 2)
        self._spread = spread
        # Each sample in units of the deviations, with its healthy density.
        self._window: deque[tuple[list[float], float]] = deque(maxlen=window)
        self._mean = [0.0] * len(variances)
        self.threshold = threshold
        self.decision = self.LEAST_WEIGHT

    def update(self, residuals: Sequence[float]) -> float:
        sample = [r / d for r, d in zip(residuals, self._deviations, strict=True)]
        distance = math.hypot(*sample)
        if not math.isfinite(distance):
            return self.decision
        healthy = max(self._peak * math.exp(-0.5 * distance * distance), self.LEAST_DENSITY)
        self._window.append((sample, healthy))

        weight = min(max(self.decision, self.LEAST_WEIGHT), 1 - self.LEAST_WEIGHT)
        decay = -0.5 / self._spread
        responsibilities = []
        for point, healthy in self._window:
            density = self._faulty_peak * math.exp(decay * math.dist(point, self._mean) ** 2)
            faulty = weight * max(density, self.LEAST_DENSITY)
            responsibilities.append(faulty / (faulty + (1 - weight) * healthy))
        total = sum(responsibilities)
        self._mean = [
            sum(map(float.__mul__, responsibilities, axis)) / total
            for axis in zip(*(point for point, _ in self._window), strict=True)
        ]
        self.decision = total / len(self._window)
        return self.decision

    @property
    def alarm(self) -> bool:
        return self.decision > self.threshold
