"""How far a run is from the log."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import signal

from harness._commands.calibrate.following import Outcome
from harness._commands.calibrate.record import Record
from harness._commands.calibrate.unknowns import TEMPERATURE_SCALE
from harness._read.scenario.context import unit_of
from harness._read.scenario.model import Scenario

MOST_BINS = 1500  # for each signal
OUTLIER_SCALE = 3.0  # standard deviations, beyond which a residual counts less and less
FAILURE_RESIDUAL = 1000.0  # standard deviations, for the rows after a run has failed
MAX_WHITE_CORRELATION = 0.1  # residuals with a lower autocorrelation count as white noise


class Misfit:
    """Compares means over bins of rows, all the matched signals end to end in one vector.

    Each signal is weighted by its own residuals' long-run deviation: the smaller and the less
    correlated they are, the more it counts.
    """

    def __init__(self, record: Record, signals: Sequence[str], base: Scenario) -> None:
        self._rows = {
            name: np.flatnonzero(record.counted[name] & record.is_fitted) for name in signals
        }
        self._starts = {
            name: np.arange(0, len(rows), math.ceil(len(rows) / MOST_BINS))
            for name, rows in self._rows.items()
        }
        ends = np.cumsum([len(starts) for starts in self._starts.values()])
        self._parts = [slice(a, b) for a, b in zip([0, *ends], ends, strict=False)]
        self.time = self._binned(dict.fromkeys(signals, record.time))
        self.logged = self._binned(record.readings)
        sensors = base.plant_model.description.sensors | base.sensors
        self._floors = [
            _least_deviation(record.readings[name][rows], sensors[name].noise)
            / math.sqrt(len(rows) / len(self._starts[name]))
            for name, rows in self._rows.items()
        ]
        self._sizes = [
            TEMPERATURE_SCALE
            if unit_of(base.plant_model, name) == "K"
            else np.abs(self.logged[part]).max() or 1.0
            for name, part in zip(signals, self._parts, strict=True)
        ]
        self._deviation, self._inflation = np.ones((2, len(self.time)))
        self.is_white = False  # whether the residuals were white noise at the last reweighting

    def simulated(self, outcome: Outcome) -> np.ndarray:
        return self._binned(outcome.readings)

    def reweight(self, simulated: np.ndarray, min_effective_size: int) -> None:
        """Each signal counts as at least `min_effective_size` independent residuals."""
        self.is_white = True
        for part, floor in zip(self._parts, self._floors, strict=True):
            errors = (simulated - self.logged)[part]
            errors = errors[np.isfinite(errors)]
            deviation, correlation_time = floor, 1.0
            if len(errors) > 2:
                # From the upper quartile, since a few spikes must not set the scale.
                deviation = max(float(np.quantile(np.abs(errors), 0.75)) / 1.15, floor)
                correlation = _correlation(_robust(errors / deviation))
                longest = max(len(errors) / min_effective_size, 1)
                correlation_time = min(_correlation_time(correlation), longest)
                white_limit = MAX_WHITE_CORRELATION + 1.5 / math.sqrt(len(errors))
                self.is_white &= correlation[:3].mean() < white_limit
            self._deviation[part], self._inflation[part] = deviation, math.sqrt(correlation_time)

    @property
    def effective_sample_size(self) -> float:
        """How many independent residuals the most correlated signal has."""
        return min(float(np.sum(self._inflation[part] ** -2)) for part in self._parts)

    def residuals(self, simulated: np.ndarray) -> np.ndarray:
        errors = np.nan_to_num((simulated - self.logged) / self._deviation, nan=FAILURE_RESIDUAL)
        return _robust(errors) / self._inflation

    def fits_better(self, one: np.ndarray, other: np.ndarray) -> bool:
        """Whether one run is closer to the log, whatever the signals' weights."""

        def distance(simulated: np.ndarray) -> float:
            squares = self.residuals(simulated) ** 2
            return sum(math.log(squares[part].mean() + 1e-300) for part in self._parts)

        return distance(one) < distance(other)

    def residual_gains(self, simulated: np.ndarray) -> np.ndarray:
        """The derivative of each residual with respect to its simulated value."""
        errors = (simulated - self.logged) / self._deviation
        return np.nan_to_num(self.weights / np.hypot(1, errors / OUTLIER_SCALE))

    @property
    def weights(self) -> np.ndarray:
        return 1 / (self._deviation * self._inflation)

    def size(self, change: np.ndarray) -> float:
        """The norm of a change in the simulated values, in standard errors."""
        return float(np.linalg.norm(np.nan_to_num(change * self.weights)))

    def largest_share(self, change: np.ndarray) -> float:
        """The largest change of any signal, relative to its size."""
        return max(
            float(np.abs(np.nan_to_num(change[part])).max() / size)
            for part, size in zip(self._parts, self._sizes, strict=True)
        )

    def _binned(self, columns: dict[str, np.ndarray]) -> np.ndarray:
        return np.concatenate(
            [
                np.add.reduceat(columns[name][rows], self._starts[name])
                / np.diff(self._starts[name], append=len(rows))
                for name, rows in self._rows.items()
            ]
        )


def _robust(errors: np.ndarray) -> np.ndarray:
    return OUTLIER_SCALE * np.arcsinh(errors / OUTLIER_SCALE)


def _least_deviation(readings: np.ndarray, noise: float) -> float:
    """A floor that keeps an exactly matched signal from outweighing all the others."""
    steps = np.diff(np.unique(readings))
    rounding = steps.min() / math.sqrt(12) if len(steps) > 1 else 0.0
    numerical = max(1e-3 * readings.std(), 1e-6 * np.abs(readings).max(), 1e-30)
    return float(max(rounding, numerical, noise * (0.1 if len(steps) > 1 else 0.5)))


def _correlation(errors: np.ndarray) -> np.ndarray:
    """The autocorrelation from lag 1 on. The mean is not removed, so that an offset counts."""
    covariance = signal.correlate(errors, errors)[len(errors) - 1 :] / len(errors)
    return covariance[1:] / max(covariance[0], 1.0)


def _correlation_time(correlation: np.ndarray) -> float:
    """How many residuals are equivalent to one independent residual."""
    count = len(correlation) + 1
    # Geyer's initial positive sequence, on sums long enough to rise above white noise.
    width = max(count // 50, 2)
    sums = np.add.reduceat(correlation, np.arange(0, count - 1, width))
    positive = np.cumprod(sums > 1.5 * math.sqrt(width / count))
    return float(1 + 2 * sums @ positive)
