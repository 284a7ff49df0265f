"""`connect` and stream variables, by chapters 9 and 15 of the Modelica specification."""

import functools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from harness._common.errors import InputError
from harness._fmu.export.embedded.expressions import Value, scalars, shape
from harness._fmu.export.embedded.instances import Instance
from harness._fmu.export.embedded.model import (
    Check,
    Equation,
    Expression,
    Symbol,
    add,
    multiply,
    negate,
    subtract,
)
from harness._fmu.export.embedded.names import Names
from harness._fmu.export.embedded.operators import apply
from harness._fmu.export.embedded.syntax import Node

_TRICKLE = 1e-7  # each connector counts as bringing at least this, so that a mix always exists
_KINDS = {"flow", "stream", "parameter", "constant"}


class _End(NamedTuple):
    """A connector's scalar variable, as seen by the class that has the `connect`."""

    name: str
    is_inside: bool  # the connector is a component's, and not one of that class's own


class Connections:
    def __init__(self, names: Names) -> None:
        self._names = names
        self._sets: dict[_End, list[_End]] = {}
        self._places: dict[_End, str] = {}
        self._counts = Counter[Instance | Symbol]()
        self.checks: list[Check] = []

    def add(self, node: Node) -> None:
        """A `connect` to a conditional component that is absent does nothing."""
        names, references = self._names, node.children[:2]

        def connectors(instance: Instance) -> Value:
            return names.elements(instance) if names.is_present(instance) else None

        sides = [names.follow(reference, connectors) for reference in references]
        if not any(item is None for side in sides for item in scalars(side)):
            firsts = (names.scope.find(each.children[1].children[0]) for each in references)
            self._join(
                sides[0], sides[1], [each.restriction != "connector" for each in firsts], node
            )

    def count(self, connector: Instance | Symbol) -> float:
        """`cardinality`: how many `connect` equations name it."""
        return float(self._counts[connector])

    def equations(self, variables: list[Instance]) -> Iterator[Equation]:
        """Flows are summed in the order of `variables`, so that rounding ignores that of the text."""
        declared = self._names.variables
        order = {variable: number for number, variable in enumerate(variables)}
        for joined in {id(ends): ends for ends in self._sets.values()}.values():
            ends = sorted(joined, key=lambda end: order[declared[end.name]])
            place, prefixes = self._places[joined[0]], declared[ends[0].name].prefixes
            if "flow" in prefixes:
                yield Equation(functools.reduce(add, map(_inflow, ends)), place)
            elif "stream" in prefixes:
                for end in (end for end in ends if not end.is_inside):
                    yield Equation(subtract(Symbol(end.name), self._mix(end)), place)
            else:
                self._check_sources(ends, place)
                for end in ends[1:]:
                    yield Equation(subtract(Symbol(ends[0].name), Symbol(end.name)), place)
        for variable in (each for each in variables if "flow" in each.prefixes):
            for symbol in scalars(self._names.elements(variable)):
                if _End(symbol.name, True) not in self._sets:
                    yield Equation(symbol, variable.place)

    def stream(self, operator: str, node: Node, symbol: Expression) -> Expression:
        """`inStream` or `actualStream`."""
        variable = isinstance(symbol, Symbol) and self._names.variables.get(symbol.name)
        if not isinstance(symbol, Symbol) or not variable or "stream" not in variable.prefixes:
            raise self._names.invalid("this is not a stream variable", node)
        inflowing = self._mix(_End(symbol.name, True))
        if operator == "inStream":
            return inflowing
        return apply("if", apply(">", Symbol(self._flow(symbol.name)), 0.0), inflowing, symbol)

    def _check_sources(self, ends: list[_End], place: str) -> None:
        prefixes = [self._names.variables[end.name].prefixes for end in ends]
        sources = [
            end.name
            for end, own in zip(ends, prefixes, strict=True)
            if (end.is_inside and "output" in own)
            or (not end.is_inside and "input" in own and "protected" not in own)
        ]
        if len(sources) > 1:
            raise InputError(f"{place}: `{sources[0]}` and `{sources[1]}` both drive one signal")

    def _join(self, a: Value, b: Value, faces: list[bool], node: Node) -> None:
        names = self._names
        names.same_shape([a, b], node)
        if shape(a):
            for first, second in zip(a.flat, b.flat, strict=True):
                self._join(first, second, faces, node)
            return
        self._counts.update([a, b])
        if isinstance(a, Symbol) and isinstance(b, Symbol):
            self._join_scalars(_End(a.name, faces[0]), _End(b.name, faces[1]), node)
        elif isinstance(a, Instance) and isinstance(b, Instance) and _members(a) == _members(b):
            for name in (member.declaration.name for member in a.components()):
                first, second = a.member(name), b.member(name)
                assert first and second
                if names.is_present(first) and names.is_present(second):
                    self._join(names.elements(first), names.elements(second), faces, node)
        elif any("expandable" in d.prefixes for d in getattr(a, "definitions", ())):
            raise names.refuse("expandable connectors with different members", node)
        else:
            raise names.invalid("the connectors do not have the same members", node)

    def _join_scalars(self, a: _End, b: _End, node: Node) -> None:
        names, place = self._names, self._names.scope.place(node)
        variables = [names.variables[end.name] for end in (a, b)]
        if len({(each.type, each.prefixes & _KINDS) for each in variables}) > 1:
            raise names.invalid(f"`{a.name}` and `{b.name}` are not of the same kind", node)
        if variables[0].prefixes & {"parameter", "constant"}:
            for pair in zip(*(scalars(names.value(each)) for each in variables), strict=True):
                differ = apply("!=", *pair) if variables[0].type != "String" else 0.0
                self.checks.append(Check(differ, "FAIL", (f"{a.name} is not {b.name}",), place))
            return
        kept, merged = self._sets.setdefault(a, [a]), self._sets.setdefault(b, [b])
        self._places.setdefault(kept[0], place)
        if kept is not merged:
            kept += merged
            self._sets |= dict.fromkeys(merged, kept)

    def _mix(self, into: _End) -> Expression:
        """The mean of what the other connectors of a set bring, weighted by their flows."""
        others = [end for end in self._sets.get(into, ()) if end != into]
        values = [
            Symbol(end.name) if end.is_inside else self._mix(_End(end.name, True)) for end in others
        ]
        if len(values) < 2:
            return values[0] if values else Symbol(into.name)
        flows = [_inflow(_End(self._flow(end.name), end.is_inside)) for end in others]
        weights = [apply("MAX", negate(flow), _TRICKLE) for flow in flows]
        carried = functools.reduce(add, map(multiply, weights, values))
        return apply("/", carried, functools.reduce(add, weights))

    def _flow(self, stream: str) -> str:
        variable = self._names.variables[stream]
        members = variable.parent.components() if variable.parent else []
        flows = [member for member in members if "flow" in member.prefixes]
        if len(flows) != 1 or flows[0].dimensions:
            raise self._names.invalid(f"`{stream}` needs one scalar flow beside it", stream)
        return flows[0].path


def _inflow(end: _End) -> Expression:
    return Symbol(end.name) if end.is_inside else negate(Symbol(end.name))


def _members(connector: Instance) -> set[str]:
    return {member.declaration.name for member in connector.components()}
