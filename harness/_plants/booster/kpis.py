"""The booster's KPIs. Each applies to any run that has its signals."""

import math

import numpy as np

from controllers import co2
from harness._common.units import DIFFERENCE
from harness._judge.kpis.detection import DETECTION
from harness._judge.kpis.reducers import First, FirstOnset, Highest, Last, Onsets, Samples, Sum
from harness._judge.kpis.terms import (
    Kpi,
    Measure,
    fault_begun,
    over_run,
    over_window,
    ratio,
    rms,
    setpoint,
    signal,
)

GAS_LOOP_PRESSURE = 5e5  # Pa above the receiver's reference
GAS_LOOP_RATIO = 1.5  # of flash gas to liquid
PULSE_WINDOW, PULSING = 300.0, 6.0  # s; and how far the liquid flow travels in them, over its mean
SMALLEST_LOSS = 0.005  # of COP; below it there is nothing to win back


def _won_back(*runs: dict[str, float]) -> float:
    own, best, worst = (kpis["cop"] for kpis in runs)
    return (own - worst) / (best - worst) if best - worst > SMALLEST_LOSS * best else math.nan


def _reporting_a_bias(s: Samples) -> np.ndarray:
    return (s["diagnosis/alarm"] > 0.5) * (np.abs(s["diagnosis/T_gc_out_bias"]) > 1) * s.window_dt


def power(s: Samples) -> np.ndarray:
    return s["true/W_compressors"] + s["true/W_fan"]


@np.vectorize
def _saturated_enthalpies(p: float) -> tuple[float, float]:
    phases = co2.saturation(p)
    return phases.h_liquid, phases.h_vapour


@np.vectorize
def _superheated_enthalpy(p: float, superheat: float) -> float:
    return co2.enthalpy(p, co2.saturation(p).T + superheat)


class GasLoopTime(Sum):
    """Where valves pulse, the flows say little, and the share that flashes is taken from enthalpy."""

    def __init__(self) -> None:
        super().__init__(lambda s: s["true/m_cooler"] + s["true/m_freezer"])
        self._recent = np.empty((2, 0))

    def add(self, samples: Samples) -> None:
        s, liquid = samples, self.of(samples)
        p_reference = setpoint(s, "p_rec")
        flash_gas = s["true/m_it"] + s["true/m_receiver_valve"] - s.get("true/m_entrained", 0)
        gassy = flash_gas > GAS_LOOP_RATIO * liquid
        if (pulsing := self._pulsing(s.time, liquid)).any():
            h = s.get("true/h_hp_valve", s["true/h_gc_out"])
            h_liquid, h_vapour = _saturated_enthalpies(p_reference)
            flashing = h - h_liquid > GAS_LOOP_RATIO * (h_vapour - h)
            gassy = np.where(pulsing, flashing, gassy)
        flooded = s["true/p_rec"] > p_reference + GAS_LOOP_PRESSURE
        self.value = float(np.nan_to_num(self.value) + (flooded | gassy) @ s.window_dt)

    def _pulsing(self, times: np.ndarray, flows: np.ndarray) -> np.ndarray:
        time, flow = series = np.hstack([self._recent, [times, flows]])
        self._recent = series[:, time >= time[-1] - PULSE_WINDOW]
        first = np.searchsorted(time, times - PULSE_WINDOW)
        last = np.arange(len(time) - len(times), len(time))
        totals = np.cumsum([flow, np.abs(np.diff(flow, prepend=flow[0]))], axis=1)
        summed, travel = totals[:, last] - totals[:, first]
        # A step above 1 s averages the pulses, and so shortens their travel about in proportion.
        return np.asarray(travel * np.maximum(last - first, times - time[first]) > PULSING * summed)


def _evaporator_enthalpy_error(s: Samples) -> np.ndarray:
    def error(evaporator: str, pressure: str) -> np.ndarray:
        reference = _superheated_enthalpy(setpoint(s, pressure), setpoint(s, "superheat"))
        return s[f"true/h_{evaporator}_out"] - reference

    return np.hypot(error("cooler", "p_mt"), error("freezer", "p_lt")) / 2**0.5


def _low_side_error(s: Samples) -> np.ndarray:
    pressures = sum(np.abs(s[f"true/{name}"] - setpoint(s, name)) for name in ("p_mt", "p_lt"))
    superheats = sum(
        np.abs(s[f"true/{name}"] - setpoint(s, "superheat")) for name in ("sh_cooler", "sh_freezer")
    )
    return np.asarray(pressures / (0.5e5 / 3) + superheats * 3) / 4


def _since_fault(s: Samples) -> np.ndarray:
    return s.after(s.facts.window[0]) * s.dt


def _charge_with_losses(s: Samples) -> np.ndarray:
    return s["true/charge"] + s["true/charge_vented"] + s["true/charge_leaked"]


def _net_power(s: Samples) -> np.ndarray:
    given_off = s["true/Q_gc"] + s["true/Q_recovered"] + s["true/H_lost"]
    gained = s.get("true/Q_gained", 0) + s.get("true/Q_standstill", 0)
    return s["true/Q_evap"] + gained + s["true/W_compressors"] - given_off


