"""What every fault has, and the faults of the plant itself. The schema, `list` and the docs follow."""

import importlib
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from harness._common.registry import SHIPPED_PLANTS, part_of
from harness._common.text import not_among
from harness._common.validation import KeyProblem, Period, Table, Unit
from harness._log.columns import full_path
from harness._read.plant.description import Plant
from harness._read.scenario.context import plant_of, target_unit, unit_of
from harness._read.scenario.signals import signal_units
from harness._read.scenario.timing import Timed

KINDS: list[type["Fault"]] = []  # the shipped ones

Loss = Annotated[float, Unit("1", ge=0, le=0.95)]
Change = Callable[[Any, Any], Any]  # of an FMU's input, from its value and the fault's strength


def all_kinds() -> list[type["Fault"]]:
    """Every shipped kind. A kind joins the list when its module is loaded."""
    for module in ("signal_faults", "control_faults"):
        importlib.import_module(f"harness._read.scenario.{module}")
    for plant in SHIPPED_PLANTS:
        part_of(plant, "faults")
    order = ("sensor", "actuator", "plant", "controller")
    KINDS.sort(key=lambda kind: order.index(kind.acts_on))
    return KINDS


def _signal_unit(info: ValidationInfo) -> str | None:
    signal = info.data.get("signal")
    return signal and signal_units(plant_of(info), None).get(signal, "1")


class Condition(Table):
    """A signal is beyond a limit. Of an array, any element counts."""

    signal: str
    """Any signal that is logged, such as `true/p_gc` or `diagnosis/alarm`."""
    above: Annotated[float, Unit(_signal_unit)] | None = None
    """It holds while the signal is above this."""
    below: Annotated[float, Unit(_signal_unit)] | None = None
    """It holds while the signal is below this."""

    @field_validator("signal")
    @classmethod
    def _known_signal(cls, name: str, info: ValidationInfo) -> str:
        if name.lstrip("/").startswith(("diagnosis/", "faults/")):
            return name.lstrip("/")  # these depend on the controller, and on the other faults
        return full_path(name, signal_units(plant_of(info), None))

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("needs a limit: `above` or `below`")
        if self.above is not None and self.below is not None and self.above < self.below:
            raise KeyProblem(("above",), "is under `below`, so every value would be beyond them")
        return self


def _like_the_target(name: str, info: ValidationInfo) -> str:
    plant, target = plant_of(info), info.data.get("target")
    alike = [n for n in plant.description.sensors if unit_of(plant, n) == target_unit(info)]
    if name == target:
        raise ValueError("is the target itself. Name another sensor.")
    if name not in alike:
        others = [each for each in alike if each != target]
        raise ValueError(not_among(f"sensor with the unit of {target}", name, others))
    return name


# A key that names another sensor of the target's unit, on which the fault acts as well.
_SECOND = AfterValidator(_like_the_target)
SecondSensor = Annotated[str, _SECOND]


class _Targeted(Table):
    kind: str
    target: str = ""
    """What it acts on; may be left out where there is one choice."""


class Fault(Timed, _Targeted):
    acts_on: ClassVar[Literal["sensor", "actuator", "plant", "controller"]]

    when: Condition | None = None
    """It begins the first time that this holds, and `start` is then the earliest time."""
    while_: Condition | None = Field(None, alias="while")
    """It acts only while this holds."""
    lasts: Period | None = None
    """It stops so long after it began."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if isinstance(cls.kind_name(), str) and cls.is_shipped():
            KINDS.append(cls)

    @classmethod
    def kind_name(cls) -> str:
        return cls.model_fields["kind"].default

    @classmethod
    def is_shipped(cls) -> bool:
        return cls.__module__.startswith("harness._")

    @classmethod
    def own_keys(cls) -> list[str]:
        return [key for key in cls.model_fields if key not in Fault.model_fields]

    @classmethod
    def targets(cls, plant: Plant) -> list[str]:
        return list(plant.description.faults.get(cls.kind_name(), {}))

    @property
    def affected(self) -> list[str]:
        """The target, and any second sensor."""
        keys = [key for key, field in type(self).model_fields.items() if _SECOND in field.metadata]
        return [self.target, *(getattr(self, key) for key in keys)]

    @property
    def has_trigger(self) -> bool:
        return bool(self.when or self.while_)

    @model_validator(mode="before")
    @classmethod
    def _known_target(cls, data: Any, info: ValidationInfo) -> Any:
        if not data.keys() <= {*cls.model_fields, "while"}:
            return data  # a misspelt key is the better message
        plant = plant_of(info)
        targets = cls.targets(plant)
        if not targets:
            raise KeyProblem(("kind",), f"the plant has nothing that {data['kind']!r} can act on")
        target = data.get("target", targets[0] if len(targets) == 1 else None)
        if target is None:
            raise KeyProblem(("target",), f"is missing. Choose from: {', '.join(targets)}.")
        if target not in targets:
            suited = [kind.kind_name() for kind in KINDS if target in kind.targets(plant)]
            problem = not_among(f"{cls.acts_on} target", target, targets)
            if suited:
                problem = (
                    f"{data['kind']!r} cannot act on {target!r}. These can: {', '.join(suited)}."
                )
            raise KeyProblem(("target",), problem)
        return data | {"target": target}

    @model_validator(mode="after")
    def _stops_when_it_has_lasted(self) -> Self:
        if self.lasts and not self.has_trigger:
            self.stop = min(self.end, self.start + self.lasts)
        return self


class PlantFault(Fault):
    acts_on = "plant"

    def changes(self, plant: Plant) -> dict[str, Change]:
        """What it does to the FMU's inputs, by their names."""
        return {plant.description.faults[self.kind][self.target]: self.added_to}

    def added_to(self, before: np.ndarray, strength: np.ndarray) -> np.ndarray:
        """The FMU's input with this fault on top of those before it."""
        raise NotImplementedError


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
