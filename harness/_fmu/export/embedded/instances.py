"""Classes and components as instances, by chapters 5 and 7 of the Modelica specification.

An instance has a list of modifiers, outermost first, so the first that gives a value wins. Its
members are made when they are first named: the unused part of a library is never read.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

import lark

from harness._common.errors import InputError
from harness._fmu.export.embedded.model import Unsupported
from harness._fmu.export.embedded.syntax import (
    Element,
    Extends,
    Modification,
    line_of,
    name_parts,
    parse,
)
from harness._fmu.export.files import package_members

STANDARD_LIBRARY = Path(__file__).with_name("Modelica.mo")
CALL = "()"  # the path of a call, with which those of its variables begin
PREDEFINED = ("Real", "Integer", "Boolean", "String")
_ATTRIBUTES = {"quantity", "unit", "displayUnit", "min", "max", "nominal", "unbounded"}
_ATTRIBUTES |= {"start", "fixed", "stateSelect"}
_NOT_SUPPLIED = ("Connections", "Clock")  # of the language's own names
_PASSED_ON = {"constant", "parameter", "discrete", "flow", "stream", "protected"}
_CAUSALITIES = {"input", "output"}

# The position in an array of components with the array's shape, or the name of a record's field.
Selector = tuple[tuple[int, ...], tuple[int, ...]] | str


@dataclass(eq=False)
class Scope:
    """The text of one class within an instance, which may be of a class that extends it."""

    instance: "Instance"
    definition: Element
    enclosing: "Scope | None"
    file: Path
    names: set[str] = field(default_factory=set)

    def place(self, node: Any) -> str:
        return f"{self.file}:{line_of(node)}"

    @property
    def top(self) -> "Scope":
        return self.enclosing.top if self.enclosing else self

    def declares(self, name: str) -> bool:
        """Whether the class around this text has the name, and not one that encloses that class."""
        is_class = self.definition.restriction and not self.definition.base
        return (
            name in self.names if is_class or not self.enclosing else self.enclosing.declares(name)
        )

    def lookup(self, name: str) -> "Instance | None":
        if name in self.names:
            return self.instance.member(name)
        for local, imported in self.definition.imports:
            if local == name:
                return self.find(imported, self.top)
        for local, imported in self.definition.imports:
            if local == "*" and (found := self.find(imported, self.top).member(name)):
                return found
        if "encapsulated" in self.definition.prefixes and self.enclosing:
            found = self.top.lookup(name)
            return found if found and found.scope.file == Path() else None
        return self.enclosing.lookup(name) if self.enclosing else None

    def find(self, name: str, start: "Scope | None" = None) -> "Instance":
        """What a dotted name that is written here stands for."""
        first, *rest = name_parts(name)
        found = (self.top if name.startswith(".") else start or self).lookup(first)
        for part in rest if found else ():
            assert found
            if not (member := found.member(part)):
                raise found.lacks(part, name, self.place(name))
            if not found.is_class or "protected" in member.declared_prefixes:
                raise InputError(f"{self.place(name)}: `{part}` cannot be reached as `{name}`")
            found = member
        if not found and first in _NOT_SUPPLIED:
            raise Unsupported(f"`{first}`", self.place(name))
        if not found:
            raise InputError(f"{self.place(name)}: `{first}` is not declared")
        return found


@dataclass(frozen=True)
class Modifier:
    """A modification, the scope of its names, and which part of its value applies."""

    written: Modification
    scope: Scope
    selectors: tuple[Selector, ...] = ()
    position: tuple[Selector, ...] = ()  # in the array at hand, which `each` ignores

    def of_member(self, name: str) -> Iterator["Modifier"]:
        if self.written.value:
            whole = Modification(name, value=self.written.value)
            yield Modifier(whole, self.scope, (*self.selectors, *self.position, name))
        for written in self.written.members:
            if written.name == name:
                position = () if "each" in written.prefixes else self.position
                yield Modifier(written, self.scope, (*self.selectors, *position))


@dataclass(eq=False)
class Instance:
    """A class, a component, an element of an array of components, or the call of a function."""

    path: str
    parent: "Instance | None"
    declaration: Element
    scope: Scope  # of the declaration
    modifiers: list[Modifier]
    declared_prefixes: frozenset[str] = frozenset()
    is_in_model: bool = False  # a part of the exported model, as against one of a class or a call
    replaced: "Instance | None" = None  # the class that `model extends` extends
    is_element: bool = False
    assigned: Any = None  # the present value of a function's variable

    def __post_init__(self) -> None:
        self._declared: dict[str, list[Modifier]] = {}
        self._members: dict[str, Instance] = {}
        self._protected: set[str] = set()
        self._scopes: list[Scope] = []
        self._order: list[str] = []  # of the components
        self._is_expanded = False

    @property
    def place(self) -> str:
        return self.scope.place(self.declaration.name)

    @property
    def is_class(self) -> bool:
        return bool(self.declaration.restriction)

    @property
    def scopes(self) -> list[Scope]:
        """Of its class and all that this extends, the most derived first."""
        if not self._is_expanded:
            self._is_expanded = True
            self._inherit(self, [], self.modifiers)
        return self._scopes

    @functools.cached_property
    def definitions(self) -> list[Element]:
        return [scope.definition for scope in self.scopes]

    @functools.cached_property
    def restriction(self) -> str:
        return next(each.restriction for each in self.definitions if each.restriction)

    @functools.cached_property
    def type(self) -> str:
        """Real, Integer, Boolean, String or enumeration; empty for anything with members."""
        for definition in self.definitions:
            if definition.literals is not None:
                return "enumeration"
            if definition.restriction == "predefined":
                return str(definition.name)
        return ""

    @functools.cached_property
    def literals(self) -> list[str]:
        return [literal for each in self.definitions for literal in each.literals or ()]

    @functools.cached_property
    def prefixes(self) -> frozenset[str]:
        """Its own, its type's causality, and those of the component that it is a member of."""
        own = self.declared_prefixes.union(
            *(each.prefixes & _CAUSALITIES for each in self.definitions)
        )
        if not self.parent or self.parent.is_class or self.is_class:
            return own
        passed_on = _PASSED_ON if own & _CAUSALITIES else _PASSED_ON | _CAUSALITIES
        return own | (self.parent.prefixes & passed_on)

    @property
    def dimensions(self) -> list[tuple[Any, Scope]]:
        scopes = [] if self.is_element else self.scopes
        return [(size, scope) for scope in scopes for size in scope.definition.dimensions]

    @property
    def binding(self) -> Modifier | None:
        return _first_value(self.modifiers)

    def attribute(self, name: str) -> Modifier | None:
        """Such as `start`, from the modifiers of the variable or else from those of its type."""
        found = self._declared[name] if self.scopes and name in self._declared else []
        found = [each for each in found if each.selectors[-1:] != (name,)]
        _check_final(found)
        return _first_value(found)

    def is_annotated(self, name: str, value: str) -> bool:
        values = (each.annotation[name] for each in self.definitions if name in each.annotation)
        return getattr(next(values, None), "children", None) == [value]

    def components(self) -> list["Instance"]:
        """As declared. An `outer` one is left out, since it stands for another."""
        members = map(self._own, dict.fromkeys(self._order) if self.scopes else ())
        return [own for own in members if self._inner(own) is own or _is_inner(own)]

    def member(self, name: str) -> "Instance | None":
        if not self.scopes or name not in self._declared or (name in _ATTRIBUTES and self.type):
            return None
        return self._inner(self._own(name))

    def substitutions(self) -> Iterator[tuple["Instance", "Instance", "Instance"]]:
        """Each member that stands for another: itself, the first declaration, and the type to fit."""
        for name, found in self._declared.items() if self.scopes and not self.type else ():
            first = found[-1].written.element
            assert first
            is_redeclared = any(each.written.element for each in found[:-1])
            if is_redeclared or first.constraint or "outer" in first.prefixes:
                old = self._instance(name, found[-1:]) if is_redeclared else self._own(name)
                limit = found[-1].scope.find(first.constraint.name) if first.constraint else old
                yield self._inner(self._own(name)), old, limit

    def lacks(self, member: str, written: str, place: str) -> InputError:
        if any("expandable" in each.prefixes for each in self.definitions):
            return Unsupported(
                f"`{written}`, which its expandable connector does not declare", place
            )
        if self.scope.file != STANDARD_LIBRARY:
            return InputError(f"{place}: `{self.declaration.name}` has no member `{member}`")
        advice = "Of the Modelica Standard Library it has Constants and most of Units.SI."
        return Unsupported(f"`{written}`", place, advice)

    def instantiate(
        self, path: str, values: dict[str, Any], is_in_model: bool = False
    ) -> "Instance":
        """A component of this class that nothing declares: the model itself, or a call."""
        given = [Modification(name, value=lark.Tree("value", [v])) for name, v in values.items()]
        modifiers = [Modifier(Modification("", given), self.scope)]
        declaration = Element(self.declaration.name)
        return Instance(
            path, None, declaration, self.scope, modifiers, frozenset(), is_in_model, self
        )

    def element(self, index: tuple[int, ...], shape: tuple[int, ...]) -> "Instance":
        modifiers = [replace(each, position=((index, shape),)) for each in self.modifiers]
        path = f"{self.path}[{','.join(str(i + 1) for i in index)}]"
        return replace(self, path=path, modifiers=modifiers, is_element=True)

    def _inherit(self, source: "Instance", outer: list[Modifier], own: list[Modifier]) -> set[str]:
        """Adds the declarations of `source` and of what it extends, and returns their names."""
        definition, modifiers = source.declaration, outer + own
        scope = Scope(self, definition, source.scope, source.scope.file)
        # A class that is inherited along two paths counts once.
        if not any(definition is each.definition for each in self._scopes):
            self._scopes.append(scope)
        if definition.restriction == "predefined" or definition.literals is not None:
            names = _ATTRIBUTES
            self._declared |= {name: _of_member(modifiers, name) for name in names}
        elif definition.base or not definition.restriction:
            base = source._base()
            names = self._inherit(base, modifiers, base.modifiers)
        else:
            names = self._declare(scope, modifiers, source.replaced)
        for modifier in own:
            for member in modifier.written.members:
                if member.name not in names:
                    problem = f"`{definition.name}` has no member `{member.name}` to modify"
                    raise InputError(f"{modifier.scope.place(member.name)}: {problem}")
        return names

    def _base(self) -> "Instance":
        """The type of a component, or the class that a short class stands for."""
        name = self.declaration.base
        if name is None:
            assert self.replaced
            return self.replaced
        # In `package Medium = Medium`, the second name is that of an enclosing class's member.
        start = self.scope
        if start.lookup(name_parts(name)[0]) is self:
            start = replace(start, names=start.names - {self.declaration.name})
        return _class(self.scope.find(name, start), self.scope.place(name))

    def _declare(
        self, scope: Scope, modifiers: list[Modifier], replaced: "Instance | None"
    ) -> set[str]:
        elements = scope.definition.elements
        redeclared = Modification()
        for element in (each for each in elements if isinstance(each, Element)):
            written = Modification(element.name, [], None, element.prefixes, element)
            if "redeclare" in element.prefixes or _extends_replaced(element):
                redeclared.members.append(written)
                continue
            found = [*_of_member(modifiers, element.name), Modifier(written, scope)]
            first = self._declared.setdefault(element.name, found)
            if element.name in scope.names or _as_written(first) != _as_written(found):
                raise InputError(f"{scope.place(element.name)}: `{element.name}` is declared twice")
            scope.names.add(element.name)
        # A base class's name cannot be an inherited one, so all are found before any is added.
        clauses = (each for each in elements if isinstance(each, Extends))
        bases = [
            _class(scope.find(e.base), scope.place(e.base)) if e.base else replaced for e in clauses
        ]
        for clause in elements:
            if isinstance(clause, Element):
                self._order += [] if clause.restriction else [clause.name]
                continue
            base = bases.pop(0)
            if base is None:
                raise InputError(
                    f"{scope.place(scope.definition.name)}: no such class is inherited"
                )
            own = [Modifier(clause.modification, scope), *base.modifiers]
            names = self._inherit(base, [*modifiers, Modifier(redeclared, scope)], own)
            self._protected |= names if clause.is_protected else set()
            scope.names |= names
        for name in (each.name for each in redeclared.members if each.name not in scope.names):
            raise InputError(f"{scope.place(name)}: no `{name}` is inherited that it could replace")
        return scope.names

    def _own(self, name: str) -> "Instance":
        if name not in self._members:
            self._members[name] = self._instance(name, self._declared[name])
        return self._members[name]

    def _instance(self, name: str, found: list[Modifier]) -> "Instance":
        """A member from its modifiers, of which the last declares it and others may redeclare it."""
        _check_final(found)
        declarations = [(each, each.written.element) for each in found if each.written.element]
        (newest, declaration), (oldest, original) = declarations[0], declarations[-1]
        scope, replaced = newest.scope, None
        if declaration.file:
            declaration = _loaded(declaration)
            scope = Scope(self, Element(declaration.name), scope, declaration.file or scope.file)
            newest = replace(newest, scope=scope)
            found = [*found[:-1], newest]
        if _extends_replaced(declaration):
            cut = found.index(newest) + 1
            found, replaced = found[:cut], self._instance(name, found[cut:])
        # Those of a replaced declaration stay only if they are its constraining type's.
        modifiers = []
        for each in found:
            element = declaration if each is newest else each.written.element
            if element is None:
                modifiers.append(each)
                continue
            each = replace(each, selectors=()) if element.restriction else each
            if element is declaration or (element is original and not element.constraint):
                modifiers.append(replace(each, written=element.modification))
            if element.constraint:
                modifiers.append(replace(each, written=element.constraint))
        if not declaration.restriction and declaration is not original:
            if original.dimensions and not declaration.dimensions:
                sizes = [_in_scope(size, oldest.scope) for size in original.dimensions]
                declaration = replace(declaration, dimensions=sizes)
            if original.condition:
                declaration = replace(
                    declaration, condition=_in_scope(original.condition, oldest.scope)
                )
        prefixes = declaration.prefixes.union(
            original.prefixes - {"partial"},
            *(each.written.prefixes & {"final"} for each in found),
            ["protected"] * (name in self._protected),
        )
        path = f"{self.path}.{name}" if self.path else str(name)
        is_in_model = self.is_in_model and not declaration.restriction
        return Instance(path, self, declaration, scope, modifiers, prefixes, is_in_model, replaced)

    def _inner(self, member: "Instance") -> "Instance":
        """What an `outer` member stands for. One that is missing is added to the model's top."""
        name, holder = member.declaration.name, self
        if "outer" not in member.declared_prefixes or not self.parent:
            return member
        written = (each.written for each in member.modifiers)
        if not (member.is_class or _is_inner(member)) and any(
            w.value or w.members for w in written
        ):
            raise InputError(
                f"{member.place}: `{name}` is `outer`, so only its `inner` is modified"
            )
        while holder.parent:
            holder = holder.parent
            if name in holder._declared and _is_inner(holder._own(name)):
                return holder._own(name)
        if _is_inner(member):
            return member
        if name in holder._declared or not holder.is_in_model or "partial" in member.prefixes:
            raise InputError(f"{member.place}: there is no `inner` for the `outer` `{name}`")
        inner = replace(member.declaration, prefixes=member.declared_prefixes ^ {"inner", "outer"})
        holder._declared[name] = [Modifier(Modification(name, element=inner), member.scope)]
        holder._order += [name] * (not member.is_class)
        return holder._own(name)


