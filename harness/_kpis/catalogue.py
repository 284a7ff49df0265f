"""The KPIs. A new one is one entry here; `list`, expectations, reports and the docs follow."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from controllers import co2
from harness._kpis.reducers import (
    Expression,
    First,
    FirstOnset,
    Highest,
    Last,
    Onsets,
    Reducer,
    Samples,
    Settling,
    Sum,
)
from harness._units import DIFFERENCE

AFTERMATH = 1000.0  # s after a fault in which an alarm is not yet false
GAS_LOOP_PRESSURE = 5e5  # Pa above the receiver's reference
FLOODED = 2.5  # K of superheat
GAS_LOOP_RATIO = 1.5  # of flash gas to liquid


@dataclass(frozen=True)
class Kpi:
    """`combine` makes the KPI of its terms' values. One with no terms compares several runs."""

    unit: str
    description: str
    terms: tuple[Reducer, ...] = ()
    combine: Callable[..., float] = float


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else math.nan


def _root_ratio(numerator: float, denominator: float) -> float:
    return math.sqrt(_ratio(numerator, denominator))


def _signal(path: str) -> Expression:
    return lambda s: s[path]


def _over_window(of: Expression) -> Sum:
    return Sum(lambda s: of(s) * s.window_dt)


def _over_run(of: Expression) -> Sum:
    return Sum(lambda s: of(s) * s.dt)


def _rms(error: Expression, weight: Expression) -> tuple[tuple[Reducer, ...], Callable[..., float]]:
    """The terms and their combination; samples whose error is NaN do not count."""
    squares = Sum(lambda s: error(s) ** 2 * weight(s))
    return (squares, Sum(lambda s: weight(s) * ~np.isnan(error(s)))), _root_ratio


def _delay(flag: str) -> FirstOnset:
    return FirstOnset(
        _signal(flag),
        lambda s: s.in_window & ~healthy(s),
        lambda s: np.maximum(s.time - s.facts.window[0], 0),
    )


def _fault_begun(s: Samples) -> np.ndarray:
    """True throughout a run that has none."""
    return ~s.before(min((start for start, _ in s.facts.faults), default=-math.inf))


def _ahead_of_fault(s: Samples) -> np.ndarray:
    """The run's first sample, the one of no duration, counts even if a fault begins there."""
    return (~_fault_begun(s) | (s.dt == 0)) & bool(s.facts.faults)


def _when(flag: str) -> First:
    return First(lambda s: np.where(s[flag] > 0.5, s.time, np.nan))


def _reporting_a_bias(s: Samples) -> np.ndarray:
    return (s["diagnosis/alarm"] > 0.5) * (np.abs(s["diagnosis/T_gc_out_bias"]) > 1) * s.window_dt


def power(s: Samples) -> np.ndarray:
    return s["true/W_compressors"] + s["true/W_fan"]


def healthy(s: Samples) -> np.ndarray:
    if not s.facts.faults_known:
        raise KeyError("faults")
    clear = np.ones(len(s.time), bool)
    for start, end in s.facts.faults:
        clear &= s.before(start) | s.after(end + AFTERMATH)
    return clear


def _in_gas_loop(s: Samples) -> np.ndarray:
    flash_gas = s["true/m_it"] + s["true/m_receiver_valve"]
    flooded = s["true/p_rec"] > s.facts.scenario["control"]["p_rec"] + GAS_LOOP_PRESSURE
    return flooded | (flash_gas > GAS_LOOP_RATIO * (s["true/m_cooler"] + s["true/m_freezer"]))


def _evaporator_enthalpy_error(s: Samples) -> np.ndarray:
    control = s.facts.scenario["control"]

    def error(evaporator: str, p: float) -> np.ndarray:
        reference = co2.enthalpy(p, co2.saturation(p).T + control["superheat"])
        return s[f"true/h_{evaporator}_out"] - reference

    return np.hypot(error("cooler", control["p_mt"]), error("freezer", control["p_lt"])) / 2**0.5


