"""The faults that the rack's equations are tried against, each as a way to undo it in a point.

The least sizes are about those that cost 2 % of COP, and well above what the equations miss.
"""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from controllers import co2
from controllers._decision.rack.clue import advice, misreading, spoken
from controllers._residuals.rack.blocks import Point
from controllers._residuals.rack.state import BAR, Layout

OUTLET = "T_gc_out"
RACKS = ("mt_compressor", "lt_compressor", "it_compressor")
CONDENSING = 303.6  # K; half a kelvin below the critical point
UNUSUAL = 1.5  # against a fault of a kind that is rarer than its look-alikes: odds of 4 to 1


class Hypothesis(NamedTuple):
    """Without a `target` it is harmless, or another check's business: it only explains."""

    target: str
    undo: Callable[[Point, float], Point]
    smallest: float
    bounds: tuple[float, float]
    says: Callable[[float], str] = str
    advice: str = ""
    cost: float = 0.0  # log-odds against it
    is_sensor: bool = False
    twins: Sequence[str] = ()  # that no equation tells from it
    # The size at which the plant changes its state: small steps lead neither there nor beyond.
    brink: Callable[[Point], float] = lambda point: math.inf


# The least error that counts, and the most that is believed.
_SENSORS = {
    OUTLET: (1.0, 30.0),
    "T_amb": (2.5, 25.0),
    "p_gc": (1.8 * BAR, 20 * BAR),
    "p_rec": (1.3 * BAR, 12 * BAR),
    "p_mt": (0.7 * BAR, 8 * BAR),
    "p_lt": (0.7 * BAR, 6 * BAR),
    "sh_cooler": (2.5, 20.0),
    "sh_freezer": (2.5, 20.0),
    "T_cooler": (3.0, 20.0),
    "T_freezer": (3.0, 20.0),
    "T_gc_in": (12.0, 60.0),
    "T_mt_suction": (5.0, 30.0),
    "T_lt_suction": (5.0, 30.0),
    "level_rec": (0.12, 1.0),
}
# No loop holds these, so an error has to show in the reading.
FREE = ("T_amb", "T_cooler", "T_freezer", "T_gc_in", "T_mt_suction", "T_lt_suction", "level_rec")
_VALVES = {
    "hp_valve": 0.05,
    "receiver_valve": 0.07,
    "cooler_valve": 0.06,
    "freezer_valve": 0.06,
}


def _shifted(names: Sequence[str], sign: float, **marks: float) -> Callable[[Point, float], Point]:
    def undo(point: Point, size: float) -> Point:
        return point | {name: point[name] + sign * size for name in names} | marks

    return undo


def _moved(names: Sequence[str]) -> Callable[[Point, float], Point]:
    def undo(point: Point, size: float) -> Point:
        return point | {name: min(max(point[name] + size, 0.0), 1.0) for name in names}

    return undo


def _supposed(name: str) -> Callable[[Point, float], Point]:
    return lambda point, size: point | {name: size}


def _weakened(name: str, rack: str, *, worn: bool = False) -> Callable[[Point, float], Point]:
    def undo(point: Point, size: float) -> Point:
        lost = size * point[name]
        undone = point | {name: point[name] - lost, rack: point[rack] - lost}
        if worn and point[rack] > lost:  # gas that slips back is compressed twice
            undone["worn"] = 0.6 * size * (point[name] - lost) / (point[rack] - lost)
        return undone

    return undo


def _percent(size: float) -> str:
    return f"{100 * abs(size):.0f} %"


def _to_saturation(point: Point) -> float:
    """A high pressure that reads high opens the valve until gas leaves the condenser."""
    if not point[OUTLET] < CONDENSING:
        return math.inf
    return point["p_gc"] - co2.saturation_pressure(point[OUTLET])


def sensor(name: str) -> Hypothesis:
    smallest, largest = _SENSORS.get(name) or _SENSORS[name.rpartition("_")[0]]
    undo = _shifted([name], -1, **({"outlet_corrected": 1.0} if name == OUTLET else {}))
    cost = UNUSUAL * (name in FREE[1:])
    bounds = -largest, largest
    says = functools.partial(misreading, name)
    hypothesis = Hypothesis(name, undo, smallest, bounds, says, advice(name), cost, True)
    return hypothesis._replace(brink=_to_saturation) if name == "p_gc" else hypothesis


def _valve(name: str, smallest: float) -> Hypothesis:
    def says(size: float) -> str:
        side = "more" if size > 0 else "less"
        return f"The {spoken(name)} seems {100 * abs(size):.0f} points {side} open than commanded"

    return Hypothesis(name, _moved([name]), smallest, (-1, 1), says, "Check that it moves freely.")


