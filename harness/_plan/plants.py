"""The FMU that a scenario runs on."""

import warnings
from pathlib import Path
from typing import Any

from harness._common.errors import InputError
from harness._fmu.export.build import build
from harness._fmu.fmi.fmu import prepare
from harness._read.scenario.model import Scenario


def fmu_for(scenario: Scenario, exporter: str = "auto") -> Path:
    """The plant's own FMU, or the export of its model."""
    plant, structure = scenario.plant_model, scenario.structure
    if plant.fmu is None:
        model = plant.description.model or ""
        fmu = build(model, source=plant.source, structure=structure, exporter=exporter)
    elif structure:
        raise InputError(
            f"{scenario.file}: parameters.{next(iter(structure))}: is fixed in {plant.fmu}"
        )
    else:
        fmu = plant.fmu
    for caution in prepare(fmu, scenario.step, scenario.steps):
        warnings.warn(caution, stacklevel=2)
    return fmu


def exporter_of(description: Any) -> str:
    tool = description.generationTool or "unknown"
    return "embedded" if "coldloop" in tool else "openmodelica" if "OpenModelica" in tool else tool
