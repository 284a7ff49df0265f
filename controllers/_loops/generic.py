"""Control of any plant by PI loops that a scenario lists."""

from collections.abc import Mapping, Sequence
from typing import Any

from controllers._loops.pi import PI
from controllers._protocol import Values


class PiLoops:
    """The loops under `[[control.loops]]`, on any plant; with none, the plant runs open loop."""

    def __init__(self, sample_time: float, loops: Sequence[Mapping[str, Any]] = ()) -> None:
        self._sample_time = sample_time
        self._loops = loops
        self._running: list[tuple[str, str, float, PI]] = []

    def step(self, time: float, measured: Values) -> dict[str, float]:
        self._running = self._running or [self._start(loop, measured) for loop in self._loops]
        return {
            actuator: pi.step(setpoint - measured[sensor])
            for sensor, actuator, setpoint, pi in self._running
        }

    def _start(self, loop: Mapping[str, Any], measured: Values) -> tuple[str, str, float, PI]:
        pi = PI(
            loop["gain"],
            loop["integral_time"],
            self._sample_time,
            filter_time=loop["filter_time"],
            minimum=loop["minimum"],
            maximum=loop["maximum"],
            start=measured[loop["actuator"]],
        )
        return loop["sensor"], loop["actuator"], loop["setpoint"], pi
