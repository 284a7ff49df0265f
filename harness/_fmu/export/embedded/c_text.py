"""Expressions as C."""

import math
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

from harness._fmu.export.embedded.model import Apply, Expression, Lookup, Symbol


def c_text(
    expression: Expression,
    name_of: Callable[[str], str],
    computed: Mapping[str, str] | None = None,
    integers: Collection[str] = (),
) -> str:
    """`name_of` gives a symbol's C name, and `computed` the variable that holds a call's result.

    Arithmetic is in doubles. Only a table's index uses the `integers` as they are: converting
    each would double the time that a spline takes.
    """

    def is_whole(node: Expression) -> bool:
        return isinstance(node, float) or (isinstance(node, Symbol) and node.name in integers)

    def whole(node: Expression) -> str:
        match node:
            case Symbol(name) if name in integers:
                return name_of(name)
            case Apply("+", (a, b)) if is_whole(a) and is_whole(b):
                return f"({whole(a)} + {whole(b)})"
            case float():
                return f"({round(node)})"
        return f"whole({text(node)})"

    def text(node: Expression) -> str:
        match node:
            case Symbol(name):
                return f"(double){name_of(name)}" if name in integers else name_of(name)
            case Lookup(table, shape, indices):
                offset = "0"
                for size, index in zip(shape, indices, strict=True):
                    offset = f"({offset}) * {size} + OFFSET({whole(index)}, {size})"
                return f"ELEMENT(table{table}, {offset})"
            case Apply(operator, (record,)) if operator.startswith("."):
                call = text(record)
                return f"{(computed or {}).get(call, call)}.{field_name(operator[1:])}"
            case Apply("if", (condition, yes, no)):
                return f"({text(condition)} ? {text(yes)} : {text(no)})"
            case Apply(operator, arguments) if operator[0].isalpha():
                return f"{operator}({', '.join(map(text, arguments))})"
            case Apply(operator, (operand,)):
                return f"({operator}{text(operand)})"
            case Apply("+", (a, Apply("-", (b,)))):
                return f"({text(a)} - {text(b)})"
            case Apply("/", (a, b)):
                return f"({text(a)} / DIVISOR({text(b)}))"
            case Apply(operator, (a, b)):
                return f"({text(a)} {operator} {text(b)})"
        assert isinstance(node, float)
        return c_number(node)

    return text(expression)


def field_name(name: str) -> str:
    """A local or a record's field, kept apart from C's own words."""
    return "".join(c if c.isascii() and c.isalnum() else f"_{ord(c):x}_" for c in name) + "_"


def c_number(value: float) -> str:
    text = repr(value) if math.isfinite(value) else repr(value).replace("inf", "INFINITY").upper()
    return f"({text})" if text.startswith("-") else text


def short_place(place: str) -> str:
    """Without the folder, so that the same source gives the same FMU anywhere."""
    return Path(place).name


def c_place(place: str) -> str:
    """Lines that name the place in the messages of the operations after them."""
    return f"#undef HERE\n#define HERE {c_string(f' ({short_place(place)})')}\n"


def c_string(text: str) -> str:
    plain = (chr(b) if 32 <= b < 127 and b not in b'"\\?' else f"\\{b:03o}" for b in text.encode())
    return '"' + "".join(plain) + '"'
