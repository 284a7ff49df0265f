"""Putting wrong readings right, and getting out of a gas loop whatever has caused it."""

from controllers._accommodation import Accommodation, Diagnosis
from controllers._accommodation.cabinets import BlindFeed
from controllers._loops.pi import PI
from controllers._protocol import RackWatch, Signal, Values
from controllers._settings import Settings

BAR = 1e5
# The loops' readings, and errors that are put up with: they cost less than a wrong estimate might.
HARMLESS = {
    "T_amb": 1.0,
    "p_gc": 0.8 * BAR,
    "p_rec": 2 * BAR,
    "p_mt": 0.3 * BAR,
    "p_lt": 0.3 * BAR,
    "sh_cooler": 1.0,
    "sh_freezer": 1.0,
}
# Rates are per second. More air is nearly free, and comes first.
MOST_MARGIN, MARGIN_RATE = 30.0, 0.15  # K
KEPT = 0.7  # of the margin that has ended a loop, whose cause is likely to be still there
STRAINED_MARGIN, STRAINED_RATE = 5.0, 0.04
MOST_RISE, RISE_RATE = 25 * BAR, 0.06 * BAR
CUT_OUT_MARGIN = 8 * BAR
FULL_AIR, FULL_FOR = 0.95, 90.0  # the fans' speed, and s at it before the pressure is raised
EASING = 1200.0  # s; the time constant with which a remedy is withdrawn, to see whether it is still needed
FORGETTING = 24 * 3600.0  # s in which the whole of it would be, once the loop has come back
STARVED = 4 * BAR  # below its reference the receiver lacks flash gas, so the air is overdone
OVERFLOW = 2 * BAR  # above the reference, at which the receiver valve helps the IT compressor


class _Remedy:
    """It grows while it is needed and then eases off, but hardly below where the loop came back."""

    def __init__(self, most: float, sample_time: float) -> None:
        self._most, self._sample_time = most, sample_time
        self.amount = self._floor = 0.0
        self._needed = False

    def raise_by(self, rate: float, limit: float) -> None:
        if not self._needed and self.amount:
            self._floor = self.amount + self._most / 10
        self._needed = True
        self.amount = min(self.amount + rate * self._sample_time, max(limit, self.amount))

    def keep(self, share: float) -> None:
        """Of what it is now, this share is withdrawn only slowly."""
        self._floor = max(share * self.amount, self._floor if share else 0.0)

    def ease(self, haste: float = 1.0) -> None:
        self._needed = False
        seconds = haste * self._sample_time
        self._floor = max(self._floor - self._most * seconds / FORGETTING, 0.0)
        eased = self.amount - (self.amount + self._most / 30) * seconds / EASING
        self.amount = max(eased, min(self._floor, self.amount))


class Escape(Accommodation):
    signals = {
        "replaced": Signal(
            "1", "Readings other than the outlet's that are put right or done without"
        ),
        "fan_margin": Signal("ΔK", "Added to the outlet temperature, to end a gas loop"),
    }

    def __init__(self, monitor: RackWatch, sample_time: float, settings: Settings) -> None:
        self._monitor, self._sample_time, self._settings = monitor, sample_time, settings
        self._acts = settings.diagnosis.accommodate
        self._replaced: set[str] = set()
        self._air, self._pressure = (
            _Remedy(MOST_MARGIN, sample_time),
            _Remedy(MOST_RISE, sample_time),
        )
        self._at_full_air = 0.0
        t = settings.receiver_valve
        self._relief = PI(t.gain, t.integral_time, sample_time, filter_time=t.filter_time)
        self._relieving = self._was_mended = False
        self._p_rec = settings.p_rec
        self._feeds: dict[str, BlindFeed] = {}

    def readings(self, measured: Values, log: Diagnosis) -> Values:
        monitor = self._monitor
        if not (self._acts and (monitor.errors or monitor.stand_ins or self._replaced)):
            return measured
        self._replaced = {
            name
            for name, harmless in HARMLESS.items()
            if name in monitor.stand_ins
            or abs(monitor.errors.get(name, 0.0)) > harmless / (2 if name in self._replaced else 1)
        }
        log["replaced"] = len(self._replaced) + len(self._feeds)
        corrected = monitor.corrected(measured)
        return {**measured, **{name: corrected[name] for name in self._replaced}}

    def pressure_rise(self, time: float, measured: Values, curve: float, log: Diagnosis) -> float:
        monitor, air, pressure = self._monitor, self._air, self._pressure
        if not (self._acts and (monitor.strained or air.amount or pressure.amount)):
            return 0.0
        full = monitor.looping and measured["fan"] > FULL_AIR
        self._at_full_air = (self._at_full_air + self._sample_time) * full
        if monitor.looping:
            air.raise_by(MARGIN_RATE * (not full), MOST_MARGIN)
            air.keep(KEPT)
        elif monitor.strained:
            air.raise_by(STRAINED_RATE * (measured["fan"] < FULL_AIR), STRAINED_MARGIN)
            air.keep(1.0)
        else:
            # Once the reading that led into the loop is replaced, that does the remedies' job.
            starved = self._p_rec < self._settings.p_rec - STARVED
            mended = monitor.latched or not self._replaced.isdisjoint(("p_gc", "T_amb"))
            if mended and not self._was_mended:
                air.keep(0.0)
                pressure.keep(0.0)
            self._was_mended = mended
            air.ease(10 if mended else 5 if starved else 1)
        room = max(min(MOST_RISE, self._settings.p_cut_out - CUT_OUT_MARGIN - curve), 0.0)
        if self._at_full_air > FULL_FOR:
            pressure.raise_by(RISE_RATE, room)
        elif not monitor.strained:
            pressure.ease(4 if self._was_mended else 1)
        log["fan_margin"] = self.outlet_margin = air.amount
        return min(pressure.amount, room)

    def commands(self, time: float, measured: Values, log: Diagnosis) -> Values:
        relief, blind = self._relieve(measured), self._monitor.blind
        if not (blind and self._acts):
            return relief
        # A valve that has been taken over from its own controller cannot be handed back.
        feeds = self._feeds
        feeds |= {name: BlindFeed(name, blind[name]) for name in blind if name not in feeds}
        log["replaced"] = len(self._replaced) + len(feeds)
        return relief | {f"{name}_valve": f.opening(time, measured) for name, f in feeds.items()}

    def _relieve(self, measured: Values) -> dict[str, float]:
        """Where only the IT compressor holds the receiver, the valve comes to its aid."""
        self._p_rec = measured["p_rec"]
        if not (self._relieving or self._monitor.looping):
            return {}
        settings = self._settings
        mode = settings.flash_gas, settings.references
        if not self._acts or not (mode[0] == "compressor" or mode == ("auto", "thesis")):
            return {}
        opening = self._relief.step(self._p_rec - settings.p_rec - OVERFLOW)
        self._relieving = self._monitor.looping or opening > 1e-3
        return {"receiver_valve": opening if self._relieving else 0.0}
