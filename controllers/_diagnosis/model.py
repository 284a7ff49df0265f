"""The balances as one function from parameters to residuals, with their errors as parameters too."""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from controllers._diagnosis.balances import STATIC, STORING, Rack, of_cabinets
from controllers._diagnosis.blocks import Block
from controllers._diagnosis.faults import Fault, faults
from controllers._diagnosis.layout import Layout
from controllers._diagnosis.priors import Prior, priors
from controllers._settings import DataSheet

Row = TypeVar("Row", Prior, Fault)
_STEP = 1e-4  # of a parameter's standard deviation, for the derivatives
LASTING = 0.15  # share of a balance's noise that lasts, on top of its own error


class Linearization(NamedTuple):
    """The Jacobians have a column for each parameter. A balance that does not apply is all zeros."""

    residuals: np.ndarray
    jacobian: np.ndarray
    noise: np.ndarray  # standard deviations
    applies: np.ndarray
    memory: np.ndarray  # what the storing balances keep for the next block
    memory_jacobian: np.ndarray


class Model:
    """The parameters are the storing balances' memory, then the healthy rack's, then the faults."""

    def __init__(self, layout: Layout, sheet: DataSheet) -> None:
        self.layout, self.places = layout, {name: i for i, name in enumerate(layout.signals)}
        self.balances = [*STORING.values(), *STATIC.values(), *of_cabinets(layout.cabinets)]
        storing = len(STORING)
        table = {
            "stored": Prior(math.nan, 1, 0, storing),
            "carried": Prior(math.nan, 1, 0, storing),
            "storage errors": Prior(0, 1, 0, storing),
            **priors(layout, sheet),
            **{balance.name: Prior(0, 1, balance.memory) for balance in self.balances},
        }
        self.where: dict[str, int | slice] = {}
        rows: list[Prior] = []
        for name, prior in table.items():
            rows += self._placed(
                name, len(rows), [prior] * prior.elements if prior.elements is not None else prior
            )
        self.remembered, self.healthy = 2 * storing, len(rows)
        self.faults: list[Fault] = []
        for name, each in faults(layout).items():
            self.faults += self._placed(name, self.healthy + len(self.faults), each)
        self.mean, self.deviation, self.memory = np.array([prior[:3] for prior in rows]).T
        bounds = [prior.bounds for prior in rows] + [fault.bounds for fault in self.faults]
        self.lowest, self.highest = np.array(bounds).T
        self._steps = _STEP * np.array([*self.deviation, *(fault.size for fault in self.faults)])
        self._offsets = np.hstack([np.zeros((len(bounds), 1)), np.diag(self._steps)])
        self._errors = np.array([balance.error for balance in self.balances])

    def _placed(self, name: str, start: int, rows: Row | list[Row]) -> list[Row]:
        self.where[name] = slice(start, start + len(rows)) if isinstance(rows, list) else start
        return rows if isinstance(rows, list) else [rows]

    def lasting_errors(self, noise: np.ndarray) -> np.ndarray:
        return np.asarray(np.hypot(self._errors, LASTING * noise))

    def linearize(self, block: Block, state: np.ndarray, noise: np.ndarray) -> Linearization:
        """`noise` is that of each balance, as it has been learnt."""
        columns = state[:, None] + self._offsets
        x = {name: columns[where] for name, where in self.where.items()}
        with np.errstate(all="ignore"):
            whole = Rack(self.layout, block, self.places, x)
            rack, cabinets, n = (
                [terms(whole) for terms in (*STORING, *STATIC)],
                whole.cabinets,
                len(STORING),
            )
            net = np.vstack([*(each.net for each in rack), cabinets.coil, cabinets.air])
            scale = np.empty_like(net)
            for row, each in zip(scale, rack, strict=False):
                row[:] = each.scale
            scale[len(rack) :] = np.vstack([cabinets.coil_scale, cabinets.air_scale])
            lasting = scale * self.lasting_errors(noise)[:, None]
            net += lasting * columns[self.healthy - len(net) : self.healthy]
            # The trapezoidal rule. An error in what is stored comes back with the other sign.
            stored = np.array([each.stored for each in rack[:n]])
            moved = stored - x["stored"]
            for row, each in zip(moved, rack, strict=False):
                row *= each.capacity / block.seconds if block.follows else math.nan
            storage_noise = scale[:n] * noise[:n, None] * x["storage errors"]
            carried = net[:n] / 2 + storage_noise
            net[:n] = carried - 2 * storage_noise + x["carried"] - moved
            outputs = np.vstack([net / scale, stored, carried])
            slopes = (outputs[:, 1:] - outputs[:, :1]) / self._steps
        is_finite = np.isfinite(slopes.sum(axis=1))
        slopes[~is_finite] = 0
        values, m = np.where(is_finite, outputs[:, 0], math.nan), len(net)
        applies = is_finite[:m]
        return Linearization(
            np.where(applies, values[:m], 0),
            slopes[:m],
            np.where(applies, noise, 1),
            applies,
            values[m:],
            slopes[m:],
        )
