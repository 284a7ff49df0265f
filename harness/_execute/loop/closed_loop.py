"""The closed loop. At each sample: sense, control, log, step."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from harness._common.errors import InputError
from harness._execute.controller.assembly import setpoints_of
from harness._execute.controller.guard import ControllerFailure, Guarded
from harness._execute.loop.actuators import Actuators
from harness._execute.loop.control_faults import ControlFaults
from harness._execute.loop.devices import Devices
from harness._execute.loop.injector import Injector
from harness._execute.loop.plant import PlantSignals
from harness._execute.loop.sample import Sample
from harness._execute.loop.schedule import Clock, Courses, Schedule
from harness._execute.loop.sensors import Sensors
from harness._fmu.fmi.fmu import Fmu
from harness._log.columns import Column
from harness._read.scenario.model import Scenario

# What changes during a run, besides the FMU and the controller.
_STATE = (
    *("clock", "sample", "injector", "control_faults"),
    *("_sensors", "_actuators", "_devices", "_excitation"),
)


class RowSink(Protocol):
    def extend(self, columns: list[Column]) -> None: ...

    def record(self, row: tuple[float, ...]) -> None: ...


class ClosedLoop:
    def __init__(
        self,
        scenario: Scenario,
        fmu: Fmu,
        controller: Any,
        recorder: RowSink,
        courses: Courses | None = None,
        restart: Callable[[], Any] | None = None,
    ) -> None:
        """`restart` closes the controller and returns a new one. Only its faults call for that."""
        self._restart = restart
        described, schedule = scenario.plant_model.description, Schedule(scenario, courses)
        self.recorder, self.clock, self.sample = recorder, Clock(schedule), Sample()
        self._scenario, self._fmu = scenario, fmu
        self.injector = Injector(scenario)
        self.control_faults = ControlFaults(self.injector.faults)
        self._plant = PlantSignals(scenario, fmu, schedule)
        self._sensors = Sensors(scenario, self.injector, self._plant.true_names)
        self._actuators = actuators = Actuators(scenario, self.injector, self._plant.true_names)
        self._devices = Devices(scenario)
        self.controller = Guarded(controller, actuators.names, actuators.initial, described.lacks)
        self._present = self._sensors.names + actuators.names
        self._unknown = dict.fromkeys([*self._present, *described.offered], math.nan)
        self._excitation: Sequence[float] = ()
        self.columns: list[Column] = []

    @property
    def time(self) -> float:
        return self.sample.time

    @property
    def is_at_end(self) -> bool:
        return self.sample.time >= self._plant.end

    def run(self, until: float = math.inf) -> None:
        """From where it is to the scenario's end, or to the first sample from `until` on."""
        until = min(until, self._plant.end)
        while True:
            measured = self.sense()
            self.control(measured)
            self.log()
            if self.sample.time >= until:
                return
            self.step()

    def initialize(self, begun: "ClosedLoop | None" = None) -> None:
        """It goes on from a loop that has `begun` with the same FMU, if no fault has acted there."""
        actuators, driven = self._actuators, copy.deepcopy(self.clock).tick()[1]
        self._plant.connect(actuators.variables)
        if not begun:
            self._plant.initialize(driven, actuators.of_inputs(actuators.initial))
        self._devices.initialize(self._scenario, self._fmu)
        self.sample.true, self.sample.command = self._plant.read(driven), actuators.initial
        self._add_columns(self._plant.columns() + self.injector.columns())
        for name in self.control_faults.setpoint_names:
            if problem := self._why_unheeded(name):
                raise InputError(f"{self._scenario.file}: {problem}")
        if begun:
            self._go_on_from(begun)

    def sense(self) -> dict[str, float]:
        """Goes on to the next sample, and returns what a controller sees there."""
        sample = self.sample
        sample.time, driven, noise, strengths, self._excitation = self.clock.tick()
        sample.true = self._plant.read(driven)
        if self.injector.triggers:
            strengths = self.injector.strengths(strengths, sample)
            self._plant.add_triggered_faults(sample.true, strengths)
        sample.faults = strengths
        if self.control_faults.exist:
            self._follow_control_faults()
        self._sensors.read(sample, noise)
        seen = self._unknown.copy()
        seen.update(zip(self._present, sample.measured + sample.command))  # noqa: B905
        return seen

    def control(self, measured: dict[str, float]) -> None:
        """Asks the controller, and then the plant's own devices for whatever it leaves to them."""
        sample, devices = self.sample, self._devices
        if cut := self.control_faults.cut:
            holds = devices.unmoved_by_power_cut if cut.holds is None else cut.holds
            sample.command = self._actuators.cut_power(sample.command, holds)
            return
        wanted: Sequence[float]
        if devices.exist:
            # The controller may change what it is given.
            wanted = self.controller.step(sample.time, measured.copy())
            devices.give_up(self.controller.answer)
            requests = self._actuators.requests(wanted, self._excitation, sample)
            wanted = devices.completed(wanted, sample.time, measured, requests)
        else:
            wanted = self.controller.step(sample.time, measured)
        if self.controller.has_momentary:
            wanted = self.controller.with_momentary(wanted)
        sample.command = self._actuators.command(wanted, self._excitation)

    def log(self) -> None:
        self.sample.diagnosis = self.controller.diagnosis(self._add_columns)
        self.recorder.record(self.sample.row())

    def step(self) -> None:
        """Advances the plant to the next sample."""
        self._plant.step(self.sample.time, self.sample.true, self._actuators.inputs(self.sample))

    def save(self) -> dict[str, Any]:
        """A copy of everything but the FMU and the controller itself."""
        state = {name: getattr(self, name) for name in _STATE}
        return copy.deepcopy(state | {"held": self.controller.held})

    def restore(self, saved: dict[str, Any]) -> None:
        state = copy.deepcopy(saved)
        self.controller.held = state.pop("held")
        vars(self).update(state)
        self.sample.lay_out(self.columns)

    def _go_on_from(self, begun: "ClosedLoop") -> None:
        self.controller, self._devices = begun.controller, begun._devices
        self._sensors.lagged, self.sample.command = begun._sensors.lagged, begun.sample.command
        self.clock.skip_to(begun.clock.steps)
        self._add_columns([c for c in begun.columns if c.path.startswith("diagnosis/")])

    def _follow_control_faults(self) -> None:
        faults = self.control_faults
        faults.follow(self.sample.faults)
        if faults.power_returns:
            self._actuators.restore_power()
            self.controller.forget_commands()
            self._devices = Devices(self._scenario)
            self._devices.initialize(self._scenario, self._fmu)
        if faults.restarts:
            assert self._restart
            self.controller.replace(self._restart(), self.time)
            self._devices.take_back()
        if faults.changed:
            for problem in filter(None, map(self._why_unheeded, faults.changed)):
                raise ControllerFailure(problem)
            faults.write_setpoints(setpoints_of(self.controller.instance) + self._devices.setpoints)

    def _why_unheeded(self, name: str) -> str:
        """Why changing this set-point would test nothing; empty if it has an effect."""
        own = setpoints_of(self.controller.instance)[0]
        if name in own or self._devices.heed(name):
            return ""
        has = f"has only {', '.join(own)}" if own else "has none"
        return (
            f"nothing would receive a new set-point for {name!r}. A controller's class takes "
            f"them in a dict `setpoints`, and this controller {has}."
        )

    def _add_columns(self, columns: list[Column]) -> None:
        self.columns += columns
        self.sample.lay_out(self.columns)
        self.recorder.extend(columns)
