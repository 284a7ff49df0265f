"""ARMAX whitening of a residual, after section 7.9 of Pintér (2019).

The model is A(q) e = B(q) u + C(q) n, and the whitened residual is n. A constant is fitted too.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import signal, special

_WARM_UP = 30  # samples before the inverse filter has forgotten its start


class Armax(NamedTuple):
    """Polynomials in the delay, from the power 0. `a` and `c` begin with 1."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    constant: float

    @property
    def orders(self) -> tuple[int, int, int]:
        return len(self.a) - 1, len(self.b), len(self.c) - 1

    def whiten(self, residual: np.ndarray, exogenous: np.ndarray) -> np.ndarray:
        def moving_sum(coefficients: np.ndarray, values: np.ndarray) -> np.ndarray:
            return _delayed(values, range(len(coefficients))) @ coefficients

        coloured = moving_sum(self.a, residual) - moving_sum(self.b, exogenous) - self.constant
        return signal.lfilter([1], self.c, coloured)


class Candidate(NamedTuple):
    """A structure, by its loss on held-out data and the criteria of equation 7.9."""

    orders: tuple[int, int, int]
    loss: float
    aic: float
    bic: float
    fpe: float
    significance: float  # of its gain over the best with one parameter less, by the F-test


class Whiteness(NamedTuple):
    ljung_box: float  # the chance of so much autocorrelation in white noise
    periodogram: float  # the cumulative periodogram's largest deviation, over its 99 % bound
    autocorrelation: np.ndarray  # from lag 1

    @property
    def white(self) -> bool:
        return self.ljung_box > 0.01 and self.periodogram < 1


def _delayed(values: np.ndarray, lags: range) -> np.ndarray:
    rows = np.arange(len(values))[:, None] - np.array(lags, int)
    return values[rows.clip(min=0)]


def fit(residual: np.ndarray, exogenous: np.ndarray, orders: tuple[int, int, int]) -> Armax:
    """Least squares on the noise of a long autoregression, then Gauss-Newton steps on the loss."""
    na, nb, nc = orders
    known = np.column_stack(
        [
            -_delayed(residual, range(1, na + 1)),
            _delayed(exogenous, range(nb)),
            np.ones(len(residual)),
        ]
    )
    long = np.column_stack([_delayed(residual, range(1, 21)), known[:, na:]])
    noise = residual - long @ np.linalg.lstsq(long, residual)[0]

    def model_of(parameters: np.ndarray) -> Armax:
        a, b, (constant,), c = np.split(parameters, [na, na + nb, na + nb + 1])
        zeros = np.roots([1, *c])  # mirrored into the unit circle, so that the filter is stable
        return Armax(
            np.array([1, *a]),
            b,
            np.atleast_1d(np.poly(zeros / np.maximum(np.abs(zeros) ** 2, 1)).real),
            constant,
        )

    def regressors(noise: np.ndarray) -> np.ndarray:
        return np.column_stack([known, _delayed(noise, range(1, nc + 1))])

    parameters = np.linalg.lstsq(regressors(noise), residual)[0]
    best = model_of(parameters)
    for _ in range(8 if nc else 0):
        noise = best.whiten(residual, exogenous)
        gradient = signal.lfilter([1], best.c, regressors(noise), axis=0)
        parameters = parameters + np.linalg.lstsq(gradient[_WARM_UP:], noise[_WARM_UP:])[0]
        if _loss(model_of(parameters), residual, exogenous) >= _loss(best, residual, exogenous):
            break
        best = model_of(parameters)
    return best


def _loss(model: Armax, residual: np.ndarray, exogenous: np.ndarray) -> float:
    return float(np.mean(model.whiten(residual, exogenous)[_WARM_UP:] ** 2))


def select(
    residual: np.ndarray, exogenous: np.ndarray, highest: int = 3
) -> tuple[Armax, list[Candidate]]:
    """The model with the least BIC, and the best structure for each number of parameters.

    Each structure is fitted to one half of the data and tried on the other, both ways round.
    """
    halves = list(zip(np.array_split(residual, 2), np.array_split(exogenous, 2), strict=True))
    count = len(residual) - 2 * _WARM_UP
    if count < 100:
        raise ValueError(
            f"whitening needs at least {100 + 2 * _WARM_UP} samples, not {len(residual)}"
        )
    best: dict[int, tuple[float, tuple[int, int, int]]] = {}
    for orders in itertools.product(range(highest + 1), range(3), range(highest + 1)):
        losses = [_loss(fit(*train, orders), *test) for train, test in (halves, halves[::-1])]
        best[sum(orders)] = min(
            best.get(sum(orders), (math.inf, orders)), (sum(losses) / 2, orders)
        )
    candidates = []
    for d, (loss, orders) in sorted(best.items()):
        gain = max(best[d - 1][0] / max(loss, 1e-300) - 1, 0) * (count - d) if d else 0.0
        aic, bic, fpe = (
            1 + 2 * d / count,
            1 + math.log(count) * d / count,
            (count + d) / (count - d),
        )
        significance = float(special.fdtr(1, count - d, gain))
        candidates.append(Candidate(orders, loss, loss * aic, loss * bic, loss * fpe, significance))
    return fit(residual, exogenous, min(candidates, key=lambda c: c.bic).orders), candidates


def whiteness(values: np.ndarray, lags: int = 20) -> Whiteness:
    centred, count = values - values.mean(), len(values)
    autocorrelation = np.array([centred[k:] @ centred[:-k] for k in range(1, lags + 1)]) / (
        centred @ centred
    )
    statistic = count * (count + 2) * np.sum(autocorrelation**2 / (count - np.arange(1, lags + 1)))
    power = np.abs(np.fft.rfft(centred)[1:]) ** 2
    deviation = np.abs(
        np.cumsum(power) / power.sum() - np.arange(1, len(power) + 1) / len(power)
    ).max()
    bound = special.kolmogi(0.01) / math.sqrt(len(power))
    return Whiteness(
        float(special.chdtrc(lags, statistic)), float(deviation / bound), autocorrelation
    )
