"""How an equation is declared, and the terms that several have in common."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from controllers._residuals.rack.state import Layout, State

SIDES = ("high", "mt", "lt")
RUNNING = 0.03  # the least flow at which a rack of compressors says something of its suction line


class Term(NamedTuple):
    """A size that multiplies one value, with what is known of it on any booster.

    Equations that name the same size share it. With `stored`, the value's rate of change is taken;
    a positive one is the time constant, in s, by which that rate lags.
    """

    size: str
    guess: float
    doubt: float
    stored: float | None = None


class Equation(NamedTuple):
    """The sum of its terms is zero. Errors are shares of `scale`.

    `quiet` is the least error that is granted, `restless` that for each unit by which the plant
    is on the move, and `wander` how far it may creep in an hour and be learnt.
    """

    name: str
    terms: Sequence[Term]
    values: Callable[[State], list[float]]
    scale: Callable[[State], float]
    holds: Callable[[State], bool]
    quiet: float
    restless: float
    wander: float
    surplus: str  # what a positive sum means, as a clause
    deficit: str
    side: str = SIDES[0]  # whose moves upset it
    haze: Callable[[State], float] = lambda state: 0.0  # an error that no reading can rule out
    by_air: float = 0.0  # share of the air side's error, which also spoils the gas cooler's profile
    # Where terms are nearly alike, hours at one load would fit their sizes to the sensors' noise, and
    # fail at the next. Lessons that are neither doubtful nor surprising then teach only the offset.
    needs_news: bool = False


class Declared(NamedTuple):
    """`build` is called where the signals in `needs` are there; those in `wants` make it better."""

    name: str
    needs: Callable[[Layout], Sequence[str]]
    build: Callable[[Layout], Equation]
    wants: Sequence[str] = ()


ONE = Term("one", 1.0, 0.0)
MT = (ONE, Term("mt filling", 0.0, 0.015))
IT = (Term("it", 0.35, 0.25), Term("it filling", 0.0, 0.006))
LT = Term("lt", 0.13, 0.08)


def stepper(name: str, size: float) -> list[Term]:
    return [
        Term(name, size, 0.8 * size),
        Term(f"{name} curve", 0.4 * size, 0.8 * size),
        Term(f"{name} seat", 0.0, 0.03 * size),
        Term(f"{name} play", 0.0, 1.5 * size),
        Term(f"{name} lag", 0.0, 6 * size),
    ]


HP_VALVE, RECEIVER_VALVE = stepper("hp_valve", 1.0), stepper("receiver_valve", 0.5)


def expansion_valves(names: list[str], size: float, kind: str) -> list[Term]:
    each = size / len(names)
    return [*(Term(name, each, 0.8 * each) for name in names), Term(f"{kind} curve", 0.0, each / 2)]


def fed(state: State, names: list[str], feed: float) -> list[float]:
    """The values for `expansion_valves`."""
    openings = [state.point[name] for name in names]
    return [*(feed * u for u in openings), feed * sum(u * u for u in openings)]


def times(factor: float, values: list[float]) -> list[float]:
    return [factor * value for value in values]


def compressed(state: State, by_mt: float = 1.0, by_it: float = 1.0) -> list[float]:
    """The values for MT and IT."""
    mt, it = by_mt * state.mt, by_it * state.it
    return [mt, mt * state.ratio_mt, it, it * state.ratio_it]


def flow(state: State) -> float:
    return state.flow
