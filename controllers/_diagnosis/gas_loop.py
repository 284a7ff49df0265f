"""The symptom of a gas loop, whatever has caused it."""

import math

from controllers._protocol import Values
from controllers._settings import Settings

SMOOTHING = 60.0  # s; a store's compressors reach their limits for shorter times in health
CONFIRMATION = 60.0  # s; a start from rest looks like a loop for as long
FLOODED = 4e5  # Pa above the receiver's reference
OPEN_VENT, OPEN_INLET = 0.65, 0.55  # valves are sized to work at under half their travel
_SIGNALS = ("p_rec", "hp_valve", "it_compressor", "receiver_valve")


class GasLoop:
    """The removal of flash gas is at its limit, and the inflow or the receiver's pressure is high."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._means = dict.fromkeys(_SIGNALS, math.nan)
        self._lasted = 0.0
        self.strained = self.looping = False

    def add(self, signals: Values, seconds: float) -> None:
        pace = 1 - math.exp(-seconds / SMOOTHING)
        for name, mean in self._means.items():
            now = signals[name]
            self._means[name] = now if math.isnan(mean) else mean + pace * (now - mean)
        p_rec, inlet, compressor, vent = self._means.values()
        at_limit = compressor > 0.97 * self._settings.it_compressor.maximum or vent > OPEN_VENT
        self.strained = at_limit and (inlet > OPEN_INLET or p_rec > self._settings.p_rec + FLOODED)
        self._lasted = (self._lasted + seconds) * self.strained
        self.looping = self._lasted >= CONFIRMATION
