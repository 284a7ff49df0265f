"""The diagnosis as a whole: samples in, findings and estimates of the sensors' errors out."""

import math

import numpy as np

from controllers._diagnosis.bank import MARGIN, Bank
from controllers._diagnosis.blocks import Block, Blocks
from controllers._diagnosis.fast_paths import OutletStep, Silence
from controllers._diagnosis.layout import Layout
from controllers._diagnosis.manager import FaultManager
from controllers._diagnosis.model import Model
from controllers._protocol import Check, Values
from controllers._settings import DiagnosisSettings

OUTLET = "T_gc_out"
CALM = 1.4  # the threshold's inflation, up to which the outlet is tested for steps


class Diagnoser:
    """`measured` is the first sample, which shows what the rack consists of."""

    def __init__(
        self,
        sample_time: float,
        settings: DiagnosisSettings,
        measured: Values,
        manager: FaultManager,
    ) -> None:
        layout = Layout.of(measured)
        self.model = model = Model(layout, settings.data_sheet)
        self.bank, self._manager = Bank(model, settings.threshold), manager
        self._blocks = Blocks(layout, sample_time, measured)
        self._sensors = {f.target: n for n, f in enumerate(model.faults) if f.kind == "sensor"}
        self._step = OutletStep(sample_time, settings.threshold)
        self._silence = Silence(np.isin(layout.signals, list(self._sensors)))
        self.silent: set[str] = set()
        self.block: Block | None = None  # the latest
        self.residuals = dict.fromkeys(("outlet", "mass"), math.nan)
        self._inflation = 1.0  # of the smallest step
        self._samples, self._applied = 0, np.zeros(len(model.balances))
        self._seen = np.isfinite([measured.get(name, math.nan) for name in layout.signals])

    def add(self, time: float, measured: Values) -> bool:
        """Whether there is news."""
        self._samples += 1
        if step := self._step.add(measured, self._inflation):
            self.bank.declare(self._sensors[OUTLET], time, step)
            self._manager.follow(self.bank, time, self.silent)
            self._blocks.restart()
        if block := self._blocks.add(time, measured):
            self._consider(block)
            self._manager.follow(self.bank, time, self.silent)
            # A rack that hunts, or a part that sticks and slips, can move the outlet as fast.
            active, inflation = self._manager.active, self.bank.noise.inflation
            is_sound = OUTLET in active or all(map(self.is_sensor, active))
            self._inflation = inflation if is_sound and inflation < CALM else math.inf
        return bool(step or block)

    def reset(self, time: float) -> None:
        for fault in list(self.bank.believed.present):
            self.bank.drop(fault)
        self._manager.follow(self.bank, time)

    def error(self, sensor: str) -> float:
        return self.bank.believed.size(self._sensors[sensor])

    def is_isolated(self, sensor: str) -> bool:
        """Whether no other fault explains nearly as well what this sensor's does."""
        return not self.bank.alternatives(self._sensors[sensor], MARGIN)

    def may_be_mistaken(self, sensor: str, other: str) -> bool:
        """Whether a hypothesis that is still open has the other sensor wrong in this one's place."""
        return self._sensors[other] in self.bank.alternatives(self._sensors[sensor])

    def warmth(self) -> float:
        """K by which the warmest cabinet is above its goods, but for those that have defrosted."""
        count = len(self.model.layout.cabinets)
        if not (self.block and count):
            return 0.0
        (air, _, _, defrost), (goods, *_) = self.block.lagged[1:, -4 * count :].reshape(2, 4, -1)
        return float(np.fmax.reduce((air - goods) * ~(defrost > 0.01), initial=0.0))

    def is_sensor(self, name: str) -> bool:
        return name in self._sensors

    def checks(self) -> list[Check]:
        seen = {name for name, yes in zip(self.model.places, self._seen, strict=True) if yes}
        if any(f"{name}_valve" in seen for name in self.model.layout.cabinets):
            seen.add("expansion_valves")
        if any(name.startswith("sh_") for name in seen):
            seen.add("superheats")

        def check(name: str, share: float, needs: str) -> Check:
            lacking = [signal for signal in needs.split() if signal not in seen]
            return Check(name, share, [] if share else lacking or ["a longer run"])

        shares = self._applied / max(self.bank.believed.blocks, 1)
        return [
            check("outlet jumps", self._step.judged / max(self._samples, 1), OUTLET),
            *(
                check(balance.name, share, balance.needs)
                for balance, share in zip(self.model.balances, shares.tolist(), strict=True)
                if balance.needs
            ),
        ]

    def _consider(self, block: Block) -> None:
        bank, names = self.bank, self.model.layout.signals
        self._seen |= np.isfinite(block.mean)
        self.block = block = self._silence.add(block, self._blocks.samples)
        silent = {names[place] for place in np.flatnonzero(self._silence.silent)}
        for name in sorted(self.silent - silent):
            if self._sensors[name] in bank.believed.present:
                bank.drop(self._sensors[name])
        was_silent, self.silent = self.silent, silent
        update = bank.step(block)
        for name in sorted(silent):
            if name not in was_silent or self._sensors[name] not in bank.believed.present:
                bank.declare(self._sensors[name], block.time, restless=True)
        point = update.point
        self._applied += point.applies
        mass, flash = np.where(point.applies[:2], point.residuals[:2], math.nan).tolist()
        slope = point.jacobian[1, self.model.healthy + self._sensors[OUTLET]]
        self.residuals = {"outlet": self.error(OUTLET) - flash / (slope or math.nan), "mass": mass}
