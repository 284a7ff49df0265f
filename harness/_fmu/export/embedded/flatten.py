"""From rumoca's flat JSON to scalar variables and equations."""

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path

from harness._common.errors import InputError
from harness._fmu.export.embedded.c_functions import FunctionTranslator
from harness._fmu.export.embedded.checks import checks
from harness._fmu.export.embedded.class_changes import refuse_class_changes
from harness._fmu.export.embedded.expressions import Value, elementwise, scalars, steps
from harness._fmu.export.embedded.model import Apply, Equation, FlatModel, subtract
from harness._fmu.export.embedded.scope import ModelScope, is_parameter
from harness._fmu.export.embedded.sorting import sort
from harness._fmu.export.embedded.sources import Node, Sources
from harness._fmu.export.embedded.structure import structural_parameters
from harness._fmu.export.embedded.variables import add_variables

_REFUSED_SECTIONS = {
    "algorithms": ("an `algorithm` section outside a function", "Write equations."),
    "initial_algorithms": ("an `initial algorithm` section", "Write initial equations."),
}


def flatten(files: list[Path], name: str, folder: Path) -> FlatModel:
    """The model `name`, defined in the last of `files`, working in `folder`."""
    sources = Sources(files, name, folder)
    refuse_class_changes(sources, name)
    flat = sources.flat_json()
    structural = structural_parameters(flat, sources)
    switches = {
        n for n, v in flat["variables"].items() if is_parameter(v) and v["is_discrete_type"]
    }
    if switches - structural:
        # They stay settable if the model can be solved whatever their values.
        with contextlib.suppress(InputError):
            model = _settled(name, flat, sources, set(structural))
            sort(model)
            return model
    return _settled(name, flat, sources, structural | switches)


def _settled(name: str, flat: Node, sources: Sources, structural: set[str]) -> FlatModel:
    while True:
        before = len(structural)
        model = _model(name, ModelScope(flat, sources, structural))
        # A parameter that turned out to be structural may have been used as a variable by then.
        if len(structural) == before:
            return model


def _model(name: str, scope: ModelScope) -> FlatModel:
    for section, (construct, advice) in _REFUSED_SECTIONS.items():
        for node in scope.flat[section]:
            raise scope.refuse(construct, node, advice)
    model = FlatModel(name, {}, [], [], [], list(checks(scope)), "")
    add_variables(model, scope)
    if not model.variables:
        raise InputError(f"{name} has no variables, and an FMU needs one")
    model.equations += _equations(scope, "")
    # Initialization is one instant, at which nothing can switch.
    with scope.having(events="none"):
        model.initial_equations += _equations(scope, "initial_")
    model.declarations = FunctionTranslator(scope.flat, scope.sources, scope.tables).declarations()
    return model


def _equations(scope: ModelScope, prefix: str) -> list[Equation]:
    # Of some `for` loops, rumoca writes out only the first rounds, and placeholders after them.
    templated: dict[int, tuple[Node, dict[str, float]]] = {}
    nodes = scope.flat[prefix + "equations"]
    for loop in scope.flat[prefix + "structured_equations"]:
        if not loop["interiors_materialized"]:
            if len((loop.get("template") or {}).get("body", [])) != loop["equations_per_point"]:
                raise scope.refuse("this `for` loop", nodes[loop["first_equation_index"]])
            templated |= enumerate(_unrolled(loop), loop["first_equation_index"])
    equations = []
    for number, node in enumerate(nodes):
        residual, indices = templated.get(number, (node["residual"], {}))
        with scope.having(indices=indices):
            residuals = _record_residuals(scope, residual) or [scope.lower(residual)]
        place = scope.sources.place(node["span"])
        equations += [Equation(scalar, place) for value in residuals for scalar in scalars(value)]
    return equations


def _unrolled(loop: Node) -> Iterator[tuple[Node, dict[str, float]]]:
    binders = loop["domain"]["binders"]
    for point in itertools.product(*(steps(b["lower"], b["step"], b["upper"]) for b in binders)):
        indices = {b["display_name"]: i for b, i in zip(binders, point, strict=True)}
        yield from ((residual, indices) for residual in loop["template"]["body"])


def _record_residuals(scope: ModelScope, residual: Node) -> list[Value]:
    """An equation between records, of which one may be a function's result, field by field."""
    if "Binary" not in residual:
        return []
    sides = [residual["Binary"]["lhs"], residual["Binary"]["rhs"]]
    paths = [scope.component_path(side) for side in sides]
    records = [path for path in paths if path in scope.flat["record_instances"]]
    if not records:
        return []

    def field(side: Node, path: str, member: str) -> Value:
        if path in records:
            return scope.resolve(path + member, residual["Binary"])
        return Apply(member, (scope.lower(side),))

    members = [n.removeprefix(records[0]) for n in scope.declared if n.startswith(records[0] + ".")]
    return [
        elementwise(subtract, *(field(s, p, member) for s, p in zip(sides, paths, strict=True)))
        for member in members
    ]
