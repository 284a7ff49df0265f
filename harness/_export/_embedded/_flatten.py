"""From rumoca's flat JSON to scalar variables and equations."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from harness._export._embedded._c_functions import FunctionTranslator
from harness._export._embedded._expressions import Lowering, Value, elementwise, scalars
from harness._export._embedded._model import (
    TIME,
    Apply,
    Assertion,
    Equation,
    FlatModel,
    Role,
    Symbol,
    Unsupported,
    Variable,
    subtract,
)
from harness._export._embedded._sources import Node, Sources

_REFUSED_SECTIONS = {
    "when_chains": ("`when`", "Logic with memory belongs in the controller."),
    "algorithms": ("an `algorithm` section outside a function", "Write equations."),
    "initial_algorithms": ("an `initial algorithm` section", "Write initial equations."),
}


def flatten(files: list[Path], name: str) -> FlatModel:
    sources = Sources(files)
    return _Flattener(sources.flat_json(name), sources).model(name)


def _scalar_names(name: str, node: Node) -> Value:
    if not node["dims"]:
        return Symbol(name)
    names = np.empty(node["dims"], dtype=object)
    for index in np.ndindex(names.shape):
        names[index] = Symbol(f"{name}[{','.join(str(i + 1) for i in index)}]")
    return names


def _unrolled(loop: Node) -> Iterator[tuple[Node, dict[str, float]]]:
    binders = loop["domain"]["binders"]
    ranges = [np.arange(b["lower"], b["upper"] + b["step"] / 2, b["step"]) for b in binders]
    for point in itertools.product(*ranges):
        indices = {b["display_name"]: float(i) for b, i in zip(binders, point, strict=True)}
        yield from ((residual, indices) for residual in loop["template"]["body"])


class _Flattener(Lowering):
    def __init__(self, flat: Node, sources: Sources) -> None:
        super().__init__(flat, sources, tables={})
        self._declared: dict[str, Node] = flat["variables"]
        # rumoca has already used these parameters' values, to size arrays or choose branches.
        self._structural = {
            names[0]
            for selection in flat.get("parameter_branch_selections", [])
            for names in selection["references"]
        }
        self._constants: dict[str, Value] = {}
        self._loop_indices: dict[str, float] = {}

    def model(self, name: str) -> FlatModel:
        for section, (construct, advice) in _REFUSED_SECTIONS.items():
            for node in self.flat[section]:
                raise self.refuse(construct, node, advice)
        model = FlatModel(name, {}, [], [], [], [], "")
        for variable_name, node in self._declared.items():
            if not self._is_constant(variable_name):
                self._add_variable(model, variable_name, node)
        model.equations += self._equations("")
        model.initial_equations += self._equations("initial_")
        for node in self.flat["assert_equations"] + self.flat["initial_assert_equations"]:
            model.assertions += self._assertion(node)
        model.declarations = FunctionTranslator(self.flat, self.sources, self.tables).declarations()
        return model

    def resolve(self, name: str, place: str) -> Value:
        if name in self._loop_indices:
            return self._loop_indices[name]
        if name in self._declared and self._is_constant(name):
            if name not in self._constants:
                node = self._declared[name]
                self._constants[name] = self.lower(node["binding"] or node["start"])
            return self._constants[name]
        if name in self._declared:
            return _scalar_names(name, self._declared[name])
        if name == TIME.name:
            return TIME
        raise Unsupported(f"this use of `{name}`", place, "Name a scalar or an array of Reals.")

    def varies(self, name: str) -> bool:
        node = self._declared.get(name) or self._declared.get(name.rpartition("[")[0])
        return node is None or "Parameter" not in node["variability"]

    def _is_constant(self, name: str) -> bool:
        node = self._declared[name]
        if "Parameter" in node["variability"]:
            return node["is_discrete_type"] or name in self._structural
        return "Constant" in node["variability"]

    def _add_variable(self, model: FlatModel, name: str, node: Node) -> None:
        place = self.sources.place(node["source_span"])
        if node["is_discrete_type"] or "Discrete" in node["variability"]:
            raise Unsupported(f"the discrete variable `{name}`", place, "It would need events.")
        names = _scalar_names(name, node)
        is_parameter = "Parameter" in node["variability"]
        if is_parameter and False in (node["fixed"] or []):
            raise Unsupported(f"`fixed = false` on the parameter `{name}`", place)

        def each(key: str, default: Value = 0.0) -> list[Value]:
            value = self.lower(node[key]) if node[key] else default
            return scalars(elementwise(lambda _, item: item, names, value))

        starts = each("binding" if is_parameter and node["binding"] else "start")
        limits = {key: each(key, None) for key in ("min", "max", "nominal")}
        fixed = np.resize(node["fixed"] or [False], len(starts))
        for i, (symbol, start) in enumerate(zip(scalars(names), starts, strict=True)):
            assert isinstance(symbol, Symbol)
            role = self._role(name, node, start)
            known = {
                key: values[i] for key, values in limits.items() if isinstance(values[i], float)
            }
            about, unit = node["description"] or "", node["unit"] or ""
            model.variables[symbol.name] = Variable(
                symbol.name, role, place, about, unit, start, bool(fixed[i]), known
            )
            if role == "calculatedParameter":
                model.bindings.append(Equation(subtract(symbol, start), place))
        if node["binding"] and not is_parameter and self._role(name, node, 0.0) != "input":
            residuals = elementwise(subtract, names, self.lower(node["binding"]))
            model.equations += [Equation(residual, place) for residual in scalars(residuals)]

    def _role(self, name: str, node: Node, value: Value) -> Role:
        if "Parameter" in node["variability"]:
            settable = isinstance(value, float) and name not in self.flat["variable_final_flags"]
            return "parameter" if settable else "calculatedParameter"
        if "." not in name and "Input" in node["causality"]:
            return "input"
        return "output" if "." not in name and "Output" in node["causality"] else "local"

    def _equations(self, prefix: str) -> Iterator[Equation]:
        nodes = self.flat[prefix + "equations"]
        # Of some `for` loops, rumoca writes out only the ends, and placeholders in between.
        templated: dict[int, tuple[Node, dict[str, float]]] = {}
        for loop in self.flat[prefix + "structured_equations"]:
            if not loop["interiors_materialized"]:
                templated |= enumerate(_unrolled(loop), loop["first_equation_index"])
        for number, node in enumerate(nodes):
            residual, self._loop_indices = templated.get(number, (node["residual"], {}))
            place = self.sources.place(node["span"])
            for scalar in self._record_residuals(residual) or scalars(self.lower(residual)):
                yield Equation(scalar, place)
        self._loop_indices = {}

    def lower(self, node: Node) -> Value:
        if "FieldAccess" in node and (name := self._component_path(node)) in self._declared:
            return self.resolve(name, "")
        return super().lower(node)

    def _component_path(self, node: Node) -> str:
        """`cells[i].T` as a flat name, with the loop's index filled in."""
        ((kind, body),) = node.items()
        if kind == "FieldAccess":
            return f"{self._component_path(body['base'])}.{body['field']}"
        if kind not in ("VarRef", "Index"):
            return ""
        name = body["name"]["name"] if kind == "VarRef" else self._component_path(body["base"])
        indices = [self.subscript(subscript) for subscript in body["subscripts"]]
        if not all(isinstance(index, float) for index in indices):
            return ""
        return name + (f"[{','.join(str(round(index)) for index in indices)}]" if indices else "")

    def _record_residuals(self, residual: Node) -> list[Value]:
        """`record = f(x)` as one equation for each field."""
        left = residual.get("Binary", {}).get("lhs", {}).get("VarRef")
        record = left and self.flat["record_instances"].get(left["name"]["name"])
        if not record:
            return []
        call = self.lower(residual["Binary"]["rhs"])
        fields = self.flat["record_types"][str(record["type_def_id"])]["fields"]
        return [
            subtract(Symbol(f"{left['name']['name']}.{f['name']}"), Apply("." + f["name"], (call,)))
            for f in fields
        ]

    def _assertion(self, node: Node) -> list[Assertion]:
        if "warning" in str(node.get("level")):
            return []
        text = node["message"].get("Literal", {}).get("value", {}).get("String", "")
        place = Path(self.sources.place(node["span"])).name
        message = f"{text or 'an assertion failed'} ({place})"
        return [Assertion(self.lower_without_events(node["condition"]), message)]
