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
        self.setpoints = {loop["sensor"]: loop["setpoint"] for loop in reversed(loops)}
        # Loops that share a sensor, as in a split range, keep their distance when it is changed.
        self._offsets = [loop["setpoint"] - self.setpoints[loop["sensor"]] for loop in loops]
        self._running: list[tuple[str, str, float, PI]] = []

    def step(self, time: float, measured: Values) -> dict[str, float]:
        if self._loops and not self._running:
            self._running = [
                (loop["sensor"], loop["actuator"], offset, self._start(loop, measured))
                for loop, offset in zip(self._loops, self._offsets, strict=True)
            ]
        return {
            actuator: pi.step(self.setpoints[sensor] + offset - measured[sensor])
            for sensor, actuator, offset, pi in self._running
        }

    def _start(self, loop: Mapping[str, Any], measured: Values) -> PI:
        return PI(
            loop["gain"],
            loop["integral_time"],
            self._sample_time,
            filter_time=loop["filter_time"],
            minimum=loop["minimum"],
            maximum=loop["maximum"],
            start=measured[loop["actuator"]],
        )