def _is_inner(instance: Instance) -> bool:
    return "inner" in instance.declared_prefixes


def _in_scope(node: Any, scope: Scope) -> Any:
    """An expression that keeps its scope wherever it is used."""
    return lark.Tree("scoped", [node, scope])


def _class(found: Instance, place: str) -> Instance:
    if not found.is_class:
        raise InputError(f"{place}: `{found.declaration.name}` is a component, not a class")
    return found


def _extends_replaced(element: Element) -> bool:
    return any(isinstance(each, Extends) and not each.base for each in element.elements[:1])


def _of_member(modifiers: list[Modifier], name: str) -> list[Modifier]:
    return [found for modifier in modifiers for found in modifier.of_member(name)]


def _as_written(modifiers: list[Modifier]) -> tuple[Any, ...]:
    """What has to agree where a name is inherited twice."""
    *outer, last = (each.written for each in modifiers)
    assert last.element
    given = [each for each in (*outer, last.element.modification) if each.value or each.members]
    values = [(each.value, each.members) for each in given]
    return values[:1], last.element.restriction, last.element.dimensions, last.element.elements


def _first_value(modifiers: list[Modifier]) -> Modifier | None:
    return next((each for each in modifiers if each.written.value), None)


def _check_final(modifiers: list[Modifier]) -> None:
    """A field may still take its value from that of a whole record."""
    direct = [each for each in modifiers if each.selectors[-1:] != (each.written.name,)]
    for each in direct[1:]:
        unchanged = replace(direct[0].written, prefixes=each.written.prefixes)
        if "final" in each.written.prefixes and each.written != unchanged:
            name = direct[0].written.name
            raise InputError(f"{direct[0].scope.place(name)}: `{name}` is final")


