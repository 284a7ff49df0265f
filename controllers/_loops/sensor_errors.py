"""Readings that only a broken or a shorted circuit gives."""

import math

from controllers._loops.references import ZERO_CELSIUS
from controllers._protocol import Values

# Just inside the ends of the inputs' ranges. Below 5 bar CO2 is solid.
_TEMPERATURE, _PRESSURE, _SUPERHEAT = (
    (ZERO_CELSIUS - 55, ZERO_CELSIUS + 145),
    (5e5, 150e5),
    (-45, 145),
)
_RANGES = [
    *((name, *_TEMPERATURE) for name in ("T_amb", "T_gc_out")),
    *((name, *_PRESSURE) for name in ("p_gc", "p_rec", "p_mt", "p_lt")),
    *((name, *_SUPERHEAT) for name in ("sh_cooler", "sh_freezer")),
]


def within_range(measured: Values) -> Values:
    """The readings, with NaN for any that a loop acts on and that is out of range."""
    for name, low, high in _RANGES:
        reading = measured.get(name, math.nan)
        if reading < low or reading > high:
            measured = {**measured, name: math.nan}
    return measured
