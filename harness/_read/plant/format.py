"""The plant description: which of an FMU's variables are sensors, actuators, loads and faults."""

import re
from dataclasses import dataclass, field
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from controllers import SHIPPED
from harness._common.text import not_among
from harness._common.validation import Format, Key, KeyProblem, Period, Table, Time, Unit
from harness._fmu.fmi.variables import NUMERIC, Variable, arrays

SECTIONS = ("sensors", "actuators", "loads", "ranges")


@dataclass(frozen=True)
class Known:
    """What validating a description needs: the variables, and which of them is behind each name."""

    variables: dict[str, Variable]
    sensors: dict[str, str]
    actuators: dict[str, str]

    def unit_of(self, variable: str | None) -> str | None:
        if variable not in self.variables:
            variable = arrays(self.variables).get(variable or "", [None])[0]
        return self.variables[variable].unit if variable else None


@dataclass(frozen=True)
class Design:
    """What follows from a description's `[rack]`."""

    tables: dict[str, Any] = field(default_factory=dict)  # for the description; None drops a key
    labels: dict[str, str] = field(default_factory=dict)  # the user's name for a sensor's part
    sizes: dict[str, str] = field(default_factory=dict)  # of each part, in words
    cautions: list[str] = field(default_factory=list)


def _known(info: ValidationInfo) -> Known:
    """A scenario's context has the same, for its own loops and sensors."""
    known: Any = getattr(info.context, "known", info.context)
    assert isinstance(known, Known)
    return known


def _own_unit(info: ValidationInfo) -> str | None:
    return _known(info).unit_of(info.data.get("variable"))


def _sensor_unit(info: ValidationInfo) -> str | None:
    return _known(info).unit_of(_known(info).sensors.get(info.data.get("sensor", "")))


def shipped_name(name: str) -> str:
    if ":" in name or name.endswith(".fmu"):
        raise ValueError("a file never runs code. Pass your controller with --controller.")
    if name not in SHIPPED:
        raise ValueError(not_among("controller", name, SHIPPED))
    return name


ShippedControllers = Annotated[
    list[Annotated[str, AfterValidator(shipped_name)]],
    Field(min_length=1),
    AfterValidator(lambda names: list(dict.fromkeys(names))),
]


class Named(Table):
    variable: str = ""
    """The FMU's variable, if it is named otherwise. With `{}` in the name, an array: one entry for each element."""
    unit: str = ""
    """The variable's unit, such as "degC", if the FMU does not state it."""
    difference: bool = False
    """Marks a temperature difference, if the FMU does not."""


class Sensor(Named):
    noise: Annotated[float, Unit(_own_unit, difference=True, ge=0)] = 0.0
    """Standard deviation of white noise."""
    resolution: Annotated[float, Unit(_own_unit, difference=True, ge=0)] = 0.0
    """Readings are multiples of this."""
    lag: Time = 0.0
    """Time constant of the sensor."""
    fitted: bool = True
    """If false, the sensor reads NaN unless a scenario enables it."""


class Bounded(Named):
    min: Annotated[float, Unit(_own_unit)] | None = None
    """Lowest value."""
    max: Annotated[float, Unit(_own_unit)] | None = None
    """Highest value."""

    @property
    def limits(self) -> tuple[float, float]:
        return (
            float("-inf") if self.min is None else self.min,
            float("inf") if self.max is None else self.max,
        )


class Loop(Table):
    """A PI loop."""

    sensor: str
    """What it controls."""
    actuator: str
    """What it moves, within that actuator's limits."""
    setpoint: Annotated[float, Unit(_sensor_unit)]
    """The reference."""
    gain: float
    """Command per unit of setpoint less reading, in SI; negative if the command lowers the reading."""
    integral_time: Period
    """Integral time."""
    filter_time: Time = 0.0
    """Time constant of the command's filter."""

    @field_validator("sensor", "actuator")
    @classmethod
    def _exists(cls, name: str, info: ValidationInfo) -> str:
        known = getattr(_known(info), f"{info.field_name}s")
        if name not in known:
            raise ValueError(not_among(str(info.field_name), name, known))
        return name


