"""Means of the signals over a few seconds, and each sensor's noise."""

import numpy as np

from controllers._outlet.balances import SENSORS, Point

# Taken for a sensor that shows less: the digits of an ordinary transmitter.
_LEAST_NOISE = np.array([0.05, 2e3, 2e3, 5e-4, 2e3, 2e3, 0, 0, 0, 0, 0])
_NOISE_SAMPLES = 1500


class Averaging:
    def __init__(self, interval: float, sample_time: float) -> None:
        self._interval = interval
        self._slack = sample_time / 2
        self._samples: list[tuple[float, ...]] = []
        self._due: float | None = None
        self._squares = np.zeros(len(SENSORS))
        self._counted = 0
        self._latest: list[tuple[float, ...]] = []
        self._per_mean = interval / sample_time
        self.outlet_noise = 0.0
        self.noise_of_mean = _LEAST_NOISE

    def add(self, time: float, sample: tuple[float, ...]) -> list[Point | None]:
        """The mean that this sample completes, if any; None stands for a gap."""
        if self._due is None:
            self._due = time + self._interval - 3 * self._slack
        total = sum(sample)
        if total == total:
            self._samples.append(sample)
            if self._counted < _NOISE_SAMPLES:
                self._measure_noise(sample)
        if time < self._due:
            return []
        samples, self._samples = self._samples, []
        self._due += self._interval
        if time >= self._due:
            self._due = time + self._interval - self._slack
            return [None]
        return [Point(*[sum(values) / len(samples) for values in zip(*samples, strict=True)]) if samples else None]

    def _measure_noise(self, sample: tuple[float, ...]) -> None:
        """From second differences, which a smooth signal has none of."""
        self._latest.append(sample)
        if len(self._latest) == 50:
            bends = np.diff(np.array(self._latest)[:, : len(SENSORS)], 2, axis=0)
            self._squares += np.sum(bends**2, axis=0) / 6
            self._counted += len(bends)
            self._latest = []
            noise = np.zeros(len(sample))
            noise[: len(SENSORS)] = np.sqrt(self._squares / self._counted)
            self.outlet_noise = float(noise[0])
            self.noise_of_mean = np.maximum(noise, _LEAST_NOISE) / np.sqrt(self._per_mean)
