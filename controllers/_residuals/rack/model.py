"""The equations that a rack's signals allow, side by side, with their sizes."""

import math

import numpy as np

from controllers._residuals.rack import equation as eq
from controllers._residuals.rack.air_side import AIR, AIR_SIDE
from controllers._residuals.rack.blocks import Point
from controllers._residuals.rack.coils import COOLER_COIL, FREEZER_COIL
from controllers._residuals.rack.discharge import DISCHARGE
from controllers._residuals.rack.equation import Declared, Term
from controllers._residuals.rack.flash_gas import FLASH_GAS
from controllers._residuals.rack.high_side import HIGH_SIDE
from controllers._residuals.rack.inventory import INVENTORY
from controllers._residuals.rack.state import ASSUMED, Layout, State
from controllers._residuals.rack.suction_flow import LT_FLOW, MT_FLOW
from controllers._residuals.rack.suction_heat import LT_SUPERHEAT, MT_SUPERHEAT

DECLARED = (
    *(FLASH_GAS, HIGH_SIDE, AIR_SIDE, DISCHARGE, MT_FLOW, LT_FLOW, MT_SUPERHEAT, LT_SUPERHEAT),
    *(COOLER_COIL, FREEZER_COIL, INVENTORY),
)
_STATE_READS = (*eq.IT, *eq.HP_VALVE, *eq.RECEIVER_VALVE, AIR)
AGEING = 0.03  # of a size's first doubt, by which it may change in a day
STALE = 0.5  # of the noise's variance; a lesson with less doubt and error than that is no news
DAY, HOUR = 86400.0, 3600.0


def missing(declared: Declared, layout: Layout) -> list[str]:
    return [name for name in declared.needs(layout) if name not in layout.seen]


class Model:
    """A row has a value for each term. Each equation's last term is an offset that may wander."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.assumed = {name: value for name, value in ASSUMED.items() if name not in layout.seen}
        self.equations = [d.build(layout) for d in DECLARED if not missing(d, layout)]
        self.names = [equation.name for equation in self.equations]
        listed = [[*e.terms, Term(f"{e.name} offset", 0.0, 0.0)] for e in self.equations]
        terms = [term for own in listed for term in own]
        sizes = {term.size: term for term in (*_STATE_READS, *terms)}
        places = {name: i for i, name in enumerate(sizes)}
        self._read = {term.size: places[term.size] for term in _STATE_READS}
        self.owner = np.repeat(np.arange(len(listed)), list(map(len, listed))).astype(int)
        self.place = np.array([places[term.size] for term in terms], int)
        self.membership = np.eye(len(listed))[self.owner]
        self.is_flow = np.array([term.stored is None for term in terms], bool)
        self.lags = np.array([term.stored or 0.0 for term in terms])
        self._offsets = np.array([places[own[-1].size] for own in listed], int)
        self._are_sizes = ~np.isin(np.arange(len(sizes)), self._offsets)
        self._least_news = np.array([0.0 if e.needs_news else 1.0 for e in self.equations])
        self._wander = np.array([equation.wander for equation in self.equations])
        self._first_variance = np.square([term.doubt for term in sizes.values()])
        self.covariance = np.diag(self._first_variance)
        self._adopt(np.array([term.guess for term in sizes.values()]))

    def state(self, point: Point) -> State:
        return State(point | self.assumed if self.assumed else point, self.layout, self.sizes)

    def values(self, state: State) -> np.ndarray:
        row: list[float] = []
        for equation in self.equations:
            row += equation.values(state)
            row.append(1.0)
        return np.array(row)

    def at_rest(self, point: Point) -> tuple[np.ndarray, np.ndarray]:
        """The equations' sums if the point stood still, and what its stored terms hold."""
        values = self.values(self.state(point))
        values[np.isnan(values)] = 0
        return (values * self.is_flow) @ self.weights, (values * ~self.is_flow) @ self.weights

    def factors(self, rows: np.ndarray) -> np.ndarray:
        """For each row, what multiplies each size in each equation."""
        count, sizes = len(self.equations), len(self.estimate)
        cells = self.owner * sizes + self.place + count * sizes * np.arange(len(rows))[:, None]
        summed = np.bincount(cells.ravel(), rows.ravel(), len(rows) * count * sizes)
        return summed.reshape(len(rows), count, sizes)

    def age(self, seconds: float, scales: np.ndarray) -> None:
        growth = self._first_variance * (AGEING**2 * seconds / DAY)
        growth[self._offsets] = np.square(self._wander * scales) * (seconds / HOUR)
        self.covariance.flat[:: len(growth) + 1] += growth

    def doubt_offset(self, equation: int, amount: float) -> None:
        """Lets it learn a new normal."""
        place = self._offsets[equation]
        self.covariance[place, place] += amount**2

    def learn(self, factors: np.ndarray, variances: np.ndarray, chosen: np.ndarray) -> None:
        """One step of Bayesian least squares, on the `chosen` equations."""
        factors, variances = factors[chosen], variances[chosen]
        spread = factors @ self.covariance
        doubts = spread @ factors.T
        total = doubts + np.diag(variances)
        gain = np.linalg.solve(total, spread).T
        errors = factors @ self.estimate
        news = (doubts.diagonal() + errors**2) / variances - STALE
        gain[self._are_sizes] *= np.clip(news, self._least_news[chosen], 1)
        estimate = self.estimate - gain @ errors
        if math.isfinite(estimate.sum()):
            taken = gain @ spread  # Joseph's form, since the gain may have been held back
            covariance = self.covariance - taken - taken.T + gain @ total @ gain.T
            self.covariance = (covariance + covariance.T) / 2
            self._adopt(estimate)

    def _adopt(self, estimate: np.ndarray) -> None:
        self.estimate = estimate
        self.weights = self.membership * estimate[self.place, None]
        self.sizes = {name: float(estimate[place]) for name, place in self._read.items()}
