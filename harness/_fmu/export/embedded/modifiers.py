"""Writing the modifier `a.b = 1`, which rumoca drops without a word, as `a(b = 1)`."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from harness._fmu.export.tokens import (
    CLASS_WORDS,
    Token,
    arguments,
    find,
    level,
    on_one_line,
    replace,
)

_NO_CLASSES = ("annotation", "enumeration")
_NESTED_ENDS = ("if", "for", "when", "while")


@dataclass
class _Modifier:
    prefixes: list[str] = field(default_factory=list)
    members: dict[str, "_Modifier"] = field(default_factory=dict)
    rest: str = ""  # the value and the description

    def text(self) -> str:
        inner = ", ".join(
            " ".join([*member.prefixes, name, member.text()])
            for name, member in self.members.items()
        )
        return f"({inner}) {self.rest}" if inner else self.rest


def nest_modifiers(tokens: list[Token]) -> None:
    for opening in list(_modifications(tokens)):
        whole = _Modifier()
        if _read(tokens, opening, whole):
            replace(tokens, range(opening, find(tokens, opening + 1) + 1), whole.text())


def _modifications(tokens: list[Token]) -> Iterator[int]:
    """The outermost brackets of declarations, as against those of expressions."""
    in_section = in_expression = False
    for i in level(tokens, 0):
        word = tokens[i].text
        if word in ("equation", "algorithm"):
            in_section = True
        elif word in ("public", "protected") or (
            word == "end" and tokens[i + 1].text not in _NESTED_ENDS
        ):
            in_section = False
        elif word in (";", ","):
            in_expression = False
        elif word in ("if", "external") or (word == "=" and tokens[i - 2].text not in CLASS_WORDS):
            in_expression = True
        elif word == "(" and not (in_section or in_expression or tokens[i - 1].text in _NO_CLASSES):
            yield i


def _read(tokens: list[Token], opening: int, parent: _Modifier) -> bool:
    """Merges the items after `opening` into `parent`, and tells whether any has a dotted name."""
    is_dotted = False
    for item in filter(None, arguments(tokens, opening)):
        start, prefixes = item.start, []
        while tokens[start].text in ("each", "final"):
            prefixes.append(tokens[start].text)
            start += 1
        end = find(tokens, start, "(", "=", ",")
        if tokens[start].text in ("redeclare", "replaceable", "break"):
            path = [on_one_line(tokens, range(start, end))]
        else:
            end = start + 1
            while tokens[end].text == ".":
                end += 2
            path = [token.text for token in tokens[start:end:2]]
        is_dotted |= len(path) > 1
        modifier = _member(parent, path, prefixes)
        if tokens[end].text == "(":
            is_dotted |= _read(tokens, end, modifier)
            end = find(tokens, end + 1) + 1
        if rest := on_one_line(tokens, range(end, item.stop)):
            if modifier.rest:
                raise ValueError("modified twice")
            modifier.rest = rest
    return is_dotted


def _member(parent: _Modifier, path: list[str], prefixes: list[str]) -> _Modifier:
    """`each` belongs to the first name, and `final` to the last."""
    each = ["each"] if "each" in prefixes else []
    modifier = parent.members.setdefault(path[0], _Modifier(each))
    if ("each" in modifier.prefixes) != bool(each):
        raise ValueError("modified with and without `each`")
    if len(path) > 1:
        return _member(modifier, path[1:], [word for word in prefixes if word != "each"])
    if "final" in prefixes and "final" not in modifier.prefixes:
        modifier.prefixes.append("final")
    return modifier
