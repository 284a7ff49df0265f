"""Modelica's functions, records and constant tables as C."""

from collections.abc import Collection, Iterator

import numpy as np

from harness._fmu.export.embedded.c_text import (
    c_number,
    c_place,
    c_string,
    c_text,
    field_name,
    short_place,
)
from harness._fmu.export.embedded.expressions import Lowering, Value, c_name, scalars
from harness._fmu.export.embedded.model import Symbol, Unsupported
from harness._fmu.export.embedded.sources import Node

_NO_ARRAYS = "OpenModelica's FMUs leak them. Use a package constant or a record of scalars."


def _is_integer(variable: Node) -> bool:
    return bool(variable["type_name"] == "Integer")


class FunctionTranslator(Lowering):
    _integers: Collection[str] = ()  # of the function at hand

    _parts: dict[str, list[str]] = {}  # the scalars of each of its variables and fields
    _assigned: frozenset[str] = frozenset()  # those with a value, on every path to here

    def resolve(self, name: str, node: Node) -> Value:
        if name in self.flat["enum_literal_ordinals"] and name not in self._parts:
            return float(self.flat["enum_literal_ordinals"][name])
        if name not in self._parts:
            raise self.refuse(f"this use of `{name}` in a function", node)
        for part in self._parts[name]:
            if part not in self._assigned:
                raise self.refuse(f"a function that may leave `{part}` without a value", node)
        return Symbol(name)

    def declarations(self) -> str:
        """Call it last: it writes out the tables that any lowering has met."""
        functions = self.functions.values()
        bodies = [line for function in functions for line in self._function(function)]
        tables = [
            f"static const double table{number}[] = {{{', '.join(map(c_number, values))}}};"
            for values, number in self.tables.items()
        ]
        records = [
            f"typedef struct {{ double {', '.join(field_name(f['name']) for f in record['fields'])}; }}"
            f" record{identifier};"
            for identifier, record in self.flat["record_types"].items()
        ]
        prototypes = [self._signature(function) + ";" for function in functions]
        return "\n".join([*tables, *records, *prototypes, *bodies])

    def _declare(self, variable: Node, function: Node) -> str:
        """The type and the name."""
        place = self.sources.place(variable.get("span") or function["span"])
        where = f"`{variable['name']}` in the function {function['name']}"
        if (
            variable.get("dims")
            or variable.get("shape_expr")
            or variable["effective_type"].get("dimensions")
        ):
            raise Unsupported(f"the array {where}", place, _NO_ARRAYS)
        if variable["type_name"] == "String":
            raise Unsupported(f"the String {where}", place)
        is_record = variable.get("type_class") == "Record"
        if (
            is_record
            and self.sources.text(variable["span"] | {"start": variable["span"]["end"]}, 80)[0].text
            == "("
        ):
            # rumoca drops it.
            raise Unsupported(f"a modifier on the record {where}", place, "Assign its fields.")
        kind = (
            f"record{variable['type_def_id']}"
            if is_record
            else "long"
            if _is_integer(variable)
            else "double"
        )
        return f"{kind} {field_name(variable['name'])}"

    def _signature(self, function: Node) -> str:
        if function["external"]:
            raise self.refuse(f"the `external` function {function['name']}", function)
        if function["is_constructor"]:
            result = f"record{self._record_id(function)}"
        elif len(function["outputs"]) == 1:
            result = self._declare(function["outputs"][0], function).split()[0]
        else:
            construct = f"the function {function['name']}, which has not exactly one output"
            raise self.refuse(construct, function, "Return a record.")
        inputs = ", ".join(self._declare(variable, function) for variable in function["inputs"])
        return f"FUNCTION {result} {c_name(function)}({inputs})"

    def _record_id(self, constructor: Node) -> str:
        types = self.flat["record_types"].items()
        return next(key for key, record in types if record["name"] == constructor["name"])

    def _function(self, function: Node) -> Iterator[str]:
        declared = function["inputs"] + function["outputs"] + function["locals"]
        self._integers = {variable["name"] for variable in declared if _is_integer(variable)}
        self._parts = {}
        for variable in declared:
            name, record = variable["name"], str(variable.get("type_def_id"))
            fields = self.flat["record_types"].get(record, {}).get("fields", [])
            members = [f"{name}.{field['name']}" for field in fields]
            self._parts |= {name: members or [name]} | {member: [member] for member in members}
        self._assigned = frozenset(p for v in function["inputs"] for p in self._parts[v["name"]])
        yield self._signature(function) + " {"
        if function["is_constructor"]:
            fields = ", ".join(field_name(variable["name"]) for variable in function["inputs"])
            yield f"  return (record{self._record_id(function)}){{{fields}}};"
        else:
            for variable in function["outputs"] + function["locals"]:
                default = variable.get("default")
                value = self._text(default) if default else "{0}"
                yield c_place(self.sources.place(function["span"])).rstrip()
                yield f"  {self._declare(variable, function)} = {value};"
                self._assigned |= set(self._parts[variable["name"]] if default else [])
            yield from self._statements(function["body"], "  ")
            result = function["outputs"][0]["name"]
            self.resolve(result, function)
            yield f"  return {field_name(result)};"
        yield "}"

    def _statements(self, statements: Node, indent: str) -> Iterator[str]:
        for statement in statements:
            ((kind, body),) = statement.items()
            place = self.sources.place(body["span"])
            yield c_place(place).rstrip()
            if kind == "Assignment":
                path = [part["ident"] for part in body["comp"]["parts"]]
                if ".".join(path) not in self._parts or any(
                    p["subs"] for p in body["comp"]["parts"]
                ):
                    raise self.refuse("an array or a record inside a function's record", body)
                yield f"{indent}{'.'.join(map(field_name, path))} = {self._text(body['value'])};"
                self._assigned |= set(self._parts[".".join(path)])
            elif kind == "If":
                yield from self._branches(body, indent)
            elif kind == "For" and len(body["indices"]) == 1:
                (index,) = body["indices"]
                for value in scalars(self.lower(index["range"])):
                    with self.having(indices=self.indices | {index["ident"]: value}):
                        yield from self._statements(body["equations"], indent)
            elif kind == "Assert" and not body.get("level") and "Literal" in body["message"]:
                text = body["message"]["Literal"]["value"]["String"]
                message = c_string(f"{text} ({short_place(place)})")
                yield f"{indent}assert_that({self._text(body['condition'])}, {message});"
            else:
                raise self.refuse(f"this `{kind.lower()}` statement in a function", body)

    def _branches(self, choice: Node, indent: str) -> Iterator[str]:
        before = self._assigned
        outcomes: list[frozenset[str]] = []
        for branch in choice["cond_blocks"]:
            yield f"{indent}{'} else ' if outcomes else ''}if ({self._text(branch['cond'])}) {{"
            yield from self._statements(branch["stmts"], indent + "  ")
            outcomes.append(self._assigned)
            self._assigned = before
        if choice["else_block"]:
            yield f"{indent}}} else {{"
            yield from self._statements(choice["else_block"], indent + "  ")
        yield indent + "}"
        self._assigned = self._assigned.intersection(*outcomes)

    def _text(self, node: Node) -> str:
        def name_of(name: str) -> str:
            return ".".join(map(field_name, name.split(".")))

        value = self.lower(node)
        if np.ndim(value):
            raise self.refuse("an array in a function", next(iter(node.values())), _NO_ARRAYS)
        return c_text(value, name_of, integers=self._integers)
