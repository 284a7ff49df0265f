"""Lowering rumoca's expressions to scalars. An array becomes a NumPy array of expressions."""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np

from harness._common.errors import InputError
from harness._fmu.export.embedded import model as _model
from harness._fmu.export.embedded.model import Expression, Lookup, Unsupported, symbols
from harness._fmu.export.embedded.operators import CONTINUOUS, RELATIONS, STEPWISE, apply
from harness._fmu.export.embedded.sources import Node, Sources
from harness._fmu.export.tokens import level

Value = Any  # an Expression, or an object array of them
Events = Literal["refused", "smooth", "none"]

LONGEST_RANGE = 1_000_000
_BINARY = {"Add": "+", "Mul": "*", "Div": "/", "Exp": "POW", "And": "&&", "Or": "||", **RELATIONS}


def elementwise(function: Callable[..., Expression], *values: Value) -> Value:
    with np.errstate(all="ignore"):  # an operation without a value is reported by the FMU
        return np.frompyfunc(function, len(values), 1)(*values) if values else function()


def scalars(value: Value) -> list[Expression]:
    return list(value.flat) if isinstance(value, np.ndarray) else [value]


def c_name(function: Node) -> str:
    return f"f{function['instance_id']}_{_identifier(function['name'].rpartition('.')[2])}"


def _identifier(name: str) -> str:
    return "".join(letter if letter.isascii() and letter.isalnum() else "_" for letter in name)


def _outline(value: Value) -> tuple[tuple[int, ...], set[str]]:
    """What a settable parameter cannot change: a size, and which variables are states."""
    names = (name for item in scalars(value) for name in symbols(item))
    return np.shape(value), {name for name in names if name.startswith("der(")}


def steps(first: float, step: float, last: float) -> list[float]:
    """`first:step:last`, as section 10.4.3 of the specification defines it."""
    return [float(first + i * step) for i in range(math.floor((last - first) / step) + 1)]


