"""Modelica's functions, records and constant tables as C."""

from collections.abc import Iterator

from harness._common.errors import InputError
from harness._fmu.export.embedded.c_text import (
    c_number,
    c_place,
    c_string,
    c_text,
    field_name,
    short_place,
)
from harness._fmu.export.embedded.expressions import Value, shape
from harness._fmu.export.embedded.functions import (
    assertion_in,
    assigned_by,
    built_in_result,
    inputs_of,
    output_of,
    variables_in,
)
from harness._fmu.export.embedded.instances import CALL, Instance
from harness._fmu.export.embedded.model import Apply, Expression, Symbol, Unsupported
from harness._fmu.export.embedded.names import Names
from harness._fmu.export.embedded.syntax import Node, branches_of, clauses_of, name_parts

_NO_ARRAYS = "OpenModelica's FMUs leak them. Use a package constant or a record of scalars."


class CFunctions:
    def __init__(self, names: Names) -> None:
        self.names = names
        self._c_names: dict[Instance, str] = {}
        self._lines: dict[str, list[str]] = {}
        self._records: dict[str, str] = {}  # by their fields

    def call(self, function: Instance, inputs: list[Instance], node: Node) -> Expression:
        arguments = [self.packed(self.names.value(each), each, node) for each in inputs]
        if function not in self._c_names:
            self._translate(function)
        return Apply(self._c_names[function], tuple(arguments))

    def declarations(self) -> str:
        lines = [
            f"static const double table{number}[] = {{{', '.join(map(c_number, values))}}};"
            for values, number in self.names.tables.items()
        ]
        for fields, name in self._records.items():
            lines.append(f"typedef struct {{ {fields} }} {name};")
            lines.append(f"#define make_{name}(...) (({name}){{__VA_ARGS__}})")
        functions = [self._lines[name] for name in self._c_names.values()]
        lines += [signature + ";" for signature, *_ in functions]
        return "\n".join(lines + [line for function in functions for line in function])

    def type_of(self, member: Instance) -> str:
        name = member.path.removeprefix(f"{CALL}.")
        if member.dimensions:
            raise Unsupported(f"the array `{name}` in a function", member.place, _NO_ARRAYS)
        if member.type == "String":
            raise Unsupported(f"the String `{name}` in a function", member.place)
        if member.type:
            return "long" if member.type == "Integer" else "double"
        fields = (f"{self.type_of(f)} {field_name(f.declaration.name)};" for f in _fields(member))
        return self._records.setdefault(" ".join(fields), f"record{len(self._records)}")

    def packed(self, value: Value, member: Instance, node: Node) -> Value:
        """`value` as a C expression of the type of `member`."""
        kind = self.type_of(member)
        if shape(value) or (member.type and isinstance(value, Instance | str)):
            raise self.names.invalid(f"this does not fit `{member.declaration.name}`", node)
        returned = self.names.outputs.get(value.operator) if isinstance(value, Apply) else None
        if member.type or (returned and self.type_of(returned) == kind):
            return value
        fields = {f: self.names.field(value, f.declaration.name, node) for f in _fields(member)}
        return Apply(f"make_{kind}", tuple(self.packed(v, f, node) for f, v in fields.items()))

    def _translate(self, function: Instance) -> None:
        before, instance = dict(self._c_names), function.instantiate(CALL, {})
        name = self._c_names[function] = f"f{len(before)}_{field_name(function.declaration.name)}"
        self.names.outputs[name] = output_of(instance)
        try:
            with self.names.having(events="none", is_fixing=False):
                self._lines[name] = list(_Body(self, instance).lines(name))
        except InputError:
            self._c_names = before  # since those that were translated meanwhile may call it
            raise


class _Body:
    """One function. Where a variable may not have been assigned yet, the FMU checks on reading it."""

    def __init__(self, functions: CFunctions, instance: Instance) -> None:
        self._functions = functions
        self._names = functions.names
        self._instance = instance
        self._declared = {m: f"{functions.type_of(m)} {_c_name(m.path)}" for m in _fields(instance)}
        self._variables = variables_in(self._names, instance)
        self._integers = {each.path for each in self._variables if each.type == "Integer"}

    def lines(self, name: str) -> Iterator[str]:
        names, inputs = self._names, inputs_of(self._instance)
        output = output_of(self._instance)
        kind = self._functions.type_of(output) if output else "double"
        yield f"FUNCTION {kind} {name}({', '.join(map(self._declared.__getitem__, inputs))})"
        yield "{"
        yield from (f"  {text};" for each, text in self._declared.items() if each not in inputs)
        for member in inputs:
            self._mark_assigned(member)
        for variable in (each for each in self._variables if each.assigned is None):
            symbol = Symbol(variable.path)
            first = self._text(names.value(variable)) if variable.binding else "UNASSIGNED"
            yield f"{c_place(variable.place)}  {_c_name(variable.path)} = {first};"
            variable.assigned = symbol if variable.binding else Apply("ASSIGNED", (symbol,))
        if (result := built_in_result(names, self._instance)) is None:
            for scope in reversed(self._instance.scopes):
                with names.within(scope):
                    yield from self._statements(clauses_of(scope.definition, "ALGORITHM"), "  ")
            result = self._functions.packed(names.value(output), output, "") if output else 0.0
        yield f"{c_place((output or self._instance).place)}  return {self._text(result)};"
        yield "}"

    def _statements(self, statements: list[Node], indent: str) -> Iterator[str]:
        names = self._names
        for statement in statements:
            place = names.scope.place(statement)
            yield c_place(place).rstrip()
            match statement.data, statement.children:
                case "assignment", [_, value, _]:
                    member = assigned_by(names, statement)
                    packed = self._functions.packed(names.lower(value), member, statement)
                    yield f"{indent}{_c_name(member.path)} = {self._text(packed)};"
                    self._mark_assigned(member)
                case "if_clause", _:
                    yield from self._branches(branches_of(statement), indent)
                case "for_clause", [_, iterators, block, _]:
                    for indices in names.rounds(iterators.children):
                        with names.having(indices=indices):
                            yield from self._statements(block.children, indent)
                case _:
                    test, message = assertion_in(names, statement)
                    message = c_string(f"{message} ({short_place(place)})")
                    yield f"{indent}assert_that({self._text(names.lower(test))}, {message});"

    def _branches(self, branches: list[tuple[Node, list[Node]]], indent: str) -> Iterator[str]:
        before = {variable: variable.assigned for variable in self._variables}
        always = set(before) if branches[-1][0] is None else set()
        for number, (test, body) in enumerate(branches):
            header = f"if ({self._text(self._names.lower(test))}) " if test else ""
            yield f"{indent}{'} else ' if number else ''}{header}{{"
            yield from self._statements(body, indent + "  ")
            always &= {variable for variable in before if isinstance(variable.assigned, Symbol)}
            for variable, earlier in before.items():
                variable.assigned = earlier
        yield indent + "}"
        for variable in always:
            self._mark_assigned(variable)

    def _mark_assigned(self, member: Instance) -> None:
        for variable in variables_in(self._names, member):
            variable.assigned = Symbol(variable.path)

    def _text(self, value: Value) -> str:
        return c_text(value, _c_name, integers=self._integers)


def _fields(instance: Instance) -> list[Instance]:
    return [each for each in instance.components() if "constant" not in each.prefixes]


def _c_name(path: str) -> str:
    return ".".join(map(field_name, name_parts(path)[1:]))
