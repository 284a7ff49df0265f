"""The scenario format. The JSON Schema and the reference page are generated from these classes."""

import dataclasses
import math
from collections.abc import Collection, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)

from controllers import Settings
from harness._common.registry import DEFAULT_PLANT
from harness._common.text import not_among
from harness._common.validation import (
    Format,
    KeyProblem,
    Period,
    Table,
    Time,
    Unit,
    by_kind,
    each_named,
    flattened,
    settings_from,
    table_for,
)
from harness._fmu.fmi.variables import Variable
from harness._read.plant.description import Plant
from harness._read.plant.format import Loop, Sensor, ShippedControllers, shipped_name
from harness._read.scenario import ambient, faults
from harness._read.scenario.context import Context, plant_of, plugins_of
from harness._read.scenario.declared import DeclaredKpi, validate_kpis, validate_panels
from harness._read.scenario.excitation import Excitation
from harness._read.scenario.expectations import Expectation, Tolerances
from harness._read.scenario.loads import Load, validate_load
from harness._read.scenario.plugins import HOW_TO_LOAD
from harness._read.scenario.timing import Timed

LONGEST_RUN = 2 * 366 * 86400.0  # s
MOST_STEPS = 100_000_000
MOST_ENTRIES = 1000  # of faults, or of expectations
_STRIDE = 4096

AnyAmbient = Annotated[Any, by_kind("ambient", ambient.KINDS)]
AnyFault = Annotated[
    Any, by_kind("fault", faults.all_kinds(), lambda info: plugins_of(info).faults, HOW_TO_LOAD)
]


class SensorChange(Table):
    """Changes to one of the plant's sensors."""

    noise: str | float | None = None
    """Standard deviation of white noise."""
    resolution: str | float | None = None
    """Readings are multiples of this."""
    lag: str | float | None = None
    """Time constant of the sensor."""
    fitted: bool | None = None
    """False leaves it out, so that it reads NaN. `name = false` and `name = true` are short for this."""


def _sensors(data: Any, info: ValidationInfo) -> dict[str, Sensor]:
    plant = plant_of(info)

    def changed(name: str, changes: Any) -> Sensor:
        changes = {"fitted": changes} if isinstance(changes, bool) else changes
        SensorChange.model_validate(changes)
        described = plant.description.sensors[name].model_dump()
        return Sensor.model_validate(described | changes, context=plant.known)

    return each_named("sensor", data, plant.description.sensors, changed)


def _loads(data: Any, info: ValidationInfo) -> dict[str, Load]:
    loads = plant_of(info).description.loads
    return each_named("load", data, loads, lambda name, load: validate_load(name, load, info))


def _parameters(data: Any, info: ValidationInfo) -> dict[str, Any]:
    plant = plant_of(info)
    variables = plant.variables

    def value(name: str, given: Any) -> Any:
        if not variables[name].settable:
            raise ValueError(
                "cannot be set: the FMU computes it, takes it as an input, or sizes an array by it"
            )
        return parameter_value(variables[name], given, info)

    if isinstance(data, dict):
        data = dict(_by_variable(data, plant))
    settable = [name for name, variable in variables.items() if variable.settable]
    named = [name for name in data if name in variables] if isinstance(data, dict) else []
    return each_named("parameter", data, dict.fromkeys(settable + named), value)


