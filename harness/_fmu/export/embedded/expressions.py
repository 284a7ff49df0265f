"""Lowering Modelica's expressions to scalars. An array becomes a NumPy array of expressions."""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, Literal, TypeVar

import numpy as np

from harness._common.errors import InputError
from harness._fmu.export.embedded.instances import Instance, Scope
from harness._fmu.export.embedded.model import (
    IS_INITIAL,
    TIME,
    Expression,
    Lookup,
    Symbol,
    Unsupported,
    add,
    multiply,
    symbols,
)
from harness._fmu.export.embedded.operators import CONTINUOUS, RELATIONS, STEPWISE, apply
from harness._fmu.export.embedded.syntax import Node, unquoted

Value = Any  # an Expression, a string, the Instance of a record, or an object array of them
T = TypeVar("T")

LONGEST_RANGE = 1_000_000
_OPERATORS = {"^": "POW", "and": "&&", "or": "||", "<>": "!=", "not": "!"}


def shape(value: Value) -> tuple[int, ...]:
    return value.shape if isinstance(value, np.ndarray) else ()


def scalars(value: Value) -> list[Any]:
    return list(value.flat) if isinstance(value, np.ndarray) else [value]


def elementwise(function: Callable[..., Any], *values: Value) -> Value:
    if not any(map(shape, values)):
        return function(*values)
    with np.errstate(all="ignore"):  # an operation without a value is reported by the FMU
        return np.frompyfunc(function, len(values), 1)(*values)


def derivatives_in(value: Value) -> set[str]:
    return {name for item in scalars(value) for name in symbols(item) if name.startswith("der(")}


