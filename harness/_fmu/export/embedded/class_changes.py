"""Refusing the changes to classes that rumoca ignores, misreads or crashes on."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from harness._fmu.export.embedded.model import Unsupported
from harness._fmu.export.embedded.operators import CONTINUOUS, STEPWISE
from harness._fmu.export.embedded.sources import Sources
from harness._fmu.export.files import PACKAGE
from harness._fmu.export.tokens import CLASS_WORDS, Token, find, joined

Findings = Iterator[tuple[str, int]]  # constructs, and their positions

_WHOLES = ("package", "record")
_BUILT_IN = {
    *CONTINUOUS,
    *STEPWISE,
    "min",
    "max",
    "sum",
    "product",
    "size",
    "fill",
    "zeros",
    "ones",
    "smooth",
    "homotopy",
}
_NOT_REFERENCES = {"true", "false", "each", "final", "if", "then", "else", "and", "or", "not"}
_NOT_COMPONENTS = {
    "Real",
    "Integer",
    "Boolean",
    "parameter",
    "constant",
    "replaceable",
    *CLASS_WORDS,
}


def refuse_class_changes(sources: Sources, model: str) -> None:
    texts = {file: sources.tokens[file] for file in _reachable(sources.tokens, model)}
    classes = {
        name.text
        for tokens in texts.values()
        for keyword, name in itertools.pairwise(tokens)
        if keyword.text in ("model", "block", "class", "package")
    }
    changed = {name for tokens in texts.values() for name in _changed_names(tokens)}
    for file, tokens in texts.items():
        for construct, position in itertools.chain(
            _redeclarations(tokens),
            _local_classes(tokens, classes),
            _variants(tokens),
            _functions(tokens, changed),
        ):
            line = joined(tokens[: position + 1]).count("\n") + 1
            raise Unsupported(construct, f"{file}:{line}")


def _redeclarations(tokens: list[Token]) -> Findings:
    """Any way to replace a declaration but that of a component or a function, in a modifier."""
    depth = 0
    for i, token in enumerate(tokens[:-1]):
        depth += (token.text == "(") - (token.text == ")")
        kind = tokens[i + 1].text
        if token.text in ("outer", "expandable", "operator"):
            yield f"`{token.text}`", i
        elif token.text in CLASS_WORDS and kind == "extends":
            yield f"`{token.text} extends`", i
        elif (
            token.text == "constrainedby"
            and tokens[find(tokens, i, "(", ";", ",", "annotation")].text == "("
        ):
            yield "a modifier after `constrainedby`", i
        elif token.text == "replaceable" and depth and tokens[i - 1].text != "redeclare":
            yield "`replaceable` in a modifier", i
        elif token.text == "redeclare":
            has_value = tokens[find(tokens, i, "=", "[", ",")].text in ("=", "[")
            is_component = kind not in _NOT_COMPONENTS and not has_value
            if depth != 1 or not (is_component or kind == "function"):
                yield "this form of `redeclare`", i


def _local_classes(tokens: list[Token], classes: set[str]) -> Findings:
    for i, token in enumerate(tokens[:-3]):
        if token.text in classes and tokens[i - 1].text in ("(", ","):
            following = [other.text for other in tokens[i + 1 : i + 4]]
            if following[0] == "(" or following[::2] == [".", "="]:
                yield f"a modifier on the class `{token.text}`", i


def _variants(tokens: list[Token]) -> Findings:
    for keyword, opening in _class_modifiers(tokens):
        name, kind = tokens[keyword + 1].text, tokens[keyword].text
        if tokens[keyword - 1].text in ("redeclare", "replaceable"):
            yield f"a modifier on the replaceable class `{name}`", opening
        elif kind == "package":
            yield f"a modifier on the package `{name}`", opening
        elif kind != "type" and tokens[keyword + 2].text == "=" and _refers(tokens, opening):
            yield f"a name in the modifier of the short class `{name}`", opening


def _changed_names(tokens: list[Token]) -> Iterator[str]:
    """Records that modify another, and constants that a modifier names."""
    for keyword, _ in _class_modifiers(tokens):
        if tokens[keyword].text == "record":
            yield tokens[keyword + 1].text
    constants = {
        tokens[find(tokens, i, "=", "(", "[", ";") - 1].text
        for i, token in enumerate(tokens)
        if token.text == "constant"
    }
    for before, label, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        if label.text in constants and before.text in ("(", ",", "final") and after.text == "=":
            yield label.text


def _functions(tokens: list[Token], changed: set[str]) -> Findings:
    """A function sees no modifier, and cannot take the place of a built-in one."""
    inside = ""
    for i, token in enumerate(tokens[:-2]):
        if token.text == "function" and tokens[i + 2].text not in ("=", "("):
            inside = tokens[i + 1].text
            if inside in _BUILT_IN:
                yield f"a function named `{inside}`, like a built-in one", i
        elif token.text == "end" and tokens[i + 1].text == inside:
            inside = ""
        elif inside and token.text in changed:
            yield f"`{token.text}`, which has a modifier, in a function", i


def _reachable(texts: dict[Path, list[Token]], model: str) -> list[Path]:
    """Leaves out the members of a package that nothing names."""
    names, reached = set(model.split(".")), []
    is_member = {file: file.with_name(PACKAGE) in texts and file.name != PACKAGE for file in texts}
    while found := [f for f in texts if f not in reached and (not is_member[f] or f.stem in names)]:
        reached += found
        names.update(token.text for file in found for token in texts[file])
    return reached


def _class_modifiers(tokens: list[Token]) -> Iterator[tuple[int, int]]:
    """Of each short class, and each package or record that extends another: its keyword and its `(`."""
    enclosing: list[int] = []
    for i, token in enumerate(tokens[:-3]):
        if token.text in CLASS_WORDS and tokens[i + 2].text == "=":
            keyword, base = i, i + 3
        elif token.text == "extends" and enclosing and tokens[enclosing[-1]].text in _WHOLES:
            keyword, base = enclosing[-1], i + 1
        else:
            if token.text in CLASS_WORDS:
                enclosing.append(i)
            elif enclosing and token.text == "end":
                closes = tokens[i + 1].text == tokens[enclosing[-1] + 1].text
                del enclosing[len(enclosing) - closes :]
            continue
        end = find(tokens, base, "(", ";", ",", "annotation", "constrainedby", "enumeration")
        if tokens[end].text == "(":
            yield keyword, end


def _refers(tokens: list[Token], opening: int) -> bool:
    """Whether a value in the modifier has a plain name, which the modified class might have too."""
    return any(
        tokens[i].is_name
        and tokens[i].text not in _NOT_REFERENCES
        and tokens[i - 1].text != "."
        and tokens[i + 1].text not in ("=", "(", ".")
        for i in range(opening, find(tokens, opening + 1))
    )
