"""The scenario format. The JSON Schema and the reference page are generated from these classes."""

import dataclasses
import math
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from controllers import SHIPPED, Settings
from harness._plant.description import Plant, Sensor
from harness._plant.variables import Variable
from harness._scenario import ambient, faults
from harness._scenario.context import Context, plant_of, unit_of
from harness._scenario.excitation import Excitation
from harness._scenario.expectations import Expectation, Tolerances
from harness._scenario.loads import Load, validate_load
from harness._text import not_among
from harness._validation import (
    Format,
    KeyProblem,
    Period,
    Table,
    Time,
    Unit,
    by_kind,
    each_named,
    table_for,
)

LONGEST_RUN = 2 * 366 * 86400.0  # s
MOST_STEPS = 100_000_000
MOST_ENTRIES = 1000  # of faults, or of expectations
MOST_CELLS = 200

AnyAmbient = Annotated[Any, by_kind("ambient", ambient.KINDS)]
AnyFault = Annotated[Any, by_kind("fault", faults.KINDS)]


class SensorChange(Table):
    """Changes to one of the plant's sensors."""

    noise: str | float | None = None
    """Standard deviation of white noise."""
    resolution: str | float | None = None
    """Readings are multiples of this."""
    lag: str | float | None = None
    """Time constant of the sensor."""


def _sensors(data: Any, info: ValidationInfo) -> dict[str, Sensor]:
    plant = plant_of(info)

    def changed(name: str, changes: Any) -> Sensor:
        SensorChange.model_validate(changes)
        described = plant.description.sensors[name].model_dump()
        return Sensor.model_validate(described | changes, context={"variables": plant.variables})

    return each_named("sensor", data, plant.description.sensors, changed)


def _loads(data: Any, info: ValidationInfo) -> dict[str, Load]:
    loads = plant_of(info).description.loads
    return each_named("load", data, loads, lambda name, load: validate_load(name, load, info))


def _parameters(data: Any, info: ValidationInfo) -> dict[str, float]:
    variables = plant_of(info).variables

    def value(name: str, given: Any) -> float:
        if not variables[name].settable:
            raise ValueError("cannot be set: the FMU computes it, or takes it as an input")
        return _parameter_value(variables[name], given, info)

    settable = [name for name, variable in variables.items() if variable.settable]
    named = [name for name in data if name in variables] if isinstance(data, dict) else []
    return each_named("parameter", data, dict.fromkeys(settable + named), value)


def _parameter_value(variable: Variable, given: Any, info: ValidationInfo) -> float:
    if variable.type == "Boolean":
        if not isinstance(given, bool):
            raise ValueError(f"needs true or false, not {given!r}")
        return given
    low, high = (2, MOST_CELLS) if variable.structural else (variable.min, variable.max)
    number = Unit(variable.unit, ge=low, le=high).parse(given, info)
    if variable.type == "Integer" and not number.is_integer():
        raise ValueError(f"needs a whole number, not {given!r}")
    return int(number) if variable.type == "Integer" else number


def _sensor_unit(info: ValidationInfo) -> str | None:
    return unit_of(plant_of(info), info.data.get("sensor"))


class Loop(Table):
    """A PI loop of the controller `pi`."""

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
        known = getattr(plant_of(info).description, f"{info.field_name}s")
        if name not in known:
            raise ValueError(not_among(str(info.field_name), name, known))
        return name


class Control(table_for("Settings", Settings())):  # type: ignore[misc]
    """Settings of the controllers."""

    loops: list[Loop] = Field(default_factory=list)
    """The loops of the controller `pi`."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Keyword arguments for the constructor of your own controller."""


class Analysis(Table):
    whitening: bool = False
    """Fit an ARMAX filter to each residual before the fault, and test the result for whiteness."""
    statistics: bool = False
    """Rate each residual and decision function, sample by sample: ROC, AUC, d′ and error rates."""


class Logging(Table):
    every: Annotated[int, Field(ge=1, le=1_000_000)] = 1
    """Keep one step in this many. KPIs are still taken from every step."""


def _shipped(names: list[str]) -> list[str]:
    for i, name in enumerate(names):
        if ":" in name:
            raise KeyProblem(
                (i,), "a file never runs code. Pass your controller with --controller."
            )
        if name not in SHIPPED:
            raise KeyProblem((i,), not_among("controller", name, SHIPPED))
    return list(dict.fromkeys(names))


ShippedControllers = Annotated[list[str], Field(min_length=1), AfterValidator(_shipped)]


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


