"""Modelica's scalar operators and functions: their values at export, and their names in C."""

import contextlib
import math
import operator
from collections.abc import Callable, Mapping

from harness._fmu.export.embedded import model as _model
from harness._fmu.export.embedded.model import Apply, Expression, Symbol

RELATIONS = ("<", "<=", ">", ">=", "==", "!=")
# Those in capitals are macros of `runtime/builtins.h`, which fail outside their domains.
CONTINUOUS = {
    **{
        name: name for name in ("exp", "sin", "cos", "tan", "atan", "atan2", "sinh", "cosh", "tanh")
    },
    **{name: name.upper() for name in ("sqrt", "log", "log10", "asin", "acos")},
    "abs": "fabs",
    "sign": "signum",
}
STEPWISE = {
    "floor": "floor",
    "integer": "round_down",
    "ceil": "ceil",
    "div": "DIV",
    "mod": "MOD",
    "rem": "REM",
}

_ARITHMETIC: dict[str, Callable[..., Expression]] = {
    "+": _model.add,
    "-": _model.negate,
    "*": _model.multiply,
    "/": _model.divide,
}
_VALUES: dict[str, Callable[..., float]] = {
    **{c: getattr(math, name) for name, c in CONTINUOUS.items() if hasattr(math, name)},
    "fabs": abs,
    "signum": lambda x: (x > 0) - (x < 0),
    "floor": math.floor,
    "round_down": math.floor,
    "ceil": math.ceil,
    "DIV": lambda a, b: math.trunc(a / b),
    "MOD": lambda a, b: a - math.floor(a / b) * b,
    "REM": lambda a, b: a - math.trunc(a / b) * b,
    "POW": math.pow,
    "MIN": min,
    "MAX": max,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "!": operator.not_,
    "&&": lambda a, b: a and b,
    "||": lambda a, b: a or b,
}


def apply(name: str, *arguments: Expression) -> Expression:
    """The operation, or its value where that is known.

    One without a value is left for the FMU, where it fails only if it is reached.
    """
    if name in _ARITHMETIC:
        return _ARITHMETIC[name](*arguments)
    if name == "if" and isinstance(arguments[0], float):
        return arguments[1 if arguments[0] else 2]
    if name in _VALUES and all(isinstance(a, float) and not math.isnan(a) for a in arguments):
        with contextlib.suppress(ArithmeticError, ValueError):
            return float(_VALUES[name](*arguments))
    return Apply(name, arguments)


def substitute(expression: Expression, values: Mapping[str, Expression]) -> Expression:
    """With each name in `values` replaced, in what it is replaced by too."""
    match expression:
        case Symbol(name) if name in values:
            others = {key: value for key, value in values.items() if key != name}
            return substitute(values[name], others)
        case Apply(name, arguments):
            return apply(name, *(substitute(argument, values) for argument in arguments))
    return expression
