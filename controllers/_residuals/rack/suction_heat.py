"""The suction lines' heat: the gas at the compressors is the mixture of what feeds the line."""

from collections.abc import Callable

from controllers._residuals.rack import equation as eq
from controllers._residuals.rack.discharge import DRY
from controllers._residuals.rack.equation import Declared, Equation, Term
from controllers._residuals.rack.state import BAR, CP_VAPOUR, LATENT, Layout, State

SPAN = 20.0  # K; errors are shares of this
ROOM = 293.15  # K around the pipes


def _superheat(layout: Layout, cabinets: list[str]) -> Callable[[State], float]:
    """The cabinets' mean, weighted by their valves where those are known."""
    names = [f"sh_{cabinet}" for cabinet in cabinets]
    valves = layout.valves(cabinets)

    def mean(s: State) -> float:
        point = s.point
        if not valves:
            return sum(map(point.__getitem__, names)) / len(names)
        weights = [point[valve] + 0.01 for valve in valves]
        return sum(w * point[name] for w, name in zip(weights, names, strict=True)) / sum(weights)

    return mean


def _medium(layout: Layout) -> Equation:
    superheat, unit = _superheat(layout, layout.coolers), CP_VAPOUR * SPAN

    def values(s: State) -> list[float]:
        # Counted from the coolers' gas, so that their own flow drops out.
        h = s.boiling_mt.h_vapour + 1.1 * CP_VAPOUR * superheat(s)
        h_lt = s.boiling_lt.h_vapour + 0.9 * CP_VAPOUR * s.sh_lt
        return [
            s.mt * (s.h_mt - h) / unit,
            -s.lt * (h_lt + s.work_lt * LATENT / 0.68 - h) / unit,
            -s.lt * s.work_lt * LATENT / unit,
            *eq.times((h - s.receiver.h_vapour) / unit, s.receiver_valve[:2]),
            *(-s.mt, (s.point["T_mt_suction"] - ROOM) / SPAN, s.h_mt / unit, -s.p_mt / BAR),
        ]

    terms = [
        Term("lt work", 0.0, 0.03),
        *eq.RECEIVER_VALVE[:2],
        Term("mt superheat", 0.0, 0.15),
        Term("mt pipes", 0.0, 0.03),
        Term("mt gas", 15.0, 20.0, 0.0),
        Term("mt gas by pressure", 0.4, 0.6, 0.0),
    ]
    return Equation(
        "MT superheat",
        [eq.ONE, eq.LT, *terms],
        values,
        lambda s: s.mt,
        lambda s: s.sh_mt > DRY and s.mt > eq.RUNNING,
        quiet=0.01,
        restless=0.10,
        wander=0.006,
        surplus="the MT suction gas is warmer than the coolers' superheat explains",
        deficit="the MT suction gas is colder than the coolers' superheat explains",
        side="mt",
    )


def _low(layout: Layout) -> Equation:
    superheat = _superheat(layout, layout.freezers)

    def values(s: State) -> list[float]:
        gain = (s.point["T_lt_suction"] - ROOM) / SPAN
        return [s.lt * (s.sh_lt - superheat(s)) / SPAN, -s.lt, gain, s.sh_lt / SPAN, -s.p_lt / BAR]

    terms = [
        Term("lt superheat", 0.0, 0.2),
        Term("lt pipes", 0.0, 0.03),
        Term("lt gas", 15.0, 30.0, 0.0),
        Term("lt gas by pressure", 1.0, 3.0, 0.0),
    ]
    return Equation(
        "LT superheat",
        [eq.ONE, *terms],
        values,
        lambda s: s.lt,
        lambda s: s.lt > eq.RUNNING,
        quiet=0.01,
        restless=0.10,
        wander=0.006,
        surplus="the LT suction gas is warmer than the freezers' superheat explains",
        deficit="the LT suction gas is colder than the freezers' superheat explains",
        side="lt",
    )


def _readings(cabinets: list[str], kind: str) -> list[str]:
    return [f"sh_{cabinet}" for cabinet in cabinets or [kind]]


MT_SUPERHEAT = Declared(
    "MT superheat",
    lambda layout: (
        *("T_mt_suction", "p_mt", "p_rec", "mt_compressor"),
        *_readings(layout.coolers, "cooler"),
    ),
    _medium,
    ("lt_compressor", "T_lt_suction", "receiver_valve"),
)
LT_SUPERHEAT = Declared(
    "LT superheat",
    lambda layout: (
        "T_lt_suction",
        "p_lt",
        "lt_compressor",
        *_readings(layout.freezers, "freezer"),
    ),
    _low,
)
