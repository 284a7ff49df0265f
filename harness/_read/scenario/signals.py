"""The signals that a run on a plant will log."""

from controllers import SHIPPED
from harness._log.columns import Column
from harness._read.plant.description import Plant


def plant_columns(plant: Plant) -> list[Column]:
    """The true, measured and commanded signals."""

    def column(group: str, name: str, variable_name: str) -> Column:
        variable = plant.variable(variable_name)
        return Column(f"{group}/{name}", variable.unit, variable.description)

    described = plant.description
    return [
        *(column("true", name, variable) for name, variable in plant.true_signals().items()),
        *(column("measured", name, entry.variable) for name, entry in described.sensors.items()),
        *(column("command", name, entry.variable) for name, entry in described.actuators.items()),
    ]


def diagnosis_columns(controller: object) -> list[Column]:
    signals = getattr(controller, "signals", {})
    return [Column(f"diagnosis/{name}", *signal) for name, signal in signals.items()]


def signal_units(plant: Plant, controller: str | None) -> dict[str, str]:
    """The unit of each signal, with this shipped controller's diagnosis, or else with every one's."""
    classes = [SHIPPED[controller]] if controller in SHIPPED else SHIPPED.values()
    columns = plant_columns(plant) + [c for cls in classes for c in diagnosis_columns(cls)]
    return {column.path: column.unit for column in columns}
