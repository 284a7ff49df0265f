"""A plant's piping diagram. Each shipped plant draws its own, in its `report.schematic`."""

import re
from typing import Literal, NamedTuple

from harness._common.registry import contributions
from harness._judge.run import Run

Side = Literal["left", "right", "above", "below"]


class Part(NamedTuple):
    symbol: str  # one of those in templates/schematic.html
    x: float
    y: float
    title: str
    names: str  # a pattern for the targets and suspects that mean this part
    shows: str = ""  # a sensor or an actuator
    label: str = ""
    side: Side = "right"
    turn: int = 0  # degrees
    signals: tuple[str, ...] = ()  # in which a fault of this part shows, besides `shows`


class Pipe(NamedTuple):
    colour: str
    points: list[tuple[float, float]]


class Schematic(NamedTuple):
    width: int
    height: int
    pipes: list[Pipe]
    parts: list[Part]
    subsystems: dict[str, str]  # each with a pattern for the signals that are plotted under it

    def index_of(self, name: str) -> int | None:
        return next((i for i, p in enumerate(self.parts) if re.fullmatch(p.names, name)), None)


def schematic_of(runs: list[Run]) -> Schematic | None:
    """None unless all the runs are of one known kind of plant."""
    for draw in contributions("report", "schematic"):
        if all(drawn := [draw(run) for run in runs]):
            return max(drawn, key=lambda each: len(each.parts))
    return None


def part_named(name: str, schematic: Schematic | None) -> Part | None:
    index = schematic.index_of(name) if schematic else None
    return None if schematic is None or index is None else schematic.parts[index]


def in_words(name: str, schematic: Schematic | None) -> str:
    """A fault's target or a suspect, with the part that it belongs to."""
    part = part_named(name, schematic)
    if not part:
        return name
    return part.title if part.title.lower() == name.replace("_", " ") else f"{part.title} ({name})"
