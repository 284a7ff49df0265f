"""What the names in a model's equations mean."""

import numpy as np

from harness._fmu.export.embedded.expressions import Lowering, Value, elementwise, scalars
from harness._fmu.export.embedded.model import TIME, Expression, Symbol, symbols
from harness._fmu.export.embedded.sources import Node, Sources, nodes_of_kind
from harness._fmu.export.embedded.streams import DISGUISES, Streams

_PARTIAL_FUNCTIONS = {"sqrt", "log", "log10", "asin", "acos", "^"}
_CHOICES = {"min", "max", "if", "sign", "<", ">", "<=", ">="}


def is_parameter(node: Node) -> bool:
    return "Parameter" in node["variability"]


def scalar_names(name: str, node: Node) -> Value:
    if not node["dims"]:
        return Symbol(name)
    names = np.empty(node["dims"], dtype=object)
    for index in np.ndindex(names.shape):
        names[index] = Symbol(f"{name}[{','.join(str(i + 1) for i in index)}]")
    return names


class ModelScope(Lowering):
    """`structural` are the parameters fixed at export. It grows by those that they depend on."""

    def __init__(self, flat: Node, sources: Sources, structural: set[str]) -> None:
        super().__init__(flat, sources, tables={})
        self.declared: dict[str, Node] = flat["variables"]
        self.structural = structural
        self._node_of = {
            scalar: node
            for name, node in self.declared.items()
            for symbol in scalars(scalar_names(name, node))
            for scalar in symbols(symbol)
        }
        self.string_names = {
            node["component_ref"]["parts"][-1]["ident"]
            for node in self.declared.values()
            if self.type_of(node) == "String"
        }
        self._values: dict[str, Value] = {}
        self._is_fixing = False
        self._streams = Streams(flat)

    def type_of(self, node: Node) -> str:
        """Real, Integer, Boolean, String or enumeration."""
        kind = self.flat["effective_types"][str(node["type_id"])]["canonical_type"]
        names = {number: name.title() for name, number in self.flat["predefined_types"].items()}
        return str(names.get(kind, "enumeration"))

    def is_known(self, name: str) -> bool:
        node = self.declared[name]
        is_numeric = self.type_of(node) in ("Real", "Integer", "Boolean")
        return (
            "Constant" in node["variability"]
            or name in self.structural
            or (is_parameter(node) and not is_numeric)
        )

    def is_fixed(self, expression: Expression) -> bool:
        names = symbols(expression)
        return all(name in self._node_of and is_parameter(self._node_of[name]) for name in names)

    def varies(self, name: str) -> bool:
        node = self._node_of.get(name)
        return node is None or not (is_parameter(node) or node["is_discrete_type"])

    def event_advice(self) -> str:
        references = nodes_of_kind([self.flat["equations"], self.declared], "VarRef")
        if any(reference["name"]["name"] == TIME.name for reference in references):
            return "Make what switches in time an input, which the scenario drives."
        return "Use min(), max() or a smooth limit; or noEvent(), if no brief change matters."

    def at_export(self, node: Node) -> Value:
        with self.having(_is_fixing=True):
            return self.lower(node)

    def resolve(self, name: str, node: Node) -> Value:
        if name in self.declared:
            if self._is_fixing and is_parameter(self.declared[name]):
                self.structural.add(name)
            if self.is_known(name):
                return self.value_of(name)
            return scalar_names(name, self.declared[name])
        if name == TIME.name:
            return TIME
        if name in self.flat["enum_literal_ordinals"]:
            return float(self.flat["enum_literal_ordinals"][name])
        raise self.refuse(f"this use of `{name}`", node, "Name a scalar or an array of Reals.")

    def value_of(self, name: str) -> Value:
        """Of a constant or a structural parameter."""
        if name not in self._values:
            node = self.declared[name]
            where = {"span": node["source_span"]}
            given = node["binding"] or (is_parameter(node) and node["start"])
            if not given:
                raise self.invalid(f"`{name}` has no value", where)
            self._check_folding(given)
            with self.having(indices={}):
                value = self.at_export(given)
            if not np.ndim(value):
                value = elementwise(lambda _, item: item, scalar_names(name, node), value)
            self.same_shape([value, scalar_names(name, node)], where)
            if not all(map(self.is_fixed, scalars(value))):
                raise self.invalid(f"the value of `{name}` depends on a variable", where)
            self._values[name] = value
        return self._values[name]

    def _check_folding(self, binding: Node) -> None:
        """rumoca computes a model's constants itself, and takes max(0, sqrt(-1)) for 0."""
        if literal := binding.get("Literal"):
            words = {token.text for token in self.sources.text(literal["span"])}
            if words & _PARTIAL_FUNCTIONS and words & _CHOICES:
                construct = "a constant that compares a root, a power or a logarithm"
                raise self.refuse(construct, literal, "Make it a parameter.")

    def lower(self, node: Node) -> Value:
        if "FieldAccess" in node:
            if (name := self.component_path(node)) in self.declared:
                return self.resolve(name, node["FieldAccess"])
            if "FunctionCall" not in node["FieldAccess"]["base"]:
                raise self.refuse(
                    f"this use of `.{node['FieldAccess']['field']}`", node["FieldAccess"]
                )
        if node.get("BuiltinCall", {}).get("function") == "Smooth":
            order, operand = node["BuiltinCall"]["args"]
            if (mark := self.lower(order)) in DISGUISES.values():
                is_in = mark == DISGUISES["inStream"]
                stream = self.lower(operand)
                resolve = self._streams.inflowing if is_in else self._streams.actual
                names = [next(iter(symbols(each)), "") for each in scalars(stream)]
                if not all(self._node_of.get(name, {}).get("stream") for name in names):
                    raise self.invalid("this is not a stream variable", node["BuiltinCall"])
                return elementwise(lambda each: resolve(each.name), stream)
        return super().lower(node)

    def component_path(self, node: Node) -> str:
        """`cells[i].T` as a flat name, with the loop's index filled in; "" if it is none."""
        ((kind, body),) = node.items()
        if kind == "FieldAccess":
            return f"{self.component_path(body['base'])}.{body['field']}"
        if kind not in ("VarRef", "Index"):
            return ""
        name = body["name"]["name"] if kind == "VarRef" else self.component_path(body["base"])
        indices = [self.subscript(subscript) for subscript in body["subscripts"]]
        if not all(isinstance(index, float) for index in indices):
            return ""
        return name + (f"[{','.join(str(round(index)) for index in indices)}]" if indices else "")
