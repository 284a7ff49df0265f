"""What the names in an expression stand for: variables, constants and components."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from harness._common.errors import InputError
from harness._fmu.export.embedded.expressions import Lowering, Value, scalars, shape
from harness._fmu.export.embedded.instances import Instance, Modifier, Scope
from harness._fmu.export.embedded.model import TIME, Apply, Symbol
from harness._fmu.export.embedded.syntax import Element, Node


@dataclass
class Function:
    """A function or a record's constructor as a value, with any arguments given in advance."""

    definition: Instance
    bound: dict[str, Value] = field(default_factory=dict)


class Names(Lowering):
    """`structural` are the parameters that are fixed at export. It grows by each one evaluated."""

    def __init__(self, structural: set[str], switches: set[str]) -> None:
        super().__init__(switches)
        self.structural = structural
        self.outputs: dict[str, Instance | None] = {}  # of each C function, by its name
        self.used_classes: dict[Instance, None] = {}  # in which a name has been looked up
        self._results: dict[tuple[Any, ...], Value] = {}

    def within(self, scope: Scope, **settings: Any) -> Any:
        """A context for text that stands elsewhere, and so sees none of the loops around here."""
        return self.having(scope=scope, indices={}, end=None, **settings)

    def components(self, instance: Instance) -> Iterator[Instance]:
        """Its members that are present, with each element of an array of components."""
        done = 0
        # Rounding in a linear block depends on the order: the nearest base class's first, its own last.
        scopes = instance.scopes[2:] if instance.restriction == "model" else []
        inherited = [
            each.name for s in scopes for each in s.definition.elements if isinstance(each, Element)
        ]
        rank = {name: number for number, name in reversed(list(enumerate(inherited)))}
        # The list grows when an `outer` in one of them has no `inner`.
        while pending := instance.components()[done:]:
            done += len(pending)
            pending.sort(key=lambda each: rank.get(each.declaration.name, len(inherited)))
            for member in filter(self.is_present, pending):
                yield from [member] if member.type else scalars(self.elements(member))

    def variables_of(self, instance: Instance) -> Iterator[Instance]:
        """At any depth; itself, if it has no members."""
        if instance.type:
            yield instance
        elif instance.restriction != "function" or not instance.parent:  # not a function's argument
            for member in self.components(instance):
                yield from self.variables_of(member)

    def is_present(self, instance: Instance) -> bool:
        condition = instance.declaration.condition
        with self.within(instance.scope):
            return condition is None or bool(self.number(condition))

    def is_known(self, variable: Instance) -> bool:
        """Whether its value is built into the FMU."""
        is_numeric = variable.type in ("Real", "Integer", "Boolean")
        return "constant" in variable.prefixes or (
            "parameter" in variable.prefixes
            and variable.is_in_model
            and (variable.path in self.structural or not is_numeric)
        )

    def sizes(self, instance: Instance) -> tuple[int, ...]:
        return tuple(self._size(instance, axis) for axis in range(len(instance.dimensions)))

    def elements(self, instance: Instance) -> Value:
        """The symbols of a variable, or the instances of an array of components."""

        def element(index: tuple[int, ...], sizes: tuple[int, ...]) -> Symbol | Instance:
            if not instance.type:
                return instance.element(index, sizes) if index else instance
            name = instance.path + (f"[{','.join(str(i + 1) for i in index)}]" if index else "")
            self.variables[name] = instance
            return Symbol(name)

        def all_of_them() -> Value:
            found = np.empty(self.sizes(instance), dtype=object)
            for index in np.ndindex(found.shape):
                found[index] = element(index, found.shape)
            return found[()]

        return self._once(("elements", instance), all_of_them)

    def value(self, instance: Instance) -> Value:
        if instance.assigned is not None:
            return instance.assigned
        if instance.is_class:
            if instance.literals:
                return np.arange(1.0, len(instance.literals) + 1).astype(object)
            return Function(instance)
        if instance.restriction == "function" and instance.binding:
            return self.given(instance.binding)
        if not instance.type:
            return self.elements(instance)
        if self.is_fixing and "parameter" in instance.prefixes and instance.is_in_model:
            self.structural.add(instance.path)
        if self.is_known(instance):
            return self._once(("value", instance), lambda: self._known_value(instance))
        if instance.is_in_model:
            return self.elements(instance)
        if not instance.binding:
            raise InputError(f"{instance.place}: `{instance.declaration.name}` has no value")
        return self.spread(self.given(instance.binding), instance)

    def given(self, modifier: Modifier) -> Value:
        """The part of a modifier's value that belongs to the instance which has it."""
        node = modifier.written.value
        with self.within(modifier.scope):
            key = (id(node), modifier.scope, self.is_fixing, self.events)
            # The elements of an array share one value. The node is kept so that its id stays its own.
            _, value = self._once(key, lambda: (node, self.lower(node)))
            for selector in modifier.selectors:
                if isinstance(selector, str):
                    value = self.field(value, selector, node)
                elif shape(value):  # a scalar applies to each element
                    index, sizes = selector
                    if value.shape[: len(sizes)] != sizes:
                        self.same_shape([value, np.empty(sizes)], node)
                    value = value[index]
        return value

    def spread(self, value: Value, variable: Instance) -> Value:
        """`value` in the shape of `variable`, repeated along the dimensions that it lacks."""
        sizes, given = self.sizes(variable), shape(value)
        if given and given != sizes[-len(given) :] and (value.size or 0 not in sizes):
            problem = f"the sizes {list(given)} and {list(sizes)} do not match"
            raise InputError(f"{variable.place}: {problem}")
        if 0 in sizes:
            return np.empty(sizes, dtype=object)
        return value if given == sizes else np.broadcast_to(np.array(value, dtype=object), sizes)

    def reference(self, node: Node) -> Value:
        is_global, first, *rest = node.children
        name, subscripts = first.children
        if name in self.indices and not is_global:
            value = self.index(self.indices[name], subscripts, node)
            for member, subscripts in (part.children for part in rest[1::2]):
                value = self.index(self.field(value, member, node), subscripts, node)
            return value
        if name == TIME.name and not rest and not self.scope.lookup(name):
            if self.scope.definition.restriction in ("function", "record", "connector"):
                raise self.invalid("`time` is known only in a model or a block", node)
            self.uses_time = True
            return TIME
        return self.follow(node, lambda found: self._named_value(found, node))

    def follow(self, node: Node, last: Callable[[Instance], Value]) -> Value:
        """Follows a reference through members and subscripts, and applies `last` where it ends."""
        is_global, *rest = node.children
        parts = [part.children for part in rest[::2]]

        def step(found: Instance, depth: int) -> Value:
            subscripts = parts[depth][1]
            if not self.is_present(found):
                return last(found)
            if depth + 1 == len(parts):
                return self.index(last(found), subscripts, node)
            name = parts[depth + 1][0]
            if found.is_class and name in found.literals:
                return float(found.literals.index(name) + 1)
            if found.is_class:
                self.used_classes[found] = None
            if not found.member(name):
                written = ".".join(part[0] for part in parts)
                raise found.lacks(name, written, self.scope.place(node))
            owners = found if found.is_class else self.index(self.elements(found), subscripts, node)
            return self._map(lambda owner: step(owner.member(name), depth + 1), owners, node)

        return step(self.scope.find(parts[0][0], self.scope.top if is_global else None), 0)

    def field(self, record: Value, name: str, node: Node) -> Value:
        match record:
            case np.ndarray():
                return self._map(lambda each: self.field(each, name, node), record, node)
            case Instance() if member := record.member(name):
                return self.value(member)
            case Apply("if", (condition, *records)):
                fields = [self.field(each, name, node) for each in records]
                return self.each("if", [condition, *fields], node)
            case Apply(operator, _):  # a call, or a record in its result
                output = self.outputs.get(operator)
                if operator.startswith(".") or (output and output.member(name)):
                    return Apply("." + name, (record,))
        raise self.invalid(f"this value has no member `{name}`", node)

    def _once(self, key: tuple[Any, ...], compute: Callable[[], Value]) -> Value:
        if key not in self._results:
            self._results[key] = compute()
        return self._results[key]

    def _map(self, function: Callable[[Any], Value], items: Value, node: Node) -> Value:
        if not shape(items):
            return function(items)
        return self.stack([self._map(function, item, node) for item in items], node)

    def _named_value(self, instance: Instance, node: Node) -> Value:
        if not self.is_present(instance):
            raise self.invalid(f"`{instance.path}` is used, but its condition is false", node)
        is_own = self.scope.declares(node.children[1].children[0]) and not node.children[0]
        first = self.scope.lookup(node.children[1].children[0]) if is_own else None
        if not (
            instance.is_class or "constant" in instance.prefixes or (first and not first.is_class)
        ):
            raise self.invalid(f"`{instance.path}` is in another class, and is no constant", node)
        can_be_called = instance.restriction in ("function", "record")
        if instance.is_class and not instance.literals and not can_be_called:
            raise self.refuse(f"`{instance.path}` as a value or a function", node)
        return self.value(instance)

    def _known_value(self, variable: Instance) -> Value:
        given = variable.binding or (
            "parameter" in variable.prefixes and variable.attribute("start")
        )
        if not given:
            raise InputError(f"{variable.place}: `{variable.path}` has no value")
        with self.having(is_fixing=True):
            value = self.spread(self.given(given), variable)
        if not self.is_fixed(value):
            problem = f"the value of `{variable.path}` depends on a variable"
            raise InputError(f"{variable.place}: {problem}")
        return value

    def _size(self, instance: Instance, axis: int) -> int:
        def size() -> int:
            node, scope = instance.dimensions[axis]
            if node.data != "colon":
                with self.within(scope):
                    value = self.at_export(node)
                    if shape(value) and node.data == "reference":  # an enumeration
                        return len(value)
                    if (number := self.number(node)) < 0 or not number.is_integer():
                        raise self.invalid(f"{number:g} is not a size", node)
                    return int(number)
            given = instance.binding or instance.attribute("start")
            with self.having(is_fixing=False, events="none"):
                value = given and self.given(given)
            if axis >= len(shape(value)):
                raise InputError(f"{instance.place}: the size of `{instance.path}` is not given")
            return shape(value)[axis]

        return int(self._once(("size", instance, axis), size))

    def size_of(self, array: Node, number: int, node: Node) -> Value:
        """A declared size needs no value, and `A[:, size(A, 1)]` has only its first yet."""
        is_plain = array.data == "reference" and array.children[1].children[0] not in self.indices
        is_whole = is_plain and not any(part.children[1] for part in array.children[1::2])
        found = self.follow(array, lambda instance: instance) if is_whole else None
        if isinstance(found, Instance) and 0 < number <= len(found.dimensions):
            return float(self._size(found, number - 1))
        with self.having(is_fixing=False, events="none"):
            sizes = shape(self.lower(array))
        if not 0 < number <= len(sizes):
            raise self.invalid(f"the array has no dimension {number}", node)
        return float(sizes[number - 1])
