"""The plant description: which of an FMU's variables are sensors, actuators, loads and faults."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, model_validator

from harness._errors import InputError
from harness._plant.variables import Variable, fmu_variables, read_description, shipped_variables
from harness._text import not_among, read_toml
from harness._units import si_unit
from harness._validation import Format, Key, KeyProblem, Table, Time, Unit, validated

SHIPPED_PLANTS = {file.stem: file for file in sorted(Path(__file__).parent.glob("*.toml"))}


def _own_unit(info: ValidationInfo) -> str | None:
    variable = (info.context or {}).get("variables", {}).get(info.data.get("variable"))
    return info.data.get("unit") or (variable and variable.unit)


class Named(Table):
    variable: str = ""
    """The FMU's variable, if it is named otherwise."""
    unit: str = ""
    """The variable's SI unit, if the FMU does not state it."""


class Sensor(Named):
    noise: Annotated[float, Unit(_own_unit, difference=True, ge=0)] = 0.0
    """Standard deviation of white noise."""
    resolution: Annotated[float, Unit(_own_unit, difference=True, ge=0)] = 0.0
    """Readings are multiples of this."""
    lag: Time = 0.0
    """Time constant of the sensor."""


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


class Description(Table):
    """A plant description file."""

    format: Format
    """Version of the file format."""
    description: str = ""
    """What the plant is."""
    fmu: str | None = None
    """The FMU, relative to this file. `--fmu` overrides it."""
    model: str | None = None
    """In place of `fmu`: a model in the `ColdLoop` package."""
    ambient: str | None = None
    """The input that a scenario's `[ambient]` drives."""
    controllers: list[str] = Field(default=["pi"], min_length=1)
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
    """Where the model is valid. A run that leaves a range fails."""

    @model_validator(mode="before")
    @classmethod
    def _variables_default_to_the_name(cls, data: Any) -> Any:
        for section in ("sensors", "actuators", "loads", "ranges"):
            entries = data.get(section)
            for name, entry in entries.items() if isinstance(entries, dict) else ():
                if isinstance(entry, dict):
                    entry.setdefault("variable", name)
        return data

    @model_validator(mode="after")
    def _variables_exist(self, info: ValidationInfo) -> Self:
        variables: dict[str, Variable] = (info.context or {})["variables"]

        def require(key: Key, name: str, is_input: bool) -> None:
            if name not in variables:
                raise KeyProblem(key, not_among("variable in the FMU named", name, variables))
            if variables[name].type != "Real":
                raise KeyProblem(key, f"{name!r} is of type {variables[name].type}, not Real")
            if is_input and variables[name].causality != "input":
                raise KeyProblem(
                    key, f"{name!r} is not an input of the FMU, so it cannot be driven"
                )

        for section in ("sensors", "actuators", "loads", "ranges"):
            for name, entry in getattr(self, section).items():
                require((section, name), entry.variable, section in ("actuators", "loads"))
                if section != "ranges" and not re.fullmatch(r"[^\W\d]\w*", name):
                    advice = f'Name it plainly, and add variable = "{name}".'
                    raise KeyProblem((section, name), f"is not a plain name. {advice}")
                if entry.unit and si_unit(entry.unit)[1:] != (1, 0):
                    raise KeyProblem((section, name, "unit"), "must be an SI unit")
                if isinstance(entry, Bounded) and entry.limits[0] >= entry.limits[1]:
                    raise KeyProblem((section, name, "max"), "must be above min")
        for name in self.sensors.keys() & self.actuators.keys():
            raise KeyProblem(("sensors", name), "is also an actuator's name. Rename one.")
        for kind, targets in self.faults.items():
            for target, name in targets.items():
                require(("faults", kind, target), name, True)
        if self.ambient:
            require(("ambient",), self.ambient, True)
        return self


@dataclass(frozen=True)
class Plant:
    name: str
    description: Description
    variables: dict[str, Variable]
    fmu: Path | None  # None until a shipped model has been exported

    def true_signals(self) -> dict[str, str]:
        """What is logged under /true, and the FMU's variable behind each name."""
        plant = self.description
        outputs = {
            re.sub(r"\[\d+\]$", "", name): None
            for name, variable in self.variables.items()
            if variable.causality == "output" and variable.type == "Real"
        }
        loads = [load.variable for load in plant.loads.values()]
        named = [*outputs, *filter(None, [plant.ambient]), *loads]
        named += [entry.variable for entry in plant.ranges.values()]
        sensed = {name: sensor.variable for name, sensor in plant.sensors.items()}
        return sensed | {n.replace("/", "_"): n for n in named if n not in sensed.values()}

    def variable(self, name: str) -> Variable:
        """A variable, or the first element of an array, with the unit that the description gives."""
        variable = self.variables.get(name) or self.variables[f"{name}[1]"]
        plant = self.description
        entries = [*plant.sensors.values(), *plant.actuators.values(), *plant.loads.values()]
        unit = next((e.unit for e in entries if e.variable == name and e.unit), variable.unit)
        return replace(variable, unit=unit)


def load_plant(name: str, folder: Path, fmu: Path | None = None) -> Plant:
    """A shipped plant, or a description file relative to `folder`; `fmu` replaces its FMU."""
    file = SHIPPED_PLANTS.get(name) or folder / name.replace("\\", "/")
    if not file.exists() and not file.suffix:
        raise InputError(not_among("shipped plant", name, SHIPPED_PLANTS))
    if file.suffix == ".fmu":
        raise InputError(f"{file}: name a plant description here, which in turn names the FMU")
    data = read_toml(file)
    model = data.get("model")
    if isinstance(model, str) and re.fullmatch(r"ColdLoop(\.\w+)+", model):
        variables = shipped_variables(model)
    elif fmu or isinstance(data.get("fmu"), str):
        fmu = fmu or file.parent / data["fmu"].replace("\\", "/")
        variables = fmu_variables(read_description(fmu))
    else:
        raise InputError(f'{file}: fmu: is missing. Add fmu = "FILE.fmu", or pass --fmu.')
    description = validated(Description, data, lambda key: file, {"variables": variables})
    shown_name = name if name in SHIPPED_PLANTS else str(file.resolve())
    return Plant(shown_name, description, variables, fmu and fmu.resolve())
