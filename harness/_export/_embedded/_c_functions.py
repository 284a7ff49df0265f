"""Modelica's functions, records and constant tables as C."""

from collections.abc import Collection, Iterator

from harness._export._embedded._c_text import c_text, field_name
from harness._export._embedded._expressions import Lowering, Value, c_name
from harness._export._embedded._model import Symbol, Unsupported
from harness._export._embedded._sources import Node

_NO_ARRAYS = "OpenModelica's FMUs leak them. Use a package constant or a record of scalars."


def _is_integer(variable: Node) -> bool:
    return bool(variable["type_name"] == "Integer")


class FunctionTranslator(Lowering):
    _integers: Collection[str] = ()  # of the function at hand

    def resolve(self, name: str, place: str) -> Value:
        return Symbol(name)

    def declarations(self) -> str:
        """Call it last: it writes out the tables that any lowering has met."""
        functions = self.functions.values()
        bodies = [line for function in functions for line in self._function(function)]
        tables = [
            f"static const double table{number}[] = {{{', '.join(map(repr, values))}}};"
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
        yield self._signature(function) + " {"
        if function["is_constructor"]:
            fields = ", ".join(field_name(variable["name"]) for variable in function["inputs"])
            yield f"  return (record{self._record_id(function)}){{{fields}}};"
        else:
            for variable in function["outputs"] + function["locals"]:
                default = variable.get("default")
                value = self._text(default) if default else "{0}"
                yield f"  {self._declare(variable, function)} = {value};"
            yield from self._statements(function["body"], "  ")
            yield f"  return {field_name(function['outputs'][0]['name'])};"
        yield "}"

    def _statements(self, statements: Node, indent: str) -> Iterator[str]:
        for statement in statements:
            ((kind, body),) = statement.items()
            if kind == "Assignment":
                target = ".".join(field_name(part["ident"]) for part in body["comp"]["parts"])
                yield f"{indent}{target} = {self._text(body['value'])};"
            elif kind == "If":
                for number, branch in enumerate(body["cond_blocks"]):
                    yield f"{indent}{'} else ' if number else ''}if ({self._text(branch['cond'])}) {{"
                    yield from self._statements(branch["stmts"], indent + "  ")
                if body["else_block"]:
                    yield f"{indent}}} else {{"
                    yield from self._statements(body["else_block"], indent + "  ")
                yield indent + "}"
            elif kind == "For" and len(body["indices"]) == 1:
                (index,) = body["indices"]
                for value in self.lower(index["range"]):
                    yield f"{indent}{{ double {field_name(index['ident'])} = {float(value)!r};"
                    yield from self._statements(body["equations"], indent + "  ")
                    yield indent + "}"
            else:
                raise self.refuse(f"this `{kind.lower()}` statement in a function", body)

    def _text(self, node: Node) -> str:
        def name_of(name: str) -> str:
            return ".".join(map(field_name, name.split(".")))

        return c_text(self.lower(node), name_of, integers=self._integers)
