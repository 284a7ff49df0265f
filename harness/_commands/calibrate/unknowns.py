"""What a fit estimates, and the run that a set of estimates stands for.

The search sees each unknown as a number that is 0 at the start, and in which 0.01 is about 1 %.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from harness._commands.calibrate.base import controller_of
from harness._commands.calibrate.record import Record
from harness._commands.calibrate.trials import Trial
from harness._common.errors import InputError
from harness._common.registry import contributions
from harness._common.text import not_among
from harness._execute.loop.schedule import Course
from harness._fmu.fmi.variables import Variable
from harness._read.scenario.model import Scenario

# parameter: a parameter that the user named.
# initial: a parameter that sets the initial state.
# level: the constant value of an input that was not logged.
# knot: that input's deviation from its level at one time.
# offset: added to an input while the plant settles, to represent the unknown initial state.
Kind = Literal["parameter", "initial", "level", "knot", "offset"]

# A parameter's prior is wider than a load's. If both have the same effect, the parameter therefore
# moves, and its interval includes the load's uncertainty.
PRIOR_STD: dict[Kind, float] = {
    "parameter": 1.5,
    "initial": 0.5,
    "level": 0.3,
    "knot": 0.2,
    "offset": 0.5,
}
TEMPERATURE_SCALE = 30.0  # K; a share of an absolute temperature would be too much
MAX_LOG_CHANGE = 7.0  # a factor of about 1,000
FEWEST_KNOTS, MOST_KNOTS, WIDEST_KNOTS = 12, 100, 3600.0  # for each input; s between two
_START_MARGIN = 1e-3  # the least distance of a starting value from its limits


@dataclass(frozen=True)
class Unknown:
    kind: Kind
    name: str
    variable: str
    unit: str
    origin: float = 0.0
    scale: float = math.nan  # NaN until it has been found by trial
    limits: tuple[float, float] = (-math.inf, math.inf)
    is_logarithmic: bool = False
    time: float = 0.0  # a knot's time, or the start of an offset and of the run (0 or earlier)

    def value(self, x: float) -> float:
        change = self.origin * math.expm1(min(x, 100)) if self.is_logarithmic else self.scale * x
        return float(min(max(self.origin + change, self.limits[0]), self.limits[1]))

    @property
    def bounds(self) -> tuple[float, float]:
        if not self.is_logarithmic:
            low, high = ((limit - self.origin) / self.scale for limit in self.limits)
            return low, high
        low, high = (max(limit / self.origin, math.exp(-MAX_LOG_CHANGE)) for limit in self.limits)
        return math.log(low), min(math.log(high), MAX_LOG_CHANGE)

    @property
    def start(self) -> float:
        low, high = self.bounds
        inside = min(_START_MARGIN, (high - low) / 2)
        return min(max(0.0, low + inside), high - inside)


def parameters(names: Sequence[str], base: Scenario) -> list[Unknown]:
    """The named parameters, with arrays expanded, and those that set the initial state."""
    plant = base.plant_model
    if not names:
        raise InputError("--fit: name the parameters to fit, as A,B. `coldloop list` shows them.")
    elements = [element for name in names for element in plant.arrays.get(name, [name])]
    fitted = [_parameter("parameter", name, base) for name in dict.fromkeys(elements)]
    initial = [
        name
        for name in _plant_hints("INITIAL", base)
        if name not in elements and name in plant.variables and plant.variables[name].settable
    ]
    return fitted + [_parameter("initial", name, base) for name in initial]


def levels(base: Scenario, record: Record) -> Iterator[Unknown]:
    """An unknown for each input that is not set by the log, the base scenario or a loop."""
    plant = base.plant_model
    described = plant.description
    given = {*base.loads, *_plant_hints("NOT_ESTIMATED", base)}
    inputs = {n: (e.variable, e.limits) for n, e in described.loads.items() if n not in given}
    if described.ambient and not base.ambient:
        inputs[described.ambient] = described.ambient, (-math.inf, math.inf)
    if controller_of(base) == "pi" and not plant.is_shipped:
        moved = {loop.actuator for loop in (*described.loops, *base.control.loops)}
        inputs |= {
            n: (e.variable, e.limits) for n, e in described.actuators.items() if n not in moved
        }
    for name, (variable, limits) in inputs.items():
        declared = plant.variable(variable)
        if variable not in record.courses and declared.type == "Real":
            start = declared.start or 0.0
            scale = _scale(declared, start, limits)
            yield Unknown("level", name, variable, declared.unit, start, scale, limits)


def knots(unknowns: Sequence[Unknown], record: Record) -> Iterator[Unknown]:
    count = min(max(math.ceil(record.split / WIDEST_KNOTS), FEWEST_KNOTS), MOST_KNOTS)
    for level in (unknown for unknown in unknowns if unknown.kind == "level"):
        for time in np.linspace(record.settled, record.split, count):
            yield Unknown("knot", level.name, level.variable, level.unit, 0, level.scale, time=time)


def offsets(base: Scenario, record: Record, unknowns: Sequence[Unknown]) -> Iterator[Unknown]:
    plant = base.plant_model
    limits = {e.variable: e.limits for e in plant.description.actuators.values()}
    scales = {u.variable: u.scale for u in unknowns if u.kind == "level"}
    for variable, course in record.courses.items():
        low, high = limits.get(variable, (-math.inf, math.inf))
        scale = _scale(plant.variable(variable), float(np.abs(course.values).mean()), (low, high))
        scales[variable] = high - low if math.isfinite(high - low) else scale
    for variable, scale in scales.items():
        if math.isfinite(scale):
            yield Unknown("offset", variable, variable, plant.variable(variable).unit, 0.0, scale)


def trial_of(
    unknowns: Sequence[Unknown], x: np.ndarray, record: Record, end: float | None = None
) -> Trial:
    values = {}
    courses = dict(record.courses)
    if lead := -min(unknown.time for unknown in unknowns):
        courses = {name: _with_lead_in(course, record) for name, course in courses.items()}
    points: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for unknown, position in zip(unknowns, x, strict=True):
        value, variable = unknown.value(position), unknown.variable
        if unknown.kind == "level":
            courses[variable] = Course(np.zeros(1), np.array([value]))
        elif unknown.kind == "knot":
            points[variable].append((unknown.time, value))
        elif unknown.kind == "offset":
            offset = Course(np.array([0.45, 0.5]) * record.settled, np.array([value, 0]))
            courses[variable] = _sum(courses[variable], offset)
        else:
            values[variable] = value
    for level in (unknown for unknown in unknowns if unknown.kind == "level"):
        course = courses[level.variable]
        if own := points[level.variable]:
            # The last knot has data on one side only, so the held-out stretch gets the last two.
            (before, one), (last, other) = own[-2:]
            course = _sum(
                course, Course(*np.array([*own, (2 * last - before, (one + other) / 2)]).T)
            )
        courses[level.variable] = Course(course.time, course.values.clip(*level.limits))
    return Trial(values, courses, record.split if end is None else end, lead)


def _with_lead_in(course: Course, record: Record) -> Course:
    """Before the log, an input is held at its mean."""
    mean = course.at(record.time[record.is_fitted]).mean()
    return Course(np.r_[-record.sample_time, course.time], np.r_[mean, course.values])


def _sum(one: Course, other: Course) -> Course:
    time = np.union1d(one.time, other.time)
    return Course(time, one.at(time) + other.at(time))


def _plant_hints(name: str, base: Scenario) -> list[str]:
    """A list of names from the shipped plants' `logs.py`, which also applies to copies of them."""
    lists = contributions("logs", name) if base.plant_model.is_shipped else []
    return list(dict.fromkeys(entry for entries in lists for entry in entries))


