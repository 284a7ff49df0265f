"""How an error in each signal shows in the two balances."""

from typing import NamedTuple

import numpy as np

from controllers import co2
from controllers._residuals.balances import Point, Sizes, net_flows, stored, terms

# Small enough to be linear, in the order of Point.
_NUDGES = Point(0.02, 2e3, 2e3, 1e-3, 2e3, 2e3, 1e-3, 1e-3, 1e-3, 1e-3, 1e-3)


class Sensitivity(NamedTuple):
    """A row for each signal of a Point; a column for the energy and for the mass balance."""

    flow: np.ndarray
    storage: np.ndarray


def sensitivity(point: Point, sizes: Sizes) -> Sensitivity:
    h = co2.enthalpy(point.p_gc, point.T_gc_out)
    base = terms(point, h)
    flows, storages = [], []
    for i, nudge in enumerate(_NUDGES):
        nudged = point._replace(**{Point._fields[i]: point[i] + nudge})
        moved = terms(nudged, co2.enthalpy(nudged.p_gc, nudged.T_gc_out) if i < 2 else h)
        flows.append(net_flows(moved, sizes))
        storages.append(stored(base, moved))
    nudges = np.array(_NUDGES)[:, None]
    flow = (np.array(flows) - net_flows(base, sizes)) / nudges
    return Sensitivity(flow, sizes.volume * np.array(storages) / nudges)


def slope_weights(count: int) -> np.ndarray:
    """Weights for a mean of balances: the parabola that lets least noise of the stored terms in."""
    k = np.arange(1, count + 1)
    weights = k * (count + 1 - k)
    return weights / weights.sum()


def noise_gains(weights: np.ndarray) -> np.ndarray:
    """The variance that a weighted sum of balances lets through, of a flow's and a stored term's."""
    steps = np.diff(weights, prepend=0, append=0)
    return np.stack([np.sum(weights**2, axis=-1), np.sum(steps**2, axis=-1)], axis=-1)
