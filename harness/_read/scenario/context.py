"""What validating one key needs to know of the rest."""

from dataclasses import dataclass, field
from pathlib import Path

from pydantic import ValidationInfo

from harness._read.plant.description import Plant
from harness._read.plant.format import Known
from harness._read.scenario.plugins import Plugins


@dataclass(frozen=True)
class Context:
    plant: Plant
    file: Path
    folder: Path  # that the path of a weather file is relative to
    with_faults: bool = True
    plugins: Plugins = field(default_factory=Plugins)
    has_shipped_expectations: bool = False  # which are not the user's to mend
    window: tuple[float, float] | None = None  # of another run's faults, for its fault-free twin
    # Of the declared ones, once they are read.
    kpi_units: dict[str, str] = field(default_factory=dict)

    @property
    def known(self) -> Known:
        return self.plant.known


def plant_of(info: ValidationInfo) -> Plant:
    assert isinstance(info.context, Context)
    return info.context.plant


def plugins_of(info: ValidationInfo) -> Plugins:
    return getattr(info.context, "plugins", Plugins())


def loggable(plant: Plant) -> dict[str, str]:
    """The FMU's variable behind each sensor, actuator and load, and the ambient."""
    described = plant.description
    ambient = {described.ambient: described.ambient} if described.ambient else {}
    entries = {**described.loads, **described.actuators, **described.sensors}
    return ambient | {name: entry.variable for name, entry in entries.items()}


def unit_of(plant: Plant, name: str | None) -> str | None:
    """The SI unit of one of those."""
    variable = loggable(plant).get(name or "")
    return plant.variable(variable).unit if variable else None


def target_unit(info: ValidationInfo) -> str | None:
    return unit_of(plant_of(info), info.data.get("target"))
