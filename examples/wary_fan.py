"""A controller of your own: the booster's PI loops, with a guard on the outlet reading."""

from collections.abc import Mapping

from controllers import Ignorant, Settings


class WaryFan(Ignorant):
    """Adds a correction to the outlet reading for as long as the IT compressor works too hard."""

    def __init__(self, sample_time: float, settings: Settings, busy: float = 0.45) -> None:
        super().__init__(sample_time, settings)
        self.busy = busy  # from [control.options]
        self.diagnosis["correction"] = 0.0  # logged as /diagnosis/correction

    def outlet_temperature(self, time: float, measured: Mapping[str, float]) -> float:
        excess = measured["it_compressor"] - self.busy
        correction = max(self.diagnosis["correction"] + 0.1 * excess * self.sample_time, 0.0)
        self.diagnosis["correction"] = correction
        self.diagnosis["alarm"] = correction > 1
        return measured["T_gc_out"] + correction
