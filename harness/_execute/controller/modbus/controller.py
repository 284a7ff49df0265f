"""A box as the controller."""

import math
import time as clock
import warnings
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from controllers import Signal
from harness._common.errors import InputError
from harness._common.units import DIFFERENCE, conversion, shown, si_unit
from harness._execute.controller.guard import ControllerFailure
from harness._execute.controller.modbus.link import Link, blocks
from harness._execute.controller.modbus.register_map import (
    OVERRUNS,
    TIME,
    Point,
    RegisterMap,
    check_inputs,
    check_outputs,
)
from harness._read.plant.description import Plant
from harness._read.scenario.context import unit_of


class Scaling:
    """Between the number in a register and a signal's value in SI units."""

    def __init__(self, point: Point, unit: str | None) -> None:
        """`unit` is the signal's, if the plant knows it. Raises ValueError."""
        factor, offset = 1.0, 0.0
        if point.unit and unit:
            factor, offset = conversion(point.unit, unit)
        elif point.unit:
            unit, factor, offset = si_unit(point.unit)
        self.unit, self._gain = unit or "1", point.scale * factor
        self._zero = point.offset * factor + (0.0 if unit == DIFFERENCE else offset)
        self.resolution = 0.0 if point.is_float else abs(self._gain)

    def value(self, number: float) -> float:
        return number * self._gain + self._zero

    def number(self, value: float) -> float:
        return (value - self._zero) / self._gain