_cooling = signal("true/Q_evap")
_stored = signal("true/energy")

KPIS = {
    "cop": Kpi(
        "1",
        "Cooling energy over compressor and fan energy, in the fault window",
        (over_window(_cooling), over_window(power)),
        ratio,
    ),
    "cop_loss": Kpi(
        "1",
        "Share of the fault-free run's `cop` that is lost",
        combine=lambda own, best, _: 1 - ratio(own["cop"], best["cop"]),
        shown="in percent",
    ),
    "cop_recovered": Kpi(
        "1",
        "Share of the `cop` that `ignorant` loses which is won back",
        combine=_won_back,
        needs_ignorant=True,
        shown="in percent",
    ),
    "cop_run": Kpi(
        "1",
        "COP over the whole run",
        (over_run(_cooling), over_run(power)),
        ratio,
        shown="in detail",
    ),
    "energy": Kpi("J", "Compressor and fan energy over the whole run", (over_run(power),)),
    "energy_lost": Kpi(
        "J",
        "`energy` beyond that of the fault-free run",
        combine=lambda own, best, _: own["energy"] - best["energy"],
    ),
    "cooling": Kpi(
        "J", "Cooling energy over the whole run", (over_run(_cooling),), shown="in detail"
    ),
    **DETECTION,
    "reconstruction_error": Kpi(
        DIFFERENCE,
        "RMS error of the outlet temperature in use, while accommodating",
        *rms(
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
        ratio,
    ),
    "gas_loop_time": Kpi(
        "s",
        "Time in the fault window with the receiver 5 bar high, or 60 % flash gas",
        (GasLoopTime(),),
    ),
    "h_evap_rms": Kpi(
        "J/kg",
        "RMS error of the evaporators' outlet enthalpies, in the fault window",
        *rms(_evaporator_enthalpy_error, lambda s: s.window_dt),
    ),
    "control_error": Kpi(
        "1",
        "Mean absolute error of the suction pressures and superheats from the first fault on, in sensor noises",
        (Sum(lambda s: _low_side_error(s) * _since_fault(s)), Sum(_since_fault)),
        ratio,
        tolerance=0.01,
    ),
    "p_gc_max": Kpi("Pa", "Highest gas cooler pressure", (Highest(signal("true/p_gc")),)),
    "p_rec_max": Kpi("Pa", "Highest receiver pressure", (Highest(signal("true/p_rec")),)),
    "T_cooler_max": Kpi(
        "K",
        "Highest cooler air temperature; in a store, of the mean over its coolers",
        (Highest(signal("true/T_cooler")),),
    ),
    "cut_outs": Kpi(
        "1",
        "Trips of the high-pressure cut-out",
        (Onsets(signal("diagnosis/cut_out")),),
        shown="if any",
    ),
    "charge_lost": Kpi(
        "kg",
        "Refrigerant vented or leaked",
        (Last(lambda s: s["true/charge_vented"] + s["true/charge_leaked"]),),
        shown="if any",
    ),
    "level_error": Kpi(
        "1",
        "RMS error of the virtual charge sensor, at true levels from 15 to 60 %",
        *rms(
            lambda s: s["diagnosis/level_rec_estimate"] - s["true/level_rec"],
            lambda s: ((s["true/level_rec"] >= 0.15) & (s["true/level_rec"] <= 0.6)) * s.dt,
        ),
    ),
    "low_charge_warnings": Kpi(
        "1", "Warnings of the virtual charge sensor", (Onsets(signal("diagnosis/low_charge")),)
    ),
    "warning_lead": Kpi(
        "s",
        "From a low-charge warning, not older than the fault, until the level is 5 % and gas enters the liquid line",
        (
            FirstOnset(signal("diagnosis/low_charge"), fault_begun, signal("time")),
            First(lambda s: np.where(s["true/level_rec"] < 0.05, s.time, np.nan)),
        ),
        lambda warned, starved: starved - warned,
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
        shown="in detail",
        tolerance=math.inf,
    ),
    "energy_error": Kpi(
        "1",
        "What the energy balance misses, over the heat rejected",
        (over_run(_net_power), First(_stored), Last(_stored), over_run(signal("true/Q_gc"))),
        lambda net, first, last, rejected: abs(ratio(net - (last - first), rejected)),
        shown="in detail",
        tolerance=math.inf,
    ),
}

MEASURES = [
    Measure("COP, mean", "cop", "mean"),
    Measure("COP lost, mean", "cop_loss", "mean", plotted=True),
    Measure("Energy lost, mean", "energy_lost", "mean", plotted=True),
    Measure("Lost COP won back, median", "cop_recovered", "median"),
    Measure("Lost COP won back, worst", "cop_recovered", "lowest"),
    Measure("Reconstruction error, median", "reconstruction_error", "median"),
    Measure("Reconstruction error, worst", "reconstruction_error", "highest"),
    Measure("COP", "cop", "paired"),
    Measure("Energy", "energy", "paired"),
]
