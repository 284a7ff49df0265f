"""The fault catalogue. A new kind is one class here; the schema, `list` and the docs follow."""

import math
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import ValidationInfo, model_validator

from controllers._loops.pi import smoothing
from harness._common.registry import SHIPPED_PLANTS, part_of
from harness._common.text import not_among
from harness._common.units import DIFFERENCE, ZERO_CELSIUS
from harness._common.validation import KeyProblem, Period, Share, Table, Unit
from harness._read.plant.description import Plant
from harness._read.scenario.context import plant_of, target_unit
from harness._read.scenario.timing import Timed

KINDS: list[type["Fault"]] = []

Offset = Annotated[float, Unit(target_unit, difference=True)]
Level = Annotated[float, Unit(target_unit)]
Loss = Annotated[float, Unit("1", ge=0, le=0.95)]


def all_kinds() -> list[type["Fault"]]:
    """With those in the plants' folders, which join when they are loaded."""
    for plant in SHIPPED_PLANTS:
        part_of(plant, "faults")
    return KINDS


class Moment:
    """What a fault may know of the present step."""

    __slots__ = ("ambient", "time", "true")
    time: float
    ambient: float
    true: float  # the value at the sensor, without noise


# Takes the signal, the fault's strength and the moment; returns the faulty signal.
Effect = Callable[[float, float, Moment], float]


class _Targeted(Table):
    kind: str
    target: str = ""
    """What it acts on; may be left out where there is one choice."""


class Fault(Timed, _Targeted):
    acts_on: ClassVar[Literal["sensor", "actuator", "plant"]]

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if isinstance(cls.model_fields["kind"].default, str):
            KINDS.append(cls)

    @classmethod
    def targets(cls, plant: Plant) -> list[str]:
        described = plant.description
        if cls.acts_on == "plant":
            return list(described.faults.get(cls.model_fields["kind"].default, {}))
        return list(described.sensors if cls.acts_on == "sensor" else described.actuators)

    @model_validator(mode="before")
    @classmethod
    def _known_target(cls, data: Any, info: ValidationInfo) -> Any:
        if not data.keys() <= cls.model_fields.keys():
            return data  # a misspelt key is the better message
        plant = plant_of(info)
        targets = cls.targets(plant)
        if not targets:
            raise KeyProblem(("kind",), f"the plant has nothing that {data['kind']!r} can act on")
        target = data.get("target", targets[0] if len(targets) == 1 else None)
        if target is None:
            raise KeyProblem(("target",), f"is missing. Choose from: {', '.join(targets)}.")
        if target not in targets:
            suited = [
                kind.model_fields["kind"].default for kind in KINDS if target in kind.targets(plant)
            ]
            problem = not_among(f"{cls.acts_on} target", target, targets)
            if suited:
                problem = (
                    f"{data['kind']!r} cannot act on {target!r}. These can: {', '.join(suited)}."
                )
            raise KeyProblem(("target",), problem)
        return data | {"target": target}

    def effect(self, random: np.random.Generator, step: float) -> Effect:
        """A fresh effect for one run. It is called at every step, also while the strength is 0."""
        raise NotImplementedError


class SensorFault(Fault):
    acts_on = "sensor"


class ActuatorFault(Fault):
    acts_on = "actuator"


class PlantFault(Fault):
    acts_on = "plant"

    def added_to(self, before: np.ndarray, strength: np.ndarray) -> np.ndarray:
        """The FMU's input with this fault on top of those before it."""
        raise NotImplementedError


class Step(SensorFault):
    """The reading is off by a constant."""

    kind: Literal["step"] = "step"
    size: Offset
    """What is added to the reading."""

    def effect(self, random: np.random.Generator, step: float) -> Effect:
        size = self.size
        return lambda reading, strength, now: reading + strength * size


class Insulation(SensorFault):
    """A temperature sensor has come loose, and feels the ambient air."""

    kind: Literal["insulation"] = "insulation"
    weight: Share = 0.5
    """reading = (1 - weight) × true + weight × ambient."""

    @classmethod
    def targets(cls, plant: Plant) -> list[str]:
        sensors = plant.description.sensors if plant.description.ambient else {}
        return [name for name in sensors if plant.variable(sensors[name].variable).unit == "K"]

    def effect(self, random: np.random.Generator, step: float) -> Effect:
        weight = self.weight
        return lambda reading, strength, now: reading + strength * weight * (now.ambient - now.true)


def _rate_unit(info: ValidationInfo) -> str | None:
    unit = target_unit(info)
    return unit and ("K" if unit == DIFFERENCE else unit) + "/s"


class Drift(SensorFault):
    """The reading's error grows steadily."""

    kind: Literal["drift"] = "drift"
    rate: Annotated[float, Unit(_rate_unit, difference=True)]
    """Growth of the error, such as "-1 K/h"."""

    def effect(self, random: np.random.Generator, step: float) -> Effect:
        rate, start = self.rate, self.start
        return lambda reading, strength, now: reading + strength * rate * (now.time - start)