def _parameter(kind: Kind, name: str, base: Scenario) -> Unknown:
    variables = base.plant_model.variables
    if name in base.plant_model.description.loads and name not in variables:
        raise InputError(
            f"--fit: {name} is a load. Loads that were not logged are estimated anyway."
        )
    if name not in variables:
        real = [n for n, v in variables.items() if v.settable and v.type == "Real"]
        raise InputError(f"--fit: {not_among('parameter', name, real)}")
    declared = variables[name]
    if not declared.settable:
        raise InputError(
            f"--fit: {name} cannot be set: the FMU computes it, or takes it as an input"
        )
    if declared.type != "Real":
        raise InputError(
            f"--fit: {name} is no real number. Try its values with --set parameters.{name}=VALUE."
        )
    start = base.parameters.get(name, declared.start)
    if start is None:
        raise InputError(f"--fit: {name} has no start value. Add --set parameters.{name}=VALUE.")
    low = -math.inf if declared.min is None else declared.min
    high = math.inf if declared.max is None else declared.max
    if low >= high:
        raise InputError(f"--fit: {name} cannot move: its min is not below its max")
    scale = _scale(declared, start, (low, high))
    unknown = Unknown(kind, name, name, declared.unit, start, scale, (low, high))
    is_positive = start > 0 and declared.unit != "K" and (low >= 0 or declared.min is None)
    return replace(unknown, is_logarithmic=is_positive)


def _scale(declared: Variable, start: float, limits: tuple[float, float]) -> float:
    if declared.unit == "K":
        return TEMPERATURE_SCALE
    width = limits[1] - limits[0]
    return abs(start) or (width if width < 1e30 else math.nan)
