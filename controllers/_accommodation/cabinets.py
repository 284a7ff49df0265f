"""Running a cabinet without its superheat sensor, on the opening that used to feed it."""

import math

from controllers import co2
from controllers._protocol import Habit, Values

BAND = 1.0  # K to either side of the air's usual temperature
SAFETY = 0.9  # of the usual opening; the thermostat makes up for it, and a frosted coil takes less
MOST_ROOM = 1.8  # times the usual; warmer air than that is likelier a wrong reading
DRIP = 120.0  # s after a defrost in which the water runs off


class BlindFeed:
    """A coil takes liquid in proportion to its air's distance from the boiling point."""

    def __init__(self, name: str, habit: Habit) -> None:
        self._name, self._habit = name, habit
        self._cooling, self._defrosted = True, -math.inf

    def opening(self, time: float, believed: Values) -> float:
        habit, air = self._habit, believed[f"T_{self._name}"]
        if believed.get(f"{self._name}_defrost", 0.0) > 0:
            self._defrosted = time
        self._cooling = not air <= habit.air + (-BAND if self._cooling else BAND)
        if not self._cooling or time < self._defrosted + DRIP:
            return 0.0
        p = believed[habit.pressure]
        room = 1.0 if math.isnan(p + air) else (air - co2.saturation(p).T) / habit.room
        return min(SAFETY * habit.opening * min(max(room, 0.0), MOST_ROOM), 1.0)
