"""A model's declarations as scalar variables, with the equations and checks that they imply."""

from collections.abc import Iterator

from harness._common.errors import InputError
from harness._fmu.export.embedded.evaluator import Evaluator
from harness._fmu.export.embedded.expressions import Value, scalars
from harness._fmu.export.embedded.instances import STANDARD_LIBRARY, Instance, Modifier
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

_PARAMETERS = ("parameter", "calculatedParameter")


def add_variables(
    model: FlatModel, instances: list[Instance], evaluator: Evaluator, is_lenient: bool = False
) -> None:
    """With `is_lenient`, a value that cannot be computed is left out, and nothing is refused."""
    for instance in instances:
        # Constants, and parameters that are no numbers, are built into the FMU.
        is_numeric = instance.type in ("Real", "Integer", "Boolean")
        if "constant" not in instance.prefixes and (
            is_numeric or "parameter" not in instance.prefixes
        ):
            _Declaration(instance, evaluator, is_lenient).add_to(model)
    values = {n: v.start for n, v in model.variables.items() if v.role in _PARAMETERS}
    for variable in model.variables.values():
        if variable.role in ("parameter", "input"):
            default = substitute(variable.start, values)
            if isinstance(default, float):
                variable.default = default
            elif not is_lenient:
                construct = f"a start of `{variable.name}` that cannot be computed at export"
                raise Unsupported(construct, variable.place, "Call no function in it.")
        nominal = substitute(variable.nominal, values)
        if isinstance(nominal, float) and nominal != 0:
            variable.limits["nominal"] = nominal


class _Declaration:
    def __init__(self, instance: Instance, evaluator: Evaluator, is_lenient: bool) -> None:
        self._instance = instance
        self._evaluator = evaluator
        self._is_lenient = is_lenient
        self._is_parameter = "parameter" in instance.prefixes

    def add_to(self, model: FlatModel) -> None:
        instance, evaluator = self._instance, self._evaluator
        if self._is_parameter and instance.type != "Real":
            evaluator.switches.add(instance.path)
        if evaluator.is_known(instance) and not self._is_lenient:
            bindings = scalars(evaluator.value(instance))
        else:
            bindings = self._values(instance.binding, "binding" if self._is_parameter else "")
        start = instance.attribute("start")
        starts = (
            bindings if self._is_parameter and instance.binding else self._values(start, "start")
        )
        lows, highs, nominals = (
            self._values(instance.attribute(key), key) for key in ("min", "max", "nominal")
        )
        with evaluator.having(is_fixing=True):
            fixed, units = (self._values(instance.attribute(key), key) for key in ("fixed", "unit"))
        if not self._is_lenient:
            self._refuse_unsupported(fixed)
        for i, symbol in enumerate(scalars(evaluator.elements(instance))):
            binding, limits = bindings[i], {"min": lows[i], "max": highs[i]}
            role = self._role(binding if binding is not None else starts[i] or 0.0)
            variable = model.variables[symbol.name] = Variable(
                symbol.name,
                role,
                instance.place,
                instance.type.replace("enumeration", "Integer"),
                instance.declaration.description,
                units[i] or "",
                instance.is_annotated("absoluteValue", "false"),
                start=starts[i] or 0.0,
                has_start=start is not None and start.scope.file != STANDARD_LIBRARY,
                fixed=bool(fixed[i]) and instance.type == "Real",
                nominal=nominals[i] or 0.0,
                limits={key: value for key, value in limits.items() if isinstance(value, float)},
            )
            if role == "calculatedParameter":
                model.bindings.append(Equation(subtract(symbol, variable.start), variable.place))
            elif binding is not None and role == "input":
                variable.start = binding
            elif binding is not None and role != "parameter":
                model.equations.append(Equation(subtract(symbol, binding), variable.place))
            model.checks += self._checks(variable, limits)

    def _refuse_unsupported(self, fixed: list[Value]) -> None:
        instance, name = self._instance, self._instance.path
        if instance.type == "String":
            raise Unsupported(f"the String variable `{name}`", instance.place)
        if instance.type == "Real" and "discrete" in instance.prefixes:
            raise Unsupported(f"the discrete variable `{name}`", instance.place, "It needs events.")
        if self._is_parameter and 0 in fixed:
            raise Unsupported(f"`fixed = false` on the parameter `{name}`", instance.place)

    def _values(self, modifier: Modifier | None, fixed_as: str) -> list[Value]:
        """For each scalar; None where there is no modifier. `fixed_as` names one that cannot vary."""
        instance, evaluator = self._instance, self._evaluator
        wrong = Instance if fixed_as == "unit" or instance.type == "String" else Instance | str
        try:
            values = scalars(evaluator.spread(modifier and evaluator.given(modifier), instance))
            if any(isinstance(v, wrong) for v in values):
                raise InputError(
                    f"{instance.place}: `{instance.path}` is given a value of another type"
                )
            if fixed_as and not all(map(evaluator.is_fixed, values)):
                problem = f"the {fixed_as} of `{instance.path}` has to depend on parameters alone"
                raise InputError(f"{instance.place}: {problem}")
        except InputError:
            if not self._is_lenient:
                raise
            return scalars(evaluator.spread(None, instance))
        return values

    def _role(self, value: Expression) -> Role:
        instance = top = self._instance
        if self._is_parameter:
            is_final = "final" in instance.prefixes or instance.is_annotated("Evaluate", "true")
            is_free = isinstance(value, float) and not self._evaluator.is_known(instance)
            return "parameter" if is_free and not is_final else "calculatedParameter"
        while top.parent and top.parent.parent:
            top = top.parent
        is_outermost = (
            top is instance or top.restriction in ("connector", "record") or "input" in top.prefixes
        )
        if not is_outermost or "protected" in instance.prefixes:
            return "local"
        # An input that is bound to a variable has its equation, and takes nothing from outside.
        if "input" in instance.prefixes and self._evaluator.is_fixed(value):
            return "input"
        return "output" if "output" in instance.prefixes else "local"

    def _checks(self, variable: Variable, limits: dict[str, Value]) -> Iterator[Check]:
        """Warnings, as in OpenModelica. The importer keeps a parameter within the limits it is told."""
        symbol = Symbol(variable.name)
        is_known = variable.role == "calculatedParameter" and isinstance(variable.start, float)
        value = variable.start if is_known else symbol
        if variable.type != "Real":  # the types of expressions are not checked otherwise
            exact = apply("!=", value, 0.0) if variable.type == "Boolean" else apply("floor", value)
            message = (f"the {variable.type} {variable.name} is ", ("%g", value))
            yield Check(apply("!=", value, exact), "FAIL", message, variable.place)
        for (key, limit), sign in zip(limits.items(), "<>", strict=True):
            if limit is not None and not (variable.role == "parameter" and key in variable.limits):
                message = (f"{variable.name} is beyond its {key} of ", ("%g", limit))
                yield Check(apply(sign, value, limit), "WARN", message, variable.place)
        if self._is_parameter and not self._instance.binding:
            is_open = Apply("&&", (IS_INITIAL, Apply("!", (was_set(variable.name),))))
            message = (f"{variable.name} has no value, and is taken as ", ("%g", symbol))
            yield Check(is_open, "WARN", message, variable.place)
