"""The high side's mass: what the compressors bring, the valve lets through or the cooler stores."""

from controllers._residuals.rack import equation as eq
from controllers._residuals.rack.equation import Declared, Equation, Term
from controllers._residuals.rack.state import BAR, Layout, State


def _values(s: State) -> list[float]:
    density, fan = s.profile.density / 100, s.point["fan"]
    return [
        *eq.compressed(s),
        *eq.times(-1.0, s.hp_valve),
        *(-s.p_gc / BAR, -density, -density, -fan if fan == fan else 0.0, -s.flow),
    ]


def _build(layout: Layout) -> Equation:
    stored = [
        Term("gas cooler by pressure", 0.1, 0.4, 0.0),
        Term("gas cooler by density", 5.0, 6.0, 0.0),
        Term("gas cooler by density, late", 0.0, 5.0, 40.0),
        Term("gas cooler by fans", 0.0, 15.0, 60.0),
        Term("gas cooler by flow", 0.0, 15.0, 60.0),
    ]
    return Equation(
        "high-pressure valve",
        [*eq.MT, *eq.IT, *eq.HP_VALVE, *stored],
        _values,
        eq.flow,
        lambda s: s.p_gc > s.p_rec + 2 * BAR,
        quiet=0.0025,
        restless=0.14,
        wander=0.003,
        surplus="the high-pressure valve passes less than the compressors should bring",
        deficit="the high-pressure valve passes more than the compressors should bring",
        # A few bubbles lower the density by much, but open no valve that is shut.
        haze=lambda s: 0.3 * min(1.0, 1.5 * s.inflow / max(0.02, s.flow)) if s.bubbly else 0.0,
        by_air=0.12,
    )


HIGH_SIDE = Declared(
    "high-pressure valve",
    lambda layout: ("T_gc_out", "p_gc", "p_rec", "hp_valve", "mt_compressor"),
    _build,
    ("it_compressor", "p_mt", "T_mt_suction"),
)
