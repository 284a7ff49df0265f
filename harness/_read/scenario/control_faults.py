"""Faults that reach the controller itself: a power cut, a restart and a changed set-point."""

import dataclasses
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import ValidationInfo, field_validator, model_validator

from controllers import Settings
from harness._common.text import not_among
from harness._common.units import DIFFERENCE
from harness._common.validation import KeyProblem, Unit
from harness._read.plant.description import Plant
from harness._read.scenario.context import plant_of, target_unit
from harness._read.scenario.faults import Change, Fault, PlantFault

_SETTINGS = {field.name: field.metadata for field in dataclasses.fields(Settings)}


class _Abrupt(Fault):
    @model_validator(mode="after")
    def _has_no_ramp(self) -> Self:
        if self.ramp:
            raise KeyProblem(("ramp",), f"a {self.kind} comes at once. Leave this key out.")
        return self


def _stopped(before: np.ndarray, strength: np.ndarray) -> np.ndarray:
    return before * (1 - strength)


class PowerCut(_Abrupt, PlantFault):
    """Every compressor and fan stops. At its end, the controller and the devices start afresh."""

    kind: Literal["power-cut"] = "power-cut"
    holds: list[str] | None = None
    """Actuators that stay where they are, while the others go to 0; a store's night covers, if left out."""

    @classmethod
    def targets(cls, plant: Plant) -> list[str]:
        return ["supply"]

    @field_validator("holds")
    @classmethod
    def _known_actuators(cls, names: list[str], info: ValidationInfo) -> list[str]:
        actuators = plant_of(info).description.actuators
        for name in names:
            if name not in actuators:
                raise ValueError(not_among("actuator", name, actuators))
        return names

    def changes(self, plant: Plant) -> dict[str, Change]:
        """Fans that no actuator commands stop through the inputs of their own failure."""
        inputs = plant.description.faults
        fans: dict[str, Change] = dict.fromkeys(inputs.get("fan-failure", {}).values(), np.maximum)
        return fans | dict.fromkeys(inputs.get(self.kind, {}).values(), _stopped)


class Restart(_Abrupt):
    """The controller reboots and loses its state, each time that this fault comes on."""

    acts_on = "controller"
    kind: Literal["restart"] = "restart"

    @classmethod
    def targets(cls, plant: Plant) -> list[str]:
        return ["controller"]


def _setpoint_unit(info: ValidationInfo) -> str | None:
    return target_unit(info) or (DIFFERENCE if info.data.get("target") == "superheat" else None)


class SetPoint(Fault):
    """A set-point is changed. Its target is the sensor that the loop controls, or `superheat`."""

    acts_on = "controller"
    kind: Literal["set-point"] = "set-point"
    value: Annotated[float, Unit(_setpoint_unit)]
    """The new set-point."""

    @classmethod
    def targets(cls, plant: Plant) -> list[str]:
        # In a store, each cabinet has its own superheat and the controller's is not used.
        has_one_superheat = plant.is_shipped and not plant.description.devices
        return list(dict.fromkeys([*plant.description.sensors, *["superheat"] * has_one_superheat]))

    @field_validator("value")
    @classmethod
    def _within_the_settings_range(cls, value: float, info: ValidationInfo) -> float:
        setting = _SETTINGS.get(info.data.get("target", ""))
        if setting and plant_of(info).is_shipped:
            Unit(setting["unit"], ge=setting.get("ge"), le=setting.get("le")).parse(value, info)
        return value
