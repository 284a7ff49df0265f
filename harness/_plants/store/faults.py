"""The faults of cabinets and staged compressors."""

from typing import Literal

import numpy as np

from harness._common.validation import Share
from harness._read.plant.description import Plant
from harness._read.scenario.faults import ActuatorFault, Degradation, Effect, Moment, PlantFault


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


class NoStart(ActuatorFault):
    """A compressor runs on until it is next stopped, and then will not start."""

    kind: Literal["no-start"] = "no-start"

    @classmethod
    def targets(cls, plant: Plant) -> list[str]:
        listed = plant.description.faults.get("no-start", {})
        return [name for name in listed if name in plant.description.actuators]

    def effect(self, random: np.random.Generator, step: float) -> Effect:
        speed = 0.0

        def refuse(command: float, strength: float, now: Moment) -> float:
            nonlocal speed
            speed = command if speed or not strength else 0.0
            return speed

        return refuse
