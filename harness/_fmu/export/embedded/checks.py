"""A model's `assert` and `terminate` as checks."""

from collections.abc import Iterator

from harness._fmu.export.embedded.expressions import scalars
from harness._fmu.export.embedded.model import IS_INITIAL, Check, Effect, Expression
from harness._fmu.export.embedded.operators import apply
from harness._fmu.export.embedded.rewriting import REFUSED, TERMINATE
from harness._fmu.export.embedded.scope import ModelScope
from harness._fmu.export.embedded.sources import Node
from harness._fmu.export.tokens import joined


def checks(scope: ModelScope) -> Iterator[Check]:
    for node in scope.flat["assert_equations"]:
        yield from _assertion(scope, node, 1.0)
    for node in scope.flat["initial_assert_equations"]:
        yield from _assertion(scope, node, IS_INITIAL)
    for chain in scope.flat["when_chains"]:
        for branch in (chain["first"], *chain["else_when"]):
            if any("Terminate" not in equation for equation in branch["equations"]):
                raise scope.refuse("`when`", chain, "Logic with memory belongs in the controller.")
            for equation in branch["equations"]:
                message = tuple(_message(scope, equation["Terminate"]["message"]))
                place = scope.sources.place(equation["Terminate"]["span"])
                for condition in scalars(scope.lower_without_events(branch["condition"])):
                    yield Check(condition, "STOP_AT_ONSET", message, place)


def _assertion(scope: ModelScope, node: Node, when: Expression) -> Iterator[Check]:
    condition = node["condition"]
    while "BuiltinCall" in condition:  # the noEvent() that rumoca puts around a warning's
        (condition,) = condition["BuiltinCall"]["args"]
    if "Binary" in condition:  # the `time >= time and` of the rewriting
        condition = condition["Binary"]["rhs"]
    fails = apply("!", scope.lower_without_events(condition))
    if fails == 0:
        return
    first, *rest = _message(scope, node["message"])
    is_warning = node.get("level") and scope.number(node["level"], node) == 1
    effect: Effect = "WARN" if is_warning else "FAIL"
    if isinstance(first, str) and first.startswith(REFUSED):
        raise scope.refuse(first.removeprefix(REFUSED), node)
    if isinstance(first, str) and first.startswith(TERMINATE):
        first, effect = first.removeprefix(TERMINATE), "STOP"
    place = scope.sources.place(node["span"])
    yield Check(apply("if", when, fails, 0.0), effect, (first, *rest), place)


def _message(scope: ModelScope, node: Node) -> Iterator[str | tuple[str, Expression]]:
    """A part that is neither text nor a number appears as it is written."""
    ((kind, body),) = node.items()
    named = scope.declared.get(body["name"]["name"], {}) if kind == "VarRef" else {}
    if kind == "Literal":
        yield body["value"]["String"]
    elif kind == "Binary":
        yield from _message(scope, body["lhs"])
        yield from _message(scope, body["rhs"])
    elif kind == "StringConversion":
        wanted = body["format"].get("Options", {}).get("significant_digits")
        digits = round(scope.number(wanted, body)) if wanted else 6
        yield f"%.{digits}g", scope.lower_without_events(body["value"])
    elif named.get("binding") and not body["subscripts"]:
        yield from _message(scope, named["binding"])
    else:
        yield joined(scope.sources.text(body["span"]))
