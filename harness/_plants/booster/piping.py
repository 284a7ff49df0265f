"""The piping diagram of a booster rack, with the cabinets that a run has."""

import re

from harness._judge.run import Run
from harness._present.schematic import Part, Pipe, Schematic

HOT, LIQUID, VAPOUR = "#c0504d", "#2a7ab9", "#8fbfd9"
LEFT, RIGHT = 70, 720  # the liquid line, and the line through the MT compressor
MOST_LABELLED = 8  # cabinets in a row that have room for their readings

_PIPES = [
    Pipe(HOT, [(RIGHT, 175), (RIGHT, 66), (390, 66)]),
    Pipe(HOT, [(470, 124), (RIGHT, 124)]),
    Pipe(HOT, [(390, 66), (LEFT, 66), (LEFT, 112)]),
    Pipe(HOT, [(520, 66), (520, 94), (270, 94), (270, 66)]),
    Pipe(LIQUID, [(LEFT, 112), (LEFT, 324)]),
    Pipe(LIQUID, [(LEFT, 196), (112, 196)]),
    Pipe(VAPOUR, [(LEFT, 164), (620, 164), (620, 300)]),
    Pipe(VAPOUR, [(250, 164), (250, 124), (470, 124)]),
    Pipe(VAPOUR, [(RIGHT, 175), (RIGHT, 386), (660, 386)]),
]
_PARTS = [
    Part("exchanger", 390, 66, "Gas cooler", "gas_cooler"),
    Part("fan", 390, 28, "Gas cooler fans", "fan", "fan", "Fans"),
    Part("valve", 490, 94, "Gas cooler bypass", "bypass_valve"),
    Part("valve", LEFT, 112, "High-pressure valve", "hp_valve", "hp_valve", "Valve", turn=90),
    Part("vessel", LEFT, 184, "Receiver", "receiver"),
    Part("valve", 330, 164, "Receiver valve", "receiver_valve", "receiver_valve", "Receiver valve", "below"),
    Part("filter", LEFT, 226, "Liquid line", "liquid_line"),
    Part("compressor", 470, 124, "IT compressor", r"it_compressor(_\d+)?", "it_compressor", "IT", "below"),
    Part("compressor", RIGHT, 175, "MT compressors", r"mt_compressor(_\d+)?", "mt_compressor", "MT", turn=-90),
    Part("compressor", 660, 386, "LT compressors", r"lt_compressor(_\d+)?", "lt_compressor", "LT", "below"),
    Part("sensor", 270, 22, "Ambient sensor", "T_amb", "T_amb", "Air", "left"),
    Part("sensor", 620, 66, "Gas cooler inlet sensor", "T_gc_in", "T_gc_in", "", "above"),
    Part("sensor", 170, 66, "Gas cooler outlet sensor", "T_gc_out", "T_gc_out", "Outlet", "below"),
    Part("sensor", LEFT, 66, "High-pressure sensor", "p_gc", "p_gc", "", "above"),
    Part("sensor", 160, 164, "Receiver pressure sensor", "p_rec", "p_rec", "", "above"),
    Part("sensor", 112, 196, "Level sensor", "level_rec", "level_rec", "Level"),
    Part("sensor", RIGHT, 226, "MT suction pressure sensor", "p_mt", "p_mt"),
    Part("sensor", RIGHT, 264, "MT suction temperature sensor", "T_mt_suction", "T_mt_suction"),
    Part("sensor", 604, 386, "LT suction pressure sensor", "p_lt", "p_lt", "", "above"),
    Part("sensor", 560, 386, "LT suction temperature sensor", "T_lt_suction", "T_lt_suction", "", "below"),
]  # fmt: skip
_SUBSYSTEMS = {
    "Efficiency and weather": "COP|true/(T_amb|load_.*|humidity)|measured/T_amb",
    "Gas cooler": r"(true|measured)/._gc.*|command/(fan|hp_valve|bypass_valve)",
    "Receiver": r"\w+/(.*_rec|level_.*|receiver_valve|it_compressor|charge.*|low_charge)",
    "Compressors": r"(true|measured|command)/(p_.t|T_.t_suction|.t_compressor.*|speeds.*)",
    "Cabinets": r"(true|measured|command)/.*(cooler|freezer|goods|frost|cover).*",
}


def schematic(run: Run) -> Schematic | None:
    if not all(name in run for name in ("measured/p_gc", "measured/T_gc_out")):
        return None
    pipes, parts = list(_PIPES), list(_PARTS)
    for kind, top, end in (("cooler", 246, RIGHT), ("freezer", 324, 660)):
        found = (re.fullmatch(rf"measured/T_({kind}(_\d+)?)", path) for path in run.signals)
        names = [each[1] for each in found if each] or [kind]
        places = [110 + 430 * (i + 0.35) / len(names) for i in range(len(names))]
        bottom = top + (54 if kind == "cooler" else 62)
        pipes.append(Pipe(LIQUID, [(LEFT, top), (places[-1], top)]))
        pipes.append(Pipe(VAPOUR, [(places[0], bottom), (end, bottom)]))
        for name, x in zip(names, places, strict=True):
            title, middle = name.replace("_", " ").capitalize(), top + 28
            pipes.append(Pipe(LIQUID, [(x, top), (x, middle)]))
            pipes.append(Pipe(VAPOUR, [(x, middle), (x, bottom)]))
            owned = f"((T|sh)_)?{name}(_valve|_defrost)?"
            shows, label = (f"T_{name}", title) if len(names) <= MOST_LABELLED else ("", "")
            parts.append(Part("cabinet", x, middle, title, owned, shows, label))
    return Schematic(800, 432, pipes, parts, "T_gc_out", _SUBSYSTEMS)
