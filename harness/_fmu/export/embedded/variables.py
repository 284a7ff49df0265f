"""A model's declarations as scalar variables, with the equations and checks that they imply."""

import numpy as np

from harness._fmu.export.embedded.differences import Differences
from harness._fmu.export.embedded.expressions import Value, elementwise, scalars
from harness._fmu.export.embedded.model import (
    IS_INITIAL,
    Apply,
    Check,
    Equation,
    Expression,
    FlatModel,
    Role,
    Symbol,
    Unsupported,
    Variable,
    subtract,
    was_set,
)
from harness._fmu.export.embedded.operators import apply, substitute
from harness._fmu.export.embedded.scope import ModelScope, is_parameter, scalar_names
from harness._fmu.export.embedded.sources import STANDARD_LIBRARY, Node

_PARAMETERS = ("parameter", "calculatedParameter")


def add_variables(model: FlatModel, scope: ModelScope) -> None:
    differences = Differences(scope.sources)
    for name, node in scope.declared.items():
        is_numeric = scope.type_of(node) in ("Real", "Integer", "Boolean")
        if "Constant" not in node["variability"] and (is_numeric or not is_parameter(node)):
            _Declaration(scope, name, node).add_to(model, differences.is_declared(node))
    values = {n: v.start for n, v in model.variables.items() if v.role in _PARAMETERS}
    for variable in model.variables.values():
        if variable.role in ("parameter", "input"):
            default = substitute(variable.start, values)
            if not isinstance(default, float):
                construct = f"a start of `{variable.name}` that cannot be computed at export"
                raise Unsupported(construct, variable.place, "Call no function in it.")
            variable.default = default
        nominal = substitute(variable.nominal, values)
        if isinstance(nominal, float) and nominal != 0:
            variable.limits["nominal"] = nominal


class _Declaration:
    def __init__(self, scope: ModelScope, name: str, node: Node) -> None:
        self._scope = scope
        self._name = name
        self._node = node
        self._where = {"span": node["source_span"]}
        self._place = scope.sources.place(node["source_span"])
        self._symbols = scalar_names(name, node)

    def add_to(self, model: FlatModel, is_difference: bool) -> None:
        scope, node = self._scope, self._node
        self._refuse_unsupported()
        if scope.is_known(self._name):
            bindings = self._spread(scope.value_of(self._name))
        else:
            bindings = self._attribute("binding", is_fixed=is_parameter(node))
        starts = bindings if is_parameter(node) and node["binding"] else self._attribute("start")
        lows, highs, nominals = map(self._attribute, ("min", "max", "nominal"))
        fixed = np.resize(node["fixed"] or [False], len(starts))
        for i, symbol in enumerate(scalars(self._symbols)):
            assert isinstance(symbol, Symbol)
            binding, limits = bindings[i], {"min": lows[i], "max": highs[i]}
            role = self._role(binding if binding is not None else starts[i] or 0.0)
            variable = model.variables[symbol.name] = Variable(
                symbol.name,
                role,
                self._place,
                scope.type_of(node),
                node["description"] or "",
                node["unit"] or "",
                is_difference,
                start=starts[i] or 0.0,
                has_start=self._has_start(),
                fixed=bool(fixed[i]) and not node["is_discrete_type"],
                nominal=nominals[i] or 0.0,
                limits={key: value for key, value in limits.items() if isinstance(value, float)},
            )
            if role == "calculatedParameter":
                model.bindings.append(Equation(subtract(symbol, variable.start), self._place))
            elif binding is not None and role == "input":
                variable.start = binding
            elif binding is not None and role != "parameter":
                model.equations.append(Equation(subtract(symbol, binding), self._place))
            model.checks += self._checks(variable, limits)

    def _refuse_unsupported(self) -> None:
        scope, node, name = self._scope, self._node, self._name
        kind = scope.type_of(node)
        if kind not in ("Real", "Integer", "Boolean"):
            raise Unsupported(f"the {kind} variable `{name}`", self._place)
        if kind == "Real" and "Discrete" in node["variability"]:
            raise Unsupported(f"the discrete variable `{name}`", self._place, "It needs events.")
        if is_parameter(node) and False in (node["fixed"] or []):
            raise Unsupported(f"`fixed = false` on the parameter `{name}`", self._place)
        # rumoca gives the name of a String for its value.
        if node["unit"] and node["unit"] in scope.string_names:
            raise Unsupported(f"a unit of `{name}` that is not written out", self._place)

    def _spread(self, value: Value) -> list[Value]:
        if np.ndim(value) and np.shape(value) != np.shape(self._symbols)[-np.ndim(value) :]:
            self._scope.same_shape([value, self._symbols], self._where)
        return scalars(elementwise(lambda _, item: item, self._symbols, value))

    def _attribute(self, key: str, is_fixed: bool = True) -> list[Value]:
        """For each scalar; None where it is not given."""
        if not self._node[key]:
            return self._spread(None)
        values = self._spread(self._scope.lower(self._node[key]))
        if is_fixed and not all(map(self._scope.is_fixed, values)):
            problem = f"the {key} of `{self._name}` has to depend on parameters alone"
            raise self._scope.invalid(problem, self._where)
        return values

    def _has_start(self) -> bool:
        """Whether the modeller chose one. rumoca's own has the declaration's span."""
        if not self._node["start"]:
            return False
        (start,) = self._node["start"].values()
        is_standard = self._scope.sources.file(start["span"]) == STANDARD_LIBRARY
        return start["span"] != self._node["source_span"] and not is_standard

    def _role(self, value: Expression) -> Role:
        flat, node = self._scope.flat, self._node
        if is_parameter(node):
            is_final = self._name in flat["variable_final_flags"] or node["evaluate"]
            is_free = isinstance(value, float) and not self._scope.is_known(self._name)
            return "parameter" if is_free and not is_final else "calculatedParameter"
        root, *members = (part["ident"] for part in node["component_ref"]["parts"])
        is_outermost = (
            not members
            or root in flat["top_level_connectors"]
            or root in flat["top_level_input_components"]
            or root in flat["record_instances"]
        )
        if not is_outermost or node["is_protected"]:
            return "local"
        # An input that is bound to a variable has its equation, and takes nothing from outside.
        if "Input" in node["causality"] and self._scope.is_fixed(value):
            return "input"
        return "output" if "Output" in node["causality"] else "local"

    def _checks(self, variable: Variable, limits: dict[str, Value]) -> list[Check]:
        """Warnings, as in OpenModelica. The importer keeps a parameter within the limits it is told."""
        symbol, checks = Symbol(variable.name), []
        is_known = variable.role == "calculatedParameter" and isinstance(variable.start, float)
        value = variable.start if is_known else symbol
        for (key, limit), sign in zip(limits.items(), "<>", strict=True):
            if limit is not None and not (variable.role == "parameter" and key in variable.limits):
                message = (f"{variable.name} is beyond its {key} of ", ("%g", limit))
                checks.append(Check(apply(sign, value, limit), "WARN", message, self._place))
        if is_parameter(self._node) and not self._node["binding"]:
            is_open = Apply("&&", (IS_INITIAL, Apply("!", (was_set(variable.name),))))
            message = (f"{variable.name} has no value, and is taken as ", ("%g", symbol))
            checks.append(Check(is_open, "WARN", message, self._place))
        # Any check at all makes each step cost more.
        return [check for check in checks if check.applies != 0]
