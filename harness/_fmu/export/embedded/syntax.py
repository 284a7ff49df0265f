"""A Modelica file as its classes and declarations.

Equations, statements and expressions stay lark's trees, named as in `modelica.lark`.
"""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import lark

from harness._common.errors import InputError
from harness._fmu.export.tokens import read_modelica

Node = Any  # a lark.Tree

_ESCAPES = dict(zip("abfnrtv", "\a\b\f\n\r\t\v", strict=True))


@dataclass
class Modification:
    """`name(members) = value`, or the declaration `element` that takes the place of `name`."""

    name: str = ""
    members: list["Modification"] = field(default_factory=list)
    value: Node = None
    prefixes: frozenset[str] = frozenset()
    element: "Element | None" = None


@dataclass
class Extends:
    base: str | None  # None for the class that `model extends` replaces
    modification: Modification
    is_protected: bool = False


@dataclass
class Element:
    """A component or a class."""

    name: str
    restriction: str = ""  # model, package and so on; empty for a component
    base: str | None = None  # the type of a component, or what a short class stands for
    dimensions: list[Node] = field(default_factory=list)
    modification: Modification = field(default_factory=Modification)
    prefixes: frozenset[str] = frozenset()
    condition: Node = None
    constraint: Modification | None = None  # after `constrainedby`, named for the type
    description: str = field(default="", compare=False)
    annotation: dict[str, Node] = field(default_factory=dict, compare=False)
    elements: list["Element | Extends"] = field(default_factory=list)
    imports: list[tuple[str, str]] = field(default_factory=list)  # local name or "*", and full name
    sections: list[Node] = field(default_factory=list)
    external: Node = None
    literals: list[str] | None = None  # of an enumeration
    file: Path | None = field(default=None, compare=False)  # of a class at the top of its file


def parse(file: Path) -> tuple[str, list[Element]]:
    """The package that the file is `within`, and its classes."""
    try:
        within, classes = _parser().parse(read_modelica(file))
    except (lark.UnexpectedToken, lark.UnexpectedCharacters) as error:
        found = error.token if isinstance(error, lark.UnexpectedToken) else error.char
        problem = f"unexpected `{found[:40]}`" if found else "unexpected end of the file"
        raise InputError(f"{file}:{error.line}: is not valid Modelica: {problem}") from None
    except SyntaxError as error:
        raise InputError(f"{file}:{error}") from None
    return within, [replace(definition, file=file) for definition in classes]


def line_of(node: Node) -> int:
    tokens = [node] if isinstance(node, str) else node.scan_values(lambda v: hasattr(v, "line"))
    return next((getattr(token, "line", 0) for token in tokens), 0)


def unquoted(string: str) -> str:
    return re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[1]), string[1:-1])


def branches_of(clause: Node) -> list[tuple[Node, list[Node]]]:
    """Each condition of an `if` or a `when`, with its clauses. That of `else` is None."""
    _, branches, *rest = clause.children
    pairs = list(zip(branches.children[::2], branches.children[1::2], strict=True))
    pairs += [(None, rest[0])] if clause.data == "if_clause" and rest[0] else []
    return [(condition, block.children) for condition, block in pairs]


def callee(call: Node) -> str:
    return ".".join(part.children[0] for part in call.children[0].children[1::2])


def arguments_of(arguments: Node) -> tuple[list[Node], dict[str, Node]]:
    """Those of a call by position, and those by name."""
    nodes = [arguments] if arguments.data == "iterated_argument" else arguments.children
    named = dict(each.children for each in nodes if each.data == "named_argument")
    return [each for each in nodes if each.data != "named_argument"], named


def name_parts(name: str) -> list[str]:
    return re.findall(r"'(?:\\.|[^'\\])+'|[^.]+", name)


def clauses_of(definition: Element, kind: str) -> list[Node]:
    """Of all its sections of one kind: EQUATION, INITIAL_EQUATION, ALGORITHM or INITIAL_ALGORITHM."""
    sections = (section.children for section in definition.sections)
    return [clause for keyword, clauses in sections if keyword.type == kind for clause in clauses]


@functools.cache
def _parser() -> Any:
    return lark.Lark.open("modelica.lark", __file__, parser="lalr", transformer=_Declarations())


def _modified_paths(members: list[Modification]) -> Iterator[tuple[str, ...]]:
    for member in members:
        if member.value or member.element:
            yield (member.name,)
        yield from ((member.name, *path) for path in _modified_paths(member.members))


def _modification(arguments: Any, value: Node = None) -> Modification:
    """Unlike an annotation, a modification cannot give one name two values."""
    paths = set()
    for path in _modified_paths(arguments or []):
        if path in paths:
            raise SyntaxError(f"{line_of(path[0])}: `{'.'.join(path)}` is modified twice")
        paths.add(path)
    return Modification("", arguments or [], value)


