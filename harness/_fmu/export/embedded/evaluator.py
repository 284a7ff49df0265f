"""The value of any expression, including calls of functions and the operators on connectors."""

import functools

from harness._common.errors import InputError
from harness._fmu.export.embedded.c_functions import CFunctions
from harness._fmu.export.embedded.connections import Connections
from harness._fmu.export.embedded.expressions import Value, elementwise, scalars, shape
from harness._fmu.export.embedded.functions import Interpreter, inputs_of, variables_in
from harness._fmu.export.embedded.instances import CALL, Instance
from harness._fmu.export.embedded.model import symbols
from harness._fmu.export.embedded.names import Function, Names
from harness._fmu.export.embedded.rules import check_rules
from harness._fmu.export.embedded.syntax import Node, arguments_of, callee


class Evaluator(Names):
    """A call whose arguments are known is computed at export, and any other becomes a call in C."""

    def __init__(self, structural: set[str], switches: set[str]) -> None:
        super().__init__(structural, switches)
        self.c_functions = CFunctions(self)
        self.connections = Connections(self)
        self._checked: set[Instance] = set()

    def call(self, node: Node) -> Value:
        reference, (nodes, named) = node.children[0], arguments_of(node.children[1])
        if node.data == "partial_application":
            bound = {key: self.lower(argument) for key, argument in named.items()}
            given = self.value(self.scope.find(reference))
            return Function(given.definition, given.bound | bound)
        name = callee(node)
        found = (self.scope.top if reference.children[0] else self.scope).lookup(name)
        # A variable that is named like a built-in function does not hide it.
        if "." in name or (found and not found.type and (found.is_class or not found.is_in_model)):
            if not isinstance(function := self.lower(reference), Function):
                raise self.invalid(f"`{name}` is not a function", node)
            by_name = {key: self.lower(argument) for key, argument in named.items()}
            return self._call(function, list(map(self.lower, nodes)), by_name, node)
        if name == "homotopy":
            nodes += [named.pop(key) for key in ("actual", "simplified") if key in named]
        if named:
            raise self.invalid(f"{name}() takes no named arguments", node)
        match name, nodes:
            case "size", [array, axis]:
                return self.size_of(array, round(self.number(axis)), node)
            case "cardinality", [connector]:
                return elementwise(self.connections.count, self.follow(connector, self.elements))
            case "inStream" | "actualStream", [stream]:
                resolve = functools.partial(self.connections.stream, name, node)
                return elementwise(resolve, self.lower(stream))
        return self.builtin(name, nodes, node)

    def _call(
        self,
        function: Function,
        values: list[Value],
        named: dict[str, Value],
        node: Node,
    ) -> Value:
        definition = function.definition
        if "partial" in definition.prefixes:
            raise self.invalid(f"`{definition.path}` is partial, and cannot be called", node)
        if definition not in self._checked:
            self._checked.add(definition)
            for each in (definition, *definition.components()):
                check_rules(each, self)
        inputs = {each.declaration.name: each for each in inputs_of(definition)}
        open_names = [name for name in inputs if name not in function.bound]
        if len(values) > len(open_names) or named.keys() - open_names[len(values) :]:
            raise self.invalid(f"the arguments do not fit `{definition.path}`", node)
        arguments = function.bound | dict(zip(open_names, values, strict=False)) | named
        arrays = {n: v for n, v in arguments.items() if len(shape(v)) > len(inputs[n].dimensions)}
        if arrays:  # a function of scalars applies to each element
            self.same_shape(list(arrays.values()), node)
            rows = (
                dict(zip(arrays, row, strict=True)) for row in zip(*arrays.values(), strict=True)
            )
            results = [self._call(Function(definition, arguments | r), [], {}, node) for r in rows]
            return self.stack(results, node)

        instance = definition.instantiate(CALL, arguments)
        for missing in (each for each in inputs_of(instance) if each.type and not each.binding):
            raise self.invalid(f"`{missing.declaration.name}` has no argument", node)
        if definition.restriction == "record":
            return instance
        # C has no closures, so a function that takes one is written out in place.
        is_inlined = any(isinstance(value, Function) for value in arguments.values())
        if is_inlined or not any(map(self._has_symbols, inputs_of(instance))):
            try:
                with self.having(events="none"):
                    return Interpreter(self, instance).result()
            except (InputError, RecursionError):
                # Otherwise the FMU reports the error, and only if the call is reached.
                if is_inlined or self.is_fixing:
                    raise
        return self.c_functions.call(definition, inputs_of(instance), node)

    def _has_symbols(self, member: Instance) -> bool:
        values = map(self.value, variables_in(self, member))
        return any(any(symbols(item)) for value in values for item in scalars(value))
