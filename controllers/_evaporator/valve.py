"""The expansion valve's published curve, so that loops can work in flow."""

import numpy as np

_OPENINGS = np.linspace(0.047, 1, 60)
_FLOWS = np.polyval([-0.1573, 0.4546, -0.4178, 0.2236, -0.009689], _OPENINGS)


def opening_for(flow: float) -> float:
    """`flow` is a share of the open valve's."""
    return float(np.interp(flow, _FLOWS / _FLOWS[-1], _OPENINGS)) if flow > 0 else 0.0
