"""A flat model of scalars: what the exporter's stages hand to each other."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from harness._common.errors import InputError


class Unsupported(InputError):
    """Valid Modelica that the embedded exporter cannot translate."""

    def __init__(self, construct: str, place: str, advice: str = "") -> None:
        sentences = [
            f"{place}: the embedded exporter does not support {construct}.",
            advice,
            "For the whole language, install OpenModelica and use --exporter openmodelica.",
        ]
        super().__init__(" ".join(filter(None, sentences)))


@dataclass(frozen=True)
class Symbol:
    """A scalar variable, or the derivative of one under the name `der(x)`."""

    name: str


@dataclass(frozen=True)
class Apply:
    """An operator, a C function, `if`, or a field (`.name`) of a record."""

    operator: str
    arguments: tuple["Expression", ...]


@dataclass(frozen=True)
class Lookup:
    """An element of a constant table, at computed indices that count from 1."""

    table: int
    sizes: tuple[int, ...]
    indices: tuple["Expression", ...]


Expression = float | Symbol | Apply | Lookup
TIME = Symbol("time")
IS_INITIAL = Symbol("initial()")


def was_set(name: str) -> Symbol:
    """Whether the importer has given the variable a value."""
    return Symbol(f"set({name})")


def symbols(expression: Expression) -> Iterator[str]:
    """The names that an expression reads."""
    match expression:
        case Symbol(name):
            yield name
        case Apply(_, arguments) | Lookup(_, _, arguments):
            for argument in arguments:
                yield from symbols(argument)


def negate(a: Expression) -> Expression:
    match a:
        case float():
            return 0.0 - a
        case Apply("-", (inner,)):
            return inner
    return Apply("-", (a,))


def add(a: Expression, b: Expression) -> Expression:
    if isinstance(a, float) and isinstance(b, float):
        return a + b
    return b if a == 0 else a if b == 0 else Apply("+", (a, b))


def subtract(a: Expression, b: Expression) -> Expression:
    return add(a, negate(b))


def multiply(a: Expression, b: Expression) -> Expression:
    if isinstance(a, float) and isinstance(b, float):
        return a * b
    if a == 0 or b == 0:
        return 0.0
    return b if a == 1 else a if b == 1 else Apply("*", (a, b))


def divide(a: Expression, b: Expression) -> Expression:
    if isinstance(a, float) and isinstance(b, float) and b != 0:
        return a / b
    return a if b == 1 else negate(a) if b == -1 else Apply("/", (a, b))


Role = Literal["parameter", "calculatedParameter", "input", "output", "local"]
Effect = Literal["FAIL", "WARN", "STOP", "STOP_AT_ONSET"]


@dataclass
class Variable:
    name: str
    role: Role
    place: str
    type: str = "Real"  # or Integer, or Boolean
    description: str = ""
    unit: str = ""
    is_difference: bool = False
    start: Expression = 0.0
    has_start: bool = False
    default: float = 0.0  # the start of an input or a parameter, while no parameter is set
    fixed: bool = False
    nominal: Expression = 0.0
    limits: dict[str, float] = field(default_factory=dict)  # min, max and nominal, if numbers


@dataclass(frozen=True)
class Equation:
    residual: Expression
    place: str


@dataclass(frozen=True)
class Check:
    """An `assert` or a `terminate`."""

    applies: Expression
    effect: Effect
    message: tuple[str | tuple[str, Expression], ...]  # text, and numbers with their printf formats
    place: str


@dataclass
class FlatModel:
    name: str
    variables: dict[str, Variable]
    bindings: list[Equation]  # of the calculated parameters
    equations: list[Equation]
    initial_equations: list[Equation]
    checks: list[Check]
    declarations: str  # tables, records and functions, in C
