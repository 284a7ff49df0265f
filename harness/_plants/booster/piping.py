"""The piping diagram of a booster rack, with the cabinets and compressors that a run has."""

import math
import re

from harness._judge.run import Run, log_of
from harness._present.schematic import Part, Pipe, Schematic, Side

HOT, LIQUID, VAPOUR = "#c0504d", "#2a7ab9", "#8fbfd9"
LEFT, RIGHT = 70, 720  # the liquid line, and the line through the MT compressor
CABINETS_IN_ROW, COMPRESSORS_IN_ROW = 6, 8
LONGEST_LABEL = 10  # characters that fit between two cabinets
FIRST_ROW, ROW_HEIGHT, CABINET_HEIGHT = 246, 78, 54

_PIPES = [
    Pipe(HOT, [(RIGHT, 175), (RIGHT, 66), (390, 66)]),
    Pipe(HOT, [(390, 66), (LEFT, 66), (LEFT, 112)]),
    Pipe(HOT, [(520, 66), (520, 94), (270, 94), (270, 66)]),
    Pipe(LIQUID, [(LEFT, 196), (112, 196)]),
    Pipe(VAPOUR, [(LEFT, 164), (620, 164), (620, FIRST_ROW + CABINET_HEIGHT)]),
]
_IT_PIPES = [
    Pipe(VAPOUR, [(250, 164), (250, 124), (470, 124)]),
    Pipe(HOT, [(470, 124), (RIGHT, 124)]),
]
_IT = Part(
    "compressor", 470, 124, "IT compressors", "it_compressor", "it_compressor", "IT", "below"
)
_EJECTOR_PIPES = [
    Pipe(HOT, [(LEFT, 84), (30, 84), (30, 142), (LEFT, 142)]),
    Pipe(VAPOUR, [(620, 238), (10, 238), (10, 102), (30, 102)]),
]
_EJECTOR = Part("ejector", 30, 112, "Ejector", "ejector", "ejector", "", "below", turn=90)
# Its two sides lie far apart, and are drawn as two symbols.
_SIDES: list[tuple[int, int, Side]] = [
    (670, FIRST_ROW + CABINET_HEIGHT, "below"),
    (124, 66, "above"),
]
_EXCHANGER = [
    Part("plates", x, y, "Suction heat exchanger", "suction_heat_exchanger", "", "SHX", side)
    for x, y, side in _SIDES
]
_PARTS = [
    Part("exchanger", 390, 66, "Gas cooler", "gas_cooler"),
    Part("fan", 390, 28, "Gas cooler fans", "fan", "fan", "Fans"),
    Part("valve", 490, 94, "Gas cooler bypass", "bypass_valve"),
    Part("valve", LEFT, 112, "High-pressure valve", "hp_valve", "hp_valve", "Valve", turn=90),
    Part("vessel", LEFT, 184, "Receiver", "receiver"),
    Part("valve", 330, 164, "Receiver valve", "receiver_valve", "receiver_valve", "Receiver valve", "below"),
    Part("filter", LEFT, 226, "Liquid line", "liquid_line"),
    Part("compressor", RIGHT, 175, "MT compressors", "mt_compressor", "mt_compressor", "MT", turn=-90),
    Part("sensor", 270, 22, "Ambient sensor", "T_amb", "T_amb", "Air", "left"),
    Part("sensor", 620, 66, "Gas cooler inlet sensor", "T_gc_in", "T_gc_in", "", "above"),
    Part("sensor", 170, 66, "Gas cooler outlet sensor", "T_gc_out", "T_gc_out", "Outlet", "below"),
    Part("sensor", LEFT, 66, "High-pressure sensor", "p_gc", "p_gc", "", "above"),
    Part("sensor", 160, 164, "Receiver pressure sensor", "p_rec", "p_rec", "", "above"),
    Part("sensor", 112, 196, "Level sensor", "level_rec", "level_rec", "Level"),
    Part("sensor", RIGHT, 226, "MT suction pressure sensor", "p_mt", "p_mt"),
    Part("sensor", RIGHT, 264, "MT suction temperature sensor", "T_mt_suction", "T_mt_suction"),
]  # fmt: skip
# Their y is that of the LT suction line, which lies below the last row of freezers.
_LT_PARTS = [
    Part("compressor", 670, 0, "LT compressors", "lt_compressor", "lt_compressor", "LT", "below"),
    Part("sensor", 620, 0, "LT suction pressure sensor", "p_lt", "p_lt", "", "above"),
    Part("sensor", 586, 0, "LT suction temperature sensor", "T_lt_suction", "T_lt_suction", "", "below"),
]  # fmt: skip
# The signals in which a fault of each part shows.
_SYMPTOMS = {
    "gas_cooler": ("T_gc_out", "p_gc", "fan"),
    "fan": ("T_gc_out",),
    "bypass_valve": ("T_gc_out",),
    "hp_valve": ("p_gc",),
    "ejector": ("m_ejector", "m_entrained", "p_gc"),
    "suction_heat_exchanger": ("Q_exchanger", "T_mt_suction"),
    "receiver": ("level_rec", "charge", "p_rec"),
    "receiver_valve": ("p_rec",),
    "liquid_line": ("T_cooler", "T_freezer", "p_mt"),
    "it_compressor": ("p_rec",),
    "mt_compressor": ("p_mt",),
    "lt_compressor": ("p_lt",),
}
_SUBSYSTEMS = {
    "Efficiency and weather": "COP|true/(T_amb|load_.*|humidity)|measured/T_amb",
    "Gas cooler": r"(true|measured)/._gc.*|command/(fan|hp_valve.*|ejector|bypass_valve)",
    "Receiver": r"\w+/(.*_rec|level_.*|receiver_valve|it_compressor|charge.*|low_charge)",
    "Compressors": r"(true|measured|command)/(p_.t|T_.t_suction|.t_compressor.*|speeds.*)",
    "Cabinets": r"(true|measured|command)/.*(cooler|freezer|goods|frost|cover).*",
}