def _low_side_error(s: Samples) -> np.ndarray:
    control = s.facts.scenario["control"]
    pressures = sum(np.abs(s[f"true/{name}"] - control[name]) for name in ("p_mt", "p_lt"))
    superheats = sum(
        np.abs(s[f"true/{name}"] - control["superheat"]) for name in ("sh_cooler", "sh_freezer")
    )
    return np.asarray(pressures / (0.5e5 / 3) + superheats * 3) / 4


def _since_fault(s: Samples) -> np.ndarray:
    return s.after(s.facts.window[0]) * s.dt


def _charge_with_losses(s: Samples) -> np.ndarray:
    return s["true/charge"] + s["true/charge_vented"] + s["true/charge_leaked"]


def _superheat_astray(s: Samples) -> np.ndarray:
    """NaN where it does not count."""
    astray = np.abs(s["true/superheat"] / s.facts.scenario["control"]["superheat"] - 1) > 0.05
    return np.where(healthy(s) & (s["true/running"] > 0.5), astray, np.nan)


def _evaporator_loads(s: Samples) -> np.ndarray:
    return np.column_stack([s["true/compressor_speed"], s["true/heater"]])


def _net_power(s: Samples) -> np.ndarray:
    given_off = s["true/Q_gc"] + s["true/Q_recovered"] + s["true/H_lost"]
    return s["true/Q_evap"] + s["true/W_compressors"] - given_off


_cooling = _signal("true/Q_evap")
_stored = _signal("true/energy")