class Description(Table):
    """A plant description file."""

    format: Format
    """Version of the file format."""
    description: str = ""
    """What the plant is."""
    extends: str | None = None
    """A shipped plant or a file to start from. Tables are merged; `name = false` drops an entry."""
    fmu: str | None = None
    """The FMU, relative to this file. `--fmu` overrides it."""
    source: str | None = None
    """In place of `fmu`: a Modelica file or package folder, relative to this file."""
    model: str | None = None
    """The model in `source`, if it is not named like the file; or one in the `ColdLoop` package."""
    ambient: str | None = None
    """The input that a scenario's `[ambient]` drives."""
    controllers: ShippedControllers = ["pi"]
    """Shipped controllers that `compare` takes by default; `run` takes the last."""
    watched: list[str] = []
    """Signals that baselines keep; by default, the true value at each sensor and each command."""
    sensors: dict[str, Sensor] = {}
    """What the controller sees."""
    actuators: dict[str, Bounded] = {}
    """Inputs that the controller sets; commands are held within `min` and `max`."""
    loads: dict[str, Bounded] = {}
    """Inputs that a scenario's `[loads]` drive."""
    faults: dict[str, dict[str, str]] = {}
    """For each kind of plant fault, its targets and the input behind each."""
    ranges: dict[str, Bounded] = {}
    """Where the model is valid; an array's range holds for each element. Leaving one fails a run."""
    lacks: list[str] = []
    """Signals of a related plant that this one lacks. Each reads NaN, and a command to it is ignored."""
    devices: str | None = None
    """A shipped plant whose own devices run on this one."""
    rack: dict[str, Any] | None = None
    """Makes the store [your own rack](../how-to/own-rack.md#the-keys-of-rack), sized from a design point."""
    aliases: dict[str, str] = {}
    """Other names for the targets of faults, each with the target that it stands for."""
    parameters: dict[str, Any] = {}
    """Values of the model's parameters, which a scenario may change."""
    control: dict[str, Any] = {}
    """Default controller settings for this plant, which a scenario may change."""
    baseline: dict[str, Any] = {}
    """Default tolerances of baselines on this plant."""
    kpis: dict[str, Any] = {}
    """KPIs of every scenario on this plant, written as [a scenario's](#scenario)."""
    panels: dict[str, Any] = {}
    """Plots for every report on this plant."""
    loops: list[Loop] = []
    """The plant's own PI loops. Each runs until the controller commands its actuator."""

    @property
    def offered(self) -> list[str]:
        """The names in a controller's `measured`."""
        return [*self.sensors, *self.actuators, *self.lacks]

    def limited(self, loops: list[Loop]) -> list[dict[str, Any]]:
        """The loops with their actuators' limits, as the controller `pi` takes them."""
        return [
            loop.model_dump()
            | dict(zip(("minimum", "maximum"), self.actuators[loop.actuator].limits, strict=True))
            for loop in loops
        ]

    @model_validator(mode="after")
    def _variables_exist(self, info: ValidationInfo) -> Self:
        variables = _known(info).variables
        elements = arrays(variables)

        def require(key: Key, name: str, is_input: bool) -> None:
            if name in elements and key[0] != "ranges":
                example = f'variable = "{elements[name][0]}"'
                raise KeyProblem(key, f"{name!r} is an array. Name one element, as in {example}.")
            variable = variables.get(elements.get(name, [name])[0])
            if not variable:
                raise KeyProblem(key, not_among("variable", name, variables))
            if variable.type not in NUMERIC:
                raise KeyProblem(key, f"{name!r} is a {variable.type}, not a number")
            if is_input and variable.causality != "input":
                raise KeyProblem(
                    key, f"{name!r} is not an input of the FMU, so it cannot be driven"
                )

        for section in SECTIONS:
            for name, entry in getattr(self, section).items():
                require((section, name), entry.variable, section in ("actuators", "loads"))
                if section != "ranges" and not re.fullmatch(r"[^\W\d]\w*", name):
                    advice = f'Name it plainly, and add variable = "{name}".'
                    raise KeyProblem((section, name), f"is not a plain name. {advice}")
                if isinstance(entry, Bounded) and entry.limits[0] >= entry.limits[1]:
                    raise KeyProblem((section, name, "max"), "must be above min")
        for name in set(self.lacks) & {*self.sensors, *self.actuators}:
            self.lacks.remove(name)  # an heir has added it
        for name in self.sensors.keys() & self.actuators.keys():
            raise KeyProblem(("sensors", name), "is also an actuator's name. Rename one.")
        for kind, targets in self.faults.items():
            for target, name in targets.items():
                require(("faults", kind, target), name, True)
        taken = {*self.sensors, *self.actuators}.union(*self.faults.values())
        for alias in self.aliases.keys() & taken:
            raise KeyProblem(("aliases", alias), "is the name of another part. Choose a new one.")
        if self.ambient:
            require(("ambient",), self.ambient, True)
        scheduled = {self.ambient, *(load.variable for load in self.loads.values())}
        for name, actuator in self.actuators.items():
            if actuator.variable in scheduled:
                raise KeyProblem(("actuators", name), f"{actuator.variable!r} is driven twice")
            scheduled.add(actuator.variable)
        return self
