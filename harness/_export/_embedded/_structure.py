"""Finding the parameters whose values rumoca may have built into the flat model.

It reports only some of them. Setting any other in the FMU would be without effect, or take effect in
part, so they are found by name in the text. A namesake is fixed needlessly, and does no harm.
"""

from collections.abc import Iterable, Iterator

from harness._export._embedded._sources import Node
from harness._export._tokens import Token, find, level


def structural_parameters(flat: Node, texts: Iterable[list[Token]]) -> set[str]:
    named: dict[str, set[str]] = {"any": set(), "discrete": set(), "final": set()}
    for tokens in texts:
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
    return {n for n in found if n in variables and "Parameter" in variables[n]["variability"]}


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
