"""What both methods share: with more liquid, it takes more energy to change the pressure."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from controllers import co2
from controllers._protocol import Values


class Reading(NamedTuple):
    """The level estimated from one window."""

    level: float
    standard_error: float


NO_READING = Reading(math.nan, math.nan)


class Gauge(Protocol):
    full_level: float  # the level before any leak
    pressure: float  # Pa in the receiver, during the last window that was read
    level_variation: float  # standard deviation of the true level between windows, without a leak

    def row(self, measured: Values, used: Values) -> tuple[float, ...]:
        """The signals that it needs from one step."""

    def read(self, samples: np.ndarray) -> Reading:
        """`samples` are means of those rows, over one window."""


def storage(p: float, level: float) -> float:
    """Energy that a unit volume takes per Pa, with its phases in equilibrium and its liquid fed.

    It is linear in the level, in proportion to level + ζ, with ζ of the paper's equation 9.
    """
    low, high = co2.saturation(p - 0.1e5), co2.saturation(p + 0.1e5)
    _, h_liquid, h_vapour, rho_liquid, rho_vapour = co2.saturation(p)
    _, dh_liquid, dh_vapour, drho_liquid, drho_vapour = (
        (b - a) / 0.2e5 for a, b in zip(low, high, strict=True)
    )
    # Per unit of volume that it frees, condensing gives off this much.
    condensing = (h_vapour - h_liquid) * rho_liquid * rho_vapour / (rho_liquid - rho_vapour)
    liquid = rho_liquid * dh_liquid + condensing * drho_liquid / rho_liquid
    vapour = rho_vapour * dh_vapour + condensing * drho_vapour / rho_vapour
    return level * liquid + (1 - level) * vapour - 1
