"""The charge: what is not in the gas cooler is in the receiver."""

from controllers._residuals.rack import equation as eq
from controllers._residuals.rack.equation import Declared, Equation, Term
from controllers._residuals.rack.state import Layout, State

RHO_LIQUID = 900.0


def _values(s: State) -> list[float]:
    level, phases = s.point["level_rec"] + s.point.get("leaked", 0.0), s.receiver
    held = level * phases.rho_liquid + (1 - level) * phases.rho_vapour
    return [held / RHO_LIQUID, s.profile.density / RHO_LIQUID, -1.0]


def _build(layout: Layout) -> Equation:
    return Equation(
        "charge",
        [eq.ONE, Term("gas cooler's volume", 0.3, 0.2), Term("charge", 0.65, 0.4)],
        _values,
        lambda s: 1.0,
        lambda s: True,
        quiet=0.012,
        restless=0.05,
        wander=0.002,
        surplus="the receiver holds more liquid than the charge allows",
        deficit="liquid has left the receiver, and is not in the gas cooler",
        by_air=0.3,
    )


INVENTORY = Declared("charge", lambda layout: ("level_rec", "p_rec", "p_gc", "T_gc_out"), _build)
