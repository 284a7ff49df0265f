"""What a check brings, and the words that it has for a technician."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

_NAMES = {
    "T_gc_out": "gas cooler outlet sensor",
    "T_gc_in": "gas cooler inlet sensor",
    "T_amb": "ambient sensor",
    "p_gc": "high-pressure sensor",
    "p_rec": "receiver pressure sensor",
    "p_mt": "MT suction pressure sensor",
    "p_lt": "LT suction pressure sensor",
    "level_rec": "receiver level sensor",
    "T_mt_suction": "MT suction temperature sensor",
    "T_lt_suction": "LT suction temperature sensor",
    "hp_valve": "high-pressure valve",
    "fan": "gas cooler's fans",
}


class Clue(NamedTuple):
    """`basis` says what follows from it for the first suspect, if that is a sensor.

    By a `jump` its error is known well, and by an `estimate` roughly; a `blind` one reads nothing
    of use; a `symptom` is only reported.
    """

    suspects: Sequence[str]
    size: float | None
    evidence: str
    since: float
    basis: Literal["jump", "estimate", "blind", "symptom"] = "symptom"


def spoken(target: str) -> str:
    if target in _NAMES:
        return _NAMES[target]
    words = target.replace("_", " ")
    if target.startswith(("T_", "sh_")):
        kind, _, cabinet = words.partition(" ")
        return f"{'air' if kind == 'T' else 'superheat'} sensor of {cabinet}"
    return words[:2].upper() + words[2:] if "_compressor" in target else words


def amount(sensor: str, size: float) -> str:
    if sensor.startswith("p_"):
        return f"{abs(size) / 1e5:.1f} bar"
    return f"{100 * abs(size):.0f} points" if sensor == "level_rec" else f"{abs(size):.1f} K"


def misreading(sensor: str, size: float) -> str:
    side = "high" if size > 0 else "low"
    return f"The {spoken(sensor)} seems to read {amount(sensor, size)} too {side}"


def advice(sensor: str) -> str:
    if sensor.startswith("p_"):
        return "Compare it with a gauge."
    if sensor == "T_amb":
        return "Check that it is shaded and in free air."
    if sensor == "level_rec":
        return "Compare it with the sight glass."
    return "Check its mounting and insulation, and compare it with a thermometer."