KPIS: dict[str, Kpi] = {
    "cop": Kpi(
        "1",
        "Cooling energy over compressor and fan energy, in the fault window",
        (_over_window(_cooling), _over_window(power)),
        _ratio,
    ),
    "cop_loss": Kpi("1", "Share of the fault-free run's `cop` that is lost"),
    "cop_recovered": Kpi("1", "Share of the `cop` that `ignorant` loses which is won back"),
    "cop_run": Kpi("1", "COP over the whole run", (_over_run(_cooling), _over_run(power)), _ratio),
    "energy": Kpi("J", "Compressor and fan energy over the whole run", (_over_run(power),)),
    "energy_lost": Kpi("J", "`energy` beyond that of the fault-free run"),
    "cooling": Kpi("J", "Cooling energy over the whole run", (_over_run(_cooling),)),
    "first_alarm": Kpi("s", "Time of the first alarm", (_when("diagnosis/alarm"),)),
    "detection_delay": Kpi(
        "s",
        "From the first fault's start until an alarm comes on; one that was on already is no detection",
        (_delay("diagnosis/alarm"),),
    ),
    "standing_alarm": Kpi(
        "1",
        "1 if an alarm was on already when the first fault began",
        (Last(lambda s: s["diagnosis/alarm"] > 0.5, _ahead_of_fault),),
    ),
    "latch_delay": Kpi(
        "s",
        "From the first fault's start until accommodation begins",
        (_delay("diagnosis/accommodating"),),
    ),
    "false_alarms": Kpi(
        "1",
        "Alarms that come on outside a fault and the 1,000 s after it",
        (Onsets(_signal("diagnosis/alarm"), healthy),),
    ),
    "false_alarm_time": Kpi(
        "s",
        "Time in alarm outside a fault and the 1,000 s after it",
        (_over_run(lambda s: (s["diagnosis/alarm"] > 0.5) & healthy(s)),),
    ),
    "false_latches": Kpi(
        "1",
        "Accommodations that begin outside a fault and the 1,000 s after it",
        (Onsets(_signal("diagnosis/accommodating"), healthy),),
    ),
    "latches": Kpi("1", "Accommodations that begin", (Onsets(_signal("diagnosis/accommodating")),)),
    "peak_decision": Kpi(
        "1",
        "Highest value of the decision function in the fault window",
        (Highest(lambda s: np.where(s.in_window, s["diagnosis/decision"], np.nan)),),
    ),
    "healthy_time": Kpi("s", "Time in which an alarm would be false", (_over_run(healthy),)),
    "reconstruction_error": Kpi(
        DIFFERENCE,
        "RMS error of the outlet temperature in use, while accommodating",
        *_rms(
            lambda s: s["diagnosis/T_gc_out_used"] - s["true/T_gc_out"],
            lambda s: s["diagnosis/accommodating"] * s.dt,
        ),
    ),
    "sensor_bias": Kpi(
        DIFFERENCE,
        "Mean estimate of the outlet sensor's error, while in alarm with one above 1 K",
        (
            Sum(lambda s: s["diagnosis/T_gc_out_bias"] * _reporting_a_bias(s)),
            Sum(_reporting_a_bias),
        ),
        _ratio,
    ),
    "gas_loop_time": Kpi(
        "s",
        "Time in the fault window with the receiver 5 bar high, or 60 % flash gas",
        (_over_window(_in_gas_loop),),
    ),
    "h_evap_rms": Kpi(
        "J/kg",
        "RMS error of the evaporators' outlet enthalpies, in the fault window",
        *_rms(_evaporator_enthalpy_error, lambda s: s.window_dt),
    ),
    "control_error": Kpi(
        "1",
        "Mean absolute error of the suction pressures and superheats from the first fault on, in sensor noises",
        (Sum(lambda s: _low_side_error(s) * _since_fault(s)), Sum(_since_fault)),
        _ratio,
    ),
    "p_gc_max": Kpi("Pa", "Highest gas cooler pressure", (Highest(_signal("true/p_gc")),)),
    "p_rec_max": Kpi("Pa", "Highest receiver pressure", (Highest(_signal("true/p_rec")),)),
    "T_cooler_max": Kpi("K", "Warmest cooler air", (Highest(_signal("true/T_cooler")),)),
    "cut_outs": Kpi(
        "1", "Trips of the high-pressure cut-out", (Onsets(_signal("diagnosis/cut_out")),)
    ),
    "charge_lost": Kpi(
        "kg",
        "Refrigerant vented or leaked",
        (Last(lambda s: s["true/charge_vented"] + s["true/charge_leaked"]),),
    ),
    "level_error": Kpi(
        "1",
        "RMS error of the virtual charge sensor, at true levels from 15 to 60 %",
        *_rms(
            lambda s: s["diagnosis/level_rec_estimate"] - s["true/level_rec"],
            lambda s: ((s["true/level_rec"] >= 0.15) & (s["true/level_rec"] <= 0.6)) * s.dt,
        ),
    ),
    "low_charge_warnings": Kpi(
        "1", "Warnings of the virtual charge sensor", (Onsets(_signal("diagnosis/low_charge")),)
    ),
    "warning_lead": Kpi(
        "s",
        "From a low-charge warning, not older than the fault, until the level is 5 % and gas enters the liquid line",
        (
            FirstOnset(_signal("diagnosis/low_charge"), _fault_begun, _signal("time")),
            First(lambda s: np.where(s["true/level_rec"] < 0.05, s.time, np.nan)),
        ),
        lambda warned, starved: starved - warned,
    ),
    "superheat_mean": Kpi(
        DIFFERENCE,
        "Evaporator unit: mean superheat in the fault window, while the compressor runs",
        (
            _over_window(lambda s: s["true/superheat"] * s["true/running"]),
            _over_window(_signal("true/running")),
        ),
        _ratio,
    ),
    "flooding_time": Kpi(
        "s",
        "Evaporator unit: time in the fault window with superheat below 2.5 K, while the compressor runs",
        (_over_window(lambda s: (s["true/superheat"] < FLOODED) * s["true/running"]),),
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
    "charge_error": Kpi(
        "1",
        "Largest change of the charge, losses counted, over the first charge",
        (
            First(_charge_with_losses),
            Highest(_charge_with_losses),
            Highest(lambda s: -_charge_with_losses(s)),
        ),
        lambda first, highest, negated_lowest: max(highest - first, first + negated_lowest) / first,
    ),
    "energy_error": Kpi(
        "1",
        "What the energy balance misses, over the heat rejected",
        (_over_run(_net_power), First(_stored), Last(_stored), _over_run(_signal("true/Q_gc"))),
        lambda net, first, last, rejected: abs(_ratio(net - (last - first), rejected)),
    ),
}
