"""A flat model of scalars: what the exporter's stages hand to each other."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from harness._errors import InputError


class Unsupported(InputError):
    """Valid Modelica that the embedded exporter cannot translate."""

    def __init__(self, construct: str, place: str, advice: str = "") -> None:
        message = f"{place}: the embedded exporter does not support {construct}"
        super().__init__(f"{message}. {advice}" if advice else message)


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
    """An element of a constant table, at a computed offset from its start."""

    table: int
    offset: "Expression"


Expression = float | Symbol | Apply | Lookup
TIME = Symbol("time")


def symbols(expression: Expression) -> Iterator[str]:
    """The names that an expression reads."""
    match expression:
        case Symbol(name):
            yield name
        case Apply(_, arguments):
            for argument in arguments:
                yield from symbols(argument)
        case Lookup(_, offset):
            yield from symbols(offset)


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
    return a if a == 0 or b == 1 else negate(a) if b == -1 else Apply("/", (a, b))


Role = Literal["parameter", "calculatedParameter", "input", "output", "local"]


@dataclass
class Variable:
    name: str
    role: Role
    place: str
    description: str = ""
    unit: str = ""
    start: Expression = 0.0
    fixed: bool = False
    limits: dict[str, float] = field(default_factory=dict)  # min, max and nominal


@dataclass(frozen=True)
class Equation:
    residual: Expression
    place: str


@dataclass(frozen=True)
class Assertion:
    condition: Expression
    message: str


@dataclass
class FlatModel:
    name: str
    variables: dict[str, Variable]
    bindings: list[Equation]  # of the calculated parameters
    equations: list[Equation]
    initial_equations: list[Equation]
    assertions: list[Assertion]
    declarations: str  # tables, records and functions, in C
