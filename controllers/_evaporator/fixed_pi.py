"""The evaporator benchmark's reference controller."""

import copy
import functools
from typing import ClassVar

from controllers import co2
from controllers._evaporator.valve import opening_for
from controllers._loops.pi import PI
from controllers._loops.setpoints import Setpoints
from controllers._protocol import Signal, Values
from controllers._settings import Settings

START_FLOW = 0.3


class FixedPi:
    """Superheat by one cautious PI loop for any evaporator, which believes both sensors."""

    reads: ClassVar[tuple[str, ...]] = ("p_evap", "T_evap_out", "running", "expansion_valve")
    signals: ClassVar[dict[str, Signal]] = {
        "alarm": Signal("1", "1 while a fault is being reported"),
        "superheat_estimate": Signal("ΔK", "Superheat as the controller sees it"),
    }

    def __init__(self, sample_time: float = 1.0, settings: Settings | None = None) -> None:
        self.sample_time = sample_time
        self.settings = copy.copy(settings or Settings())
        self.diagnosis = dict.fromkeys(self.signals, 0.0)
        tuning = self.settings.expansion_valve
        self.loop = self.new_loop(tuning.gain, tuning.integral_time, START_FLOW)

    @functools.cached_property
    def setpoints(self) -> Setpoints:
        return Setpoints(self, "superheat")

    def new_loop(self, gain: float, integral_time: float, start: float) -> PI:
        tuning = self.settings.expansion_valve
        return PI(
            gain,
            integral_time,
            self.sample_time,
            filter_time=tuning.filter_time,
            maximum=tuning.maximum,
            start=start,
        )

    def step(self, time: float, measured: Values) -> dict[str, float]:
        T_evap, T_out = co2.saturation(measured["p_evap"]).T, measured["T_evap_out"]
        self.diagnosis["superheat_estimate"] = T_out - T_evap
        if measured["running"] < 0.5:
            self.rest(time)
            return {"expansion_valve": 0.0}
        return {"expansion_valve": opening_for(self.flow(time, T_evap, T_out))}

    def rest(self, time: float) -> None:
        """Called while the compressor stands still."""
        self.loop.restart(START_FLOW)

    def flow(self, time: float, T_evap: float, T_out: float) -> float:
        return self.loop.step(T_out - T_evap - self.settings.superheat)
