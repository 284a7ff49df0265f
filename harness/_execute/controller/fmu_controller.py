"""An FMU as the controller."""

import contextlib
import difflib
import math
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from controllers import Signal
from harness._common.errors import InputError
from harness._common.text import not_among, read_toml
from harness._common.units import DIFFERENCE, conversion, si_unit
from harness._common.validation import Format, validated
from harness._fmu.fmi.archive import read_description
from harness._fmu.fmi.base_units import Scale
from harness._fmu.fmi.fmu import Fmu, FmuFailure
from harness._fmu.fmi.stepping import cautions, check_step, fixed_step
from harness._fmu.fmi.variables import NUMERIC, Variable, fmu_variables
from harness._read.plant.description import Plant
from harness._read.scenario.context import unit_of
from harness._read.scenario.model import Pace, parameter_value

TOLERANCE = 1e-6


class ControllerMap(Pace):
    """`NAME.map.toml` beside `NAME.fmu`, for what the FMU's names and units do not say."""

    format: Format
    """Version of the file format."""
    inputs: dict[str, str | float | bool] = {}
    """For an input of the FMU: a sensor, an actuator for its last command, or a constant in SI."""
    outputs: dict[str, str] = {}
    """For an output: an actuator, or any other name for the diagnosis."""
    units: dict[str, str] = {}
    """For an input or an output: its unit, if the FMU states none. Otherwise it is taken as SI."""
    missing: dict[str, float | bool] = {}
    """For an input: what it gets in place of NaN while its reading is missing, in SI."""


def map_file(fmu: Path) -> Path:
    return fmu.with_suffix(".map.toml")


def read_map(fmu: Path) -> ControllerMap:
    """The FMU's map. Its sample time defaults to the FMU's fixed step, if there is one."""
    file = map_file(fmu)
    data = read_toml(file) if file.exists() else {"format": 1}
    own = validated(ControllerMap, data, lambda key: file)
    sample_time = own.sample_time or fixed_step(read_description(fmu))
    return own.model_copy(update={"sample_time": sample_time})


