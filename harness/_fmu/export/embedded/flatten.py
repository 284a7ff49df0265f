"""From a model's instance to scalar variables, equations and checks."""

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path

import lark

from harness._common.errors import InputError
from harness._fmu.export.embedded.evaluator import Evaluator
from harness._fmu.export.embedded.expressions import Value, derivatives_in, scalars
from harness._fmu.export.embedded.instances import Instance, top_scope
from harness._fmu.export.embedded.model import (
    IS_INITIAL,
    Check,
    Effect,
    Equation,
    Expression,
    FlatModel,
    subtract,
)
from harness._fmu.export.embedded.operators import apply
from harness._fmu.export.embedded.rules import check_rules
from harness._fmu.export.embedded.sorting import sort
from harness._fmu.export.embedded.syntax import (
    Node,
    arguments_of,
    branches_of,
    callee,
    clauses_of,
    name_parts,
)
from harness._fmu.export.embedded.variables import add_variables

_ARGUMENTS = {"assert": ("condition", "message", "level"), "terminate": ("message",)}


def find_model(
    files: list[Path], name: str, libraries: dict[str, Path], sizes: Mapping[str, int]
) -> Instance:
    """The instance of the class `name`, which is in one of `files`."""
    found: Instance | None = top_scope(files, libraries).instance
    for part in name_parts(name):
        found = found and found.member(part)
    if not found or not found.is_class:
        raise InputError(f"{files[-1]}: there is no model {name}")
    if "partial" in found.prefixes or found.restriction not in ("model", "block", "class"):
        raise InputError(f"{found.place}: {name} is not a complete model")
    return found.instantiate("", {n: float(size) for n, size in sizes.items()}, is_in_model=True)


def flatten(files: list[Path], name: str) -> FlatModel:
    """Integers, Booleans and the parameters in conditions can be set if any value can be solved for."""
    root = find_model(files, name, {}, {})
    structural: set[str] = set()
    switches: set[str] = set()
    try:
        model = _settled(name, root, structural, switches)
        if switches - structural:
            sort(model)
    except InputError:
        if not switches - structural:
            raise
        model = _settled(name, root, structural | switches, set())
    return model


def _settled(name: str, root: Instance, structural: set[str], switches: set[str]) -> FlatModel:
    """A parameter that turns out to be structural may have been used as a variable by then."""
    while True:
        evaluator = Evaluator(structural, switches)
        variables = list(evaluator.variables_of(root))
        before = len(structural)
        model = _model(name, root, variables, evaluator)
        if len(structural) == before:
            return model


def _model(name: str, root: Instance, variables: list[Instance], evaluator: Evaluator) -> FlatModel:
    model = FlatModel(name, {}, [], [], [], [], "")
    scopes = [scope for instance in _instances(root, evaluator) for scope in instance.scopes[::-1]]
    for scope in scopes:
        with evaluator.within(scope):
            for section in scope.definition.sections:
                keyword, clauses = section.children
                if "ALGORITHM" in keyword.type and clauses:
                    construct = f"an `{keyword}` section outside a function"
                    raise evaluator.refuse(construct, clauses[0], "Write equations.")
            _connect(evaluator, clauses_of(scope.definition, "EQUATION"))
    add_variables(model, variables, evaluator)
    for scope in scopes:
        with evaluator.within(scope):
            clauses = clauses_of(scope.definition, "EQUATION")
            model.equations += _Equations(evaluator, model.checks).of(clauses, 1.0)
        # Initialization is one instant, at which nothing can switch.
        with evaluator.within(scope, events="none"):
            clauses = clauses_of(scope.definition, "INITIAL_EQUATION")
            model.initial_equations += _Equations(evaluator, model.checks).of(clauses, IS_INITIAL)
    model.equations += evaluator.connections.equations(variables)
    for each in list(evaluator.used_classes):
        check_rules(each, evaluator)
    # Any check at all makes each step cost more.
    model.checks = [c for c in model.checks + evaluator.connections.checks if c.applies != 0]
    model.declarations = evaluator.c_functions.declarations()
    if not model.variables:
        raise InputError(f"{name} has no variables, and an FMU needs one")
    return model


def _instances(instance: Instance, evaluator: Evaluator) -> Iterator[Instance]:
    yield instance
    check_rules(instance, evaluator)
    for member in evaluator.components(instance):
        short = itertools.takewhile(lambda each: each.base, member.definitions)
        if any("partial" in each.prefixes for each in member.definitions[: len([*short]) + 1]):
            raise InputError(f"{member.place}: the class of `{member.path}` is partial")
        if member.type:
            check_rules(member, evaluator)
        else:
            yield from _instances(member, evaluator)


def _holds(clauses: list[Node], kind: str) -> bool:
    return any(any(clause.find_data(kind)) for clause in clauses)


def _connect(evaluator: Evaluator, clauses: list[Node]) -> None:
    """This comes before all equations, since `inStream` has to know the connections."""
    for clause in (each for each in clauses if _holds([each], "connect")):
        if clause.data == "connect":
            evaluator.connections.add(clause)
        elif clause.data == "for_clause":
            for indices in evaluator.rounds(clause.children[1].children):
                with evaluator.having(indices=indices):
                    _connect(evaluator, clause.children[2].children)
        elif clause.data == "if_clause":
            chosen = (
                body for test, body in branches_of(clause) if not test or evaluator.number(test)
            )
            _connect(evaluator, next(chosen, []))


