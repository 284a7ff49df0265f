"""The default controller."""

from collections.abc import Mapping
from typing import ClassVar

from controllers._booster.accommodating import Accommodating
from controllers._outlet.monitor import OutletMonitor
from controllers._protocol import Signal
from controllers._settings import Settings

DISTRESS = 8e5  # Pa above the reference, on the high side or in the receiver


class Handling(Accommodating):
    """Checks the outlet sensor against the receiver's balances, and replaces it once it is wrong."""

    reads = (*Accommodating.reads, "level_rec")
    diagnoses = ("T_gc_out",)
    signals: ClassVar[dict[str, Signal]] = Accommodating.signals | {
        "residual": Signal("ΔK", "Outlet reading less what the receiver's energy balance implies"),
        "residual_mass": Signal("1", "What the receiver's mass balance misses, over the inflow"),
        "calibrated": Signal("1", "1 once the balances are in use"),
    }

    def __init__(self, sample_time: float = 1.0, settings: Settings | None = None) -> None:
        super().__init__(sample_time, settings)
        self._monitor = OutletMonitor(sample_time, self.settings.diagnosis.threshold)

    def reset(self) -> None:
        self._monitor.reset()

    def diagnose(self, time: float, measured: Mapping[str, float]) -> tuple[bool, float]:
        monitor, diagnosis = self._monitor, self.diagnosis
        estimate = monitor.step(time, measured)
        judge = monitor.judge
        diagnosis["alarm"] = monitor.latched
        diagnosis["T_gc_out_bias"] = monitor.bias
        diagnosis["decision"] = max(judge.decision, monitor.latched)
        diagnosis["residual"] = judge.residual
        diagnosis["residual_mass"] = judge.mass_residual
        diagnosis["calibrated"] = judge.calibration.ready
        # In distress, more fan is never wrong: so a wrong latch cannot lead to the cut-out.
        if estimate < measured["T_gc_out"] and (
            measured["p_gc"] > diagnosis["p_gc_reference"] + DISTRESS
            or measured["p_rec"] > self.settings.p_rec + DISTRESS
        ):
            estimate = measured["T_gc_out"]
        return monitor.latched, estimate
