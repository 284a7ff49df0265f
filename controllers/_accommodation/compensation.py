"""Fault-tolerant control of the low side, after Ban, Kwon and Won."""

from pathlib import Path

import numpy as np

from controllers._accommodation import Accommodation, Diagnosis
from controllers._design import observer_design
from controllers._design.observer_design import ACTUATORS, NOISE, SENSORS, Design
from controllers._loops.pi import smoothing
from controllers._protocol import Signal, Values
from controllers._settings import Settings

# One observer cannot be both quick and quiet. A surprise calls up the quickest one's gains
# for the sensors of its side, MT or LT, and calmer ones follow.
SURPRISE, SURPRISE_FILTER = 2.1, 2.5  # mean innovation in sensor noises, over so many seconds
CALMING = (10.0, 40.0, 120.0)  # s after a surprise at which the next takes over
_SAME_SIDE = np.equal.outer(*[[name in ("p_mt", "sh_cooler") for name in SENSORS]] * 2)
COMMISSIONING = 400.0, 1000.0  # s; what the model misses on the healthy plant is learnt in between
REPORT_FILTER = 30.0  # s
SOFT_START = 100.0  # s from nothing to full after a cut-out, or the relief valve would open
SMALLEST_FAULT = 0.025  # of a command's range


class Compensation(Accommodation):
    signals = {
        f"{name}_fault": Signal("1", f"Estimate of what {name} delivers beyond its command")
        for name in ACTUATORS
    }

    def __init__(self, sample_time: float, settings: Settings) -> None:
        from scipy.linalg import expm

        self._smallest = SMALLEST_FAULT * settings.diagnosis.threshold
        self._design = design = Design.read(
            Path(settings.observer.design or observer_design.SHIPPED)
        )
        order, count = design.B.shape
        A, self._C = observer_design.extended(design.A, design.B, design.C, design.D)
        self._estimate = np.zeros(len(A))
        # The observer sampled with its inputs held: the commands, and the innovation through each gain.
        held = expm(np.block([[A, np.eye(len(A))], [np.zeros((len(A), 2 * len(A)))]]) * sample_time)
        self._transition, integral = np.split(held[: len(A)], 2, axis=1)
        self._drive, self._gains = integral[:, :order] @ design.B, integral @ design.observer_gains
        self._surprise, self._surprised_at = np.zeros(count), np.full(count, -np.inf)
        self._surprise_smoothing = smoothing(sample_time, SURPRISE_FILTER)

        self._settings = settings
        self._references: tuple[float, ...] = ()
        self._law = np.hstack([design.feedback_gain, -np.eye(count)])

        self._smoothing = smoothing(sample_time, REPORT_FILTER)
        self._faults, self._healthy = np.zeros(count), np.zeros(count)
        self._healthy_samples = 0
        self._start_time: float | None = None
        self._stopped_at = -np.inf

    def _aim_at(self, references: tuple[float, ...]) -> None:
        """Works out the states and commands that hold these references."""
        design, order = self._design, len(self._design.A)
        plant = np.block([[design.A, design.B], [design.C, design.D]])
        errors = (np.array(references) - design.readings) / NOISE
        target = np.linalg.solve(plant, np.concatenate([np.zeros(order), errors]))
        self._base = design.commands + target[order:] - design.feedback_gain @ target[:order]
        self._references = references

    def commands(self, time: float, measured: Values, log: Diagnosis) -> Values:
        design, settings = self._design, self._settings
        references = settings.p_mt, settings.p_lt, settings.superheat, settings.superheat
        if references != self._references:
            self._aim_at(references)
        sent = np.array([measured[name] for name in ACTUATORS]) - design.commands
        read = (
            np.array([measured[name] for name in SENSORS]) - design.readings
        ) / NOISE - design.D @ sent
        if log["cut_out"] or not np.isfinite(sent).all():
            self._stopped_at = time
            return {}
        if self._start_time is None and time > 0 and measured["mt_compressor"] == 0:
            self._stopped_at = time  # the power has just come back
        innovation = np.nan_to_num(read - self._C @ self._estimate)
        self._surprise += self._surprise_smoothing * (innovation - self._surprise)
        self._surprised_at[_SAME_SIDE @ (np.abs(self._surprise) > SURPRISE)] = time
        stages = np.searchsorted(CALMING, time - self._surprised_at)
        gains = self._gains[stages, :, np.arange(len(SENSORS))]
        if stages.min() < stages.max():  # a surprise on one side is no fault of the other's
            gains[:, -len(ACTUATORS) :] *= _SAME_SIDE
        self._estimate = self._transition @ self._estimate + self._drive @ sent + innovation @ gains
        self._report(time, log)
        highest = min((time - self._stopped_at) / SOFT_START, 1.0)
        wanted = (self._base + self._law @ self._estimate).clip(0, highest)
        return dict(zip(ACTUATORS, wanted.tolist(), strict=True))

    def _report(self, time: float, log: Diagnosis) -> None:
        self._start_time = time if self._start_time is None else self._start_time
        self._faults += self._smoothing * (self._estimate[-len(ACTUATORS) :] - self._faults)
        if time - self._start_time < COMMISSIONING[1]:
            if time - self._start_time >= COMMISSIONING[0]:
                self._healthy_samples += 1
                self._healthy += (self._faults - self._healthy) / self._healthy_samples
            return
        faults = (self._faults - self._healthy).tolist()
        log.update(zip(self.signals, faults, strict=True))
        log["alarm"] = max(map(abs, faults)) > self._smallest * (0.6 if log["alarm"] else 1)
