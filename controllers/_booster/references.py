"""High pressure (Pa) and gas cooler outlet temperature (K) against the ambient temperature."""

from bisect import bisect

ZERO_CELSIUS = 273.15

# Rows of ambient in °C, pressure in bar and outlet in °C; level beyond the ends.
_CURVES = {
    "thesis": [(10, 75, 30), (30, 90, 33)],
    # Up to 16 °C: condensing 13 K above ambient with 5 K of subcooling, and never below 48 bar,
    # which keeps the high-pressure valve fed. From 25 °C: the best COP for the outlet temperature.
    "seasonal": [
        (0, 48.5, 8),
        (4, 53.4, 12),
        (8, 58.6, 16),
        (12, 64.3, 20),
        (16, 70.5, 24),
        (20, 75.5, 27),
        (25, 80, 30.5),
        (30, 88, 34.5),
        (36, 101, 40),
        (42, 112, 45.5),
    ],
}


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
