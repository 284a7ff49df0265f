"""Lowering rumoca's expressions to scalars. An array becomes a NumPy array of expressions."""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from harness._export._embedded import _model
from harness._export._embedded._model import Apply, Expression, Lookup, Unsupported, symbols
from harness._export._embedded._sources import Node, Sources

Value = Any  # an Expression, or an object array of them

_ARITHMETIC: dict[str, Callable[[Expression, Expression], Expression]] = {
    "Add": _model.add,
    "Sub": _model.subtract,
    "Mul": _model.multiply,
    "Div": _model.divide,
    "Exp": lambda a, b: Apply("pow", (a, b)),
    "And": lambda a, b: Apply("&&", (a, b)),
    "Or": lambda a, b: Apply("||", (a, b)),
}
_RELATIONS = {
    "Lt": ("<", operator.lt),
    "Le": ("<=", operator.le),
    "Gt": (">", operator.gt),
    "Ge": (">=", operator.ge),
    "Eq": ("==", operator.eq),
    "Neq": ("!=", operator.ne),
}
_ELEMENTARY = "sqrt exp log log10 sin cos tan asin acos atan atan2 sinh cosh tanh"
_CONTINUOUS = {name: name for name in _ELEMENTARY.split()} | {"abs": "fabs", "sign": "signum"}
_STEPWISE = {
    "floor": "floor",
    "integer": "round_down",
    "ceil": "ceil",
    "div": "quotient",
    "mod": "modulo",
    "rem": "fmod",
}
_NO_EVENTS = "Wrap it in noEvent(), or use a smooth limit."


def elementwise(function: Callable[..., Expression], *values: Value) -> Value:
    return np.frompyfunc(function, len(values), 1)(*values)


def scalars(value: Value) -> list[Expression]:
    return list(value.flat) if isinstance(value, np.ndarray) else [value]


def c_name(function: Node) -> str:
    return f"f{function['instance_id']}_{_identifier(function['name'].rpartition('.')[2])}"


def _identifier(name: str) -> str:
    return "".join(letter if letter.isascii() and letter.isalnum() else "_" for letter in name)