class FmuController:
    """At each sample it is given the readings and stepped; its outputs are then the commands."""

    def __init__(
        self,
        file: Path,
        own: ControllerMap,
        plant: Plant,
        sample_time: float,
        options: Mapping[str, Any],
    ) -> None:
        self._file, self._sample_time = file.resolve(), sample_time
        self._advice = f"Say what it is in {map_file(file)}"
        description = read_description(file)
        check_step(file, description, sample_time, "control.sample_time")
        for caution in cautions(file, description, sample_time):
            warnings.warn(caution, stacklevel=2)
        variables = fmu_variables(description)
        inputs, outputs = (
            [name for name, v in variables.items() if v.causality == side and v.type in NUMERIC]
            for side in ("input", "output")
        )
        tables = {
            "inputs": inputs,
            "missing": inputs,
            "outputs": outputs,
            "units": inputs + outputs,
        }
        for key, known in tables.items():
            for name in getattr(own, key).keys() - set(known):
                raise InputError(
                    f"{map_file(file)}: {key}: {not_among('such variable', name, known)}"
                )
        described = plant.description
        sources = {name: own.inputs.get(name, name) for name in inputs}
        self._sources = {
            name: source for name, source in sources.items() if isinstance(source, str)
        }
        # None marks an input whose type cannot hold NaN, and which has no substitute.
        self._substitutes = {
            name: own.missing.get(name, math.nan if variables[name].type == "Real" else None)
            for name in self._sources
        }
        self._targets = {
            name: own.outputs.get(name) or re.sub(r"\W+", "_", name).strip("_") for name in outputs
        }
        self.actuators = [
            t for t in self._targets.values() if t in (*described.actuators, *described.lacks)
        ]
        self.why_nothing_is_commanded = (
            f"none of its outputs ({', '.join(outputs[:10])}) is named like an actuator "
            f"({', '.join(list(described.actuators)[:10])}). {self._advice}, under [outputs]."
        )
        try:
            self._check_names(described.offered, list(described.actuators), own)
            self._scales = {
                name: self._scale(
                    name, variables[name], own.units.get(name), signal, unit_of(plant, signal)
                )
                for name, signal in (self._sources | self._targets).items()
            }
            self._fixed = {
                n: s for n, s in sources.items() if n not in self._sources
            } | _parameters(options, variables)
        except ValueError as error:
            raise InputError(f"{file}: {error}") from None
        self.signals = {
            target: Signal(self._scales[name][0], variables[name].description)
            for name, target in self._targets.items()
            if target not in self.actuators
        }
        self.diagnosis: dict[str, float] = {}
        self._running: contextlib.ExitStack | None = None
        self._samples = 0

    def _check_names(self, offered: list[str], actuators: list[str], own: ControllerMap) -> None:
        for name, source in self._sources.items():
            if source not in offered:
                problem = not_among("sensor or actuator", source, offered)
                raise ValueError(
                    f"the input {name!r} has no source: {problem} {self._advice}, under [inputs]."
                )
        idle = {name.lower(): name for name in actuators if name not in self.actuators}
        for name, target in self._targets.items():
            if list(self._targets.values()).count(target) > 1:
                raise ValueError(
                    f"two of its outputs would be {target!r}. {self._advice}, under [outputs]."
                )
            alike = difflib.get_close_matches(target.lower(), idle, 1, 0.85)
            if (
                alike
                and target not in self.actuators
                and (name not in own.outputs or target != name)
            ):
                raise ValueError(
                    f"the output {name!r} would only be logged, as {target!r}. Is it meant for "
                    f"{idle[alike[0]]!r}? {self._advice}, under [outputs]."
                )

    def _scale(
        self, name: str, variable: Variable, stated: str | None, signal: str, wanted: str | None
    ) -> Scale:
        unit, factor, offset = variable.unit, variable.factor, variable.offset
        if stated:
            if (unit, factor) != ("1", 1) and si_unit(stated) != (unit, factor, offset):
                raise ValueError(f"states another unit for {name!r} than its map does")
            unit, factor, offset = si_unit(stated)
        if wanted is None or (unit, factor) == ("1", 1):
            return unit, factor, offset
        try:
            if unit == DIFFERENCE and wanted == "K":
                raise ValueError(unit)
            conversion(unit.replace(DIFFERENCE, "K"), wanted)
        except ValueError:
            raise ValueError(f"{name!r} is in {unit}, and {signal!r} in {wanted}") from None
        return wanted, factor, 0.0 if wanted == DIFFERENCE else offset

    def step(self, time: float, measured: Mapping[str, float]) -> dict[str, float]:
        readings = [
            self._substitute(name) if math.isnan(reading := measured[source]) else reading
            for name, source in self._sources.items()
        ]
        if not self._running:
            self._start(readings)
        self._inputs.write(readings)
        self._fmu.step(self._samples * self._sample_time, self._sample_time)
        self._samples += 1
        self.diagnosis = dict(
            zip(self._targets.values(), self._outputs.read().tolist(), strict=True)
        )
        return {name: self.diagnosis.pop(name) for name in self.actuators}

    def _start(self, readings: list[float]) -> None:
        self._running = contextlib.ExitStack()
        try:
            self._fmu = fmu = self._running.enter_context(Fmu(self._file, scales=self._scales))
            fmu.initialize(self._fixed | dict(zip(self._sources, readings, strict=True)), TOLERANCE)
        except InputError as error:  # the run has begun, so this is reported as its failure
            raise FmuFailure(str(error)) from None
        self._inputs, self._outputs = fmu.port(list(self._sources)), fmu.port(list(self._targets))

    def _substitute(self, name: str) -> float:
        if (value := self._substitutes[name]) is None:
            raise FmuFailure(
                f"the reading {self._sources[name]!r} is missing, and the input {name!r} cannot "
                f"hold NaN. Give it a value for that case in {map_file(self._file)}, under [missing]."
            )
        return value

    def close(self) -> None:
        if self._running:
            self._running.close()


def _parameters(options: Mapping[str, Any], variables: Mapping[str, Variable]) -> dict[str, Any]:
    settable, values = [name for name, variable in variables.items() if variable.settable], {}
    for name, given in options.items():
        try:
            if name not in settable:
                raise ValueError(not_among("parameter", name, settable))
            values[name] = parameter_value(variables[name], given, None)
        except ValueError as error:
            raise ValueError(f"control.options.{name}: {error}") from None
    return values
