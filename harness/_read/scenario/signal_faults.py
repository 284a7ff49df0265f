"""The shipped faults of sensors and actuators. They are written as a user's plug-in is."""

import math
from typing import Annotated

from pydantic import AfterValidator, Field, ValidationInfo

from controllers._loops.pi import smoothing
from harness._common.units import DIFFERENCE, ZERO_CELSIUS
from harness._common.validation import Period, Share, Unit
from harness._read.plant.description import Plant
from harness._read.scenario.context import plant_of, target_unit
from harness._read.scenario.fault_functions import Level, Offset, fault
from harness._read.scenario.faults import SecondSensor
from harness._read.scenario.moment import Moment

# What common inputs show with an open and with a shorted circuit, by unit. A resistance thermometer
# then reads its highest and its lowest value, and a 4 to 20 mA transmitter the reverse.
_RANGE_ENDS = {
    "K": {"open-circuit": ZERO_CELSIUS + 150, "short-circuit": ZERO_CELSIUS - 60},
    DIFFERENCE: {"open-circuit": 150.0, "short-circuit": -50.0},
    "Pa": {"open-circuit": 1e5, "short-circuit": 160e5},
    "1": {"open-circuit": 0.0, "short-circuit": 1.0},
}


def _thermometers(plant: Plant) -> list[str]:
    sensors = plant.description.sensors if plant.description.ambient else {}
    return [name for name in sensors if plant.variable(sensors[name].variable).unit == "K"]


def _rate_unit(info: ValidationInfo) -> str | None:
    unit = target_unit(info)
    return unit and ("K" if unit == DIFFERENCE else unit) + "/s"


def _within_travel(position: float, info: ValidationInfo) -> float:
    low, high = plant_of(info).description.actuators[info.data["target"]].limits
    if not low <= position <= high:
        raise ValueError(f"must lie from {low:g} to {high:g}")
    return position


def _or_range_end(value: float | None, info: ValidationInfo) -> float:
    if value is not None:
        return value
    described, kind = plant_of(info).description, info.data["kind"]
    if ends := _RANGE_ENDS.get(target_unit(info) or ""):
        return ends[kind]
    variable = described.sensors[info.data["target"]].variable
    for entry in described.ranges.values():
        end = entry.min if kind == "open-circuit" else entry.max
        if entry.variable == variable and end is not None:
            return end
    raise ValueError("is missing, and this sensor's range is not known. Add what it then reads.")


def _within_band(jump: float | None, info: ValidationInfo) -> float | None:
    if jump is not None and jump > info.data.get("band", math.inf):
        raise ValueError("must be at most `band`")
    return jump


Rate = Annotated[float, Unit(_rate_unit, difference=True)]
Deviation = Annotated[float, Unit(target_unit, difference=True, ge=0)]
Factor = Annotated[float, Unit("1", ge=-100, le=100)]
Position = Annotated[Level, AfterValidator(_within_travel)]
RangeEnd = Annotated[Level | None, AfterValidator(_or_range_end), Field(validate_default=True)]
Band = Annotated[float, Unit(target_unit, difference=True, gt=0)]
Jump = Annotated[Deviation | None, AfterValidator(_within_band)]


@fault("step")
def step(reading: float, now: Moment, size: Offset) -> float:
    """The reading is off by a constant.

    size: What is added to the reading.
    """
    return reading + size


@fault("insulation", targets=_thermometers)
def insulation(reading: float, now: Moment, weight: Share = 0.5) -> float:
    """A temperature sensor has come loose, and picks up the ambient air.

    weight: reading = (1 - weight) × true + weight × ambient.
    """
    return reading + weight * (now.ambient - now.true)


@fault("drift")
def drift(reading: float, now: Moment, rate: Rate) -> float:
    """The reading's error grows steadily.

    rate: Growth of the error, such as "-1 K/h".
    """
    return reading + rate * now.elapsed


