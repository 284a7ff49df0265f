"""The scenario's `[control]` table. The harness derives validation and docs from these classes."""

from dataclasses import dataclass, field
from typing import Any, Literal


def setting(default: Any, unit: str | None, about: str, **bounds: float) -> Any:
    """A field in SI units; "ΔK" is a temperature difference. Bounds are `gt`, `ge` and `le`."""
    return field(default=default, metadata={"unit": unit, "about": about, **bounds})


@dataclass(frozen=True)
class Tuning:
    """One PI loop."""

    gain: float = setting(0.01, "1/K", "Command per unit of error", ge=0)
    integral_time: float = setting(100.0, "s", "Integral time", gt=0)
    filter_time: float = setting(5.0, "s", "Time constant of the command's filter", ge=0)
    maximum: float = setting(1.0, "1", "Highest command", gt=0, le=1)


@dataclass(frozen=True)
class PressureTuning(Tuning):
    gain: float = setting(1e-7, "1/Pa", "Command per unit of error", ge=0)


@dataclass(frozen=True)
class DataSheet:
    """What is known of the rack's sizes; 0 is unknown. Each needs `mt_swept` beside it."""

    mt_swept: float = setting(0.0, "m3/s", "All MT compressors' swept volume at full speed", ge=0)
    lt_swept: float = setting(0.0, "m3/s", "Likewise for LT", ge=0)
    it_swept: float = setting(0.0, "m3/s", "Likewise for IT", ge=0)
    air_flow: float = setting(0.0, "m3/s", "Through the gas cooler at full fan speed", ge=0)
    hp_valve: float = setting(0.0, "m2", "Its flow area, which is Kv in m³/h over 36,000", ge=0)
    receiver_valve: float = setting(0.0, "m2", "Likewise", ge=0)

    def __post_init__(self) -> None:
        if not self.mt_swept and any(vars(self).values()):
            raise ValueError("give mt_swept too, since the other sizes count relative to it")


@dataclass(frozen=True)
class DiagnosisSettings:
    threshold: float = setting(1.0, "1", "Factor on the detector's own threshold", gt=0)
    accommodate: bool = setting(True, None, "Replace the reading once the fault is latched")
    test: bool = setting(True, None, "Let `handling` move the fans or the high pressure as a test")
    resets: tuple[float, ...] = setting((), "s", "Times at which a technician resets the latch")
    data_sheet: DataSheet = setting(DataSheet(), None, "Sizes that `handling` need not guess")


@dataclass(frozen=True)
class ChargeSettings:
    initial_level: float = setting(
        0.0, "1", "Receiver level at the start; above 0 turns the sensor on", ge=0, le=1
    )
    warning_level: float = setting(0.25, "1", "Level below which it warns", ge=0, le=1)
    receiver_volume: float = setting(0.133, "m3", "From the nameplate; turns level into mass", gt=0)
    method: Literal["response", "balance"] = setting(
        "response",
        None,
        "By the response to a PRBS, or by the energy balance of a rack that cycles",
    )


@dataclass(frozen=True)
class EstimatorSettings:
    """The sizes are those that data sheets give for the shipped booster."""

    enabled: bool = setting(False, None, "Run the Kalman state estimator")
    V_gc: float = setting(0.038, "m3", "Gas cooler volume", gt=0)
    V_rec: float = setting(0.133, "m3", "Receiver volume", gt=0)
    UA_gc_air: float = setting(24.8e3, "W/K", "Air-side conductance at full fan speed", gt=0)
    V_flow_fan: float = setting(6.7, "m3/s", "Air flow at full fan speed", gt=0)
    A_hp_valve: float = setting(1.85e-5, "m2", "High-pressure valve's flow area", gt=0)
    A_receiver_valve: float = setting(2.9e-5, "m2", "Receiver valve's flow area", gt=0)
    swept_mt: float = setting(0.01, "m3/s", "MT compressor's intake at full speed", gt=0)
    swept_it: float = setting(0.003, "m3/s", "IT compressor's intake at full speed", gt=0)


@dataclass(frozen=True)
class ObserverSettings:
    design: str = setting("", None, "A file from `coldloop design`, in place of the shipped design")


@dataclass(frozen=True)
class Settings:
    """Settings of the shipped controllers, in SI units."""

    references: Literal["thesis", "seasonal", "close"] = setting(
        "thesis", None, "Reference curve for the high pressure and the gas cooler outlet"
    )
    flash_gas: Literal["auto", "compressor", "valve", "shared"] = setting(
        "auto",
        None,
        "What holds the receiver pressure; `auto` is `compressor` on the thesis's curve, and else `shared`",
    )
    p_rec: float = setting(38e5, "Pa", "Receiver pressure reference", ge=20e5, le=60e5)
    p_mt: float = setting(26.5e5, "Pa", "MT suction pressure reference", ge=15e5, le=45e5)
    p_lt: float = setting(17e5, "Pa", "LT suction pressure reference", ge=10e5, le=30e5)
    superheat: float = setting(8.0, "ΔK", "Superheat reference", ge=1, le=25)
    p_cut_out: float = setting(120e5, "Pa", "High-pressure cut-out", ge=60e5, le=140e5)
    hp_valve: Tuning = setting(PressureTuning(1.5e-7, 60, 3), None, "High-pressure loop")
    fan: Tuning = setting(Tuning(0.03, 120, 10), None, "Gas cooler outlet loop")
    bypass_valve: Tuning = setting(Tuning(0.002, 30, 5), None, "Loop against overcooling")
    it_compressor: Tuning = setting(PressureTuning(8e-7, 120, 5, 0.7), None, "Receiver loop")
    receiver_valve: Tuning = setting(PressureTuning(8e-7, 120, 5), None, "Receiver loop by valve")
    mt_compressor: Tuning = setting(PressureTuning(1.5e-7, 25, 3), None, "MT suction loop")
    lt_compressor: Tuning = setting(PressureTuning(2e-7, 30, 3), None, "LT suction loop")
    cooler_valve: Tuning = setting(Tuning(0.008, 150, 5), None, "Cooler's superheat loop")
    freezer_valve: Tuning = setting(Tuning(0.015, 200, 5), None, "Freezer's superheat loop")
    expansion_valve: Tuning = setting(
        Tuning(0.015, 100, 2), None, "The evaporator unit's loop, before tuning"
    )
    diagnosis: DiagnosisSettings = setting(DiagnosisSettings(), None, "Fault diagnosis")
    charge: ChargeSettings = setting(ChargeSettings(), None, "The virtual charge sensor")
    estimator: EstimatorSettings = setting(EstimatorSettings(), None, "The Kalman state estimator")
    observer: ObserverSettings = setting(ObserverSettings(), None, "The controller `pi-observer`")
