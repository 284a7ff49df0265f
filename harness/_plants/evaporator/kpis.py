"""The evaporator unit's KPIs."""

import numpy as np

from harness._common.units import DIFFERENCE
from harness._judge.kpis.reducers import Samples, Settling
from harness._judge.kpis.terms import Kpi, healthy, over_window, ratio, setpoint, signal

FLOODED = 2.5  # K of superheat


def _superheat_astray(s: Samples) -> np.ndarray:
    """NaN where it does not count."""
    astray = np.abs(s["true/superheat"] / setpoint(s, "superheat") - 1) > 0.05
    return np.where(healthy(s) & (s["true/running"] > 0.5), astray, np.nan)


def _evaporator_loads(s: Samples) -> np.ndarray:
    return np.column_stack([s["true/compressor_speed"], s["true/heater"]])


KPIS = {
    "superheat_mean": Kpi(
        DIFFERENCE,
        "Evaporator unit: mean superheat in the fault window, while the compressor runs",
        (
            over_window(lambda s: s["true/superheat"] * s["true/running"]),
            over_window(signal("true/running")),
        ),
        ratio,
    ),
    "flooding_time": Kpi(
        "s",
        "Evaporator unit: time in the fault window with superheat below 2.5 K, while the compressor runs",
        (over_window(lambda s: (s["true/superheat"] < FLOODED) * s["true/running"]),),
    ),
    "start_up_time": Kpi(
        "s",
        "Evaporator unit: time until the superheat stays within 5 % of its reference",
        (Settling(_superheat_astray, _evaporator_loads, initial=True),),
    ),
    "settling_time": Kpi(
        "s",
        "Evaporator unit: the longest such time after a change of speed or load, with no fault",
        (Settling(_superheat_astray, _evaporator_loads, initial=False),),
    ),
}
