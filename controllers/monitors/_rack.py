"""The diagnosis of `handling`, as a monitor."""

import math

from controllers._diagnosis.diagnoser import OUTLET, Diagnoser
from controllers._diagnosis.gas_loop import GasLoop
from controllers._diagnosis.manager import FaultManager
from controllers._protocol import NOTHING, Check, Signal, Values
from controllers._protocol import OUTLET as OUTLET_SIGNALS
from controllers._settings import Settings

# Too cold an estimate slows the fans, so it may not go far below the reading.
MOST_BELOW, MOST_ABOVE = 6.0, 30.0  # K
# The outlet has `estimate`. A level that seems wrong may be a leak, and the receiver truly empty.
_AS_READ = (OUTLET, "level_rec")


class RackMonitor:
    """Names the rack's faults in `findings`, and knows what its wrong sensors should read.

    `alarm`, `latched`, `bias` and `estimate` are of the gas cooler outlet sensor alone.
    """

    signals = OUTLET_SIGNALS | {
        "residual": Signal("ΔK", "Outlet reading less what the balance of flash gas implies"),
        "residual_mass": Signal("1", "What the high side's mass balance misses, over its flow"),
        "calibrated": Signal("1", "1 while the balance of flash gas is in use"),
        "suspected": Signal("1", "Faults that are taken to be present"),
        "gas_loop": Signal("1", "1 while the rack has more flash gas than it can remove"),
    }

    def __init__(self, sample_time: float, settings: Settings) -> None:
        self._sample_time, self._settings = sample_time, settings
        self._manager, self._gas_loop = FaultManager(), GasLoop(settings)
        self.diagnoser: Diagnoser | None = None
        self.findings, self.active = self._manager.findings, self._manager.active
        self.errors: dict[str, float] = {}  # of the other sensors that are found wrong
        self.stand_ins: dict[str, float] = {}  # virtual readings of those that are silent
        self.blind: dict[str, object] = {}  # always empty; released programs may read it
        self.latched = self.looping = self.strained = self._is_missing = False
        self.warmth, self.may_be_pressure = 0.0, False
        self.bias, self.estimate, self._time = 0.0, math.nan, 0.0
        self._values = dict.fromkeys(self.signals, 0.0)

    @property
    def checks(self) -> list[Check]:
        return (self.diagnoser or self._diagnoser_for(NOTHING)).checks()

    def reset(self) -> None:
        """Believe every sensor again. What was learnt stays, so a fault that is left is found anew."""
        if self.diagnoser:
            self.diagnoser.reset(self._time)
            self._take_stock(self.diagnoser)

    def corrected(self, measured: Values) -> Values:
        """With every reading that is found wrong put right, but the outlet's and the level."""
        if not (self.errors or self.stand_ins):
            return measured
        righted = {name: measured[name] - error for name, error in self.errors.items()}
        righted |= {name: value for name, value in self.stand_ins.items() if name not in _AS_READ}
        return {**measured, **righted}

    def step(self, time: float, measured: Values, used: Values = NOTHING) -> Values:
        diagnoser = self.diagnoser = self.diagnoser or self._diagnoser_for(measured)
        self._time, self._is_missing = time, math.isnan(measured[OUTLET])
        if diagnoser.add(time, measured):
            self._take_stock(diagnoser)
        self.estimate = self.stand_ins.get(OUTLET, measured[OUTLET] - self.bias)
        return self._values.copy()

    def _diagnoser_for(self, measured: Values) -> Diagnoser:
        return Diagnoser(self._sample_time, self._settings.diagnosis, measured, self._manager)

    def _take_stock(self, diagnoser: Diagnoser) -> None:
        block, places = diagnoser.block, diagnoser.model.places
        means = dict(zip(places, block.mean.tolist(), strict=True)) if block else {}
        if block and block.time == self._time:
            self._gas_loop.add(means, block.seconds)
        self.looping, self.strained = self._gas_loop.looping, self._gas_loop.strained
        wrong = {name: diagnoser.error(name) for name in self.active if diagnoser.is_sensor(name)}
        self.stand_ins = {
            name: means[name] - wrong[name] for name in wrong.keys() & diagnoser.silent
        }
        self.errors = {
            name: error
            for name, error in wrong.items()
            if name not in (*_AS_READ, *self.stand_ins)
            and (name in self.errors or diagnoser.is_isolated(name))
        }
        self.bias = min(max(wrong.get(OUTLET, 0.0), -MOST_ABOVE), MOST_BELOW)
        self.latched = OUTLET in wrong and (
            self.latched or not self._is_missing
        )  # a dropout is bridged
        self.warmth = diagnoser.warmth()
        self.may_be_pressure = self.bias < 0 and diagnoser.may_be_mistaken(OUTLET, "p_gc")
        outlet, mass = diagnoser.residuals["outlet"], diagnoser.residuals["mass"]
        self._values = {
            "alarm": self.latched,
            "T_gc_out_bias": self.bias,
            "decision": max(diagnoser.bank.decision, bool(self.active)),
            "residual": 0.0 if math.isnan(outlet) else outlet,
            "residual_mass": 0.0 if math.isnan(mass) else mass,
            "calibrated": not math.isnan(outlet),
            "suspected": len(self.active),
            "gas_loop": self.looping,
        }
