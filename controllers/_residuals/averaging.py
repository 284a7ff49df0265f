"""Means of the signals over a few seconds, and each sensor's noise."""

import math

import numpy as np

from controllers._residuals.balances import SENSORS, Point

# Taken for a sensor that shows less: the digits of an ordinary transmitter.
_LEAST_NOISE = np.array([0.05, 2e3, 2e3, 5e-4, 2e3, 2e3, 0, 0, 0, 0, 0])
_NOISE_SAMPLES = 1500
_NOTHING = Point(*[math.nan] * len(Point._fields))


def _mean_of_present(values: tuple[float, ...]) -> float:
    present = [value for value in values if value == value]
    return sum(present) / len(present) if present else math.nan


class Averaging:
    def __init__(self, interval: float, sample_time: float) -> None:
        self._interval = interval
        self._slack = sample_time / 2
        self._samples: list[tuple[float, ...]] = []
        self._due = -math.inf
        self._squares = np.zeros(len(SENSORS))
        self._counted = 0
        self._latest: list[tuple[float, ...]] = []
        self._per_mean = interval / sample_time
        self.outlet_noise = 0.0
        self.noise_of_mean = _LEAST_NOISE

    def add(self, time: float, sample: tuple[float, ...]) -> Point | None:
        """The mean that this sample completes, if any. It is NaN for a signal that never came."""
        self._samples.append(sample)
        if time < self._due:
            return None
        samples, self._samples = self._samples, []
        self._due += self._interval
        if time >= self._due:  # the first sample, or the first after a gap
            self._due = time + self._interval - self._slack
            return _NOTHING
        count = len(samples)
        means = [total / count for total in map(sum, zip(*samples, strict=True))]
        if math.isnan(sum(means)):
            return Point(*map(_mean_of_present, zip(*samples, strict=True)))
        if self._counted < _NOISE_SAMPLES:
            self._measure_noise(samples)
        return Point(*means)

    def _measure_noise(self, samples: list[tuple[float, ...]]) -> None:
        """From second differences, which a smooth signal has none of."""
        self._latest += samples
        if len(self._latest) >= 50:
            bends = np.diff(np.array(self._latest)[:, : len(SENSORS)], 2, axis=0)
            self._squares += np.sum(bends**2, axis=0) / 6
            self._counted += len(bends)
            self._latest = []
            noise = np.zeros(len(Point._fields))
            noise[: len(SENSORS)] = np.sqrt(self._squares / self._counted)
            self.outlet_noise = float(noise[0])
            self.noise_of_mean = np.maximum(noise, _LEAST_NOISE) / np.sqrt(self._per_mean)
