"""The diagnosis of `handling`: the bank of checks, and the outlet sensor's own watch."""

import math

from controllers._decision.rack.bank import Bank
from controllers._decision.rack.casebook import Casebook
from controllers._decision.rack.clue import Clue, advice, misreading
from controllers._decision.rack.hypotheses import OUTLET
from controllers._decision.rack.steps import as_sudden
from controllers._protocol import NOTHING, Check, Habit, Signal, Values
from controllers._residuals import balances
from controllers._residuals.rack.blocks import Point
from controllers._settings import Settings
from controllers.monitors._outlet import OutletWatcher

DISTRACTED = 900.0  # s for which the receiver's balances rest, after a fault in their signals
# For a sensor that was wrong before anything was learnt: it is taken to feel the air by half, or
# to read this much too low, whichever is more. Too warm a guess costs only some fan power.
LEAST_GUESS = 5.0  # K
RELAPSE = 600.0  # s after the latch; a gas loop from then on shows that the stand-in is no better
# That is, unless the fans have for long been this far from what it called for, as in a replay.
UNHEEDED, UNHEEDED_FOR = 0.1, RELAPSE / 5  # of their speed; s
FADING = 0.05  # so that the brief gaps of a delayed command do not add up
# The outlet has its own watch. A level that seems wrong may be a leak, and the receiver truly empty.
_AS_READ = (OUTLET, "level_rec")


class RackMonitor:
    """Names the rack's faults in `findings`, and knows what its wrong sensors should read.

    `alarm`, `latched` and `estimate` are of the gas cooler outlet sensor alone.
    """

    signals = OutletWatcher.signals | {
        "suspected": Signal("1", "Faults that are taken to be present"),
        "gas_loop": Signal("1", "1 while the rack has more flash gas than it can remove"),
    }

    def __init__(self, sample_time: float, settings: Settings) -> None:
        self._sample_time, self._settings = sample_time, settings
        self._outlet = OutletWatcher(sample_time, settings)
        self._book = Casebook()
        self._bank: Bank | None = None
        self.findings = self._book.findings
        self.errors: dict[str, float] = {}  # of the other sensors that are convicted
        self.stand_ins: dict[str, float] = {}  # for those that read nothing of use
        self.blind: dict[str, Habit] = {}
        self.estimate = math.nan
        self.looping = self.strained = self._guessing = False
        self._unheeded = 0.0
        self._own = {"suspected": 0.0, "gas_loop": 0.0}

    @property
    def latched(self) -> bool:
        return self._outlet.latched

    @property
    def bias(self) -> float:
        return self._outlet.bias

    @property
    def checks(self) -> list[Check]:
        seen = self._bank.blocks.seen if self._bank else frozenset()
        return [*self._outlet.checks(seen), *(self._bank.checks() if self._bank else ())]

    def reset(self) -> None:
        """Believe every sensor again. What was learnt stays, so a fault that is left is found anew."""
        self._outlet.reset()
        self._guessing, self.errors, self.stand_ins = False, {}, {}
        self._unheeded = 0.0
        for target in [OUTLET, *self._book.standing] if self._bank else ():
            assert self._bank
            self._bank.release(target)

    def corrected(self, measured: Values) -> Values:
        """With every convicted reading put right, but the outlet's and the level."""
        if not (self.errors or self.stand_ins):
            return measured
        righted = {name: measured[name] - error for name, error in self.errors.items()}
        righted |= {name: value for name, value in self.stand_ins.items() if name != OUTLET}
        return {**measured, **righted}

    def step(self, time: float, measured: Values, used: Values = NOTHING) -> Values:
        bank, outlet = self._bank, self._outlet
        if bank is None:
            bank = self._bank = Bank(self._sample_time, self._settings, measured, self._book)
        was_latched = outlet.latched
        values = outlet.step(time, self.corrected(measured))
        if outlet.latched and not was_latched:
            evidence = f"{misreading(OUTLET, outlet.bias)}: {outlet.grounds}. {advice(OUTLET)}"
            basis = "jump" if outlet.has_jumped else "estimate"
            rivals = as_sudden(OUTLET, outlet.bias) if outlet.has_jumped else []
            self._book.standing.pop(OUTLET, None)
            bank.hear(time, Clue([OUTLET, *rivals], outlet.bias, evidence, time, basis))  # type: ignore[arg-type]
        if was_latched:
            heeded = abs(used.get("fan", math.nan) - measured["fan"]) < UNHEEDED
            self._unheeded = max(self._unheeded + self._sample_time * (-FADING if heeded else 1), 0)
        if point := bank.blocks.add(time, measured):
            self._consider(time, point, bank)
            values = outlet.values()
        self.estimate = outlet.estimate
        if OUTLET in self.stand_ins and not outlet.is_observing:
            self.estimate = self.stand_ins[OUTLET]
        values["decision"] = max(values["decision"], bank.inquest.decision)
        values.update(self._own)
        return values

    def _consider(self, time: float, point: Point, bank: Bank) -> None:
        book, outlet = self._book, self._outlet
        if standing := book.standing.get(OUTLET):
            standing.is_followed = not (outlet.is_observing or self._guessing)
            if standing.held is None:
                if abs(outlet.bias - standing.size) > 1:
                    bank.ledger.resume()
                standing.size = outlet.bias
        bank.add(time, point)
        self.blind |= bank.blind()
        self.looping, self.strained = bank.gas_loop.looping, bank.gas_loop.strained
        self._own = {"suspected": len(book.standing), "gas_loop": self.looping}
        if not (book.standing or self.errors or self.stand_ins):
            return
        sensors = {name: s for name, s in book.standing.items() if s.hypothesis.is_sensor}
        self.stand_ins = {n: s.held - s.size for n, s in sensors.items() if s.held is not None}
        self.errors = {
            n: s.size for n, s in sensors.items() if s.held is None and n not in _AS_READ
        }
        if book.standing.keys() & balances.Point._fields[1:] and time < book.latest + DISTRACTED:
            outlet.distract()
        if OUTLET in sensors:
            relapsed = bank.gas_loop.lacked_air and time > sensors[OUTLET].since + RELAPSE
            if relapsed and outlet.latched and self._unheeded < UNHEEDED_FOR and not self._guessing:
                self._guessing = True
                outlet.accept(outlet.bias, spoilt=True)
            self._hand_over(sensors[OUTLET].size, sensors[OUTLET].held, point)

    def _hand_over(self, size: float, held: float | None, point: Point) -> None:
        """The bank's verdict on the outlet sensor, to its watch."""
        outlet, reading = self._outlet, point[OUTLET]
        if held is not None:
            # A dropout is bridged without a latch.
            if not math.isnan(reading) and not outlet.latched:
                outlet.accept(size)
            return
        if not outlet.latched:
            self._guessing = not size
            outlet.accept(size, spoilt=self._guessing)
        if self._guessing:
            gap = reading - point["T_amb"] + self.errors.get("T_amb", 0.0)
            guess = -(gap if gap > LEAST_GUESS else LEAST_GUESS)
            size = outlet.bias + (guess - outlet.bias) * (0.1 if outlet.bias else 1.0)
        if not outlet.is_observing:
            outlet.bias = size