@lark.v_args(inline=True)
class _Declarations(lark.Transformer[Any, Any]):
    """Each method builds the value of the grammar's rule of that name."""

    def start(self, within: Any, *pairs: Any) -> Any:
        return within or "", list(map(self.local_class, pairs[::2], pairs[1::2]))

    def name(self, *tokens: lark.Token) -> Any:
        return tokens[0].update(value="".join(tokens))

    def prefixes(self, *words: str) -> Any:
        return frozenset(map(str, words))

    def restriction(self, *words: str) -> Any:
        return str(words[-1])

    def long_class(self, restriction: str, name: Any, _: str, body: Any, end: Any) -> Any:
        if end != name:
            raise SyntaxError(f"{end.line}: `{name}` ends with `end {end}`")
        definition = Element(name, restriction)
        for part in body:
            match part:
                case Element() | Extends():
                    definition.elements.append(part)
                case list():
                    definition.imports += part
                case dict():
                    definition.annotation |= part
                case lark.Tree("external"):
                    definition.external = part
                case _:
                    definition.sections.append(part)
        return definition

    def class_extends(self, restriction: str, name: Any, arguments: Any, *rest: Any) -> Any:
        definition = self.long_class(restriction, name, *rest)
        definition.elements.insert(0, Extends(None, _modification(arguments)))
        return definition

    def short_class(self, restriction: str, name: Any, prefixes: Any, base: Any, *rest: Any) -> Any:
        subscripts, arguments, comment = rest
        sizes = subscripts or []
        return Element(
            name, restriction, base, sizes, _modification(arguments), prefixes, **comment
        )

    def enumeration(self, restriction: str, name: Any, literals: Any, _: Any) -> Any:
        return Element(name, restriction, literals=literals.children[::2] if literals else [])

    def body(self, *parts: Any) -> Any:
        return [item for part in parts for item in (part if isinstance(part, tuple) else [part])]

    def elements(self, *parts: Any) -> Any:
        return tuple(self.body(*parts))

    def public(self, elements: Any) -> Any:
        return elements

    def protected(self, elements: Any) -> Any:
        for element in elements:
            if isinstance(element, Element):
                element.prefixes |= {"protected"}
            elif isinstance(element, Extends):
                element.is_protected = True
        return elements

    def section(self, keyword: Any, *clauses: Any) -> Any:
        return lark.Tree("section", [keyword, [c for c in clauses if not isinstance(c, dict)]])

    def import_name(self, name: str, _: Any) -> Any:
        return [(name.rpartition(".")[2], name)]

    def import_as(self, local: str, name: str, _: Any) -> Any:
        return [(local, name)]

    def import_all(self, name: str, _: Any) -> Any:
        return [("*", name)]

    def import_some(self, package: Any, *rest: Any) -> Any:
        return [(name, package.update(value=f"{package}.{name}")) for name in rest[:-1]]

    def extends(self, base: Any, arguments: Any, _: Any) -> Any:
        return Extends(base, _modification(arguments))

    def local_class(self, prefixes: Any, definition: Element, constraint: Any = None) -> Any:
        return replace(definition, prefixes=definition.prefixes | prefixes, constraint=constraint)

    def components(self, prefixes: Any, base: Any, subscripts: Any, *rest: Any) -> Any:
        *declared, constraint = rest
        for each in declared:
            each.base, each.prefixes, each.constraint = base, prefixes, constraint
            each.dimensions += subscripts or []
        return tuple(declared)

    def declaration(self, name: Any, subscripts: Any, arguments: Any, *rest: Any) -> Any:
        value, condition, comment = rest
        modification = _modification(arguments, value)
        return Element(
            name, "", None, subscripts or [], modification, condition=condition, **comment
        )

    def constraint(self, name: str, arguments: Any, _: Any) -> Any:
        return replace(_modification(arguments), name=name)

    def arguments(self, *arguments: Any) -> Any:
        return [
            Modification(each.name, [], None, each.prefixes, each)
            if isinstance(each, Element)
            else each
            for each in self.body(*arguments)
        ]

    def modification(self, prefixes: Any, name: Any, arguments: Any, value: Node, _: str) -> Any:
        """In `each final a.b = 1`, `each` belongs to `a` and `final` to `b`."""
        *outer, last = (name.update(value=part) for part in name_parts(name))
        nested = Modification(last, arguments or [], value, prefixes - {"each"})
        for part in reversed(outer):
            nested = Modification(part, [nested])
        return replace(nested, prefixes=nested.prefixes | (prefixes & {"each"}))

    def comment(self, description: str, annotation: Any) -> Any:
        return {"description": description, "annotation": annotation or {}}

    def description(self, *strings: str) -> Any:
        return "".join(map(unquoted, strings))

    def annotation(self, arguments: Any) -> Any:
        return {each.name: each.value for each in arguments}

    def subscripts(self, *subscripts: Node) -> Any:
        return list(subscripts)

    def field_of_call(self, function: Node, arguments: Node, *rest: Any) -> Any:
        return lark.Tree("field", [lark.Tree("call", [function, arguments]), *rest])