def cabinets(run: Run, kind: str) -> list[str]:
    """The numbered coolers or freezers of which a run has any signal, in order."""
    return _numbered(run, kind, rf"\w+/(?:T_|sh_)?{kind}_(\d+)(?:_valve|_defrost)?")


def own_name(run: Run, cabinet: str) -> str:
    """What a rack's description calls a cabinet, or else "". It ends its air's description."""
    air = log_of(run).columns.get(f"true/T_{cabinet}")
    return air.description.partition(": ")[2] if air else ""


def compressors(run: Run, group: str) -> list[str]:
    """The compressors of the group `mt`, `lt` or `it` that have a command each, in order."""
    return _numbered(run, f"{group}_compressor", rf"command/{group}_compressor_(\d+)")


def _numbered(run: Run, stem: str, pattern: str) -> list[str]:
    numbers = {int(found[1]) for path in run.signals if (found := re.fullmatch(pattern, path))}
    return [f"{stem}_{number}" for number in sorted(numbers)]


def schematic(run: Run) -> Schematic | None:
    if not all(name in run for name in ("measured/p_gc", "measured/T_gc_out")):
        return None
    pipes, parts = list(_PIPES), list(_PARTS)
    if compressors(run, "it") or not compressors(run, "mt"):
        pipes, parts = pipes + _IT_PIPES, [*parts, _IT]
    if "command/ejector" in run.signals:
        pipes, parts = pipes + _EJECTOR_PIPES, [*parts, _EJECTOR]
    if "command/hp_valve_1" in run.signals:
        valve = {"names": "hp_valve(_1)?", "shows": "hp_valve_1", "signals": _SYMPTOMS["hp_valve"]}
        parts = [part._replace(**valve) if part.names == "hp_valve" else part for part in parts]  # type: ignore[arg-type]
    if log_of(run).scenario.get("parameters", {}).get("effectiveness_exchanger"):
        parts += _EXCHANGER

    top = FIRST_ROW
    for kind, collector in (("cooler", RIGHT), ("freezer", 556)):
        first_outlet = top + CABINET_HEIGHT
        for row in _rows(cabinets(run, kind) or [kind], CABINETS_IN_ROW):
            _draw_cabinets(run, row, top, collector, pipes, parts)
            top += ROW_HEIGHT
        outlet = top - ROW_HEIGHT + CABINET_HEIGHT
        pipes.append(Pipe(VAPOUR, [(collector, first_outlet), (collector, outlet)]))
    pipes.append(Pipe(LIQUID, [(LEFT, 112), (LEFT, top - ROW_HEIGHT)]))
    pipes.append(Pipe(VAPOUR, [(collector, outlet), (RIGHT, outlet), (RIGHT, 175)]))
    parts += [part._replace(y=outlet) for part in _LT_PARTS]
    parts = [part._replace(signals=_SYMPTOMS.get(part.names, part.signals)) for part in parts]

    # The piping shows each group as one symbol, and its members stand in rows below it.
    members = [name for group in ("mt", "lt", "it") for name in compressors(run, group)]
    bottom = outlet + 46
    for row in _rows(members, COMPRESSORS_IN_ROW):
        parts += [_compressor(name, LEFT + 86 * i, bottom + 18) for i, name in enumerate(row)]
        bottom += 44
    return Schematic(800, bottom, pipes, parts, _SUBSYSTEMS)


def _rows(names: list[str], most: int) -> list[list[str]]:
    """As few rows as possible, of about equal length."""
    length = math.ceil(len(names) / math.ceil(len(names) / most)) if names else 1
    return [names[first : first + length] for first in range(0, len(names), length)]


def _draw_cabinets(
    run: Run, names: list[str], top: int, collector: int, pipes: list[Pipe], parts: list[Part]
) -> None:
    places = [100 + 450 * (i + 0.1) / len(names) for i in range(len(names))]
    middle, bottom = top + 28, top + CABINET_HEIGHT
    pipes.append(Pipe(LIQUID, [(LEFT, top), (places[-1], top)]))
    pipes.append(Pipe(VAPOUR, [(places[0], bottom), (collector, bottom)]))
    for name, x in zip(names, places, strict=True):
        pipes.append(Pipe(LIQUID, [(x, top), (x, middle)]))
        pipes.append(Pipe(VAPOUR, [(x, middle), (x, bottom)]))
        title = own_name(run, name) or name.replace("_", " ").capitalize()
        label = title if len(title) <= LONGEST_LABEL else title[: LONGEST_LABEL - 1] + "…"
        owned = f"((T|sh)_)?{name}(_valve|_defrost)?"
        air, superheat = f"T_{name}", f"sh_{name}"
        parts.append(Part("cabinet", x, middle, title, owned, air, label, signals=(superheat,)))


def _compressor(name: str, x: float, y: float) -> Part:
    group, _, number = name.split("_")
    title, label = f"{group.upper()} compressor {number}", f"{group.upper()} {number}"
    symptoms = _SYMPTOMS[f"{group}_compressor"]
    return Part("compressor", x, y, title, name, name, label, signals=symptoms)
