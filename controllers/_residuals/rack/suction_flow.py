"""The suction lines' mass: the compressors take what the valves feed, once the coils have boiled it."""

from controllers._residuals.rack import equation as eq
from controllers._residuals.rack.equation import Declared, Equation, Term
from controllers._residuals.rack.state import BAR, Layout, State


def _stored(name: str) -> list[Term]:
    return [
        Term(f"{name} line", 1.0, 1.5, 0.0),
        Term(f"{name} coils by pressure", 0.0, 1.5, 50.0),
        Term(f"{name} coils", -30.0, 40.0, 50.0),
        Term(f"{name} coils, soon", 0.0, 20.0, 0.0),
    ]


def _held(p: float, feeds: list[float]) -> list[float]:
    feed = sum(feeds[:-1]) / (len(feeds) - 1)
    return [p / BAR, p / BAR, feed, feed]


def _medium(layout: Layout) -> Equation:
    valves = layout.valves(layout.coolers)

    def values(s: State) -> list[float]:
        feeds = eq.fed(s, valves, -s.cooler_feed)
        return [
            *(s.mt, s.mt * s.ratio_mt, -s.lt),
            *eq.times(-1.0, s.receiver_valve),
            *feeds,
            *_held(s.p_mt, feeds),
        ]

    coolers = eq.expansion_valves(valves, 0.6, "cooler")
    return Equation(
        "MT flow",
        [*eq.MT, eq.LT, *eq.RECEIVER_VALVE, *coolers, *_stored("mt")],
        values,
        lambda s: s.mt,
        lambda s: s.p_rec > s.p_mt + BAR and s.mt > eq.RUNNING,
        quiet=0.005,
        restless=0.10,
        wander=0.003,
        surplus="the MT compressors run harder than their valves' flow needs",
        deficit="the MT compressors run less than their valves' flow needs",
        side="mt",
    )


def _low(layout: Layout) -> Equation:
    valves = layout.valves(layout.freezers)

    def values(s: State) -> list[float]:
        feeds = eq.fed(s, valves, -s.freezer_feed)
        return [s.lt, *feeds, *_held(s.p_lt, feeds)]

    return Equation(
        "LT flow",
        [eq.ONE, *eq.expansion_valves(valves, 1.0, "freezer"), *_stored("lt")],
        values,
        lambda s: s.lt,
        lambda s: s.p_rec > s.p_lt + BAR and s.lt > eq.RUNNING,
        quiet=0.007,
        restless=0.10,
        wander=0.003,
        surplus="the LT compressors run harder than their valves' flow needs",
        deficit="the LT compressors run less than their valves' flow needs",
        side="lt",
    )


def _valves(cabinets: list[str], kind: str) -> list[str]:
    return [f"{cabinet}_valve" for cabinet in cabinets or [kind]]


MT_FLOW = Declared(
    "MT flow",
    lambda layout: ("p_rec", "p_mt", "mt_compressor", *_valves(layout.coolers, "cooler")),
    _medium,
    ("lt_compressor", "receiver_valve", "T_mt_suction"),
)
LT_FLOW = Declared(
    "LT flow",
    lambda layout: ("p_rec", "p_lt", "lt_compressor", *_valves(layout.freezers, "freezer")),
    _low,
    ("T_lt_suction",),
)
