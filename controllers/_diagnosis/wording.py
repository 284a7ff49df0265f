"""A finding's words for a technician."""

from controllers._diagnosis.faults import Fault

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
    "hp_valve_1": "high-pressure valve",
    "fan": "gas cooler's fan drive",
}
_WEAR = "The {part} seems to deliver {share} less than it should. Check its drive and its valves."
_LOSSES = {
    "fan loss": "The fans seem to move {share} too little air. Check them, and that the coil is clean.",
    "fouling": "The gas cooler seems to have lost {share} of its conductance. Check its coil and fans.",
    "liquid lost": "The receiver seems to have lost {share} of its liquid. Search for a leak.",
    "gas in the liquid": "The receiver seems empty, with {share} of gas in its liquid line. Search for a leak.",
    "starving": "The liquid line seems to take {share} of the coolers' pressure drop. Check its filter.",
    "ejector blocked": "The ejector seems to have lost {share} of its flow area. Check its strainer.",
    "ejector leak": "Gas seems to flow back through the ejector. Check its check valves.",
    "group wear": _WEAR,
    "unit wear": _WEAR,
    "coil loss": "The coil of {part} seems to have lost {share} of its conductance. Check for ice, and its fan.",
    "door": "Of the load on {part}, {share} seems to be unusual. Check its doors or its air curtain.",
}


def evidence(fault: Fault, size: float) -> str:
    part, percent = _spoken(fault.target), f"{100 * abs(size):.0f}"
    if fault.kind == "sensor":
        side, name = "high" if size > 0 else "low", fault.target
        amount = f"{abs(size) / 1e5:.1f} bar" if name.startswith("p_") else f"{abs(size):.1f} K"
        amount = f"{percent} points" if name == "level_rec" else amount
        return f"The {part} seems to read {amount} too {side}. {_advice(name)}"
    if fault.kind == "actuator":
        side = "above" if size > 0 else "below"
        return (
            f"The {part} seems to stand {percent} points {side} its command. Check that it follows."
        )
    return _LOSSES[fault.parameter].format(part=part, share=f"{percent} %")


def silence(sensor: str) -> str:
    return f"The {_spoken(sensor)} gives no reading, or always the same. Check its wiring."


def _spoken(target: str) -> str:
    if target in _NAMES:
        return _NAMES[target]
    words = target.replace("_", " ")
    if target.startswith(("T_", "sh_")):
        kind, _, cabinet = words.partition(" ")
        return f"{'air' if kind == 'T' else 'superheat'} sensor of {cabinet}"
    return words[:2].upper() + words[2:] if "_compressor" in target else words


def _advice(sensor: str) -> str:
    if sensor.startswith("p_"):
        return "Compare it with a gauge."
    if sensor == "T_amb":
        return "Check that it is shaded and in free air."
    if sensor == "level_rec":
        return "Compare it with the sight glass."
    return "Check its mounting and insulation, and compare it with a thermometer."
