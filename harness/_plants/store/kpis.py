"""The store's KPIs, besides the booster's."""

import numpy as np

from harness._common.units import DIFFERENCE
from harness._judge.kpis.reducers import Reducer, Samples, rising
from harness._judge.kpis.terms import Kpi, Measure, over_run, rms, signal

HOUR = 3600.0
WET = 0.01  # share of liquid


class MostStarts(Reducer):
    """In any hour, of any one element of an array."""

    def __init__(self) -> None:
        super().__init__(signal("true/speeds"))
        self._was_on: np.ndarray | None = None
        self._recent: dict[int, list[float]] = {}

    def add(self, samples: Samples) -> None:
        on = self.of(samples) > 0
        was_on, self._was_on = on[0] if self._was_on is None else self._was_on, on[-1]
        self.value = float(np.nan_to_num(self.value))
        for unit in range(on.shape[1]):
            for time in samples.time[rising(on[:, unit], was_on[unit])]:
                starts = [t for t in self._recent.get(unit, ()) if t > time - HOUR]
                self._recent[unit] = [*starts, time]
                self.value = max(self.value, len(starts) + 1.0)


KPIS = {
    "goods_warmth": Kpi(
        "K.s",
        "Store: degree-hours of the goods above their limits, summed over the cabinets",
        (over_run(signal("true/goods_excess")),),
    ),
    "compressor_starts": Kpi(
        "1", "Store: most starts of one compressor in any hour", (MostStarts(),)
    ),
    "liquid_time": Kpi(
        "s",
        "Store: time with over 1 % of liquid in a suction line",
        (over_run(lambda s: s["true/liquid_suction"] > WET),),
    ),
    "extrapolated_time": Kpi(
        "s",
        "Rack: time with a compressor running outside the range of its polynomials",
        (over_run(lambda s: s["true/extrapolated"] > 0),),
        shown="if any",
    ),
    "fan_loop_error": Kpi(
        DIFFERENCE,
        "RMS error of the fan loop, as the controller sees it",
        *rms(
            lambda s: s["diagnosis/T_gc_out_used"] - s["diagnosis/T_gc_out_reference"],
            lambda s: s.dt,
        ),
        shown="in detail",
    ),
}
MEASURES = [
    Measure("Goods above their limits, mean", "goods_warmth", "mean", plotted=True),
    Measure("Compressor starts in an hour, worst", "compressor_starts", "highest"),
    Measure("Liquid in the suction line, mean", "liquid_time", "mean"),
]