def _loaded(element: Element) -> Element:
    """A class at the top of a file, which has been listed by its name or read already."""
    assert element.file
    if element.restriction == "unread":
        found = [each for each in parse(element.file)[1] if each.name == element.name]
        if not found:
            raise InputError(f"{element.file}: does not define `{element.name}`")
        return _loaded(found[0])
    listed = [Element(n, "unread", file=f) for n, f in package_members(element.file).items()]
    return replace(element, elements=[*element.elements, *listed])


def top_scope(files: list[Path], libraries: dict[str, Path]) -> Scope:
    """The predefined types, `libraries`, and the classes of `files`. A later one hides an earlier."""
    classes: dict[str, Any] = {name: Element(name, "predefined") for name in PREDEFINED}
    for name, literals in (
        ("AssertionLevel", ["warning", "error"]),
        ("StateSelect", ["never", "avoid", "default", "prefer", "always"]),
    ):
        classes[name] = Element(name, "type", literals=literals)
    classes["ExternalObject"] = Element("ExternalObject", "class")
    for name, file in ({"Modelica": STANDARD_LIBRARY} | libraries).items():
        classes[name] = Element(name, "unread", file=file)
    for file in files:
        within, defined = parse(file)
        for package in reversed(name_parts(within)):
            known = _loaded(classes[package]) if package == within and package in classes else None
            elements = [*(known.elements if known else []), *defined]
            defined = [Element(package, "package", elements=elements)]
        classes |= {each.name: each for each in defined}
    definition = Element("", "package", elements=list(classes.values()))
    scope = Scope(cast(Instance, None), definition, None, Path(), set(classes))
    scope.instance = Instance("", None, definition, scope, [])
    return scope
