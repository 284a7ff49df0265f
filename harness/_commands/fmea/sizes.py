"""The sizes at which each kind of fault is tried, unless a file gives others."""

import math
from typing import Any

from harness._common.units import DIFFERENCE, engineering, shown
from harness._read.scenario.context import unit_of
from harness._read.scenario.faults import Fault
from harness._read.scenario.model import Scenario

Variants = dict[str, dict[str, Any]]  # a fault's own keys, by what they add to the mode's name

_LEAST_ERROR = {"K": 5.0, DIFFERENCE: 5.0}


def variants(kind: type[Fault], target: str, scenario: Scenario, seconds: float) -> Variants:
    """For a fault that acts for so many `seconds`. Some may turn out not to be valid.

    A kind that is not named here, such as a plug-in's, keeps its defaults. If it lacks one for
    `size` or `loss`, that is filled in.
    """
    unit, error = unit_of(scenario.plant_model, target) or "1", typical_error(target, scenario)
    high, low = (sign + shown(error, unit, difference=True) for sign in "+-")
    match kind.kind_name():
        case "stuck":
            ends = zip(("shut", "open"), _travel(target, scenario), strict=True)
            at_ends = {name: {"position": end} for name, end in ends if math.isfinite(end)}
            return at_ends | {"where it was": {}}
        case "drift":
            return {f"to {low}": {"rate": -error / seconds}}
        case "gain":
            return {"0.8": {"factor": 0.8}}
        case "spikes":
            return {high: {"size": high}}
        case "noise":
            return {(size := shown(error / 5, unit, difference=True)): {"size": size}}
        case "lag":
            return {(lag := shown(_round(seconds / 10), "s")): {"time_constant": lag}}
        case "stiction":
            return {(band := shown(error / 2, unit, difference=True)): {"band": band}}
        case "swap":
            return {f"with {other}": {"other": other} for other in _next_alike(target, scenario)}
        case "power-cut":
            return {f"for {(time := shown(_round(seconds / 3), 's'))}": {"lasts": time}}
        case "set-point":
            return {}  # an operator's choice, which only a file can ask for
        case "leak":
            return {"20 kg/h": {"rate": "20 kg/h"}}
    required = {key for key in kind.own_keys() if kind.model_fields[key].is_required()}
    if "size" in required:
        return {size: {"size": size} for size in (high, low)}
    return {"50 %": {"loss": "50 %"}} if "loss" in required else {"": {}}


def typical_error(target: str, scenario: Scenario) -> float:
    """A fifth of an actuator's travel. For a sensor, an error that stands well out of its noise."""
    plant = scenario.plant_model
    unit, sizes = unit_of(plant, target) or "1", []
    if sensor := scenario.fitted_sensors.get(target):
        valid = [
            r.limits for r in plant.description.ranges.values() if r.variable == sensor.variable
        ]
        sizes = [15 * sensor.noise, 10 * sensor.resolution, _LEAST_ERROR.get(unit, 0.0)]
        sizes += [(high - low) / 20 for low, high in valid]
    elif target in plant.description.actuators:
        low, high = _travel(target, scenario)
        sizes = [(high - low) / 5]
    one_shown_unit = 1 / engineering(unit, difference=True)[1]
    return _round(max(filter(math.isfinite, sizes), default=0) or one_shown_unit)


def _next_alike(sensor: str, scenario: Scenario) -> list[str]:
    """The sensor of the same unit that the plant lists next, if there is one."""
    names, plant = list(scenario.fitted_sensors), scenario.plant_model
    later = names[names.index(sensor) + 1 :]
    return [name for name in later if unit_of(plant, name) == unit_of(plant, sensor)][:1]


def _travel(actuator: str, scenario: Scenario) -> tuple[float, float]:
    return scenario.plant_model.description.actuators[actuator].limits


def _round(number: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(number))
    return power * min((1, 2, 5, 10), key=lambda digit: abs(math.log(digit * power / number)))
