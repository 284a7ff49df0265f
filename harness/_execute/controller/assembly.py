"""From a controller's name and the `[control]` table to something that the loop can step."""

import contextlib
import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from controllers import SHIPPED, Settings
from harness._common.errors import InputError
from harness._common.validation import settings_from
from harness._execute.controller.fmu_controller import FmuController, read_map
from harness._execute.controller.loading import (
    Factory,
    check_fits,
    construct,
    is_fmu,
    load_controller,
)
from harness._read.plant.description import Plant
from harness._read.scenario.model import Control, Pace


def assemble(
    controller: str | Factory,
    control: Control,
    plant: Plant,
    step: float,
    shelter: Callable[[FmuController], Any] | None = None,
) -> Any:
    """`shelter` is given in a replay, to keep an FMU's crash away from the caller."""
    own_map = read_map(Path(str(controller))) if is_fmu(controller) else None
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
    if own_map:
        file = Path(str(controller))
        instance = FmuController(file, own_map, plant, sample_time, control.options)
        if not (instance.actuators or shelter or rest):
            raise InputError(f"{file}: {instance.why_nothing_is_commanded}")
        instance = shelter(instance) if shelter else instance
    else:
        instance = construct(load_controller(controller), offered, control.options)
    if (sample_time, delay or 0, rest) == (step, 0, None):
        return instance
    if rest:
        check_fits(rest, plant.description.offered)
    others = rest and construct(SHIPPED[rest], offered | {"sample_time": step}, {})
    return Paced(instance, step, sample_time, delay or 0.0, others)


@contextlib.contextmanager
def closing(controller: Any) -> Iterator[None]:
    """Frees it, if it is an FMU."""
    try:
        yield
    finally:
        getattr(controller, "free_fmu", lambda: None)()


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
