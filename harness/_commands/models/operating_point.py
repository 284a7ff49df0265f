"""The FMU's equations as a function, around where its closed loop has settled."""

import ctypes
from collections.abc import Sequence

import numpy as np

from harness._common.errors import InputError
from harness._execute.loop.closed_loop import ClosedLoop
from harness._execute.simulation import FAILURES, failure_at, new_controller
from harness._fmu.fmi.fmu import Fmu
from harness._fmu.fmi.variables import NUMERIC, element_names
from harness._log.recorder import Recorder
from harness._read.scenario.model import Scenario

STEP = 1e-5  # of a variable's size, for central differences
_DOUBLES = ctypes.POINTER(ctypes.c_double)


def settle(scenario: Scenario, fmu: Fmu) -> tuple[dict[str, float], dict[str, float]]:
    """The states and the inputs at the scenario's end, run without sensor noise."""
    if fmu.description.modelExchange is None:
        raise InputError(f"{fmu.file}: has no Model Exchange side, which linearizing needs")
    scenario = scenario.with_exact_sensors()
    controller = new_controller(scenario, scenario.controller_names[0])
    loop = ClosedLoop(scenario, fmu, controller, Recorder({}))
    try:
        loop.initialize()
        loop.run()
    except FAILURES as error:
        raise failure_at(loop.time, error) from None
    states = [n for d in fmu.description.derivatives for n in element_names(d.variable.derivative)]
    inputs = [n for n, v in fmu.variables.items() if v.causality == "input" and v.type in NUMERIC]

    def values(names: list[str]) -> dict[str, float]:
        return dict(zip(names, fmu.port(names).read().tolist(), strict=True))

    return values(states), values(inputs)


class Equations:
    """The free states' derivatives and the outputs, as a function of those states and the inputs."""

    def __init__(
        self,
        fmu: Fmu,
        scenario: Scenario,
        point: tuple[dict[str, float], dict[str, float]],
        free: Sequence[str],
        inputs: Sequence[str],
        outputs: Sequence[str],
    ) -> None:
        states, all_inputs = point
        fmu.initialize(scenario.fmu_parameters | all_inputs, scenario.tolerance)
        fmu.equations.enter_continuous_time()
        self._fmu, self._inputs, self._outputs = fmu, fmu.port(inputs), fmu.port(outputs)
        self._states = np.array(list(states.values()))
        own = [fmu.variables[name] for name in states]
        self._factors, self._offsets = np.array([(v.factor, v.offset) for v in own]).T
        self._free = [list(states).index(name) for name in free]
        self.point = np.array([*self._states[self._free], *(all_inputs[name] for name in inputs)])
        self.scales = np.maximum(np.abs(self.point), 1.0)

    def __call__(self, point: np.ndarray) -> np.ndarray:
        count, slopes = len(self._free), np.empty(len(self._states))
        self._states[self._free] = point[:count]
        self._inputs.write(point[count:].tolist())
        own = (self._states - self._offsets) / self._factors
        self._fmu.instance.call("setContinuousStates", own.ctypes.data_as(_DOUBLES), len(own))
        self._fmu.equations.slopes(slopes.ctypes.data_as(_DOUBLES), len(slopes))
        return np.concatenate([(slopes * self._factors)[self._free], self._outputs.read()])

    def jacobian(self, limits: Sequence[tuple[float, float]]) -> np.ndarray:
        """Central differences, or one-sided ones for an input that is at one of its `limits`."""
        low, high = np.array([(-np.inf, np.inf)] * len(self._free) + list(limits)).T
        columns = []
        for step in np.diag(STEP * self.scales):
            below, above = (
                np.where(step, np.clip(self.point + s, low, high), self.point)
                for s in (-step, step)
            )
            columns.append((self(above) - self(below)) / (above - below).sum())
        return np.column_stack(columns)
