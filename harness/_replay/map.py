"""The map: which column of a log is which signal."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from harness._plant.description import Plant, load_plant
from harness._scenario.context import Context, plant_of, unit_of
from harness._scenario.model import Analysis, Control
from harness._text import not_among, read_toml
from harness._units import conversion
from harness._validation import Format, KeyProblem, Table, Time, validated


class TimeColumn(Table):
    column: str | Annotated[list[str], Field(min_length=1, max_length=2)]
    """Its name, or those of a date's and a time's column."""
    unit: str | None = None
    """Unit of numeric times; seconds, if neither it nor the log says."""
    format: str | None = None
    """For stamps that are ambiguous, as `strptime` takes it."""


class SignalColumn(Table):
    column: str
    """Its name."""
    unit: str | None = None
    """Its unit, such as degF, barg, psig or percent; the log's own, if left out."""
    as_: Literal["saturation_temperature"] | None = Field(None, alias="as")
    """For a pressure that is logged as its saturation temperature."""


class KnownFault(Table):
    start: Time
    """When it began, in the log's time."""
    stop: Time | None = None
    """When it ended."""
    target: str = "T_gc_out"
    """The signal that it was on."""


class Map(Table):
    """How to read a measured log."""

    format: Format
    """Version of the file format."""
    description: str = ""
    """What the log is."""
    plant: str = "booster"
    """The plant whose signal names are used."""
    time: TimeColumn
    """The time's column."""
    signals: Annotated[dict[str, SignalColumn], Field(min_length=1)]
    """A column for each sensor or command that the log has."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the log leaves it open."""
    missing: list[float] = []
    """The logger's codes for no value, beyond those that are physically impossible."""
    faults: list[KnownFault] = []
    """Faults that are known to be in the log. They serve the KPIs and the report alone."""
    control: Control = Field(default_factory=Control)
    """Settings of the controller, as in a scenario."""
    analysis: Analysis = Field(default_factory=Analysis)
    """What the report works out beyond the KPIs."""

    @model_validator(mode="after")
    def _signals_exist(self, info: ValidationInfo) -> Self:
        plant = plant_of(info)
        units = {("time", "unit"): (self.time.unit, "s")}
        for name, signal in self.signals.items():
            unit = unit_of(plant, name)
            if unit is None:
                known = [*plant.description.sensors, *plant.description.actuators]
                raise KeyProblem(("signals", name), not_among("sensor or command", name, known))
            if signal.as_ and unit != "Pa":
                raise KeyProblem(("signals", name, "as"), "goes with a pressure")
            units["signals", name, "unit"] = signal.unit, "K" if signal.as_ else unit  # type: ignore[index]
        for key, (given, wanted) in units.items():
            try:
                if given:
                    conversion(given, wanted)
            except ValueError as error:
                raise KeyProblem(key, str(error)) from None
        return self


def load_map(file: Path) -> tuple[Map, Plant]:
    data = read_toml(file)
    plant = load_plant(str(data.get("plant", "booster")), file.parent)
    return validated(Map, data, lambda key: file, Context(plant, file, file.parent)), plant
