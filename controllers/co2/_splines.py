"""The fitted tables, as polynomial pieces that plain Python evaluates in a microsecond."""

import json
from importlib.resources import files

import numpy as np

_TABLES = json.loads(files(__package__).joinpath("tables.json").read_text())

P_CRITICAL: float = _TABLES["p_critical"]
_LOG_P_MIN: float = _TABLES["log_p_min"]
_LOG_P_STEP: float = _TABLES["log_p_step"]
H_MIN: float = _TABLES["h_min"]
_H_STEP: float = _TABLES["h_step"]

# Row k holds the weight of four neighbouring B-spline coefficients in the term of power k.
_TO_POWERS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


class Curve:
    """A cubic spline from zero in equal steps; the end pieces extrapolate."""

    def __init__(self, coefficients: list[float], step: float) -> None:
        windows = np.lib.stride_tricks.sliding_window_view(coefficients, 4)
        self._pieces: list[list[float]] = (windows @ _TO_POWERS.T).tolist()
        self._last = len(self._pieces) - 1
        self._step = step

    def __call__(self, x: float) -> float:
        x /= self._step
        i = int(x) if 0 < x < self._last else self._last if x > 0 else 0
        x -= i
        a, b, c, d = self._pieces[i]
        return a + x * (b + x * (c + x * d))


class Surface:
    """A bicubic spline over the logarithm of pressure and enthalpy."""

    def __init__(self, coefficients: list[list[float]]) -> None:
        windows = np.lib.stride_tricks.sliding_window_view(coefficients, (4, 4))
        patches = _TO_POWERS @ windows @ _TO_POWERS.T
        self._patches: list[list[list[float]]] = patches.reshape(*patches.shape[:2], 16).tolist()
        self._last_row, self._last_column = patches.shape[0] - 1, patches.shape[1] - 1
        self.h_max = H_MIN + _H_STEP * patches.shape[1]

    def __call__(self, log_p: float, h: float) -> tuple[float, float]:
        """The value and its derivative with respect to enthalpy."""
        x, y = (log_p - _LOG_P_MIN) / _LOG_P_STEP, (h - H_MIN) / _H_STEP
        i = int(x) if 0 < x < self._last_row else self._last_row if x > 0 else 0
        j = int(y) if 0 < y < self._last_column else self._last_column if y > 0 else 0
        x -= i
        y -= j
        a0, b0, c0, d0, a1, b1, c1, d1, a2, b2, c2, d2, a3, b3, c3, d3 = self._patches[i][j]
        a = a0 + x * (a1 + x * (a2 + x * a3))
        b = b0 + x * (b1 + x * (b2 + x * b3))
        c = c0 + x * (c1 + x * (c2 + x * c3))
        d = d0 + x * (d1 + x * (d2 + x * d3))
        return a + y * (b + y * (c + y * d)), (b + y * (2 * c + 3 * y * d)) / _H_STEP


T_SATURATION, DOME_SLOPE, DOME_ORIGIN = (
    Curve(row, _TABLES["depth_step"]) for row in _TABLES["curves"][:3]
)
H_BUBBLE, H_DEW = (Curve(row, _TABLES["root_depth_step"]) for row in _TABLES["curves"][3:])
TEMPERATURE = Surface(_TABLES["temperature"])
PRESSURE_TIMES_VOLUME = Surface(_TABLES["pv"])
