"""Test signals added to commands, for identification."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import ValidationInfo, field_validator

from harness._common.text import not_among
from harness._common.units import SLACK
from harness._common.validation import Period, Table, Unit
from harness._read.scenario.context import plant_of, target_unit
from harness._read.scenario.timing import Timed

_ORDER = 15  # the sequence repeats after 32,767 holds


class _OnActuator(Table):
    kind: Literal["prbs"] = "prbs"
    """A pseudo-random binary sequence of maximum length."""
    target: str
    """The command that it is added to."""

    @field_validator("target")
    @classmethod
    def _is_actuator(cls, target: str, info: ValidationInfo) -> Any:
        actuators = plant_of(info).description.actuators
        if target not in actuators:
            raise ValueError(not_among("actuator", target, actuators))
        return target


class Excitation(Timed, _OnActuator):
    amplitude: Annotated[float, Unit(target_unit, difference=True, gt=0)]
    """The command moves up and down by this."""
    hold: Period
    """Shortest time between two changes."""

    def sequence(self, random: np.random.Generator) -> np.ndarray:
        """One period in ±1, from a shift register with the polynomial x¹⁵ + x¹⁴ + 1."""
        register, bits = int(random.integers(1, 2**_ORDER)), []
        for _ in range(2**_ORDER - 1):
            bit = (register >> 14 ^ register >> 13) & 1
            register = (register << 1 | bit) % 2**_ORDER
            bits.append(bit)
        return 2.0 * np.array(bits) - 1

    def at(self, time: np.ndarray, sequence: np.ndarray) -> np.ndarray:
        holds = ((time - self.start + SLACK) // self.hold).astype(int)
        return self.amplitude * self.strength(time) * sequence[holds % len(sequence)]
