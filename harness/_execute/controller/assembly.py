"""From a controller's name and the `[control]` table to something that the loop can step."""

import contextlib
import inspect
import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from pathlib import Path
from typing import Any

from controllers import SHIPPED, Settings
from harness._common.controller_names import Factory, is_fmu, is_modbus, source_name
from harness._common.errors import InputError
from harness._common.tracebacks import describe
from harness._common.validation import settings_from
from harness._execute.controller.fmu_controller import ControllerMap, FmuController, read_map
from harness._execute.controller.guard import ControllerFailure
from harness._execute.controller.loading import check_fits, check_reads, construct, load_controller
from harness._execute.controller.modbus.controller import ModbusController
from harness._execute.controller.modbus.register_map import RegisterMap, read_register_map
from harness._read.plant.description import Plant
from harness._read.scenario.model import Control, Pace


def assemble(
    controller: str | Factory,
    control: Control,
    plant: Plant,
    step: float,
    *,
    only_watches: bool = False,
) -> Any:
    """In a replay, a controller `only_watches`: it need command nothing."""
    file = Path(str(controller))
    own_map = _map_of(controller)
    asked = {key: getattr(control, key) for key in Pace.model_fields}
    sample_time, delay, rest = (
        getattr(own_map, key, None) if value is None else value for key, value in asked.items()
    )
    sample_time = sample_time or step
    offered = {
        "sample_time": sample_time,
        "settings": settings_from(control, Settings()),
        "loops": plant.description.limited(control.loops),
    }
    instance: Any
    if isinstance(own_map, RegisterMap):
        if control.options:
            raise InputError(f"{file}: a box takes no [control.options]. Set them in the box.")
        instance = ModbusController(file, own_map, plant, sample_time, only_watches)
    elif own_map:
        instance = FmuController(file, own_map, plant, sample_time, control.options)
    else:
        factory = load_controller(controller)
        if not only_watches:
            check_reads(factory, source_name(controller), plant.description.offered)
        instance = construct(factory, offered, control.options)
    if own_map and not (instance.actuators or only_watches or rest):
        raise InputError(f"{file}: {instance.why_nothing_is_commanded}")
    if (sample_time, delay or 0, rest) == (step, 0, None):
        return instance
    if rest:
        check_fits(rest, plant.description.offered)
    others = rest and construct(SHIPPED[rest], offered | {"sample_time": step}, {})
    return Paced(instance, step, sample_time, delay or 0.0, others)


def _map_of(controller: str | Factory) -> ControllerMap | RegisterMap | None:
    if is_modbus(controller):
        return read_register_map(Path(str(controller)))
    return read_map(Path(str(controller))) if is_fmu(controller) else None


def check_restartable(controller: str | Factory) -> None:
    """A box that cannot be told of a restart would pass that fault untested."""
    if is_modbus(controller) and read_register_map(Path(str(controller))).run_number is None:
        raise InputError(f"{controller}: needs a `run_number` for the fault `restart`")


def notes_of(controller: Any) -> str:
    """For the log: how a box has kept its pace. Other controllers have nothing to say."""
    inner = controller._inner if isinstance(controller, Paced) else controller
    return "\n".join(inner.notes()) if isinstance(inner, ModbusController) else ""


@contextlib.contextmanager
def closing(controller: Any) -> Iterator[Callable[[], None]]:
    """Gives a function that calls the controller's `close()` and reports a failure of that.

    If that function is not called, leaving the block closes the controller, and reports nothing.
    """
    method = getattr(controller, "close", None)
    pending: list[Any] = [method] * _takes_no_argument(method)

    def close() -> None:
        try:
            while pending:
                pending.pop()()
        except (Exception, SystemExit) as error:
            raise ControllerFailure(f"the controller's close() raised {describe(error)}") from None

    try:
        yield close
    finally:
        with contextlib.suppress(ControllerFailure):
            close()


def _takes_no_argument(method: Any) -> bool:
    """A controller may have a `close` for something else, such as a valve."""
    try:
        inspect.signature(method).bind()
    except (TypeError, ValueError):
        return False
    return True


def setpoints_of(controller: Any) -> list[MutableMapping[str, float]]:
    """The controller's own, and then those of the shipped one that runs the rest for it."""
    parts = controller.parts if isinstance(controller, Paced) else [controller]
    found = (getattr(part, "setpoints", None) for part in parts)
    return [each if isinstance(each, MutableMapping) else {} for each in found]


def _whole(ratio: float, problem: str) -> int:
    if not math.isclose(ratio, round(ratio), abs_tol=1e-6):
        raise InputError(problem)
    return round(ratio)


class Paced:
    """A controller with its own sample time and delay, and `others` for what it leaves alone."""

    def __init__(
        self, inner: Any, step: float, sample_time: float, delay: float, others: Any
    ) -> None:
        self._inner, self._sample_time, self._others = inner, sample_time, others
        self.parts = inner, others
        uneven = f"the controller's {{}} of {{:g}} s does not go evenly with the step of {step:g} s"
        ratio = _whole(
            max(sample_time / step, step / sample_time), uneven.format("sample time", sample_time)
        )
        self._every, self._repeats = (ratio, 1) if sample_time > step else (1, ratio)
        self._on_the_way: deque[Any] = deque(
            [{}] * _whole(delay / step, uneven.format("delay", delay))
        )
        self._taken: set[str] = set()
        self._steps = 0

    def __getattr__(self, name: str) -> Any:
        """Such as `findings`: the controller's own, or else the others'."""
        if name.startswith("_"):  # which a copy is asked for before it has anything
            raise AttributeError(name)
        return getattr(self._inner if hasattr(self._inner, name) else self._others, name)

    @property
    def diagnosis(self) -> dict[str, float]:
        return self._of_both("diagnosis")

    @property
    def signals(self) -> dict[str, Any]:
        return self._of_both("signals")

    def step(self, time: float, measured: Mapping[str, float]) -> Any:
        answer: Any = {}
        spare = self._others.step(time, dict(measured)) if self._others else {}
        for k in range(0 if self._steps % self._every else self._repeats):
            latest = self._inner.step(time + k * self._sample_time, measured)
            if not isinstance(latest, Mapping):
                return latest  # which the loop explains
            answer |= latest
        self._steps += 1
        self._on_the_way.append(answer)
        answer = self._on_the_way.popleft()
        self._taken.update(answer)
        return {name: value for name, value in spare.items() if name not in self._taken} | answer

    def _of_both(self, name: str) -> dict[str, Any]:
        return {
            **(getattr(self._others, name, None) or {}),
            **(getattr(self._inner, name, None) or {}),
        }