class Gain(SensorFault):
    """The reading is scaled."""

    kind: Literal["gain"] = "gain"
    factor: Annotated[float, Unit("1", ge=-100, le=100)]
    """1 is healthy."""
    about: Level | None = None
    """The value that still reads right: 0 °C for a temperature and otherwise 0, if left out."""

    @model_validator(mode="after")
    def _default_pivot(self, info: ValidationInfo) -> Self:
        if self.about is None:
            plant = plant_of(info)
            unit = plant.variable(plant.description.sensors[self.target].variable).unit
            self.about = ZERO_CELSIUS if unit == "K" else 0.0
        return self

    def effect(self, random: np.random.Generator, step: float) -> Effect:
        error, pivot = self.factor - 1, self.about or 0.0
        return lambda reading, strength, now: reading + strength * error * (reading - pivot)


def _holding(position: float | None = None) -> Effect:
    """Holds a position, or else the last healthy value."""
    last = math.nan

    def hold(value: float, strength: float, now: Moment) -> float:
        nonlocal last
        if not strength or last != last:
            last = value
        held = last if position is None else position
        return held if strength == 1 else value + strength * (held - value) if strength else value

    return hold


class Freeze(SensorFault):
    """The reading stays at its last healthy value."""

    kind: Literal["freeze"] = "freeze"

    def effect(self, random: np.random.Generator, step: float) -> Effect:
        return _holding()


class Dropout(SensorFault):
    """Readings go missing."""

    kind: Literal["dropout"] = "dropout"
    probability: Share = 1.0
    """Share of the readings that is lost."""
    value: Level | None = None
    """What a lost reading shows; NaN, if left out."""

    def effect(self, random: np.random.Generator, step: float) -> Effect:
        chance, lost = self.probability, math.nan if self.value is None else self.value
        return lambda reading, strength, now: (
            lost if strength and random.random() < strength * chance else reading
        )


class Noise(SensorFault):
    """The reading gets extra white noise."""

    kind: Literal["noise"] = "noise"
    size: Annotated[float, Unit(target_unit, difference=True, ge=0)]
    """Its standard deviation."""

    def effect(self, random: np.random.Generator, step: float) -> Effect:
        size = self.size
        return lambda reading, strength, now: (
            reading + strength * size * random.standard_normal() if strength else reading
        )


class Spikes(SensorFault):
    """Single readings jump, at random times."""

    kind: Literal["spikes"] = "spikes"
    size: Offset
    """Height of a spike."""
    interval: Period = 100.0
    """Mean time between spikes."""

    def effect(self, random: np.random.Generator, step: float) -> Effect:
        size, chance = self.size, step / self.interval
        return lambda reading, strength, now: (
            reading + strength * size if strength and random.random() < chance else reading
        )


class Lag(SensorFault):
    """The sensor responds slowly. Its noise stays as it is."""

    kind: Literal["lag"] = "lag"
    time_constant: Period
    """Of the first-order lag."""

    def effect(self, random: np.random.Generator, step: float) -> Effect:
        share, felt = smoothing(step, self.time_constant), math.nan

        def lag(reading: float, strength: float, now: Moment) -> float:
            nonlocal felt
            felt = felt + share * (now.true - felt) if strength and felt == felt else now.true
            return reading + strength * (felt - now.true)

        return lag


class Stuck(ActuatorFault):
    """The actuator no longer moves."""

    kind: Literal["stuck"] = "stuck"
    position: Level | None = None
    """Where it sticks; where it was, if left out."""

    @model_validator(mode="after")
    def _within_travel(self, info: ValidationInfo) -> Self:
        low, high = plant_of(info).description.actuators[self.target].limits
        if self.position is not None and not low <= self.position <= high:
            raise KeyProblem(("position",), f"must lie from {low:g} to {high:g}")
        return self

    def effect(self, random: np.random.Generator, step: float) -> Effect:
        return _holding(self.position)


class ActuatorOffset(ActuatorFault):
    """The actuator stands off its command by a constant."""

    kind: Literal["offset"] = "offset"
    size: Offset
    """What is added to the command."""

    def effect(self, random: np.random.Generator, step: float) -> Effect:
        size = self.size
        return lambda command, strength, now: command + strength * size


class LostGain(ActuatorFault):
    """The actuator delivers only part of its command."""

    kind: Literal["lost-gain"] = "lost-gain"
    loss: Share
    """Share of the command that is lost."""

    def effect(self, random: np.random.Generator, step: float) -> Effect:
        loss = self.loss
        return lambda command, strength, now: command * (1 - strength * loss)


class Leak(PlantFault):
    """Refrigerant escapes through a hole in the liquid line."""

    kind: Literal["leak"] = "leak"
    rate: Annotated[float, Unit("kg/s", ge=0, le=1)]
    """Flow of liquid at 38 bar, such as "2 kg/h"."""

    def added_to(self, before: np.ndarray, strength: np.ndarray) -> np.ndarray:
        return before + strength * self.rate


class Degradation(PlantFault):
    loss: Loss
    """Share that is lost."""

    def added_to(self, before: np.ndarray, strength: np.ndarray) -> np.ndarray:
        return before + strength * self.loss * (1 - before)


class Fouling(Degradation):
    """Dirt takes away air-side conductance of the gas cooler, and half that share of its air flow."""

    kind: Literal["fouling"] = "fouling"


class Icing(Degradation):
    """Frost takes away air-side conductance of an evaporator."""

    kind: Literal["icing"] = "icing"


class Wear(Degradation):
    """A compressor loses flow, and half that share of its efficiency."""

    kind: Literal["wear"] = "wear"
