"""The booster's shipped controllers: the same PI loops, each with its own fault handling."""

import copy
import functools
from collections.abc import Iterable
from typing import Any, ClassVar

from controllers._accommodation import Accommodation
from controllers._accommodation.actions import Actions
from controllers._accommodation.compensation import Compensation
from controllers._accommodation.pressure import PressureRise
from controllers._accommodation.replacement import Replacement
from controllers._loops.booster import LOOPS, BoosterLoops
from controllers._loops.references import References
from controllers._loops.sensor_errors import within_range
from controllers._loops.setpoints import NAMES, Setpoints
from controllers._protocol import DETECTION, Monitor, Signal, Values
from controllers._settings import Settings
from controllers.monitors import SWITCHED, RackMonitor, RlsEmMonitor, SaturationMonitor

# Pa above the high side's or the receiver's reference, from which an estimate may not slow the fans.
OVERPRESSURE = 8e5
_OPTIONAL = {name: signal for kind in SWITCHED for name, signal in kind.signals.items()}


class Ignorant:
    """PI loops and a high-pressure cut-out, which believe every sensor.

    `monitors` are stepped and logged. To act on a fault, subclass it and override
    `outlet_temperature` or `pressure_reference`.
    """

    reads: ClassVar[tuple[str, ...]] = (
        *("T_amb", "T_gc_out", "p_gc", "p_rec", "p_mt", "p_lt", "sh_cooler", "sh_freezer"),
        *LOOPS,
    )
    signals = {
        "alarm": DETECTION["alarm"],
        "accommodating": Signal("1", "1 while the controller acts on the fault"),
        "cut_out": Signal("1", "1 while the high-pressure cut-out holds the compressors"),
        "T_gc_out_used": Signal("K", "Outlet temperature that the fan loop acts on"),
        "T_gc_out_reference": Signal("K", "Reference of the fan loop"),
        "p_gc_reference": Signal("Pa", "Reference of the high-pressure loop"),
        **_OPTIONAL,
    }

    def __init__(
        self,
        sample_time: float = 1.0,
        settings: Settings | None = None,
        *,
        monitors: Iterable[Monitor] = (),
    ) -> None:
        self.sample_time = sample_time
        self.settings = settings = copy.copy(settings or Settings())
        self.diagnosis = {name: 0.0 for name in self.signals if name not in _OPTIONAL}
        switched_on = [
            kind(sample_time, settings) for kind, is_on in SWITCHED.items() if is_on(settings)
        ]
        self._passive_monitors = [*switched_on, *monitors]
        for monitor in self._passive_monitors:
            self.signals = self.signals | monitor.signals
        self._accommodation = Accommodation()
        self._references = References(settings.references, sample_time)
        self._loops = BoosterLoops(sample_time, settings)
        self._started = False
        self._all_monitors = list(self._passive_monitors)

    @functools.cached_property
    def setpoints(self) -> Setpoints:
        return Setpoints(self, *NAMES)

    def __getattr__(self, name: str) -> list[Any]:
        """`findings` and `checks` are those of the monitors, unless a subclass keeps its own."""
        if name not in ("findings", "checks"):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        monitors = self.__dict__.get("_all_monitors", ())
        lists = [own for monitor in monitors if (own := getattr(monitor, name, None)) is not None]
        if len(lists) == 1:
            if name == "findings":  # cached, since it is read at every step
                self.__dict__[name] = lists[0]
            return lists[0]
        # Only a plain Ignorant is known to run no checks; a subclass may run undeclared ones.
        if not lists and (name == "findings" or monitors or type(self) is not Ignorant):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return sorted(
            (entry for own in lists for entry in own), key=lambda e: getattr(e, "time", 0)
        )

    def outlet_temperature(self, time: float, measured: Values) -> float:
        """The gas cooler outlet temperature that the loops act on, in K."""
        return self._accommodation.outlet_temperature(time, measured, self.diagnosis)

    def pressure_reference(self, time: float, measured: Values, curve: float) -> float:
        """The high-pressure reference in Pa, given the one on the reference curve."""
        return curve + self._accommodation.pressure_rise(time, measured, curve, self.diagnosis)

    def step(self, time: float, measured: Values) -> dict[str, float]:
        loops, diagnosis = self._loops, self.diagnosis
        if not self._started:
            self._started = True
            loops.start(time, measured)
        corrected = self._accommodation.readings(measured, diagnosis)
        p_curve, T_reference = self._references.step(corrected["T_amb"])
        p_reference = self.pressure_reference(time, measured, p_curve)
        T_out = self.outlet_temperature(time, measured)
        diagnosis["cut_out"] = loops.cut_out.step(time, max(corrected["p_gc"], measured["p_gc"]))
        diagnosis["T_gc_out_used"] = T_out
        diagnosis["T_gc_out_reference"] = T_reference
        diagnosis["p_gc_reference"] = p_reference
        for monitor in self._passive_monitors:
            used = {"T_gc_out": T_out, "receiver_valve": loops.by_name["receiver_valve"].command}
            diagnosis.update(monitor.step(time, measured, used))
        T_out += self._accommodation.outlet_margin
        commands = loops.step(corrected, self.settings, T_out, T_reference, p_reference)
        commands.update(self._accommodation.commands(time, corrected, diagnosis))
        return commands