@fault("gain")
def gain(reading: float, now: Moment, factor: Factor, about: Level | None = None) -> float:
    """The reading is scaled.

    factor: 1 is healthy.
    about: The value that still reads right: 0 °C for a temperature and otherwise 0, if left out.
    """
    pivot = about if about is not None else ZERO_CELSIUS if now.unit == "K" else 0.0
    return reading + (factor - 1) * (reading - pivot)


@fault("freeze")
def freeze(reading: float, now: Moment) -> float:
    """The reading stays at its last healthy value."""
    return now.before


@fault("dropout", blend=False)
def dropout(
    reading: float, now: Moment, probability: Share = 1.0, value: Level | None = None
) -> float:
    """Readings go missing.

    probability: Share of the readings that is lost.
    value: What a lost reading shows; NaN, if left out.
    """
    is_lost = now.random.random() < now.strength * probability
    return reading if not is_lost else math.nan if value is None else value


@fault("noise")
def noise(reading: float, now: Moment, size: Deviation) -> float:
    """The reading gets extra white noise.

    size: Its standard deviation.
    """
    return reading + size * now.random.standard_normal()


@fault("spikes")
def spikes(reading: float, now: Moment, size: Offset, interval: Period = 100.0) -> float:
    """Single readings jump, at random times.

    size: Height of a spike.
    interval: Mean time between spikes.
    """
    return reading + size if now.random.random() < now.step / interval else reading


@fault("lag")
class Lag:
    """The sensor responds slowly. Its noise stays as it is.

    time_constant: Time constant of the first-order lag.
    """

    def __call__(self, reading: float, now: Moment, time_constant: Period) -> float:
        if now.is_onset:
            self._lagged = now.true_before
        self._lagged += smoothing(now.step, time_constant) * (now.true - self._lagged)
        return reading + (self._lagged - now.true)


@fault("open-circuit")
def open_circuit(reading: float, now: Moment, value: RangeEnd = None) -> float | None:
    """A wire is broken, and the reading goes to an end of its range.

    value: What it reads; if left out, 150 °C for a temperature and 1 bar for a pressure.
    """
    return value


@fault("short-circuit")
def short_circuit(reading: float, now: Moment, value: RangeEnd = None) -> float | None:
    """The wires touch, and the reading goes to the other end of its range.

    value: What it reads; if left out, -60 °C for a temperature and 160 bar for a pressure.
    """
    return value


@fault("swap")
class Swap:
    """Two sensors are wired to each other's inputs.

    other: The second sensor.
    """

    def __call__(self, reading: float, now: Moment, other: SecondSensor) -> float:
        # In each step it is called for the target, and then for the other sensor.
        if now.target == other:
            return self._of_target
        self._of_target: float = reading
        return float(now[f"measured/{other}"])


@fault("stuck", acts_on="actuator")
def stuck(command: float, now: Moment, position: Position | None = None) -> float:
    """The actuator no longer moves.

    position: Where it sticks; where it was, if left out.
    """
    return now.before if position is None else position


@fault("stiction", acts_on="actuator")
class Stiction:
    """A valve sticks until its command is far enough away, and then slips.

    band: How far the command has to be from the position before it moves.
    jump: How far it then slips; all the way to the command, if left out.
    """

    def __call__(self, command: float, now: Moment, band: Band, jump: Jump = None) -> float:
        if now.is_onset:
            self._position = now.before
        if abs(pull := command - self._position) > band:
            self._position = command - math.copysign(0.0 if jump is None else band - jump, pull)
        return self._position


@fault("offset", acts_on="actuator")
def offset(command: float, now: Moment, size: Offset) -> float:
    """The actuator's position differs from its command by a constant.

    size: What is added to the command.
    """
    return command + size


@fault("lost-gain", acts_on="actuator")
def lost_gain(command: float, now: Moment, loss: Share) -> float:
    """The actuator delivers only part of its command.

    loss: Share of the command that is lost.
    """
    return command * (1 - loss)
