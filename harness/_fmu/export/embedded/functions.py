"""The parts of a function, and running it at export."""

from collections.abc import Iterator

from harness._fmu.export.embedded.expressions import Value, scalars
from harness._fmu.export.embedded.instances import CALL, Instance
from harness._fmu.export.embedded.model import Unsupported
from harness._fmu.export.embedded.names import Names
from harness._fmu.export.embedded.operators import CONTINUOUS, apply
from harness._fmu.export.embedded.syntax import Node, branches_of, callee, clauses_of

_MOST_ROUNDS = 100_000  # of a `while` loop


def inputs_of(function: Instance) -> list[Instance]:
    """Those of a record's constructor are the fields that can be given a value."""
    if function.restriction == "function":
        return [each for each in function.components() if "input" in each.prefixes]
    fixed = {"constant", "final", "protected"}
    return [each for each in function.components() if not (each.prefixes & fixed and each.binding)]


def output_of(function: Instance) -> Instance | None:
    """The first, which is the value of a call."""
    return next((each for each in function.components() if "output" in each.prefixes), None)


def variables_in(names: Names, member: Instance) -> list[Instance]:
    """Those in a call, or in one of its members, that are no constants."""
    elements = [member] if member.type else scalars(names.elements(member))
    found = (variable for each in elements for variable in names.variables_of(each))
    return [variable for variable in found if "constant" not in variable.prefixes]


def built_in_result(names: Names, function: Instance) -> Value:
    """Of an `external "builtin"` function, such as `Modelica.Math.sin`; None of any in Modelica."""
    for external in (each.external for each in function.definitions if each.external):
        name = function.declaration.name
        if external.children[0] != '"builtin"' or name not in CONTINUOUS:
            raise Unsupported(f"the `external` function {name}", function.place)
        return apply(CONTINUOUS[name], *map(names.value, inputs_of(function)))
    return None


def assigned_by(names: Names, statement: Node) -> Instance:
    target = statement.children[0]
    if target.data != "reference" or any(part.children[1] for part in target.children[1::2]):
        raise names.refuse("an assignment to a part of an array, or to several results", target)
    member: Instance = names.follow(target, lambda found: found)
    if not member.path.startswith(CALL) or "input" in member.prefixes:
        raise names.invalid(f"`{member.path}` cannot be assigned", target)
    return member


def assertion_in(names: Names, statement: Node) -> tuple[Node, str]:
    """The condition and the message. Any other statement that gets here is refused."""
    if statement.data == "call_clause" and callee(statement) == "assert":
        condition, *rest = statement.children[1].children
        if [argument.data for argument in rest] == ["string"]:
            return condition, names.lower(rest[0])
    keyword = statement.children[0]
    construct = f"`{keyword}`" if isinstance(keyword, str) else "this statement"
    raise names.refuse(f"{construct} in a function", statement)


class Interpreter:
    """Runs the statements of one call."""

    def __init__(self, names: Names, instance: Instance) -> None:
        self._names = names
        self._instance = instance
        self._variables = variables_in(names, instance)

    def result(self) -> Value:
        names, output = self._names, output_of(self._instance)
        if (value := built_in_result(names, self._instance)) is not None:
            return value
        for variable in (each for each in self._variables if each.binding):
            variable.assigned = names.value(variable)
        for scope in reversed(self._instance.scopes):
            with names.within(scope):
                self._run(clauses_of(scope.definition, "ALGORITHM"))
        return names.value(output) if output else 0.0

    def _run(self, statements: list[Node]) -> str:
        """Returns the `break` or `return` that has ended them, if any."""
        names, jump = self._names, ""
        for statement in statements:
            match statement.data, statement.children:
                case "assignment", [_, value, _]:
                    self._assign(assigned_by(names, statement), names.lower(value), value)
                case "if_clause", _:
                    jump = self._branch(branches_of(statement))
                case "for_clause", [_, iterators, block, _]:
                    jump = self._loop(names.rounds(iterators.children), block)
                case "while_clause", [_, test, block, _]:
                    jump = self._loop(self._while(test), block)
                case "jump", [keyword, _]:
                    jump = keyword
                case _:
                    condition, message = assertion_in(names, statement)
                    if not names.number(condition):
                        raise names.invalid(message, statement)
            if jump:
                break
        return jump

    def _assign(self, member: Instance, value: Value, node: Node) -> None:
        names = self._names
        if member.type:
            member.assigned = names.spread(value, member)
            return
        if member.dimensions:
            raise names.refuse("an array of records in a function", node)
        # All are read first, since the new value may be made of the old one.
        fields = [each for each in member.components() if "constant" not in each.prefixes]
        values = [names.field(value, each.declaration.name, node) for each in fields]
        for each, new in zip(fields, values, strict=True):
            self._assign(each, new, node)

    def _branch(self, branches: list[tuple[Node, list[Node]]]) -> str:
        if not branches:
            return ""
        names, ((test, body), *rest) = self._names, branches
        condition = names.lower(test) if test else 1.0
        if isinstance(condition, float):
            return self._run(body) if condition else self._branch(rest)
        before = {variable: variable.assigned for variable in self._variables}
        jump, if_true = self._run(body), {}
        for variable, earlier in before.items():
            if_true[variable], variable.assigned = variable.assigned, earlier
        if jump or self._branch(rest):
            raise names.refuse("`break` or `return` under a condition that varies", test)
        for variable, yes in if_true.items():
            if yes is not (no := variable.assigned):
                is_set = yes is not None and no is not None
                variable.assigned = names.each("if", [condition, yes, no], test) if is_set else None
        return ""

    def _loop(self, rounds: Iterator[dict[str, Value]], block: Node) -> str:
        for indices in rounds:
            with self._names.having(indices=indices):
                if jump := self._run(block.children):
                    return "" if jump == "break" else jump
        return ""

    def _while(self, test: Node) -> Iterator[dict[str, Value]]:
        for _ in range(_MOST_ROUNDS):
            if not self._names.number(test):
                return
            yield self._names.indices
        raise self._names.refuse(f"a loop of more than {_MOST_ROUNDS:,} rounds", test)