class Industrial(Ignorant):
    """Raises the high pressure after long saturation on flash gas, until that has ended."""

    signals = Ignorant.signals | SaturationMonitor.signals

    def __init__(self, sample_time: float = 1.0, settings: Settings | None = None) -> None:
        super().__init__(sample_time, settings)
        monitor = SaturationMonitor(sample_time, self.settings)
        self._accommodation = PressureRise(monitor, sample_time, self.settings)
        self._all_monitors.append(monitor)


class RlsEm(Ignorant):
    """The thesis's method: least-squares residuals, an EM detector, and a latched regression."""

    reads = (*Ignorant.reads, "T_gc_in", "T_mt_suction")
    diagnoses = (
        *("T_gc_out", "T_gc_in", "T_amb", "T_mt_suction", "p_gc", "p_rec", "p_mt"),
        *("fan", "hp_valve", "mt_compressor", "it_compressor"),
    )
    signals = Ignorant.signals | RlsEmMonitor.signals

    def __init__(self, sample_time: float = 1.0, settings: Settings | None = None) -> None:
        super().__init__(sample_time, settings)
        monitor = RlsEmMonitor(sample_time, self.settings)
        self._accommodation = Replacement(monitor, self.settings)
        self._all_monitors.append(monitor)


class Handling(Ignorant):
    """Names the rack's faults, does without a sensor that is wrong, and ends any gas loop."""

    reads = (*Ignorant.reads, "level_rec")
    diagnoses: ClassVar[tuple[str, ...]] = ()
    signals = Ignorant.signals | RackMonitor.signals | Actions.signals

    def __init__(self, sample_time: float = 1.0, settings: Settings | None = None) -> None:
        super().__init__(sample_time, settings)
        monitor = RackMonitor(sample_time, self.settings)
        self._replacement = Replacement(monitor, self.settings, OVERPRESSURE)
        self._accommodation = self._actions = Actions(monitor, sample_time, self.settings)
        self.momentary_commands: dict[str, float] = {}
        self._all_monitors.append(monitor)

    def step(self, time: float, measured: Values) -> dict[str, float]:
        commands = super().step(time, within_range(measured))
        self.momentary_commands = self._actions.valves_to_shut(measured)
        return commands

    def reset(self) -> None:
        """Release the latch, as a technician does after the repair."""
        self._replacement.monitor.reset()

    def diagnose(self, time: float, measured: Values) -> tuple[bool, float]:
        """Whether a fault is latched, and the outlet temperature to use if so."""
        latched, estimate = self._replacement.diagnose(time, measured, self.diagnosis)
        return latched, self._actions.outlet(estimate, measured, self.diagnosis)

    def outlet_temperature(self, time: float, measured: Values) -> float:
        if self._loops.soft_start:  # the diagnosis would learn a start-up as normal operation
            return measured["T_gc_out"]
        # This calls `reset` and `diagnose`, so that a subclass can override them.
        if self._replacement.is_repaired(time):
            self.reset()
        return self._replacement.choose(*self.diagnose(time, measured), measured, self.diagnosis)


class PiObserver(Ignorant):
    """Estimates a fault on each suction and superheat actuator with an H∞ observer, and cancels it.

    The high side stays with the PI loops.
    """

    signals = Ignorant.signals | Compensation.signals

    def __init__(self, sample_time: float = 1.0, settings: Settings | None = None) -> None:
        super().__init__(sample_time, settings)
        self._accommodation = Compensation(sample_time, self.settings)