class _Equations:
    """Lowers clauses to residuals, and adds the `assert` and `terminate` among them to `checks`."""

    def __init__(self, evaluator: Evaluator, checks: list[Check]) -> None:
        self._evaluator = evaluator
        self._checks = checks

    def of(self, clauses: list[Node], guard: Expression) -> list[Equation]:
        """`guard` is the condition under which they apply."""
        evaluator, equations = self._evaluator, []
        for clause in clauses:
            match clause.data, clause.children:
                case "equality", [left, right, _]:
                    residuals = self._residuals(
                        evaluator.lower(left), evaluator.lower(right), clause
                    )
                    equations += [
                        Equation(each, evaluator.scope.place(clause)) for each in residuals
                    ]
                case "for_clause", [_, iterators, block, _]:
                    for indices in evaluator.rounds(iterators.children):
                        with evaluator.having(indices=indices):
                            equations += self.of(block.children, guard)
                case "if_clause", _:
                    equations += self._if(branches_of(clause), guard)
                case "when_clause", _:
                    self._when(clause, guard)
                case "call_clause", _:
                    self._call(clause, guard, "STOP")
                case kind, _ if kind != "connect":
                    raise evaluator.invalid("this is a statement, not an equation", clause)
        return equations

    def _residuals(self, left: Value, right: Value, node: Node) -> Iterator[Expression]:
        evaluator = self._evaluator
        if scalars(left) or scalars(right):
            evaluator.same_shape([left, right], node)
        for a, b in zip(scalars(left), scalars(right), strict=True):
            if record := next((each for each in (a, b) if isinstance(each, Instance)), None):
                for member in record.components():
                    if not (record.is_in_model and member.prefixes & {"constant", "parameter"}):
                        fields = (evaluator.field(e, member.declaration.name, node) for e in (a, b))
                        yield from self._residuals(next(fields), next(fields), node)
            else:
                evaluator.each("+", [a, b], node)  # which refuses Strings
                yield subtract(a, b)

    def _if(self, branches: list[tuple[Node, list[Node]]], guard: Expression) -> list[Equation]:
        if not branches or branches[0][0] is None:
            return self.of(branches[0][1], guard) if branches else []
        evaluator, ((test, body), *rest) = self._evaluator, branches
        # A condition that only guards checks switches no equation.
        is_free = not any(_holds(clauses, "equality") for _, clauses in branches)
        condition = evaluator.lower_for_check(test) if is_free else evaluator.lower(test)

        def both() -> list[Equation]:
            inner = _Equations(evaluator, [])
            yes = inner.of(body, apply("if", guard, condition, 0.0))
            no = inner._if(rest, apply("if", guard, apply("!", condition), 0.0))
            states = [
                set().union(*(derivatives_in(e.residual) for e in side)) for side in (yes, no)
            ]
            if len(yes) != len(no) or (evaluator.is_fixed(condition) and states[0] != states[1]):
                raise evaluator.invalid("the branches have different numbers of equations", test)
            self._checks += inner._checks
            return [
                Equation(apply("if", condition, a.residual, b.residual), a.place)
                for a, b in zip(yes, no, strict=True)
            ]

        def one(holds: bool) -> list[Equation]:
            return self.of(body, guard) if holds else self._if(rest, guard)

        return evaluator.choose(test, condition, both, one)

    def _when(self, clause: Node, guard: Expression) -> None:
        evaluator = self._evaluator
        if guard != 1:
            raise evaluator.refuse("`when` inside `if`", clause)
        for test, body in branches_of(clause):
            if any(each.data != "call_clause" or callee(each) != "terminate" for each in body):
                advice = "Logic with memory belongs in the controller."
                raise evaluator.refuse("`when`", clause, advice)
            for call in body:
                for condition in scalars(evaluator.lower_for_check(test)):
                    self._call(call, condition, "STOP_AT_ONSET")

    def _call(self, clause: Node, guard: Expression, stop: Effect) -> None:
        evaluator, name = self._evaluator, callee(clause)
        place = evaluator.scope.place(clause)
        if name in ("Connections.root", "Connections.potentialRoot", "Connections.branch"):
            return  # they matter only in a loop of connections, which has too many equations here
        if name not in _ARGUMENTS:
            # It is called only for the assertions in it: no number differs from itself.
            with evaluator.having(events="none"):
                value = evaluator.call(lark.Tree("call", clause.children[:2]))
            if not isinstance(value, float):
                fails = apply("if", guard, evaluator.each("<>", [value, value], clause), 0.0)
                self._checks.append(Check(fails, "FAIL", (f"{name}() is not a number",), place))
            return
        nodes, named = arguments_of(clause.children[1])
        given = dict(zip(_ARGUMENTS[name], nodes, strict=False)) | named
        if not set(_ARGUMENTS[name][:2]) <= given.keys() <= set(_ARGUMENTS[name]):
            raise evaluator.invalid(f"the arguments do not fit {name}()", clause)
        effect = stop
        if name == "assert":
            fails = apply("!", evaluator.lower_for_check(given["condition"]))
            guard = apply("if", guard, fails, 0.0)
            effect = (
                "WARN" if "level" in given and evaluator.number(given["level"]) == 1 else "FAIL"
            )
        if guard != 0:
            self._checks.append(Check(guard, effect, tuple(self._message(given["message"])), place))

    def _message(self, node: Node) -> Iterator[str | tuple[str, Expression]]:
        """Text and numbers. A part that cannot be computed is shown as `...`."""
        evaluator = self._evaluator
        if node.data == "binary":
            yield from self._message(node.children[0])
            yield from self._message(node.children[2])
        elif node.data == "call" and callee(node) == "String":
            (value, *_), named = arguments_of(node.children[1])
            digits = (
                evaluator.number(named["significantDigits"]) if "significantDigits" in named else 6
            )
            yield f"%.{round(digits)}g", evaluator.lower_for_check(value)
        else:
            try:
                yield str(evaluator.lower_for_check(node))
            except InputError:
                yield "..."
