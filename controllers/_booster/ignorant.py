"""The booster's PI loops."""

from collections.abc import Mapping
from typing import ClassVar

from controllers._booster.cut_out import CutOut
from controllers._booster.flash_gas import FlashGas
from controllers._booster.references import ZERO_CELSIUS, ReferenceCurve
from controllers._charge import ChargeSensor
from controllers._estimator import StateEstimator
from controllers._pi import PI, smoothing
from controllers._protocol import Signal
from controllers._settings import Settings

AMBIENT_FILTER = 100.0  # s; keeps gusts and noise out of the references
COLDEST_OUTLET = ZERO_CELSIUS + 5.5  # any colder leaves no flash gas to hold the receiver up

_STOPPED_BY_CUT_OUT = (
    "mt_compressor",
    "lt_compressor",
    "it_compressor",
    "cooler_valve",
    "freezer_valve",
)
_LOOPS = (*_STOPPED_BY_CUT_OUT, "hp_valve", "fan", "bypass_valve", "receiver_valve")


class Ignorant:
    """PI loops and a high-pressure cut-out, which believe every sensor.

    Subclass it and override `outlet_temperature` or `pressure_reference` to add fault handling.
    """

    reads: ClassVar[tuple[str, ...]] = (
        *("T_amb", "T_gc_out", "p_gc", "p_rec", "p_mt", "p_lt", "sh_cooler", "sh_freezer"),
        *_LOOPS,
    )
    signals: ClassVar[dict[str, Signal]] = {
        "alarm": Signal("1", "1 while a fault is being reported"),
        "accommodating": Signal("1", "1 while the controller acts on the fault"),
        "cut_out": Signal("1", "1 while the high-pressure cut-out holds the compressors"),
        "T_gc_out_used": Signal("K", "Outlet temperature that the fan loop acts on"),
        "T_gc_out_reference": Signal("K", "Reference of the fan loop"),
        "p_gc_reference": Signal("Pa", "Reference of the high-pressure loop"),
        **ChargeSensor.signals,
        **StateEstimator.signals,
    }

    def __init__(self, sample_time: float = 1.0, settings: Settings | None = None) -> None:
        self.sample_time = sample_time
        self.settings = settings or Settings()
        optional = {*ChargeSensor.signals, *StateEstimator.signals}
        self.diagnosis = {name: 0.0 for name in self.signals if name not in optional}
        charge, estimator = self.settings.charge, self.settings.estimator
        self._charge_sensor = ChargeSensor(sample_time, charge) if charge.initial_level else None
        self._estimator = StateEstimator(sample_time, estimator) if estimator.enabled else None
        self._curve = ReferenceCurve(self.settings.references)
        self._cut_out = CutOut(self.settings.p_cut_out)
        self._ambient_smoothing = smoothing(sample_time, AMBIENT_FILTER)
        self._T_amb = ZERO_CELSIUS + 20
        self._started = False
        self._loops = {name: self._loop(name) for name in _LOOPS}
        mode = self.settings.flash_gas
        if mode == "auto":
            mode = "shared" if self.settings.references == "seasonal" else "compressor"
        self._flash_gas = FlashGas(
            mode, self._loops["it_compressor"], self._loops["receiver_valve"], sample_time
        )

    def outlet_temperature(self, time: float, measured: Mapping[str, float]) -> float:
        """The gas cooler outlet temperature that the loops act on, in K."""
        return measured["T_gc_out"]

    def pressure_reference(self, time: float, measured: Mapping[str, float], curve: float) -> float:
        """The high-pressure reference in Pa, given the one on the reference curve."""
        return curve

    def step(self, time: float, measured: Mapping[str, float]) -> dict[str, float]:
        if not self._started:
            self._start(measured)
        settings, loops, diagnosis = self.settings, self._loops, self.diagnosis
        T_amb = measured["T_amb"]
        if T_amb == T_amb:
            self._T_amb += self._ambient_smoothing * (T_amb - self._T_amb)
        p_reference, T_reference = self._curve(self._T_amb)
        p_reference = self.pressure_reference(time, measured, p_reference)
        T_out = self.outlet_temperature(time, measured)
        stopped = self._cut_out.step(time, measured["p_gc"])
        diagnosis["cut_out"] = stopped
        diagnosis["T_gc_out_used"] = T_out
        diagnosis["T_gc_out_reference"] = T_reference
        diagnosis["p_gc_reference"] = p_reference
        if self._charge_sensor:
            diagnosis.update(
                self._charge_sensor.step(time, measured, loops["receiver_valve"].command)
            )
        if self._estimator:
            diagnosis.update(self._estimator.step(time, measured, T_out))

        it_compressor, receiver_valve = self._flash_gas.step(measured["p_rec"] - settings.p_rec)
        fan = loops["fan"].step(T_out - T_reference)
        overcooling = COLDEST_OUTLET - T_out if fan < 0.02 and not stopped else -10.0
        commands = {
            "fan": fan,
            "bypass_valve": loops["bypass_valve"].step(overcooling),
            "hp_valve": loops["hp_valve"].step(measured["p_gc"] - p_reference),
            "it_compressor": it_compressor,
            "receiver_valve": receiver_valve,
            "mt_compressor": loops["mt_compressor"].step(measured["p_mt"] - settings.p_mt),
            "lt_compressor": loops["lt_compressor"].step(measured["p_lt"] - settings.p_lt),
            "cooler_valve": loops["cooler_valve"].step(measured["sh_cooler"] - settings.superheat),
            "freezer_valve": loops["freezer_valve"].step(
                measured["sh_freezer"] - settings.superheat
            ),
        }
        if stopped:
            for name in _STOPPED_BY_CUT_OUT:
                commands[name] = 0.0
                loops[name].restart(0.0)
        return commands

    def _loop(self, name: str) -> PI:
        tuning = getattr(self.settings, name)
        return PI(
            tuning.gain,
            tuning.integral_time,
            self.sample_time,
            filter_time=tuning.filter_time,
            maximum=tuning.maximum,
        )

    def _start(self, measured: Mapping[str, float]) -> None:
        self._started = True
        for name, loop in self._loops.items():
            loop.restart(measured[name])
        if measured["T_amb"] == measured["T_amb"]:
            self._T_amb = measured["T_amb"]