class Scenario(Table):
    """One closed-loop test."""

    format: Format
    """Version of the file format."""
    description: str = ""
    """What the scenario is about."""
    extends: str | None = None
    """A file or a shipped name to start from. Tables are merged; lists and values are replaced."""
    plant: str = "booster"
    """A shipped plant, or a plant description relative to this file."""
    duration: Annotated[float, Unit("s", gt=0, le=LONGEST_RUN)]
    """Simulated time."""
    step: Annotated[float, Unit("s", ge=1e-6, le=3600)] = 1.0
    """Sample time of the controller and the log."""
    seed: Annotated[int, Field(ge=0, lt=2**63), BeforeValidator(_whole)] = 1
    """Seed of all noise."""
    tolerance: Annotated[float, Field(ge=1e-12, le=1e-2)] = 1e-6
    """Relative tolerance of the FMU's solver. OpenModelica's FMUs ignore it."""
    controllers: ShippedControllers | None = None
    """Shipped controllers for `compare` and `regress`; `run` takes the last."""
    parameters: Annotated[
        dict[str, Any],
        PlainValidator(_parameters, json_schema_input_type=dict[str, str | float | bool]),
    ] = Field(default_factory=dict)
    """The plant's parameters, by name."""
    ambient: AnyAmbient | None = None
    """The ambient temperature; the plant's own, if left out."""
    loads: Annotated[
        dict[str, Any], PlainValidator(_loads, json_schema_input_type=dict[str, Load])
    ] = Field(default_factory=dict)
    """The plant's loads, by name."""
    sensors: Annotated[
        dict[str, Any], PlainValidator(_sensors, json_schema_input_type=dict[str, SensorChange])
    ] = Field(default_factory=dict)
    """Changes to the plant's sensors, by name."""
    control: Control = Field(default_factory=Control)
    """Settings of the controllers."""
    faults: list[AnyFault] = Field([], max_length=MOST_ENTRIES)
    """Faults; those on one target act in this order."""
    excitation: list[Excitation] = Field([], max_length=MOST_ENTRIES)
    """Test signals on commands."""
    expect: list[Expectation] = Field([], max_length=MOST_ENTRIES)
    """What has to hold."""
    baseline: Tolerances = Field(default_factory=Tolerances)
    """How far `regress` lets a run stray from its baseline."""
    analysis: Analysis = Field(default_factory=Analysis)
    """What the report works out beyond the KPIs."""
    log: Logging = Field(default_factory=Logging)
    """What is stored."""

    _context: Context = PrivateAttr()

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        assert isinstance(info.context, Context)
        self._context = info.context
        if not 1 <= self.steps <= MOST_STEPS:
            raise KeyProblem(
                ("duration",), f"must be from 1 to {MOST_STEPS:,} steps of {self.step:g} s"
            )
        if self.plant_model.description.model and self.step > 5:
            raise KeyProblem(("step",), "must be at most 5 s for a shipped plant's loops to hold")
        timed = {"faults": self.faults, "expect": self.expect} if info.context.with_faults else {}
        for section, entries in (timed | {"excitation": self.excitation}).items():
            for i, entry in enumerate(entries):
                if entry.start >= self.duration:
                    problem = f"{entry.start:g} s is not before the end of the run at {self.duration:g} s."
                    raise KeyProblem(
                        (section, i, "start"), f"{problem} Start it earlier, or raise `duration`."
                    )
        if self.ambient and not self.plant_model.description.ambient:
            raise KeyProblem(("ambient",), "the plant's description names no `ambient` input")
        if isinstance(self.ambient, ambient.File) and self.ambient.end < self.duration:
            problem = f"the weather ends {self.ambient.end:g} s into the run."
            raise KeyProblem(("ambient", "path"), f"{problem} Start earlier, or lower `duration`.")
        return self

    @property
    def context(self) -> Context:
        return self._context

    @property
    def structure(self) -> dict[str, int]:
        """The parameters that call for an export of their own."""
        variables = self.plant_model.variables
        return {
            name: value
            for name, value in self.parameters.items()
            if variables[name].structural and value != variables[name].start
        }

    @property
    def plant_model(self) -> Plant:
        return self._context.plant

    @property
    def file(self) -> Path:
        return self._context.file

    @property
    def with_faults(self) -> bool:
        return self._context.with_faults

    @property
    def steps(self) -> int:
        return math.floor(self.duration / self.step + 1e-6)

    @property
    def controller_names(self) -> list[str]:
        return self.controllers or self.plant_model.description.controllers

    @property
    def fault_window(self) -> tuple[float, float]:
        """From the first fault's start to the last one's stop; the whole run, if there is none."""
        within = [fault for fault in self.faults if fault.start < self.duration]
        if not within:
            return 0.0, self.duration
        return min(f.start for f in within), min(max(f.end for f in within), self.duration)

    def without_faults(self) -> "Scenario":
        """The same scenario, with the faults only marking the window."""
        twin = self.model_copy()
        twin._context = dataclasses.replace(self._context, with_faults=False)
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        # Some of its classes are made at import, so pickle cannot find them by name.
        return _restored, (self.resolved(), self._context)

    def resolved(self) -> dict[str, Any]:
        """The scenario in SI units with nothing inherited, as a scenario file would hold it."""
        data = self.model_dump(exclude_none=True, serialize_as_any=True, exclude={"extends"})
        data["plant"] = self.plant_model.name
        data["sensors"] = {
            name: sensor.model_dump(include=set(SensorChange.model_fields))
            for name, sensor in self.sensors.items()
        }
        return {key: value for key, value in data.items() if value not in ([], {})}


def _restored(data: dict[str, Any], context: Context) -> Scenario:
    return Scenario.model_validate(data, context=context)