class Lowering:
    """Turns expression nodes into expressions. A subclass says what a name means."""

    def __init__(self, flat: Node, sources: Sources, tables: dict[tuple[float, ...], int]) -> None:
        self.flat = flat
        self.sources = sources
        self.tables = tables
        self.functions = {node["instance_id"]: node for node in flat["functions"].values()}
        self._events_allowed = False

    def resolve(self, name: str, place: str) -> Value:
        raise NotImplementedError

    def varies(self, name: str) -> bool:
        """Whether a relation on this name would be an event."""
        return False

    def lower(self, node: Node) -> Value:
        ((kind, body),) = node.items()
        match kind:
            case "Literal":
                (value,) = body["value"].values()
                if isinstance(value, str):
                    raise self.refuse("a String", body)
                return float(value)
            case "VarRef":
                value = self.resolve(body["name"]["name"], self.sources.place(body["span"]))
                return self._index(value, body)
            case "Index":
                return self._index(self.lower(body["base"]), body)
            case "Array" if body["kind"] == "Array":
                return np.array([self.lower(item) for item in body["elements"]], dtype=object)
            case "Range":
                step = self.integer(body["step"], body) if body.get("step") else 1
                first, last = self.integer(body["start"], body), self.integer(body["end"], body)
                return np.arange(first, last + step / 2, step).astype(object)
            case "Unary":
                return self._unary(body)
            case "Binary":
                return self._binary(body)
            case "If":
                return self._choose(body["branches"], body["else_branch"])
            case "BuiltinCall":
                return self._builtin(body)
            case "FunctionCall":
                return self._call(body)
            case "FieldAccess":
                return Apply("." + body["field"], (self.lower(body["base"]),))
        raise self.refuse(f"an expression of the kind {kind}", body)

    def lower_without_events(self, node: Node) -> Value:
        before, self._events_allowed = self._events_allowed, True
        try:
            return self.lower(node)
        finally:
            self._events_allowed = before

    def integer(self, node: Node, context: Node) -> int:
        value = self.lower(node)
        if not isinstance(value, float):
            raise self.refuse("a size or range that is not known at export", context)
        return round(value)

    def refuse(self, construct: str, node: Node, advice: str = "") -> Unsupported:
        return Unsupported(construct, self.sources.place(node["span"]), advice)

    def _check_no_event(self, construct: str, values: list[Value], node: Node) -> None:
        names = (name for value in values for item in scalars(value) for name in symbols(item))
        if not self._events_allowed and any(map(self.varies, names)):
            raise self.refuse(f"the event that `{construct}` triggers", node, _NO_EVENTS)

    def _unary(self, node: Node) -> Value:
        value = self.lower(node["rhs"])
        if node["op"] == "Not":
            return float(not value) if isinstance(value, float) else Apply("!", (value,))
        return elementwise(_model.negate, value) if "Minus" in node["op"] else value

    def _binary(self, node: Node) -> Value:
        a, b = self.lower(node["lhs"]), self.lower(node["rhs"])
        if node["op"] in _RELATIONS:
            sign, holds = _RELATIONS[node["op"]]
            self._check_no_event(sign, [a, b], node)
            known = isinstance(a, float) and isinstance(b, float)
            return float(holds(a, b)) if known else Apply(sign, (a, b))
        if node["op"] == "Mul" and np.ndim(a) and np.ndim(b):
            products = elementwise(_model.multiply, a[..., None] if b.ndim == 2 else a, b)
            return np.frompyfunc(_model.add, 2, 1).reduce(products, axis=a.ndim - 1)
        if node["op"] == "Exp" and np.ndim(a):
            raise self.refuse("the power of a matrix", node)
        return elementwise(_ARITHMETIC[node["op"].removesuffix("Elem")], a, b)

    def _choose(self, branches: Node, otherwise: Node) -> Value:
        if not branches:
            return self.lower(otherwise)
        (condition_node, value), *rest = branches
        condition = self.lower(condition_node)
        if isinstance(condition, float):
            return self.lower(value) if condition else self._choose(rest, otherwise)
        choices = self.lower(value), self._choose(rest, otherwise)
        return elementwise(lambda yes, no: Apply("if", (condition, yes, no)), *choices)

    def _builtin(self, node: Node) -> Value:
        name = node["function"][0].lower() + node["function"][1:]
        nodes = node["args"]
        if name == "noEvent":
            return self.lower_without_events(nodes[0])
        if name in ("smooth", "homotopy"):
            return self.lower(nodes[name == "smooth"])
        if name in ("fill", "zeros", "ones"):
            value = self.lower(nodes[0]) if name == "fill" else float(name == "ones")
            shape = [self.integer(size, node) for size in nodes[name == "fill" :]]
            return np.full([*shape, *np.shape(value)], value, dtype=object)
        values = [self.lower(argument) for argument in nodes]
        if name == "der":
            return elementwise(lambda state: self.derivative(state, node), values[0])
        if name == "size" and len(values) == 2:
            return float(np.shape(values[0])[round(values[1]) - 1])
        if name in ("sum", "product"):
            combine, empty = (_model.add, 0.0) if name == "sum" else (_model.multiply, 1.0)
            return functools.reduce(combine, [empty, *scalars(values[0])])
        if name in ("min", "max"):
            items = [item for value in values for item in scalars(value)]
            return functools.reduce(lambda a, b: Apply(name + "imum", (a, b)), items)
        if name in _STEPWISE:
            self._check_no_event(f"{name}()", values, node)
        if function := _CONTINUOUS.get(name) or _STEPWISE.get(name):
            return elementwise(lambda *arguments: Apply(function, arguments), *values)
        raise self.refuse(f"`{name}()`", node)

    def derivative(self, state: Expression, node: Node) -> Expression:
        if not isinstance(state, _model.Symbol) or state.name.startswith("der("):
            raise self.refuse("`der()` of an expression", node, "Give the expression a variable.")
        return _model.Symbol(f"der({state.name})") if self.varies(state.name) else 0.0

    def _call(self, node: Node) -> Value:
        resolved = node["name"]["resolved_function"]
        if resolved is None:
            raise self.refuse(f"`{node['name']['name']}()`", node)
        function = c_name(self.functions[resolved["instance_id"]])
        values = [self.lower(argument) for argument in node["args"]]
        return elementwise(lambda *arguments: Apply(function, arguments), *values)

    def _index(self, array: Value, node: Node) -> Value:
        indices = [self.subscript(subscript) for subscript in node["subscripts"]]
        if not any(isinstance(index, _model.Symbol | Apply | Lookup) for index in indices):
            for axis, index in reversed(list(enumerate(indices))):
                if index is not None:
                    array = np.take(array, np.asarray(index, dtype=int) - 1, axis)
            return array
        is_table = all(isinstance(item, float) for item in array.flat)
        if (
            not is_table
            or len(indices) != array.ndim
            or any(i is None or np.ndim(i) for i in indices)
        ):
            raise self.refuse("a computed index into anything but a constant table", node)
        offset: Expression = 0.0
        for size, index in zip(array.shape, indices, strict=True):
            offset = _model.add(_model.multiply(offset, float(size)), _model.subtract(index, 1.0))
        return Lookup(self.tables.setdefault(tuple(array.flat), len(self.tables)), offset)

    def subscript(self, node: Node) -> Value:
        if "Index" in node:
            return float(node["Index"]["value"])
        return self.lower(node["Expr"]["expr"]) if "Expr" in node else None
