"""The gas cooler's heat: what the refrigerant gives off, the air carries away or the metal stores."""

from controllers._residuals.rack import equation as eq
from controllers._residuals.rack.equation import Declared, Equation, Term
from controllers._residuals.rack.state import BAR, LATENT, Layout, State

DRAUGHT = 0.12  # of the air flow, with the fans at rest
CLOSEST = 1.0  # K
RISE = 15.0  # K; the unit of the air's warming
AIR = Term("air", 1.1, 1.0)


def _values(s: State) -> list[float]:
    point, profile, fan = s.point, s.profile, min(max(s.point["fan"], 0.0), 1.0)
    drop = (s.h_in - s.h_out) / LATENT
    rise = -profile.rise / RISE * (1 - point.get("fouled", 0.0))
    air = fan + DRAUGHT
    return [
        *eq.compressed(s, drop, drop),
        *(rise * air, rise, rise * fan * fan, -air * profile.rise_slope / RISE),
        *(-profile.temperature, -profile.temperature, -s.p_gc / BAR, -profile.density / 100),
        *(-point["T_gc_out"], -s.h_in / LATENT, -air),
    ]


def _heat(s: State) -> float:
    return s.flow * (s.h_in - s.h_out) / LATENT


def _carried(s: State) -> float:
    """Roughly, the share of the heat that the commanded air would take."""
    air = s.sizes[AIR.size] * (max(s.point["fan"], 0.0) + DRAUGHT)
    return air * s.profile.rise / RISE / max(_heat(s), 1e-3)


def _haze(s: State) -> float:
    """An outlet as cold as the air hides how much surface is to spare."""
    if s.point["T_gc_out"] < s.point["T_amb"] + CLOSEST:
        return 0.2 * min(1.0, _carried(s))
    return 0.035 * s.bubbly


def _holds(s: State) -> bool:
    """An open bypass makes the coil seem warmer than it is, so it cannot explain too much cooling."""
    return s.point["bypass_valve"] < 0.003 or _carried(s) < 0.6


def _build(layout: Layout) -> Equation:
    terms = [
        AIR,
        Term("draught", 0.0, 0.05),
        Term("fan curve", 0.0, 0.2),
        Term("surface", 0.0, 0.4),
        Term("metal", 1.5, 2.0, 0.0),
        Term("metal, late", 0.0, 1.5, 40.0),
        Term("heat by pressure", 0.0, 0.7, 0.0),
        Term("heat by density", 0.0, 8.0, 0.0),
        Term("heat by outlet", 0.0, 1.5, 0.0),
        Term("heat by inlet", 0.0, 10.0, 0.0),
        Term("heat by fans", 0.0, 15.0, 40.0),
    ]
    return Equation(
        "air side",
        [eq.ONE, Term("air by pressure ratio", 0.0, 0.03), *eq.IT, *terms],
        _values,
        _heat,
        _holds,
        quiet=0.005,
        restless=0.15,
        wander=0.008,
        surplus="the gas cooler seems to reject more heat than its fans and the air allow",
        deficit="the gas cooler rejects less heat than its fans and the air should give",
        haze=_haze,
        needs_news=True,
    )


AIR_SIDE = Declared(
    "air side",
    lambda layout: ("T_gc_out", "T_amb", "p_gc", "p_rec", "fan", "mt_compressor"),
    _build,
    ("T_gc_in", "it_compressor"),
)