class Lowering:
    """Turns expression nodes into expressions. A subclass says what a name means."""

    def __init__(self, flat: Node, sources: Sources, tables: dict[tuple[float, ...], int]) -> None:
        self.flat = flat
        self.sources = sources
        self.tables = tables
        self.functions = {node["instance_id"]: node for node in flat["functions"].values()}
        self.indices: dict[str, float] = {}  # of the loops around the expression at hand
        self.events: Events = "refused"

    def resolve(self, name: str, node: Node) -> Value:
        raise NotImplementedError

    def varies(self, name: str) -> bool:
        """Whether a relation on this name would be an event."""
        return False

    def is_fixed(self, expression: Expression) -> bool:
        """Whether it depends on parameters alone."""
        return False

    def event_advice(self) -> str:
        return ""

    def at_export(self, node: Node) -> Value:
        """With what is known at export filled in."""
        return self.lower(node)

    @contextlib.contextmanager
    def having(self, **settings: Any) -> Iterator[None]:
        before = {name: getattr(self, name) for name in settings}
        vars(self).update(settings)
        try:
            yield
        finally:
            vars(self).update(before)

    def lower(self, node: Node) -> Value:
        ((kind, body),) = node.items()
        match kind:
            case "Literal":
                (value,) = body["value"].values()
                if isinstance(value, str):
                    raise self.refuse("a String", body)
                return float(value)
            case "VarRef":
                name = body["name"]["name"]
                value = self.indices[name] if name in self.indices else self.resolve(name, body)
                return self._index(value, body)
            case "Index":
                return self._index(self.lower(body["base"]), body)
            case "Array":
                return self._array(body)
            case "ArrayComprehension" if len(body["indices"]) == 1:
                return self._stack(list(self._repeat(body)), body)
            case "Range":
                return self._range(body)
            case "Unary":
                sign = "!" if body["op"] == "Not" else "-" if "Minus" in body["op"] else ""
                operand = self.lower(body["rhs"])
                return self._each(sign, [operand], body) if sign else operand
            case "Binary":
                return self._binary(body)
            case "If":
                return self._choose(body["branches"], body)
            case "BuiltinCall":
                return self._builtin(body)
            case "FunctionCall":
                return self._call(body)
            case "FieldAccess":
                base = self.lower(body["base"])
                return self._each("." + body["field"], [base], body)
        raise self.refuse(f"an expression of the kind {kind}", body)

    def lower_without_events(self, node: Node) -> Value:
        with self.having(events="none"):
            return self.lower(node)

    def number(self, node: Node, context: Node) -> float:
        value = self.at_export(node)
        if not isinstance(value, float):
            raise self.refuse("a size, range or level that is not known at export", context)
        return value

    def refuse(self, construct: str, node: Node, advice: str = "") -> Unsupported:
        return Unsupported(construct, self.sources.place(node["span"]), advice)

    def invalid(self, problem: str, node: Node) -> InputError:
        return InputError(f"{self.sources.place(node['span'])}: {problem}")

    def same_shape(self, values: list[Value], node: Node) -> None:
        """NumPy would repeat an array where Modelica does not."""
        shapes = {np.shape(value) for value in values}
        if len(shapes) > 1:
            sizes = " and ".join(str(list(shape)) for shape in sorted(shapes))
            raise self.invalid(f"the sizes {sizes} do not match", node)

    def _each(self, operator: str, values: list[Value], node: Node) -> Value:
        self.same_shape([value for value in values if np.ndim(value)], node)
        return elementwise(functools.partial(apply, operator), *values)

    def _check_no_event(self, construct: str, values: list[Value], node: Node) -> None:
        names = {name for value in values for item in scalars(value) for name in symbols(item)}
        # A tool may leave out the events inside smooth(), but a pulse in time would go unseen.
        is_free = self.events == "none" or (self.events == "smooth" and "time" not in names)
        if not is_free and any(map(self.varies, names)):
            raise self.refuse(f"the event that `{construct}` triggers", node, self.event_advice())

    def _stack(self, items: list[Value], node: Node) -> Value:
        self.same_shape(items, node)
        return np.array(items, dtype=object)

    def _array(self, node: Node) -> Value:
        items = [self.lower(item) for item in node["elements"]]
        if node["kind"] == "Array":
            return self._stack(items, node)
        # In [a, b; c, d], scalars and vectors count as matrices of one column.
        matrices = [
            np.array(item, dtype=object).reshape((*np.shape(item), 1, 1)[: max(np.ndim(item), 2)])
            for item in items
        ]
        try:
            return np.concatenate(matrices, axis=int(node["kind"] == "Horizontal"))
        except ValueError:
            raise self.invalid("the parts of the matrix do not fit together", node) from None

    def _range(self, node: Node) -> Value:
        step = self.number(node["step"], node) if node.get("step") else 1.0
        first, last = self.number(node["start"], node), self.number(node["end"], node)
        if step == 0:
            raise self.invalid("the step of a range is zero", node)
        if not (last - first) / step < LONGEST_RANGE:
            raise self.refuse(f"a range of more than {LONGEST_RANGE:,} elements", node)
        return np.array(steps(first, step, last), dtype=object)

    def _repeat(self, comprehension: Node) -> Iterator[Value]:
        if comprehension.get("filter"):
            raise self.refuse("a filter on an iterator", comprehension)
        names = [index["name"] for index in comprehension["indices"]]
        ranges = [scalars(self.at_export(index["range"])) for index in comprehension["indices"]]
        for point in itertools.product(*ranges):
            with self.having(indices=self.indices | dict(zip(names, point, strict=True))):
                value = self.lower(comprehension["expr"])
            yield value

    def _binary(self, node: Node) -> Value:
        a, b = self.lower(node["lhs"]), self.lower(node["rhs"])
        name = node["op"].removesuffix("Elem")
        if name in RELATIONS:
            self._check_no_event(RELATIONS[name], [a, b], node)
        if node["op"] == "Mul" and np.ndim(a) and np.ndim(b):
            if a.shape[-1] != b.shape[0] or max(a.ndim, b.ndim) > 2:
                raise self.invalid("the sizes of the factors do not match", node)
            products = elementwise(_model.multiply, a[..., None] if b.ndim == 2 else a, b)
            return np.frompyfunc(_model.add, 2, 1).reduce(products, axis=a.ndim - 1, initial=0.0)
        if node["op"] == "Exp" and np.ndim(a):
            raise self.refuse("the power of a matrix", node)
        if node["op"] in ("Add", "Sub"):
            self.same_shape([a, b], node)
        if name == "Sub":
            name, b = "Add", self._each("-", [b], node)
        return self._each(_BINARY[name], [a, b], node)

    def _choose(self, branches: Node, node: Node) -> Value:
        if not branches:
            return self.lower(node["else_branch"])
        (condition_node, value), *rest = branches
        condition = self.lower(condition_node)
        if isinstance(condition, float):
            return self.lower(value) if condition else self._choose(rest, node)
        yes, no = self.lower(value), self._choose(rest, node)
        if _outline(yes) != _outline(no) and self.is_fixed(condition):
            known = self.at_export(condition_node)
            if isinstance(known, float):
                return yes if known else no
        self.same_shape([yes, no], node)
        return self._each("if", [condition, yes, no], node)

    def _builtin(self, node: Node) -> Value:
        name = node["function"][0].lower() + node["function"][1:]
        nodes = node["args"]
        written = self.sources.text(node["span"])
        if written[0].text == name and any(written[i].text == "=" for i in level(written, 2)):
            raise self.invalid(f"{name}() takes no named arguments", node)
        if name == "noEvent":
            return self.lower_without_events(nodes[0])
        if name == "smooth":
            with self.having(events="none" if self.events == "none" else "smooth"):
                return self.lower(nodes[1])
        if name == "homotopy":
            return self.lower(nodes[0])
        if name in ("fill", "zeros", "ones"):
            value = self.lower(nodes[0]) if name == "fill" else float(name == "ones")
            shape = [round(self.number(size, node)) for size in nodes[name == "fill" :]]
            if min(shape) < 0:
                raise self.invalid(f"a size in {name}() is negative", node)
            return np.full([*shape, *np.shape(value)], value, dtype=object)
        if name in ("sum", "product", "min", "max"):
            return self._reduce(name, node)
        values = [self.lower(argument) for argument in nodes]
        if name == "der":
            return elementwise(lambda state: self._derivative(state, node), values[0])
        if name == "size" and len(values) == 2:
            sizes = np.array([float(size) for size in np.shape(values[0])], dtype=object)
            return self._take(sizes, self.number(nodes[1], node), 0, node)
        if name in STEPWISE:
            self._check_no_event(f"{name}()", values, node)
        if function := CONTINUOUS.get(name) or STEPWISE.get(name):
            return self._each(function, values, node)
        raise self.refuse(f"`{name}()`", node)

    def _reduce(self, name: str, node: Node) -> Value:
        first, *others = node["args"]
        if others:
            items = [self.lower(argument) for argument in node["args"]]
        elif "ArrayComprehension" in first:
            items = list(self._repeat(first["ArrayComprehension"]))
        elif "Array" in first and self._has_iterator(node):
            items = [self.lower(item) for item in first["Array"]["elements"]]
        else:
            items = scalars(self.lower(first))
        if name != "sum" and any(map(np.ndim, items)):
            raise self.invalid(f"{name}() takes scalars here", node)
        if name in ("sum", "product"):
            items.insert(0, float(name == "product"))
        elif not items:
            raise self.refuse(f"`{name}()` of an empty array", node)
        operator = {"sum": "+", "product": "*"}.get(name, name.upper())
        return functools.reduce(lambda a, b: self._each(operator, [a, b], node), items)

    def _has_iterator(self, call: Node) -> bool:
        """sum(x for ...) adds arrays to an array, and sum({x for ...}) to a scalar."""
        written = self.sources.text(call["span"])
        return any(written[i].text == "for" for i in level(written, 2))

    def _derivative(self, state: Expression, node: Node) -> Expression:
        is_variable = isinstance(state, _model.Symbol) and not state.name.startswith("der(")
        if not is_variable or state == _model.TIME:
            raise self.refuse("`der()` of an expression", node, "Give the expression a variable.")
        (name,) = symbols(state)
        return _model.Symbol(f"der({name})") if self.varies(name) else 0.0

    def _call(self, node: Node) -> Value:
        resolved = node["name"]["resolved_function"]
        if resolved is None:
            raise self.refuse(f"`{node['name']['name']}()`", node)
        function = c_name(self.functions[resolved["instance_id"]])
        return self._each(function, [self.lower(argument) for argument in node["args"]], node)

    def _index(self, array: Value, node: Node) -> Value:
        indices = [self.subscript(subscript) for subscript in node["subscripts"]]
        if len(indices) > np.ndim(array):
            raise self.refuse("these subscripts", node)
        if all(isinstance(i, float | None) for index in indices for i in scalars(index)):
            for axis, index in reversed(list(enumerate(indices))):
                if index is not None:
                    array = self._take(array, index, axis, node)
            return array
        is_table = array.size and all(isinstance(item, float) for item in array.flat)
        if (
            not is_table
            or len(indices) != array.ndim
            or any(i is None or np.ndim(i) for i in indices)
        ):
            raise self.refuse("a computed index into anything but a constant table", node)
        table = self.tables.setdefault(tuple(array.flat), len(self.tables))
        return Lookup(table, array.shape, tuple(indices))

    def _take(self, array: Value, index: Value, axis: int, node: Node) -> Value:
        for i in np.ravel(index):
            if i not in range(1, array.shape[axis] + 1):
                raise self.invalid(f"the index {i:g} is outside 1:{array.shape[axis]}", node)
        return np.take(array, np.asarray(index, dtype=int) - 1, axis)

    def subscript(self, node: Node) -> Value:
        if "Index" in node:
            return float(node["Index"]["value"])
        return self.lower(node["Expr"]["expr"]) if "Expr" in node else None
