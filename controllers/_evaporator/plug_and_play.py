"""A superheat controller that needs no settings, and tolerates a frozen pressure sensor."""

import math
from typing import ClassVar

from controllers._evaporator.fixed_pi import START_FLOW, FixedPi
from controllers._evaporator.sensorless import SensorlessControl
from controllers._evaporator.tuning import Relay
from controllers._loops.pi import smoothing
from controllers._protocol import Signal
from controllers._settings import Settings

NEAR, NEAR_FOR = 1.0, 40.0  # tuning starts once the error is within NEAR K for NEAR_FOR s
SUSPECT_AFTER = 10.0  # s without any change of the reading, after which the valve is throttled
FROZEN_AFTER = 30.0  # s; by then a working sensor would have responded
THROTTLED = 0.5  # factor on the flow
OPERATING_POINT_FILTER = 60.0  # s


class PlugAndPlay(FixedPi):
    """Identifies the evaporator and tunes itself; if the pressure sensor freezes, does without it."""

    signals: ClassVar[dict[str, Signal]] = FixedPi.signals | {
        "accommodating": Signal("1", "1 while the controller acts on the fault"),
        "gain": Signal("1/K", "The superheat loop's gain"),
        "integral_time": Signal("s", "The superheat loop's integral time"),
    }

    def __init__(self, sample_time: float = 1.0, settings: Settings | None = None) -> None:
        super().__init__(sample_time, settings)
        self._relay: Relay | None = None
        self._sensorless: SensorlessControl | None = None
        self._near_since = self._changed_at = self._last_T_evap = math.nan
        self._smoothing = smoothing(sample_time, OPERATING_POINT_FILTER)
        self._operating_point: tuple[float, float] | None = None  # filtered T_evap and flow
        self._retune(self.loop.gain, self.settings.expansion_valve.integral_time, START_FLOW)

    def rest(self, time: float) -> None:
        flow = 0.7 * self._operating_point[1] if self._operating_point else START_FLOW
        self._changed_at, self._near_since = time, math.nan
        self.loop.restart(flow)
        if self._relay and not self._relay.model:
            self._relay = None
        if self._sensorless:
            self._sensorless.rest(time)

    def flow(self, time: float, T_evap: float, T_out: float) -> float:
        if self._sensorless:
            reference = self.settings.superheat
            flow = 0.0 if math.isnan(T_out) else self._sensorless.step(time, T_out, reference)
            self.diagnosis["superheat_estimate"] = self._sensorless.superheat
            return flow
        has_changed = not math.isnan(T_evap) and T_evap != self._last_T_evap
        if has_changed or math.isnan(self._changed_at):
            self._changed_at, self._last_T_evap = time, T_evap
        unchanged_for = time - self._changed_at
        if unchanged_for >= FROZEN_AFTER * self.settings.diagnosis.threshold:
            self._declare_frozen(time)
        if unchanged_for >= SUSPECT_AFTER and not self.diagnosis["alarm"]:
            return THROTTLED * self.loop.command
        flow = self._flow_with_sensor(time, T_out - T_evap - self.settings.superheat)
        if not unchanged_for:
            T_usual, usual = self._operating_point or (T_evap, flow)
            T_usual += self._smoothing * (T_evap - T_usual)
            usual += self._smoothing * (flow - usual)
            self._operating_point = T_usual, usual
        return flow

    def _flow_with_sensor(self, time: float, error: float) -> float:
        if self._relay is None:
            near = abs(error) < NEAR
            self._near_since = min(time, self._near_since) if near else math.nan
            if time - self._near_since >= NEAR_FOR:
                self._relay = Relay(time, self.loop.command)
        elif not self._relay.model and not math.isnan(error):
            flow = self._relay.step(time, error)
            if not self._relay.model:
                return flow
            self._retune(*self._relay.model.pi_settings(), self._relay.centre)
        return self.loop.step(error)

    def _retune(self, gain: float, integral_time: float, flow: float) -> None:
        self.loop = self.new_loop(gain, integral_time, flow)
        self.diagnosis["gain"], self.diagnosis["integral_time"] = gain, integral_time

    def _declare_frozen(self, time: float) -> None:
        self.diagnosis["alarm"] = True
        if self.settings.diagnosis.accommodate and self._operating_point:
            self.diagnosis["accommodating"] = True
            self._sensorless = SensorlessControl(
                time, self.sample_time, self.loop, *self._operating_point
            )