class Lowering:
    """The operators and built-in functions. `Names` and `Evaluator` add references and calls."""

    scope: Scope

    def __init__(self, switches: set[str]) -> None:
        self.indices: dict[str, Value] = {}  # of the loops around the expression at hand
        self.end: float | None = None  # within a subscript
        self.events: Literal["refused", "smooth", "none"] = "refused"
        self.is_in_check = False  # an `assert` or a `terminate`, or a condition around one
        self.is_fixing = False  # whether a parameter stands for its value
        self.tables: dict[tuple[float, ...], int] = {}
        self.variables: dict[str, Instance] = {}  # by the names of their scalars
        self.switches = switches  # parameters that may decide whether the model can be solved
        self.uses_time = False

    def reference(self, node: Node) -> Value:
        raise NotImplementedError

    def call(self, node: Node) -> Value:
        raise NotImplementedError

    def field(self, record: Value, name: str, node: Node) -> Value:
        raise NotImplementedError

    @contextlib.contextmanager
    def having(self, **settings: Any) -> Iterator[None]:
        before = {name: getattr(self, name, None) for name in settings}
        vars(self).update(settings)
        try:
            yield
        finally:
            vars(self).update(before)

    def is_fixed(self, value: Value) -> bool:
        """Whether it depends on parameters alone."""
        found = (self.variables.get(name) for item in scalars(value) for name in symbols(item))
        return all(variable and "parameter" in variable.prefixes for variable in found)

    def varies(self, name: str) -> bool:
        """Whether a relation on this name would be an event."""
        variable = self.variables.get(name)
        return not variable or (variable.type == "Real" and "parameter" not in variable.prefixes)

    def refuse(self, construct: str, node: Node, advice: str = "") -> Unsupported:
        return Unsupported(construct, self.scope.place(node), advice)

    def invalid(self, problem: str, node: Node) -> InputError:
        return InputError(f"{self.scope.place(node)}: {problem}")

    def lower(self, node: Node) -> Value:
        match node.data, node.children:
            case "number", [text]:
                return float(text)
            case "numbers", [text]:
                return np.array([float(item) for item in text[1:-1].split(",")], dtype=object)
            case "boolean", [text]:
                return float(text == "true")
            case "string", [text]:
                return unquoted(text)
            case "value", [value]:
                return value
            case "scoped", [inner, scope]:
                with self.having(scope=scope):
                    return self.lower(inner)
            case "last_index", _ if self.end is not None:
                return self.end
            case "reference", _:
                return self.reference(node)
            case "call" | "partial_application", _:
                return self.call(node)
            case "indexed", [array, subscripts]:
                return self.index(self.lower(array), subscripts, node)
            case "field", [record, _, name]:
                return self.field(self.lower(record), name, node)
            case "array", items:
                return self.stack([self.lower(item) for item in items], node)
            case "comprehension", [item, iterators]:
                return self._comprehension(item, iterators.children)
            case "matrix", rows:
                return self._matrix(rows, node)
            case "range", [first, second, third]:
                return self._range(first, second if third else None, third or second, node)
            case "unary", [operator, operand]:
                value = self.lower(operand)
                return value if "+" in operator else self.each(operator.lstrip("."), [value], node)
            case "binary", [left, operator, right]:
                return self._binary(operator, self.lower(left), self.lower(right))
            case "conditional", [condition, yes, no]:
                return self._conditional(condition, yes, no)
        raise self.refuse(f"this expression ({node.data.replace('_', ' ')})", node)

    def lower_for_check(self, node: Node) -> Value:
        with self.having(events="none", is_in_check=True):
            return self.lower(node)

    def at_export(self, node: Node) -> Value:
        """With the values of its parameters, which can then no longer be set."""
        with self.having(is_fixing=True):
            return self.lower(node)

    def number(self, node: Node) -> float:
        value = self.at_export(node)
        if not isinstance(value, float):
            raise self.refuse("a size, range or condition that is not known at export", node)
        return value

    def rounds(self, iterators: list[Node]) -> Iterator[dict[str, Value]]:
        """The indices in each round of a loop."""
        if not iterators:
            yield self.indices
            return
        name, values = iterators[0].children
        if values is None:
            raise self.refuse("a loop without `in`", name)
        vector = self.at_export(values)
        if len(shape(vector)) != 1:
            raise self.invalid(f"the range of `{name}` is not a vector", name)
        for value in vector:
            with self.having(indices=self.indices | {name: value}):
                inner = list(self.rounds(iterators[1:]))
            yield from inner

    def choose(
        self, node: Node, condition: Value, both: Callable[[], T], one: Callable[[bool], T]
    ) -> T:
        """Both branches of an `if`, so that its parameters can be set, or else the one that holds."""
        if isinstance(condition, float):
            return one(bool(condition))
        if not self.is_fixed(condition):
            return both()
        self.switches.update(self.variables[name].path for name in symbols(condition))
        with contextlib.suppress(InputError):
            return both()
        return one(bool(self.number(node)))

    def same_shape(self, values: list[Value], node: Node) -> None:
        """NumPy would repeat an array where Modelica does not."""
        if len(shapes := set(map(shape, values))) > 1:
            sizes = " and ".join(str(list(each)) for each in sorted(shapes))
            raise self.invalid(f"the sizes {sizes} do not match", node)

    def stack(self, items: list[Value], node: Node) -> Value:
        self.same_shape(items, node)
        return np.array(items, dtype=object)

    def each(self, operator: str, values: list[Value], node: Node) -> Value:
        self.same_shape([value for value in values if shape(value)], node)
        first = [item for value in values for item in scalars(value)[:1]]
        if operator != "if" and any(isinstance(item, Instance | str) for item in first):
            raise self.refuse(f"`{operator}` of a record or a String", node)
        return elementwise(functools.partial(apply, _OPERATORS.get(operator, operator)), *values)

    def index(self, array: Value, subscripts: list[Node] | None, node: Node) -> Value:
        if not subscripts:
            return array
        if len(subscripts) > len(shape(array)):
            raise self.invalid("there are more subscripts than dimensions", node)
        indices = self._indices(array, subscripts, self.lower)
        if not _are_numbers(indices):
            is_table = array.size and all(isinstance(item, float) for item in array.flat)
            if is_table and len(indices) == array.ndim and not any(map(shape, indices)):
                table = self.tables.setdefault(tuple(array.flat), len(self.tables))
                return Lookup(table, array.shape, tuple(indices))
            indices = self._indices(array, subscripts, self.at_export)
        if not _are_numbers(indices):
            raise self.refuse("a computed index into anything but a constant table", node)
        for axis, index in reversed(list(enumerate(indices))):
            for i in scalars(index):
                if i not in range(1, array.shape[axis] + 1):
                    raise self.invalid(f"the index {i:g} is outside 1:{array.shape[axis]}", node)
            array = np.take(array, np.asarray(index, dtype=int) - 1, axis)
        return array

    def builtin(self, name: str, nodes: list[Node], node: Node) -> Value:
        match name, nodes:
            case "noEvent", [operand]:
                with self.having(events="none"):
                    return self.lower(operand)
            case "smooth", [_, operand]:
                with self.having(events="none" if self.events == "none" else "smooth"):
                    return self.lower(operand)
            case ("homotopy", [operand, _]) | ("Integer" | "pure", [operand]):
                return self.lower(operand)
            case "initial", [] if self.is_in_check:
                return IS_INITIAL
            case "der", [operand]:
                return elementwise(lambda state: self._derivative(state, node), self.lower(operand))
            case ("sum" | "product", [_]) | ("min" | "max", [_] | [_, _]):
                return self._reduce(name, nodes, node)
            case "array", [item] if item.data == "iterated_argument":
                return self._comprehension(item.children[0], item.children[1].children)
            case "array", _:
                return self.stack([self.lower(item) for item in nodes], node)
            case ("fill", [_, _, *_]) | ("zeros" | "ones", [_, *_]):
                value = self.lower(nodes[0]) if name == "fill" else float(name == "ones")
                sizes = [round(self.number(size)) for size in nodes[name == "fill" :]]
                if min(sizes) < 0:
                    raise self.invalid(f"a size in {name}() is negative", node)
                return np.full([*sizes, *shape(value)], value, dtype=object)
        if not (function := CONTINUOUS.get(name) or STEPWISE.get(name)):
            raise self.refuse(f"`{name}()`", node)
        if len(nodes) != 1 + (name in ("atan2", "div", "mod", "rem")):
            raise self.invalid(f"{name}() has the wrong number of arguments", node)
        values = [self.lower(argument) for argument in nodes]
        if name in STEPWISE:
            self._check_no_event(f"{name}()", values, node)
        return self.each(function, values, node)

    def _indices(self, array: Value, subscripts: list[Node], lower: Any) -> list[Value]:
        indices = []
        for size, subscript in zip(array.shape, subscripts, strict=False):
            with self.having(end=float(size)):
                indices.append(
                    _steps(1, 1, size) if subscript.data == "colon" else lower(subscript)
                )
        return indices

    def _check_no_event(self, construct: str, values: list[Value], node: Node) -> None:
        names = {name for value in values for item in scalars(value) for name in symbols(item)}
        # A tool may leave out the events inside smooth(), but a pulse in time would go unseen.
        is_free = self.events == "none" or (self.events == "smooth" and TIME.name not in names)
        if not is_free and any(map(self.varies, names)):
            advice = (
                "Make what switches in time an input, which the scenario drives."
                if self.uses_time
                else "Use min(), max() or a smooth limit; or noEvent(), if no brief change matters."
            )
            raise self.refuse(f"the event that `{construct}` triggers", node, advice)

    def _comprehension(self, item: Node, iterators: list[Node]) -> Value:
        """The last iterator gives the first dimension."""
        if not iterators:
            return self.lower(item)
        items = []
        for indices in self.rounds(iterators[-1:]):
            with self.having(indices=indices):
                items.append(self._comprehension(item, iterators[:-1]))
        return self.stack(items, item)

    def _matrix(self, rows: list[Node], node: Node) -> Value:
        def block(item: Node) -> Value:
            """Scalars and vectors count as matrices of one column."""
            value = np.array(self.lower(item), dtype=object)
            return value.reshape((*value.shape, 1, 1)[: max(value.ndim, 2)])

        blocks = [[block(item) for item in row.children] for row in rows]
        try:
            return np.concatenate([np.concatenate(row, axis=1) for row in blocks])
        except ValueError:
            raise self.invalid("the parts of the matrix do not fit together", node) from None

    def _range(self, start: Node, stride: Node, end: Node, node: Node) -> Value:
        first, last, step = (
            self.number(start),
            self.number(end),
            self.number(stride) if stride else 1,
        )
        if step == 0:
            raise self.invalid("the step of a range is zero", node)
        if not (last - first) / step < LONGEST_RANGE:
            raise self.refuse(f"a range of more than {LONGEST_RANGE:,} elements", node)
        return _steps(first, step, last)

    def _binary(self, node: Node, a: Value, b: Value) -> Value:
        operator = str(node)
        if isinstance(a, str) and isinstance(b, str):
            order = float((a > b) - (a < b))
            return a + b if operator == "+" else self._binary(node, order, 0.0)
        if _OPERATORS.get(operator, operator) in RELATIONS:
            self._check_no_event(operator, [a, b], node)
        if operator == "*" and shape(a) and shape(b):
            if a.shape[-1] != b.shape[0] or max(a.ndim, b.ndim) > 2:
                raise self.invalid("the sizes of the factors do not match", node)
            products = elementwise(multiply, a[..., None] if b.ndim == 2 else a, b)
            return np.frompyfunc(add, 2, 1).reduce(products, axis=a.ndim - 1, initial=0.0)
        if operator in ("/", "^") and shape(b):
            raise self.invalid(f"an array cannot follow `{operator}`; write `.{operator}`", node)
        if operator == "^" and shape(a):
            raise self.refuse("the power of a matrix", node)
        if operator in ("+", "-"):
            self.same_shape([a, b], node)
        if "-" in operator:
            operator, b = "+", self.each("-", [b], node)
        return self.each(operator.lstrip("."), [a, b], node)

    def _conditional(self, test: Node, yes: Node, no: Node) -> Value:
        condition = self.lower(test)

        def both() -> Value:
            values = [self.lower(yes), self.lower(no)]
            self.same_shape(values, test)
            is_text = any(isinstance(item, str) for item in scalars(values[0]))
            states = list(map(derivatives_in, values))
            if is_text or (self.is_fixed(condition) and states[0] != states[1]):
                raise self.refuse("this `if`", test)
            return self.each("if", [condition, *values], test)

        return self.choose(test, condition, both, lambda holds: self.lower(yes if holds else no))

    def _reduce(self, name: str, nodes: list[Node], node: Node) -> Value:
        if nodes[0].data == "iterated_argument":
            item, iterators = nodes[0].children
            items = []
            for indices in self.rounds(iterators.children):
                with self.having(indices=indices):
                    items.append(self.lower(item))
        else:
            items = list(map(self.lower, nodes)) if nodes[1:] else scalars(self.lower(nodes[0]))
        if name != "sum" and any(map(shape, items)):
            raise self.invalid(f"{name}() takes scalars here", node)
        if name in ("sum", "product"):
            items.insert(0, float(name == "product"))
        elif not items:
            raise self.refuse(f"`{name}()` of an empty array", node)
        operator = {"sum": "+", "product": "*"}.get(name, name.upper())
        return functools.reduce(lambda a, b: self.each(operator, [a, b], node), items)

    def _derivative(self, state: Expression, node: Node) -> Expression:
        if self.is_fixed(state):
            return 0.0
        if not isinstance(state, Symbol) or state.name not in self.variables:
            raise self.refuse("`der()` of an expression", node, "Give the expression a variable.")
        return Symbol(f"der({state.name})") if self.varies(state.name) else 0.0


def _steps(first: float, step: float, last: float) -> Value:
    """`first:step:last`, as section 10.4.3 of the specification defines it."""
    count = math.floor((last - first) / step) + 1
    return np.array([float(first + i * step) for i in range(count)], dtype=object)


def _are_numbers(values: list[Value]) -> bool:
    return all(isinstance(item, float) for item in itertools.chain(*map(scalars, values)))