def _by_variable(data: dict[str, Any], plant: Plant, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads `valve.area = 1` as a table, and a list stands for a whole array."""
    for key, given in data.items():
        name = prefix + key
        if isinstance(given, dict) and given:
            yield from _by_variable(given, plant, f"{name}.")
        elif name in plant.arrays:
            elements, values = plant.arrays[name], [value for _, value in flattened(given)]
            if len(values) != len(elements):
                problem = f'needs a list of {len(elements)} values; or set "{elements[0]}" alone'
                raise KeyProblem((name,), problem)
            yield from zip(elements, values, strict=True)
        else:
            yield name, given


def parameter_value(variable: Variable, given: Any, info: Any) -> Any:
    if variable.type in ("Boolean", "String"):
        kind, words = (bool, "true or false") if variable.type == "Boolean" else (str, "a text")
        if not isinstance(given, kind):
            raise ValueError(f"needs {words}, not {given!r}")
        return given
    if variable.items and given not in variable.items.values():
        if str(given) not in variable.items:
            raise ValueError(not_among("item", given, variable.items))
        return variable.items[given]
    number = Unit(variable.unit, ge=variable.min, le=variable.max).parse(given, info)
    if variable.type != "Real" and not number.is_integer():
        raise ValueError(f"needs a whole number, not {given!r}")
    return number if variable.type == "Real" else int(number)


class Pace(Table):
    sample_time: Period | None = None
    """The controller's sample time: a whole multiple or a whole fraction of `step`."""
    delay: Time | None = None
    """Until a command takes effect: a whole number of steps."""
    rest: Annotated[str, AfterValidator(shipped_name)] | None = None
    """A shipped controller, for the actuators that the controller under test never commands."""


class Control(Pace, table_for("Settings", Settings())):  # type: ignore[misc]
    """Settings of the controllers."""

    loops: list[Loop] = Field(default_factory=list)
    """The loops of the controller `pi`."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Keyword arguments for the constructor of your own controller; parameters, if it is an FMU."""

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        settings_from(self, Settings())
        return self


class Analysis(Table):
    whitening: bool = False
    """Fit an ARMAX filter to each residual before the fault, and test the result for whiteness."""
    statistics: bool = False
    """Rate each residual and decision function, sample by sample: ROC, AUC, d′ and error rates."""


class Logging(Table):
    every: Annotated[int, Field(ge=1, le=1_000_000)] = 1
    """Keep one step in this many. KPIs and expectations still see every step."""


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
    plant: str = DEFAULT_PLANT
    """A shipped plant, or a plant description relative to this file."""
    duration: Annotated[float, Unit("s", gt=0, le=LONGEST_RUN)]
    """Simulated time."""
    step: Annotated[float, Unit("s", ge=1e-6, le=3600)] = 1.0
    """Sample time of the controller and the log."""
    seed: Annotated[int, Field(ge=0, lt=2**63), BeforeValidator(_whole)] = 1
    """Seed of all noise."""
    tolerance: Annotated[float, Field(ge=1e-12, le=1e-2)] = 1e-6
    """Relative tolerance of the FMU's solver."""
    controllers: ShippedControllers | None = None
    """Shipped controllers for `compare` and `regress`; `run` takes the last."""
    parameters: Annotated[
        dict[str, Any],
        PlainValidator(_parameters, json_schema_input_type=dict[str, Any]),
    ] = Field(default_factory=dict)
    """The plant's parameters, by name."""
    ambient: AnyAmbient | None = None
    """The ambient temperature; the plant's own, if left out."""
    loads: Annotated[
        dict[str, Any], PlainValidator(_loads, json_schema_input_type=dict[str, Load])
    ] = Field(default_factory=dict)
    """The plant's loads, by name."""
    sensors: Annotated[
        dict[str, Any],
        PlainValidator(_sensors, json_schema_input_type=dict[str, SensorChange | bool]),
    ] = Field(default_factory=dict)
    """Changes to the plant's sensors, by name."""
    control: Control = Field(default_factory=Control)
    """Settings of the controllers."""
    faults: list[AnyFault] = Field([], max_length=MOST_ENTRIES)
    """Faults; those on one target act in this order."""
    excitation: list[Excitation] = Field([], max_length=MOST_ENTRIES)
    """Test signals on commands."""
    kpis: Annotated[
        dict[str, Any], PlainValidator(validate_kpis, json_schema_input_type=dict[str, DeclaredKpi])
    ] = Field(default_factory=dict)
    """KPIs of your own, by name, besides those of the plant's description."""
    panels: Annotated[
        dict[str, list[str]],
        PlainValidator(validate_panels, json_schema_input_type=dict[str, list[str]]),
    ] = Field(default_factory=dict)
    """Plots at the top of the report: each title, and its signals."""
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
        if self.plant_model.is_shipped and self.step > 5:
            raise KeyProblem(("step",), "must be at most 5 s for a shipped plant's loops to hold")
        timed = {"faults": self.faults, "expect": self.expect} if info.context.with_faults else {}
        for section, entries in (timed | {"excitation": self.excitation}).items():
            for i, entry in enumerate(entries):
                if entry.start >= self.duration:
                    problem = f"{entry.start:g} s is not before the end of the run at {self.duration:g} s."
                    raise KeyProblem(
                        (section, i, "start"), f"{problem} Start it earlier, or raise `duration`."
                    )
                if isinstance(entry, Timed) and not self._is_sampled(entry):
                    problem = f"acts only between samples, which are {self.step:g} s apart."
                    raise KeyProblem((section, i), f"{problem} Lengthen it, or lower `step`.")
        for i, expectation in enumerate(self.expect if info.context.with_faults else ()):
            try:
                expectation.check_against(self.faults, self.duration)
            except KeyProblem as error:
                raise KeyProblem(("expect", i, *error.key), str(error)) from None
        for i, fault in enumerate(self.faults):
            for name in fault.affected if fault.acts_on == "sensor" else ():
                if name not in self.fitted_sensors:
                    problem = f"this sensor is not fitted. Add `{name} = true` under [sensors]."
                    key = ("target",) if name == fault.target else ()
                    raise KeyProblem(("faults", i, *key), problem)
        if self.ambient and not self.plant_model.description.ambient:
            raise KeyProblem(("ambient",), "the plant's description names no `ambient` input")
        if isinstance(self.ambient, ambient.File) and self.ambient.end < self.duration:
            problem = (
                f"the weather ends {self.ambient.end:g} s into the run.{self.ambient.why_it_ends}"
            )
            raise KeyProblem(("ambient", "path"), f"{problem} Start earlier, or lower `duration`.")
        return self

    def _is_sampled(self, timed: Timed) -> bool:
        last = min(timed.end / self.step + 1, self.steps)
        for first in range(int(timed.start / self.step), int(last) + 1, _STRIDE):
            if timed.strength(self.times(first, min(_STRIDE, self.steps + 1 - first))).any():
                return True
        return False

    def times(self, first: int, count: int) -> np.ndarray:
        """Of samples. Each is the float that its decimal is read as: 3 × 0.3 s is 0.9 s."""
        step = Fraction(repr(self.step))
        if step.numerator * MOST_STEPS > 2**53:
            step = Fraction(self.step).limit_denominator(1000)
            if not math.isclose(step, self.step, rel_tol=1e-12):
                return np.arange(first, first + count) * self.step
        return np.arange(first, first + count) * float(step.numerator) / step.denominator

    @property
    def context(self) -> Context:
        return self._context

    @property
    def fitted_sensors(self) -> dict[str, Sensor]:
        sensors = self.plant_model.description.sensors | self.sensors
        return {name: sensor for name, sensor in sensors.items() if sensor.fitted}

    @property
    def fmu_parameters(self) -> dict[str, Any]:
        """Those that are set on the FMU before it is initialized."""
        variables = self.plant_model.variables
        return {
            n: v
            for n, v in self.parameters.items()
            if variables[n].is_in_fmu and not variables[n].structural
        }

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
        return self._context.window or self.window_of([(f.start, f.end) for f in self.faults])

    def window_of(self, spans: list[tuple[float, float]]) -> tuple[float, float]:
        within = [span for span in spans if span[0] < self.duration]
        if not within:
            return 0.0, self.duration
        return min(start for start, _ in within), min(max(end for _, end in within), self.duration)

    @property
    def has_triggers(self) -> bool:
        return self.with_faults and any(fault.has_trigger for fault in self.faults)

    def without_faults(self, window: tuple[float, float] | None = None) -> "Scenario":
        """The same scenario, with the faults only marking the window, unless that is given."""
        twin = self.model_copy()
        twin._context = dataclasses.replace(self._context, with_faults=False, window=window)
        return twin

    def with_exact_sensors(self, also_fitted: Collection[str] = ()) -> "Scenario":
        """The same scenario with neither noise nor resolution in its readings."""
        exact = {
            name: sensor.model_copy(
                update={
                    "noise": 0.0,
                    "resolution": 0.0,
                    "fitted": sensor.fitted or name in also_fitted,
                }
            )
            for name, sensor in (self.plant_model.description.sensors | self.sensors).items()
        }
        return self.model_copy(update={"sensors": exact})

    def __reduce__(self) -> tuple[Any, ...]:
        # Some of its classes are made at import, so pickle cannot find them by name.
        return _restored, (self.resolved(), self._context)

    def resolved(self) -> dict[str, Any]:
        """The scenario in SI units with nothing inherited, as a scenario file would hold it."""
        data = self.model_dump(
            exclude_none=True, serialize_as_any=True, by_alias=True, exclude={"extends"}
        )
        data["plant"] = self.plant_model.name
        data["kpis"] = {name: kpi.model_dump(exclude_none=True) for name, kpi in self.kpis.items()}
        data["sensors"] = {
            name: sensor.model_dump(include=set(SensorChange.model_fields))
            for name, sensor in self.sensors.items()
        }
        return {key: value for key, value in data.items() if value not in ([], {})}


def _restored(data: dict[str, Any], context: Context) -> Scenario:
    return Scenario.model_validate(data, context=context)
