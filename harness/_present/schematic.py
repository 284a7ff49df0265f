"""A plant's piping diagram, and what each run shows on it over time."""

import re
from typing import Any, Literal, NamedTuple

import numpy as np

from harness._common.registry import contributions
from harness._common.units import engineering
from harness._judge.kpis.tally import facts_of
from harness._judge.run import Run, log_of

FRAMES = 600  # evenly spread; those of the events come on top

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


class Pipe(NamedTuple):
    colour: str
    points: list[tuple[float, float]]


class Schematic(NamedTuple):
    width: int
    height: int
    pipes: list[Pipe]
    parts: list[Part]
    alarmed: str  # the suspect that `alarm` stands for
    subsystems: dict[str, str]  # each with a pattern for the signals that are plotted under it

    def index_of(self, name: str) -> int | None:
        return next((i for i, p in enumerate(self.parts) if re.fullmatch(p.names, name)), None)


def schematic_of(runs: list[Run]) -> Schematic | None:
    """None unless all the runs are of one known kind of plant."""
    for draw in contributions("report", "schematic"):
        if all(drawn := [draw(run) for run in runs]):
            return max(drawn, key=lambda each: len(each.parts))
    return None


def in_words(name: str, schematic: Schematic | None) -> str:
    """A fault's target or a suspect, with the part that it belongs to."""
    index = schematic.index_of(name) if schematic else None
    return (
        name if schematic is None or index is None else f"{schematic.parts[index].title} ({name})"
    )


def states(run: Run, schematic: Schematic, moments: list[float]) -> dict[str, Any]:
    """For the page's script: samples of what each part shows, at even times and at `moments`."""
    log, targets = log_of(run), facts_of(run.attributes).targets
    shown: list[tuple[int, str, str]] = []
    for index, part in enumerate(schematic.parts):
        sources = [f"{group}/{part.shows}" for group in ("measured", "command")]
        shown += [(index, "value", path) for path in sources if path in log.columns][:1]
        if part.shows in targets and f"true/{part.shows}" in log.columns:
            shown.append((index, "truth", f"true/{part.shows}"))
    samples = _samples(run, ["time", *(path for *_, path in shown)], moments)
    readings = []
    for index, kind, path in shown:
        unit = log.columns[path].unit
        label, factor, offset = ("%", 100.0, 0.0) if unit == "1" else engineering(unit)
        values = [round(v, 1) if np.isfinite(v) else None for v in samples[path] * factor + offset]
        readings.append({"part": index, "kind": kind, "unit": label, "values": values})
    return {"times": samples["time"].tolist(), "readings": readings}


def _samples(run: Run, paths: list[str], moments: list[float]) -> dict[str, np.ndarray]:
    log = log_of(run)
    even = np.linspace(0, max(log.rows - 1, 0), FRAMES).round().astype(int)
    pieces: dict[str, list[np.ndarray]] = {path: [np.empty(0)] for path in paths}
    first, previous = 0, -np.inf
    for block in log.blocks():
        time = block["time"]
        within = [moment for moment in moments if previous < moment <= time[-1]]
        rows = even[(even >= first) & (even < first + len(time))] - first
        rows = np.union1d(rows, np.searchsorted(time, within))
        for path, parts in pieces.items():
            parts.append(block[path][rows])
        first, previous = first + len(time), time[-1]
    return {path: np.concatenate(parts) for path, parts in pieces.items()}
