"""The gas cooler as a counter-flow exchanger, from the temperatures at its ends."""

import functools
import math
from typing import NamedTuple

from controllers import co2

_SHARES = (0.0, 0.12, 0.35, 0.65, 1.0)  # of the heat, counted from the outlet
CLOSEST = 0.2  # K; an approach that is taken for any closer one


class Profile(NamedTuple):
    rise: float  # K by which the air has to warm
    rise_slope: float  # its derivative by the logarithm of the number of transfer units
    temperature: float  # of the refrigerant, as a mean over the surface
    density: float  # likewise


UNKNOWN = Profile(math.nan, math.nan, math.nan, math.nan)


def transfer_units(fan: float) -> float:
    """Of the air side: about 1.6 by design, and more as the air slows, by the usual power law."""
    return float(1.6 * (max(fan, 0.0) + 0.1) ** -0.4)


@functools.lru_cache(maxsize=4)  # most hypotheses leave the gas cooler as it is
def profile(
    p: float, h_out: float, h_in: float, T_in: float, T_air: float, units: float
) -> Profile:
    if not h_in > h_out + T_air * 0 + units * 0:  # also for a NaN in any of them
        return UNKNOWN
    enthalpies = [h_out + share * (h_in - h_out) for share in _SHARES]
    temperatures = [*(co2.temperature(p, h) for h in enthalpies[:-1]), T_in]
    gaps = [max(T - T_air, CLOSEST + share) for T, share in zip(temperatures, _SHARES, strict=True)]
    g0, g1, g2, g3, g4 = gaps

    def surfaces(rise: float) -> list[float]:
        """Of each stretch, over Chen's approximation of the logarithmic mean difference."""
        a, b, c, d, e = g0, g1 - 0.12 * rise, g2 - 0.35 * rise, g3 - 0.65 * rise, g4 - rise
        return [
            0.12 / math.cbrt(a * b * (a + b) / 2),
            0.23 / math.cbrt(b * c * (b + c) / 2),
            0.30 / math.cbrt(c * d * (c + d) / 2),
            0.35 / math.cbrt(d * e * (d + e) / 2),
        ]

    # The rise at which the air would catch up with the refrigerant is approached as a cube.
    pinch = min(g1 / 0.12, g2 / 0.35, g3 / 0.65, g4)
    before, miss_before, here = 0.0, -pinch, 0.6
    for _ in range(10):
        rise = pinch * (1 - here**3)
        parts = surfaces(rise)
        miss = units / sum(parts) - rise
        slope = (miss - miss_before) / (here - before)
        if abs(miss) < 2e-4 * rise or slope <= 0:
            break
        before, miss_before, here = here, miss, min(max(here - miss / slope, here / 3), 0.9999)
    total, temperature, density = sum(parts), 0.0, 0.0
    for i, part in enumerate(parts):
        temperature += part * (temperatures[i] + temperatures[i + 1]) / 2
        density += part * co2.density(p, 0.6 * enthalpies[i] + 0.4 * enthalpies[i + 1])
    rise_slope = rise * 3 * pinch * here**2 / max(slope, 1e-9)
    return Profile(rise, min(rise_slope, rise), temperature / total, density / total)
