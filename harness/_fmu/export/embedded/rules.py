"""Restrictions of the Modelica specification, so that a model which exports here does elsewhere too."""

import math
from collections.abc import Iterator

from harness._common.errors import InputError
from harness._fmu.export.embedded.instances import PREDEFINED, Instance, Scope
from harness._fmu.export.embedded.names import Names
from harness._fmu.export.embedded.syntax import Element, Extends

_DATA = ("predefined", "type", "record", "connector")
# What each kind of class may extend, beside `class` and its own kind.
_BASES = {
    "package": (),
    "function": (),
    "record": (),
    "type": ("predefined",),
    "connector": _DATA,
    "block": ("record", "model"),
    "model": ("record", "block"),
}
_FORBIDDEN_PREFIXES = {
    "record": {"protected", "inner", "outer", "input", "output", "flow", "stream"},
    "connector": {"protected", "inner", "outer"},
    "function": {"inner", "outer", "flow", "stream"},
}
_ATTRIBUTES = {"quantity", "min", "max", "start", "fixed"}
_FLOWS = {"flow", "stream"}


def check_rules(instance: Instance, names: Names) -> None:
    """Of a component of the model, or of a class in which a name has been looked up."""
    for scope in instance.scopes:
        _check_class(scope.definition, scope)
    for problem in (*_bases(instance), *_component(instance), *_connector(instance, names)):
        raise InputError(f"{instance.place}: `{instance.declaration.name}` {problem}")
    for member in instance.substitutions():
        for problem in _replacement(*member, names):
            raise InputError(f"{member[0].place}: `{member[0].declaration.name}` {problem}")


def _check_class(definition: Element, scope: Scope) -> None:
    """The rules that need no lookup, in a class and in those that it holds."""
    kind, literals = definition.restriction, definition.literals or []
    elements = [each for each in definition.elements if isinstance(each, Element)]
    keywords = [section.children[0].type for section in definition.sections]

    def problems() -> Iterator[tuple[str, str]]:
        if len(set(literals) - _ATTRIBUTES) < len(literals):
            yield definition.name, "has a literal twice, or one that is named like an attribute"
        if keywords and kind in ("record", "connector", "package", "type"):
            yield definition.name, f"is a {kind}, which has no equations"
        if kind == "function" and keywords not in ([], ["ALGORITHM"]):
            yield definition.name, "is a function, which has one algorithm and no equations"
        for each in elements:
            if each.name in PREDEFINED:
                yield each.name, "is a reserved name"
            if each.restriction:
                continue
            for prefix in sorted(each.prefixes & _FORBIDDEN_PREFIXES.get(kind, set())):
                yield each.name, f"cannot be `{prefix}` in a {kind}"
            if kind == "package" and "constant" not in each.prefixes:
                yield each.name, "is in a package, and has to be a constant"

    for name, problem in problems():
        raise InputError(f"{scope.place(name)}: `{name}` {problem}")
    for each in elements:
        if each.restriction and not each.file:
            _check_class(each, scope)


def _bases(instance: Instance) -> Iterator[str]:
    for scope in instance.scopes:
        derived = scope.definition
        for clause in (each for each in derived.elements if isinstance(each, Extends)):
            base = scope.find(clause.base) if clause.base else None
            if base and derived.restriction in _BASES:
                kind = base.declaration.restriction
                if kind not in ("class", derived.restriction, *_BASES[derived.restriction]):
                    yield f"is a {derived.restriction}, which cannot extend a {kind}"
                is_plain = not base.dimensions and not base.prefixes & {"input", "output"}
                if not is_plain and len(derived.elements) > 1 and not base.type:
                    yield "adds to a class that has dimensions or a causality"


def _component(instance: Instance) -> Iterator[str]:
    own, parent = instance.declaration.prefixes, instance.parent
    kind = instance.restriction
    if parent and parent.restriction == "function" and kind in ("model", "block"):
        yield f"is a {kind}, which a function cannot hold"
    is_in_function = parent and parent.restriction == "function" and not instance.is_class
    if is_in_function and len(instance.prefixes & {"input", "output", "protected"}) != 1:
        yield "has to be either an input, an output or protected"
    if kind in ("model", "block") and own & {"parameter", "constant", "discrete", *_FLOWS}:
        yield f"is a {kind}, so it can neither flow nor have a variability"
    if parent and not parent.is_class:
        if own & _FLOWS and instance.type not in ("Real", ""):
            yield "flows, so it has to be a Real"
        if "stream" in own and parent.restriction != "connector":
            yield "is a stream outside a connector"
        for group in (_FLOWS, {"input", "output"}):
            if own & group and parent.prefixes & group and parent.restriction == "connector":
                yield "has a prefix that its connector has already"


def _connector(instance: Instance, names: Names) -> Iterator[str]:
    if instance.restriction != "connector" or instance.type:
        return
    if any(each.member("equalityConstraint") for each in instance.components()):
        return
    counts = dict.fromkeys(("flow", "stream", "potential"), 0)
    for variable in names.variables_of(instance):
        if not variable.prefixes & {"input", "output", "parameter", "constant"}:
            kind = min(variable.prefixes & _FLOWS, default="potential")
            counts[kind] += math.prod(names.sizes(variable))
    if any("expandable" in each.prefixes for each in instance.definitions):
        if any("flow" in each.declaration.prefixes for each in instance.components()):
            yield "is expandable, and cannot have a flow"
    elif counts["stream"] and counts["flow"] != 1:
        yield "has a stream, and needs exactly one flow"
    elif counts["flow"] and counts["flow"] != counts["potential"]:
        yield "needs as many flows as potentials"


def _replacement(new: Instance, old: Instance, constraint: Instance, names: Names) -> Iterator[str]:
    """`new` is what a declaration ends up as, or the `inner` for the `outer` `old`."""
    if new.type != constraint.type or len(new.dimensions) != len(old.dimensions):
        yield "is of another type than the declaration that it stands for"
    for each in constraint.components():
        if "protected" not in each.prefixes and not new.member(each.declaration.name):
            yield f"lacks `{each.declaration.name}` of its constraining type"
    if "outer" in old.prefixes and not old.is_class:
        is_open = any(size.data == "colon" for size, _ in old.dimensions)
        if not is_open and names.sizes(new) != names.sizes(old):
            yield "has other sizes than its `outer`"
    elif ("protected" in new.declaration.prefixes) > ("protected" in old.prefixes):
        yield "is protected, unlike the declaration that it replaces"
    elif "protected" in old.prefixes and new.scope.instance is not new.parent:
        yield "is protected, and cannot be redeclared from outside"
    elif new.is_class and not old.declaration.prefixes & {"replaceable", "outer"}:
        yield "replaces a class that is not `replaceable`"
