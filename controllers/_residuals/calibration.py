"""Learning the plant's sizes from healthy operation, by Bayesian least squares."""

from collections import Counter

import numpy as np

from controllers._residuals.balances import Point, Sizes
from controllers._residuals.sensitivity import noise_gains, sensitivity, slope_weights

LEARNING = 36  # lessons that are taken on trust; later ones have to agree with them
SEASONED, SELDOM = 60, 5  # after so many lessons, only one in so many is worth its time
FEWEST = 4  # lessons before the sizes are used
CAUTION, FAMILIAR = 3.0, 24  # thresholds start so much higher, and sink over so many lessons
STRUCTURAL_ERROR = 0.003  # of a balance, over the inflow's term
RESIDENCE = 400.0  # s in which the inflow would fill a receiver with liquid, give or take half
RHO_LIQUID = 900.0
LATENT = 220e3
GATE = 12.0  # χ² of two balances, beyond which a lesson is not healthy


def _open_ways(point: Point) -> list[str]:
    gas = point.it_compressor + point.receiver_valve
    return [way for way in ("it_compressor", "receiver_valve") if getattr(point, way) > gas / 20]


class Calibration:
    """It never forgets, so months without excitation cannot wind it up."""

    def __init__(self) -> None:
        self.lessons = self._offered = 0
        self._lessons_on: Counter[str] = Counter()
        self.estimate = np.zeros(len(Sizes._fields))
        self.covariance = np.zeros((len(self.estimate),) * 2)
        self.sizes = Sizes(*self.estimate)
        self.weights = np.zeros(len(self.estimate) + 1)  # that turn an equation into its residual
        self.energy_noise = np.zeros(2)  # variance of one interval's flows, and of its stored term
        self._misfits: list[float] = []
        self.misfit = 1.0  # how much worse than their noise the balances close, as a variance ratio

    @property
    def ready(self) -> bool:
        return self.lessons >= FEWEST

    def caution(self, point: Point) -> float:
        """A factor on the thresholds, above 1 while the gas leaves by a way that is still new."""
        return 1 + CAUTION * max(1 - self._experience(point) / FAMILIAR, 0)

    def _experience(self, point: Point) -> int:
        return min((self._lessons_on[way] for way in _open_ways(point)), default=0)

    def learn(
        self, equations: np.ndarray, point: Point, noise: np.ndarray, interval: float
    ) -> None:
        """One lesson: consecutive `equations` around `point`, whose signals have this `noise`."""
        self._offered += 1
        if self._experience(point) >= SEASONED and self._offered % SELDOM:
            return
        weights = slope_weights(len(equations))
        mean = np.tensordot(weights, equations, 1)
        inflows, factors = mean[:, 0], mean[:, 1:]
        if not self.lessons:
            self._guess(inflows, factors)
        effect = sensitivity(point, self.sizes)
        through_flow, through_storage = effect.flow.T * noise, effect.storage.T * noise / interval
        flow_noise, storage_noise = (
            through_flow @ through_flow.T,
            through_storage @ through_storage.T,
        )
        self.energy_noise = self.misfit * np.array([flow_noise[0, 0], storage_noise[0, 0]])
        flow_gain, storage_gain = noise_gains(weights)
        storage_noise *= storage_gain
        structural = STRUCTURAL_ERROR * inflows[1] * np.array([LATENT / 3, 1])
        spread = flow_gain * flow_noise + storage_noise + np.diag(structural**2)

        error = inflows - factors @ self.estimate
        # A stored term that is mostly noise would pull the volume towards zero.
        moving = np.abs(factors[:, -1]) * self.sizes.volume > 4 * np.sqrt(np.diag(storage_noise))
        factors[:, -1] *= moving
        expected = factors @ self.covariance @ factors.T + self.misfit * spread
        surprise = error @ np.linalg.solve(expected, error)
        if self.lessons >= LEARNING and surprise > GATE:
            return
        if FEWEST // 2 <= self.lessons < LEARNING:
            self._misfits.append(surprise * self.misfit / 2)
            self.misfit = max(1.0, float(np.mean(self._misfits)))
        gain = np.linalg.solve(expected, factors @ self.covariance).T
        kept = np.eye(len(self.estimate)) - gain @ factors
        self.covariance = kept @ self.covariance @ kept.T + self.misfit * gain @ spread @ gain.T
        self.estimate = self.estimate + gain @ error
        self.estimate[-1] = max(self.estimate[-1], 0.1 * self._first_volume)
        self.sizes = Sizes(*self.estimate.tolist())
        self.weights = np.concatenate([[1], -self.estimate])
        self.lessons += 1
        self._lessons_on.update(_open_ways(point))

    def _guess(self, inflows: np.ndarray, factors: np.ndarray) -> None:
        """Wide priors from the proportions that any booster has."""
        inflow = inflows[1]
        compressor = inflow / 100  # at full speed it would pass the whole inflow, as 100 kg/m³ gas
        receiver_valve = inflow / 1e4  # and so would the valve, at 10 bar
        cooler, freezer = np.array([0.5, 0.1]) * inflow / np.maximum(factors[1, 3:5], 1e3)
        self._first_volume = volume = RESIDENCE * inflow / RHO_LIQUID
        self.estimate = np.array([compressor, 0, receiver_valve, cooler, freezer, volume])
        deviations = [
            3 * compressor,
            0.02 * compressor,
            3 * receiver_valve,
            cooler,
            freezer,
            volume / 2,
        ]
        self.covariance = np.diag(np.square(deviations))
        self.sizes = Sizes(*self.estimate.tolist())
