"""The map: which column of a log is which signal."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from harness._common.registry import DEFAULT_PLANT, contributions
from harness._common.text import not_among, read_toml
from harness._common.units import conversion
from harness._common.validation import Format, KeyProblem, Period, Table, Time, validated
from harness._read.plant.description import Plant, load_plant
from harness._read.scenario.context import Context, loggable, plant_of, unit_of
from harness._read.scenario.model import Analysis, Control
from harness._read.tables.keys import TableKeys, TimeKeys


class SignalColumn(Table):
    column: str
    """Its name; its tag in a log in long form; or its point, where each has a file."""
    time: str | None = None
    """Its own time column, if it has one whose name does not show that."""
    unit: str | None = None
    """Its unit, such as degF, barg, psig or percent; the log's own, if left out."""
    as_: Literal["saturation_temperature"] | None = Field(None, alias="as")
    """For a pressure that is logged as its saturation temperature."""


class KnownFault(Table):
    start: Time
    """When it began, in the log's time."""
    stop: Time | None = None
    """When it ended."""
    target: str = contributions("logs", "SUSPECT")[0]
    """The signal that it was on."""


class Map(TableKeys):
    """How to read a measured log."""

    format: Format
    """Version of the file format."""
    description: str = ""
    """What the log is."""
    plant: str = DEFAULT_PLANT
    """The plant whose signal names are used."""
    time: TimeKeys
    """The time's column, and how to read it."""
    signals: dict[str, SignalColumn]
    """A column for each sensor or command that the log has; for `calibrate`, also loads and the ambient."""
    hold: Period | None = None
    """How long a value stands in for missing ones; if left out, 30 s, or until the next if logged on change."""
    missing: list[float] = []
    """The logger's codes for no value, beyond those that are physically impossible."""
    faults: list[KnownFault] = []
    """Faults that are known to be in the log. They serve the KPIs and the report; a fit skips those readings."""
    control: Control = Field(default_factory=Control)
    """Settings of the controller, as in a scenario."""
    analysis: Analysis = Field(default_factory=Analysis)
    """What the report works out beyond the KPIs."""

    @model_validator(mode="after")
    def _signals_exist(self, info: ValidationInfo) -> Self:
        plant = plant_of(info)
        if not self.time.column:
            raise KeyProblem(("time", "column"), "is missing. Add it.")
        if not self.signals:
            raise KeyProblem(("signals",), 'needs a line such as NAME = { column = "Outlet" }')
        units = {}
        for name, signal in self.signals.items():
            unit = unit_of(plant, name)
            if unit is None:
                problem = not_among("sensor or command", name, loggable(plant))
                raise KeyProblem(("signals", name), problem)
            if signal.as_ and unit != "Pa":
                raise KeyProblem(("signals", name, "as"), "goes with a pressure")
            units["signals", name, "unit"] = signal.unit, "K" if signal.as_ else unit
        for key, (given, wanted) in units.items():
            try:
                if given:
                    conversion(given, wanted)
            except ValueError as error:
                raise KeyProblem(key, str(error)) from None
        return self


def load_map(file: Path, plant: Plant | None = None) -> tuple[Map, Plant]:
    """`plant` takes the place of the one that the map names."""
    data = read_toml(file)
    plant = plant or load_plant(str(data.get("plant", DEFAULT_PLANT)), file.parent, dry=True)
    return validated(Map, data, lambda key: file, Context(plant, file, file.parent)), plant
