"""What `handling` does about the faults that it has found, and about a gas loop."""

import math

from controllers._accommodation import Accommodation, Diagnosis
from controllers._accommodation.active_tests import ActiveTests
from controllers._accommodation.supervisor import Supervisor
from controllers._loops.pi import smoothing
from controllers._protocol import RackWatch, Signal, Values
from controllers._settings import Settings

BAR = 1e5
INTERVAL = 10.0  # s between decisions
# For each reading that a loop acts on: the largest correction, and the symptom of a wrong one.
CORRECTED = {
    "T_amb": (20.0, "high side"),
    "p_gc": (15 * BAR, "high side"),
    "p_rec": (8 * BAR, "warm cabinets"),
    "p_mt": (4 * BAR, "warm cabinets"),
    "p_lt": (4 * BAR, "warm cabinets"),
    "sh_cooler": (15.0, "warm cabinets"),
    "sh_freezer": (15.0, "warm cabinets"),
}
FADING = 30.0  # s; the time constant with which a correction follows its estimate
VIRTUAL_GAIN = 0.2  # of a loop on a virtual sensor, whose readings come late
HEADROOM = 12 * BAR  # that no action takes away below the cut-out
# Against a gas loop: the most of each remedy, and its growth in a second.
MOST_MARGIN, MARGIN_RATE = 30.0, 0.15  # K
MOST_RISE, RISE_RATE = 15 * BAR, 0.03 * BAR
EASING = 1200.0  # s; the time constant with which a remedy is withdrawn
FULL_AIR = 0.95
_AIR_SIDE = {"T_gc_out", "T_amb", "p_gc", "fan", "gas_cooler"}


