"""A coil that runs without pause: the heat that its valve's flow takes up comes from the air."""

import functools

from controllers._residuals.rack import equation as eq
from controllers._residuals.rack.equation import Declared, Equation, Term
from controllers._residuals.rack.state import CP_VAPOUR, LATENT, Layout, State

GAP = 15.0  # K; the unit of the air's excess over the boiling point
DRY_LENGTH = 0.3  # of that excess, which each kelvin of superheat costs


def _build(kind: str, layout: Layout) -> Equation:
    valve, air, reading = f"{kind}_valve", f"T_{kind}", f"sh_{kind}"

    def heat(s: State) -> float:
        feed, boiling = (
            (s.cooler_feed, s.boiling_mt) if kind == "cooler" else (s.freezer_feed, s.boiling_lt)
        )
        gain = boiling.h_vapour + CP_VAPOUR * s.point[reading] - s.receiver.h_liquid
        return s.point[valve] * feed * gain / LATENT

    def values(s: State) -> list[float]:
        point, taken = s.point, heat(s)
        T_boiling = (s.boiling_mt if kind == "cooler" else s.boiling_lt).T
        gap, dry = (point[air] - T_boiling) / GAP, point[reading] / GAP
        passed = (1 - point.get(f"iced {kind}", 0.0)) * (gap - DRY_LENGTH * dry)
        return [taken, taken * point[valve], -passed, dry, -1.0, dry, T_boiling / GAP, taken]

    terms = [
        Term(f"{kind} coil's valve curve", 0.0, 0.3),
        Term(f"{kind} coil", 0.45, 0.4),
        Term(f"{kind} dry length", 0.0, 0.08),
        Term(f"{kind} coil's offset", 0.0, 0.03),
        Term(f"{kind} liquid", 0.0, 10.0, 0.0),
        Term(f"{kind} metal", 0.0, 10.0, 0.0),
        Term(f"{kind} filling", 0.0, 20.0, 30.0),
    ]
    return Equation(
        f"{kind} coil",
        [eq.ONE, *terms],
        values,
        heat,
        lambda s: s.point[valve] > 0.03 and not s.point.get(f"{kind}_defrost", 0) > 0,
        quiet=0.01,
        restless=0.15,
        wander=0.01,
        surplus=f"the {kind}'s valve feeds more than its air could boil",
        deficit=f"the {kind} takes up less heat than its air should give",
        side="mt" if kind == "cooler" else "lt",
    )


def _declared(kind: str, pressure: str) -> Declared:
    needs = f"{kind}_valve", f"T_{kind}", f"sh_{kind}", pressure, "p_rec"
    return Declared(f"{kind} coil", lambda layout: needs, functools.partial(_build, kind))


COOLER_COIL, FREEZER_COIL = _declared("cooler", "p_mt"), _declared("freezer", "p_lt")
