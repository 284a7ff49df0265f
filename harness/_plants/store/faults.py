"""The faults of cabinets and staged compressors."""

from typing import Literal

import numpy as np

from harness._common.validation import Share
from harness._read.plant.description import Plant
from harness._read.scenario.fault_functions import fault
from harness._read.scenario.faults import Degradation, PlantFault
from harness._read.scenario.moment import Moment


class _Breakdown(PlantFault):
    severity: Share = 1.0
    """1 is in full."""

    def added_to(self, before: np.ndarray, strength: np.ndarray) -> np.ndarray:
        return before + strength * self.severity * (1 - before)


class DoorOpen(_Breakdown):
    """A cabinet's door is left open, or its air curtain is broken, by day and by night."""

    kind: Literal["door-open"] = "door-open"


class FanFailure(_Breakdown):
    """An evaporator's fan stops, which leaves a tenth of the air side's conductance."""

    kind: Literal["fan-failure"] = "fan-failure"


class DefrostFailure(_Breakdown):
    """A defrost heater stays cold, so that the frost grows from one defrost to the next."""

    kind: Literal["defrost-failure"] = "defrost-failure"


class BlockedFilter(Degradation):
    """The liquid filter loses flow area; the liquid flashes behind it, and the valves starve."""

    kind: Literal["blocked-filter"] = "blocked-filter"


class Blocked(Degradation):
    """An ejector's nozzles lose flow area, and the high-pressure valve has to pass more."""

    kind: Literal["blocked"] = "blocked"


class CheckValveLeak(_Breakdown):
    """A check valve of the ejector lets the receiver's gas back into the MT suction line."""

    kind: Literal["check-valve-leak"] = "check-valve-leak"


def _staged_compressors(plant: Plant) -> list[str]:
    listed = plant.description.faults.get("no-start", {})
    return [name for name in listed if name in plant.description.actuators]


@fault("no-start", acts_on="actuator", targets=_staged_compressors, blend=False)
class NoStart:
    """A compressor runs on until it is next stopped, and then will not start."""

    def __call__(self, command: float, now: Moment) -> float:
        if now.is_onset:
            self._speed = now.before if now.time else 0.0
        self._speed = command if self._speed else 0.0
        return self._speed
