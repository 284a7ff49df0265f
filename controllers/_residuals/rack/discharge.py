"""The compressors' work: the pressure ratio decides how much warmer the gas leaves than it came."""

from controllers._residuals.rack import equation as eq
from controllers._residuals.rack.equation import Declared, Equation, Term
from controllers._residuals.rack.state import LATENT, Layout, State

DRY = 1.5  # K of superheat, below which the suction gas may be wet


def _values(s: State) -> list[float]:
    mt, it = s.mt * s.work_mt * (1 + s.point.get("worn", 0.0)), s.it * s.work_it
    return [
        s.mt * (s.h_in - s.h_mt) / LATENT,
        s.it * (s.h_in - s.receiver.h_vapour) / LATENT,
        *(-mt, -mt * s.ratio_mt, -mt * s.ratio_mt**2, -it, -it * s.ratio_it),
        -s.h_in / LATENT,
    ]


def _build(layout: Layout) -> Equation:
    # It shares no size, since heat recovery ahead of the sensor would spoil that for the others.
    terms = [
        Term("it in the discharge", 0.35, 0.25),
        Term("mt work", 1.5, 0.4),
        Term("mt work by ratio", 0.0, 0.06),
        Term("mt work by its square", 0.0, 0.04),
        Term("it work", 0.55, 0.4),
        Term("it work by ratio", 0.0, 0.04),
        Term("discharge lag", 0.0, 6.0, 0.0),
    ]
    return Equation(
        "discharge",
        [eq.ONE, *terms],
        _values,
        lambda s: 1.5 * s.flow * s.work_mt,
        lambda s: s.sh_mt > DRY and s.mt > eq.RUNNING,
        quiet=0.004,
        restless=0.08,
        wander=0.003,
        surplus="the discharge gas is hotter than the pressures explain",
        deficit="the discharge gas is cooler than the pressures explain",
    )


DISCHARGE = Declared(
    "discharge",
    lambda layout: ("T_gc_in", "T_mt_suction", "p_gc", "p_rec", "p_mt", "mt_compressor"),
    _build,
    ("it_compressor",),
)
