"""High pressure (Pa) and gas cooler outlet temperature (K) against the ambient temperature."""

import math
from bisect import bisect

from controllers._loops.pi import smoothing

ZERO_CELSIUS = 273.15
AMBIENT_FILTER = 100.0  # s; keeps gusts and noise out of the references

# Rows of ambient in °C, pressure in bar and outlet in °C. The curve is constant beyond its ends.
_CURVES: dict[str, list[tuple[float, float, float]]] = {
    "thesis": [(10, 75, 30), (30, 90, 33)],
    # Up to 18 °C: condensing 10.5 K above ambient with 2.5 K of subcooling, and never below 48 bar,
    # which keeps the high-pressure valve fed. From 26 °C: the best COP for the outlet temperature.
    "seasonal": [
        (2, 47.9, 10),
        (6, 52.8, 14),
        (10, 58.0, 18),
        (14, 63.6, 22),
        (18, 69.7, 26),
        (22, 75, 29),
        (26, 78.5, 31.5),
        (30, 85.5, 34.5),
        (36, 99, 40),
        (42, 113, 45.5),
    ],
}
# For a generous gas cooler: from 26 °C the outlet is 1.2 K above ambient.
_CURVES["close"] = [
    *_CURVES["seasonal"][:5],
    (22, 74, 26.5),
    (26, 77, 27.2),
    (30, 83, 31.2),
    (36, 95, 37.2),
    (42, 108, 43.2),
]


class ReferenceCurve:
    def __init__(self, name: str) -> None:
        self._rows = [
            (T_amb + ZERO_CELSIUS, p * 1e5, T + ZERO_CELSIUS) for T_amb, p, T in _CURVES[name]
        ]
        self._ambients = [row[0] for row in self._rows]

    def __call__(self, T_amb: float) -> tuple[float, float]:
        i = bisect(self._ambients, T_amb, 1, len(self._rows) - 1)
        (cold, p_cold, T_cold), (warm, p_warm, T_warm) = self._rows[i - 1], self._rows[i]
        share = 0.0 if T_amb < cold else 1.0 if T_amb > warm else (T_amb - cold) / (warm - cold)
        return p_cold + share * (p_warm - p_cold), T_cold + share * (T_warm - T_cold)


class References:
    """The curve at the filtered ambient reading, which is 20 °C until a reading arrives."""

    def __init__(self, name: str, sample_time: float) -> None:
        self._curve, self._smoothing = ReferenceCurve(name), smoothing(sample_time, AMBIENT_FILTER)
        self._T_amb: float | None = None

    def step(self, T_amb: float) -> tuple[float, float]:
        if self._T_amb is None:
            self._T_amb = ZERO_CELSIUS + 20 if math.isnan(T_amb) else T_amb
        if not math.isnan(T_amb):
            self._T_amb += self._smoothing * (T_amb - self._T_amb)
        return self._curve(self._T_amb)