class Actions(Accommodation):
    signals = {
        "replaced": Signal(
            "1", "Readings other than the outlet's that are put right or done without"
        ),
        "fan_margin": Signal(
            "ΔK", "Added to the outlet temperature, to end a gas loop or as a test"
        ),
    }

    def __init__(self, monitor: RackWatch, sample_time: float, settings: Settings) -> None:
        self._monitor, self._settings = monitor, settings
        self._interval = max(INTERVAL, sample_time)
        self._supervisor = Supervisor(self._interval)
        self._fading = smoothing(self._interval, FADING)
        self._tests = ActiveTests(monitor, self._interval, settings)
        self._due = -math.inf
        self._permitted: set[str] = set()
        self._corrections: dict[str, float] = {}
        self._virtual: dict[str, float] = {}
        self._margin = self._remedy = self._rise = 0.0

    def readings(self, measured: Values, log: Diagnosis) -> Values:
        if not (self._corrections or self._virtual):
            return measured
        righted = {name: measured[name] - error for name, error in self._corrections.items()}
        return {**measured, **righted, **self._virtual}

    def outlet(self, estimate: float, measured: Values, log: Diagnosis) -> float:
        """The monitor's estimate, as far as it may be used."""
        if "T_gc_out" in self._monitor.stand_ins:  # the fans speed up at once, and slow down gently
            reference = log["T_gc_out_reference"]
            return max(estimate, (reference + estimate) / 2)
        reading = measured["T_gc_out"]
        return reading if estimate < reading and "slower fans" not in self._permitted else estimate

    def pressure_rise(self, time: float, measured: Values, curve: float, log: Diagnosis) -> float:
        if time >= self._due and self._settings.diagnosis.accommodate:
            self._due = time + self._interval - 1e-6
            self._decide(time, measured, curve, log)
        return self._rise

    def valves_to_shut(self, measured: Values) -> dict[str, float]:
        """A cabinet's own controller floods a coil whose superheat reads high, so its valve is shut in time."""
        return {
            f"{name[3:]}_valve": 0.0
            for name, error in self._monitor.errors.items()
            if name in self._permitted
            and name not in CORRECTED
            and measured[name] - error < self._settings.superheat
        }

    def _decide(self, time: float, measured: Values, curve: float, log: Diagnosis) -> None:
        monitor, settings = self._monitor, self._settings
        believed = self.readings(measured, log)
        p_error = believed["p_gc"] - curve - self._rise
        symptoms = {
            "high side": max(
                p_error / (10 * BAR),
                (believed["p_rec"] - settings.p_rec) / (6 * BAR),
                monitor.looping,
            ),
            "warm cabinets": monitor.warmth / 4,
        }
        self._permitted = self._supervisor.permitted(
            time, symptoms, self._wanted(measured, p_error)
        )
        room = max(settings.p_cut_out - HEADROOM - curve, 0.0)
        self._correct(curve + self._rise, room)
        self._end_gas_loop(room - max(self._corrections.get("p_gc", 0.0), 0.0), believed)
        margin, rise = self._tests.moves(time, believed, log) if settings.diagnosis.test else (0, 0)
        log["fan_margin"] = self.outlet_margin = max(self._margin, margin)
        self._rise = min(max(self._remedy, rise), room)
        log["replaced"] = sum(name in self._permitted for name in (*monitor.errors, *self._virtual))

    def _wanted(self, measured: Values, p_error: float) -> dict[str, str]:
        """The actions that the findings call for, each with the symptom that it could cause."""
        monitor = self._monitor
        wanted = {name: CORRECTED[name][1] for name in CORRECTED.keys() & monitor.stand_ins}
        for name, error in monitor.errors.items():
            # A wrong reading may be making up for another fault, by giving the cabinets more.
            takes_cooling = error > 0 if name in ("p_mt", "p_lt") else name == "p_rec" and error < 0
            if name in CORRECTED and not (takes_cooling and len(monitor.active) > 1):
                wanted[name] = CORRECTED[name][1]
            elif name.startswith("sh_") and error > 0:
                wanted[name] = "warm cabinets"
        if monitor.bias > 0 and len(monitor.active) == 1:
            wanted["slower fans"] = "high side"
        # A valve that has stuck may do so again, wherever a remedy has moved it.
        was_stuck = any(found.suspects[0].startswith("hp_valve") for found in monitor.findings)
        if monitor.active.keys() <= _AIR_SIDE and not was_stuck:
            wanted["more air"] = ""
            is_in_control = abs(p_error) < 4 * BAR
            if self._remedy or (monitor.looping and measured["fan"] > FULL_AIR and is_in_control):
                wanted["more pressure"] = "high side"
        return wanted

    def _correct(self, p_reference: float, room: float) -> None:
        monitor, settings, corrections = self._monitor, self._settings, {}
        for name, (most, _) in CORRECTED.items():
            error = monitor.errors.get(name, 0.0) if name in self._permitted else 0.0
            error = min(max(error, -most), min(most, room) if name == "p_gc" else most)
            before = self._corrections.get(name, 0.0)
            if error or abs(before) > most / 100:
                corrections[name] = before + self._fading * (error - before)
        self._corrections, self._virtual = corrections, {}
        for name in self._permitted & monitor.stand_ins.keys():
            value = monitor.stand_ins[name]
            usual = settings.superheat if name.startswith("sh_") else value
            reference = p_reference if name == "p_gc" else getattr(settings, name, usual)
            self._virtual[name] = reference + VIRTUAL_GAIN * (value - reference)

    def _end_gas_loop(self, room: float, believed: Values) -> None:
        """More air is nearly free, and comes first."""
        monitor, seconds = self._monitor, self._interval
        if not monitor.looping or "more air" not in self._permitted:
            # Once the reading that led into the loop is put right, that does the remedy's job.
            is_mended = monitor.latched or bool(self._corrections.keys() & _AIR_SIDE)
            self._margin = _eased(self._margin, MOST_MARGIN, seconds * (10 if is_mended else 1))
        elif believed["fan"] < FULL_AIR:
            self._margin = min(self._margin + MARGIN_RATE * seconds, MOST_MARGIN)
        if "more pressure" not in self._permitted:
            self._remedy = _eased(self._remedy, MOST_RISE, 20 * seconds)
        elif monitor.looping:
            self._remedy += RISE_RATE * seconds
        else:
            self._remedy = _eased(self._remedy, MOST_RISE, seconds)
        self._remedy = max(min(self._remedy, MOST_RISE, room), 0.0)


def _eased(amount: float, most: float, seconds: float) -> float:
    return max(amount - (amount + most / 30) * seconds / EASING, 0.0)
