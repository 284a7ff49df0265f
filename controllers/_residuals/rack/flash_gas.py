"""The receiver's volume: what comes in, part gas and part liquid, has to make way or be stored.

The outlet enthalpy decides the gas's share, whatever the fans and the air do. Level is not needed.
"""

from controllers._residuals.rack import equation as eq
from controllers._residuals.rack.equation import Declared, Equation, Term
from controllers._residuals.rack.state import BAR, Layout, State


def _build(layout: Layout) -> Equation:
    valves = layout.valves(layout.coolers)
    has_mt = "mt_compressor" in layout.seen
    liquid = [*eq.expansion_valves(valves, 0.6, "cooler"), eq.LT] if valves else [eq.ONE]
    # With no compressors to measure it against, the valve is the unit of flow.
    inflow = eq.HP_VALVE if has_mt else [eq.ONE, *eq.HP_VALVE[1:]]

    def values(s: State) -> list[float]:
        phases = s.receiver
        displaced = phases.rho_vapour / max(phases.rho_liquid - phases.rho_vapour, 200.0)
        flashing = (s.h_out - phases.h_liquid) / s.latent
        it, leaving = -(1 + displaced) * s.it, -(1 + displaced)
        if valves:
            drawn = [*eq.fed(s, valves, -displaced * s.cooler_feed), -displaced * s.lt]
        elif has_mt:  # all that the MT compressors take, but for the vented gas, has been liquid
            drawn, leaving = [-displaced * s.mt], -1.0
        else:
            drawn = [-displaced * (1 - flashing) * s.hp_valve[0]]
        return [
            *eq.times(flashing + displaced, s.hp_valve),
            *(it, it * s.ratio_it),
            *eq.times(leaving, s.receiver_valve),
            *drawn,
            s.hp_valve[0] * s.cp * s.point["T_gc_out_rate"] / s.latent,
            *(-s.p_rec / BAR, -s.p_rec / BAR),
        ]

    def holds(s: State) -> bool:
        """A receiver that is empty or full, or that vents nothing, does not part the phases."""
        level, point = s.point["level_rec"], s.point
        venting = point["it_compressor"] + point["receiver_valve"] > 0.005 or s.p_rec > 35 * BAR
        return venting and not (s.saturated or level < 0.08 or level > 0.92) and s.p_rec < 62 * BAR

    stored = [
        Term("outlet lag", 3.0, 10.0),
        Term("receiver", 1.2, 1.0, 0.0),
        Term("receiver's liquid", 0.0, 0.7, 50.0),
    ]
    return Equation(
        "flash gas",
        [*inflow, *eq.IT, *eq.RECEIVER_VALVE, *liquid, *stored],
        values,
        eq.flow,
        holds,
        quiet=0.0015,
        restless=0.03,
        wander=0.001,
        surplus="less flash gas leaves the receiver than the readings imply",
        deficit="more flash gas leaves the receiver than the readings imply",
        haze=lambda s: 0.02 * s.bubbly,
    )


def _needs(layout: Layout) -> list[str]:
    way_out = "it_compressor" if "it_compressor" in layout.seen else "receiver_valve"
    return ["T_gc_out", "p_gc", "p_rec", "hp_valve", way_out]


FLASH_GAS = Declared("flash gas", _needs, _build, ("it_compressor", "receiver_valve", "p_mt"))