class ModbusController:
    """At each sample it writes the readings, waits for the box, and reads the commands.

    It connects at its first step. If it `only_watches`, as in a replay, any command will do.
    """

    def __init__(
        self, file: Path, own: RegisterMap, plant: Plant, sample_time: float, only_watches: bool
    ) -> None:
        described, self._file, self._own = plant.description, file, own
        check_inputs(file, own, described.offered)
        check_outputs(file, own, [*described.actuators, *described.lacks])
        self.actuators = [n for n in own.outputs if n in (*described.actuators, *described.lacks)]
        self.why_nothing_is_commanded = (
            f"none of its outputs ({', '.join(list(own.outputs)[:10])}) is named like an actuator "
            f"({', '.join(list(described.actuators)[:10])})"
        )
        self._limits = {
            name: each.limits for name, each in described.actuators.items() if not only_watches
        }
        self._inputs, self._outputs = (
            self._scalings(side, plant) for side in ("inputs", "outputs")
        )
        self._writes, self._reads = blocks(own.inputs), blocks(own.outputs)
        self.signals = {
            name: Signal(scaling.unit, f"{name}, from the box")
            for name, scaling in self._outputs.items()
            if name not in self.actuators
        } | {OVERRUNS: Signal("1", "Samples so far for which the box's pace was missed")}
        self.diagnosis: dict[str, float] = {}
        self._period = sample_time / own.pace if own.pace else 0.0  # in real time
        self._link: Link | None = None
        self._samples = self._overruns = self._request = 0
        self._due = self._time_lost = 0.0
        self._problems: Counter[str] = Counter()

    def _scalings(self, side: str, plant: Plant) -> dict[str, Scaling]:
        scalings = {}
        for name, point in getattr(self._own, side).items():
            try:
                scalings[name] = Scaling(point, "s" if name == TIME else unit_of(plant, name))
            except ValueError as error:
                raise InputError(f"{self._file}: {side}.{name}.unit: {error}") from None
        return scalings

    def step(self, time: float, measured: Mapping[str, float]) -> dict[str, float]:
        values = {**measured, TIME: time}
        numbers = {name: self._number(name, values[name]) for name in self._inputs}
        link = self._link = self._link or Link(self._own)
        for block in self._writes:
            link.write_block(block, numbers)
        if not self._samples:
            self._begin_run(link)
        if self._own.handshake:
            self._shake_hands(link, self._own.handshake.request, self._own.handshake.reply)
        if self._period:
            self._keep_pace()
        self._samples += 1
        self.diagnosis = {
            name: self._value(name, number)
            for block in self._reads
            for name, number in link.read_block(block)
        } | {OVERRUNS: self._overruns}
        return {name: self._command(name, self.diagnosis.pop(name)) for name in self.actuators}

    def _begin_run(self, link: Link) -> None:
        """The first readings are in place, so a box that starts afresh does so from them."""
        own = self._own
        if own.run_number is not None:
            link.write(own.run_number, [_after(*link.read(own.run_number))])
        if own.handshake:  # an earlier run may have left either register with any number
            left = link.read(own.handshake.request) + link.read(own.handshake.reply)
            self._request = left[1] if _after(left[0]) == left[1] else left[0]
        self._due = clock.monotonic()

    def _shake_hands(self, link: Link, request: int, reply: int) -> None:
        self._request, started = _after(self._request), clock.monotonic()
        link.write(request, [self._request])
        while link.read(reply) != [self._request]:
            if (waited := clock.monotonic() - started) > self._own.timeout:
                raise ControllerFailure(
                    f"{link.box} timed out: it has not copied the handshake from register "
                    f"{request} to {reply} within {self._own.timeout:g} s"
                )
            clock.sleep(min(waited / 4, 0.01))

    def _keep_pace(self) -> None:
        """Waits for the sample's end. Lost time is not made up, which would hurry the box."""
        self._due += self._period
        late = clock.monotonic() - self._due
        if late > 0:
            self._overruns += 1
            self._time_lost += late
            self._due += late
        else:
            clock.sleep(-late)

    def _number(self, name: str, value: float) -> float:
        """What the input's register gets."""
        point, scaling = self._own.inputs[name], self._inputs[name]
        if math.isnan(value):
            if point.missing is None and not point.is_float:
                raise ControllerFailure(
                    f"the reading {name!r} is missing, and its {point.type} cannot hold NaN. In "
                    f"{self._file}, give it the number that the box takes for that, as `missing`."
                )
            return math.nan if point.missing is None else point.missing
        low, high = point.limits
        # A valid reading must not be taken for a missing one.
        low, high = low + (point.missing == low), high - (point.missing == high)
        exact = scaling.number(value)
        number = point.rounded(min(max(exact, low), high))
        if not low - 0.5 <= exact <= high + 0.5:
            ends = sorted(map(scaling.value, (low, high)))
            span = " to ".join(shown(end, scaling.unit) for end in ends)
            if not point.clip:
                raise ControllerFailure(
                    f"the reading {name!r} of {shown(value, scaling.unit)} does not fit its "
                    f"{point.type}, which holds {span}. In {self._file}, change its type, unit or "
                    "scale, or add `clip = true`."
                )
            self._problems[f"the reading {name!r} was clipped to its register's {span}"] += 1
        if number == point.missing:
            raise ControllerFailure(
                f"the reading {name!r} of {shown(value, scaling.unit)} would be sent as {number:g}, "
                f"which means `missing`. In {self._file}, choose a number that no reading gives."
            )
        return number

    def _value(self, name: str, number: float) -> float:
        is_missing = number == self._own.outputs[name].missing
        return math.nan if is_missing else self._outputs[name].value(number)

    def _command(self, name: str, value: float) -> float:
        if name not in self._limits:  # it is discarded
            return value
        if not math.isfinite(value):
            raise ControllerFailure(f"the box gave no number for the command {name!r}")
        low, high = self._limits[name]
        slack = self._outputs[name].resolution + 1e-6 * abs(value)
        if not low - slack <= value <= high + slack:
            problem = f"the command {name!r} was outside {low:g} to {high:g}"
            self._problems[f"{problem} (check its type, unit, scale and word order)"] += 1
        return value

    def _warnings(self) -> list[str]:
        problems = Counter(self._problems)
        if self._overruns and not self._own.handshake:  # in lock-step they do not alter the run
            behind = f"the plant fell {self._time_lost:.3g} s behind the box's clock"
            problems[f"{behind}, with overruns"] = self._overruns
        return [f"{text} in {count} of {self._samples} samples" for text, count in problems.items()]

    def notes(self) -> list[str]:
        """For the log."""
        own = self._own
        ways = ["in lock-step"] * bool(own.handshake)
        if own.pace:
            ways.append(f"at pace {own.pace:g}, with {self._overruns} overruns")
        notes = [f"The box ran {self._samples} samples {' '.join(ways)}."]
        if own.run_number is None:
            notes.append("Its map has no `run_number`, so it was not told to start afresh.")
        return notes + [f"{text[0].upper()}{text[1:]}." for text in self._warnings()]

    def close(self) -> None:
        if link := self._link:
            self._link = None
            link.close()
            for text in self._warnings():
                warnings.warn(text, stacklevel=2)


def _after(number: int) -> int:
    """Counts from 1 to 32767 and round again, which a signed register holds as well."""
    return number % 0x7FFF + 1
