"""Finding the parameters whose values rumoca may have built into the flat model.

It reports only some of them. Setting any other in the FMU would be without effect, or take effect in
part, so they are found by name in the text. A namesake is fixed needlessly, and does no harm.
"""

from collections.abc import Iterator

from harness._fmu.export.embedded.sources import Node, Sources, nodes_of_kind
from harness._fmu.export.tokens import Token, find, level


def structural_parameters(flat: Node, sources: Sources) -> set[str]:
    named: dict[str, set[str]] = {"any": set(), "discrete": set(), "final": set()}
    for tokens in sources.tokens.values():
        for kind, start, end in _deciding_expressions(tokens):
            named[kind].update(token.text for token in tokens[start:end])
    found = {
        name
        for selection in flat.get("parameter_branch_selections", [])
        for names in selection["references"]
        for name in names
    }
    for name, node in flat["variables"].items():
        word = node["component_ref"]["parts"][-1]["ident"]
        if (
            word in named["any"]
            or (node["is_discrete_type"] and word in named["discrete"])
            or (node["evaluate"] and word in named["final"])
        ):
            found.add(name)
    variables = flat["variables"]
    found.update(_copied(variables))
    return {n for n in found if n in variables and "Parameter" in variables[n]["variability"]}


def _copied(variables: Node) -> Iterator[str]:
    """Those with a number in their value that has turned up in another declaration's."""
    owners: dict[tuple[int, ...], list[str]] = {}
    for name, node in variables.items():
        if "Parameter" in node["variability"] or node["binding_from_modification"]:
            for span in _literal_spans(node["binding"]):
                owners.setdefault(span, []).append(name)
    for names in owners.values():
        if len({tuple(variables[name]["source_span"].values()) for name in names}) > 1:
            yield from (name for name in names if _is_all_numbers(variables[name]["binding"]))


def _literal_spans(node: Node) -> Iterator[tuple[int, ...]]:
    return (tuple(literal["span"].values()) for literal in nodes_of_kind(node, "Literal"))


def _is_all_numbers(node: Node) -> bool:
    return not any(nodes_of_kind(node, "VarRef"))


def _deciding_expressions(tokens: list[Token]) -> Iterator[tuple[str, int, int]]:
    """Which parameters rumoca evaluates in an expression, with its start and its end."""
    for i, token in enumerate(tokens):
        before = tokens[i - 1].text
        if token.text == "[":
            end = find(tokens, i + 1)
            yield "any" if tokens[end + 1].text == "." else "discrete", i, end
        elif token.text == "connect":
            for inner in level(tokens, i + 2):
                if tokens[inner].text == "[":
                    yield "any", inner, find(tokens, inner + 1)
        elif token.text == "in":
            yield "discrete", i, find(tokens, i, "loop")
        elif token.text == "fixed" and tokens[i + 1].text == "=":
            yield "any", i + 1, find(tokens, i, ",")
        elif token.text in ("if", "elseif") and before != "end":
            end = find(tokens, i, "then", ";")
            if tokens[end].text == ";":  # of a conditional component
                yield "any", i, end
            elif before in (";", "equation", "then", "else", "loop"):
                yield "final", i, end