def _compressors(rack: str, units: Sequence[str]) -> Iterator[Hypothesis]:
    def weak(name: str, smallest: float, *, worn: bool) -> Hypothesis:
        def says(size: float) -> str:
            return f"The {spoken(name)} seems to deliver {_percent(size)} less than it should"

        undo = _weakened(name, rack, worn=worn)
        hint, twins = "Check its drive, valves and rings.", [rack] * (name != rack)
        return Hypothesis(name, undo, smallest, (0, 1), says, hint, twins=twins)

    def says(size: float) -> str:
        return f"The {spoken(rack)} seems to run {100 * size:.0f} points above its command"

    smallest = 0.07 if rack == "mt_compressor" else 0.12
    for name in [rack, *units]:
        least = smallest if name == rack or len(units) == 1 else 2 * smallest
        yield weak(name, least, worn=False)
        if rack == "mt_compressor":
            yield weak(name, least, worn=True)
    yield Hypothesis(rack, _moved([rack]), 0.06, (0, 1), says, "Check its drive.", UNUSUAL)


def _gas_cooler() -> Iterator[Hypothesis]:
    yield Hypothesis(
        "fan",
        _weakened("fan", "fan"),
        0.25,
        (0, 1),
        lambda size: f"The fans seem to move {_percent(size)} less air than commanded",
        "Check that each fan turns, and that the coil is clean.",
        twins=("gas_cooler", "bypass_valve"),
    )
    yield Hypothesis(
        "fan",
        _moved(["fan"]),
        0.15,
        (0, 1),
        lambda size: f"The fans seem to run {100 * size:.0f} points above their command",
        "Check their drive; rain or a spray does the same.",
        UNUSUAL,
    )
    yield Hypothesis(
        "gas_cooler",
        _supposed("fouled"),
        0.13,
        (0, 0.95),
        lambda size: f"The gas cooler seems to have lost {_percent(size)} of its capacity",
        "Check that the coil is clean, and that each fan turns.",
        twins=("fan", "bypass_valve"),
    )


def _low_side(layout: Layout) -> Iterator[Hypothesis]:
    yield Hypothesis(
        "liquid_line" if len(layout.coolers) > 1 else "receiver",
        _supposed("starved"),
        0.2,
        (0, 0.98),
        lambda size: f"All expansion valves seem to pass {_percent(size)} too little",
        "Look for bubbles in the sight glass, and check the liquid filter.",
        twins=("receiver", "liquid_line"),
    )
    yield Hypothesis(
        "receiver",
        _supposed("leaked"),
        0.12,
        (0, 1),
        lambda size: f"Liquid for {100 * size:.0f} points of the receiver's level seems lost",
        "Search for a leak.",
    )
    for kind, cabinets in (("cooler", layout.coolers), ("freezer", layout.freezers)):
        if cabinets == [kind]:
            yield _iced(kind)
            continue
        # Which of several cabinets it is, their own check can tell.
        if valves := layout.valves(cabinets):
            yield Hypothesis("", _shifted(valves, 1), 0.05, (-0.25, 0.5), cost=UNUSUAL)
        if readings := [f"sh_{name}" for name in cabinets if f"sh_{name}" in layout.seen]:
            yield Hypothesis("", _shifted(readings, -1), 2.0, (-20, 40))


def _iced(kind: str) -> Hypothesis:
    def says(size: float) -> str:
        return f"The {kind}'s coil seems to have lost {_percent(size)} of its conductance"

    undo = _supposed(f"iced {kind}")
    return Hypothesis(kind, undo, 0.15, (0, 0.95), says, "Check it for ice, and check its fan.")


def hypotheses(layout: Layout, units: Mapping[str, Sequence[str]]) -> list[Hypothesis]:
    """`units` are the compressors of each staged rack."""
    seen = layout.seen
    listed = [sensor(name) for name in _SENSORS if name in seen]
    listed += [_valve(name, smallest) for name, smallest in _VALVES.items() if name in seen]
    for rack in RACKS:
        listed += _compressors(rack, units.get(rack, ())) if rack in seen else ()
    listed += [*(_gas_cooler() if "fan" in seen else ()), *_low_side(layout)]
    # What is not logged may do as it likes.
    for name in ("it_compressor", "lt_compressor", "receiver_valve", "p_mt", "p_lt"):
        if name not in seen:
            reach = 8 * BAR if name.startswith("p_") else 1.0
            listed.append(Hypothesis("", _shifted([name], 1), reach / 20, (-reach, reach)))
    if "T_gc_in" not in seen:  # heat recovery would pass for another gas cooler, or pressure
        listed = [h._replace(smallest=3 * BAR) if h.target == "p_gc" else h for h in listed]
        listed.append(Hypothesis("", _supposed("fouled"), 0.1, (-2, 0.3)))
    return listed
