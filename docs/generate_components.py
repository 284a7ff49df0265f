"""Write reference/components.md from the Modelica source. Run `make docs`."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from ci import markdown
from harness._common.paths import MODELICA
from harness._fmu.export.tokens import CLASS_WORDS, Token, find, joined, level, tokenize

HEADINGS = ("Equations", "Assumptions", "Source")
INLINE_MARKS = {"code": "`", "i": "*", "b": "**"}
SIGNALS = {"Interfaces.RealInput": "input", "Interfaces.RealOutput": "output"}

INTRODUCTION = """# Components

<!-- `make docs` writes this page from the Modelica source. -->

The models in `ColdLoop.Components`, and their base classes in `ColdLoop.Interfaces`, from which you can
[build a plant](../how-to/own-plant.md). The equations are in Modelica's notation, and leave out the
rounding of corners and the guards against division by zero. `rho_in` and `h_in` are the density and the
enthalpy at a component's inlet. A parameter with no default has to be given. A model also has the
parameters and signals of the one that it extends.

Each validation model puts one component between fixed boundary conditions.
`tests/harness/test_components.py` compares its results with a hand calculation or CoolProp. That checks
the code against its equations, and not against a measured plant.
"""


def _string(token: Token) -> str:
    return re.sub(r"\\(.)", r"\1", token.text[1:-1])


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _inline(element: ElementTree.Element) -> str:
    text = (element.text or "").replace("*", r"\*")
    for child in element:
        if child.tag not in INLINE_MARKS:
            raise ValueError(f"the page cannot show <{child.tag}> inside <{element.tag}>")
        mark = INLINE_MARKS[child.tag]
        text += mark + "".join(child.itertext()) + mark + (child.tail or "").replace("*", r"\*")
    return _one_line(text)


def _block(element: ElementTree.Element) -> str:
    match element.tag:
        case "p":
            return _inline(element)
        case "h4":
            return f"**{_inline(element)}**"
        case "ul":
            return "\n".join(f"- {_inline(item)}" for item in element)
        case "pre":
            return "```text\n" + "".join(element.itertext()).strip("\n") + "\n```"
    raise ValueError(f"the page cannot show <{element.tag}>; use p, h4, ul or pre")


def _documentation(tokens: list[Token]) -> list[str]:
    """The blocks of the class's `Documentation(info=...)`, as Markdown."""
    words = [token.text for token in tokens]
    found = [i for i in range(len(words)) if words[i : i + 3] == ["Documentation", "(", "info"]]
    if not found:
        raise ValueError("there is no Documentation(info=...)")
    try:
        html = ElementTree.fromstring(_string(tokens[found[-1] + 4]))
    except ElementTree.ParseError as error:
        raise ValueError(f"the documentation is not well-formed XHTML: {error}") from None
    blocks = [_block(element) for element in html]
    for heading in HEADINGS:
        if f"**{heading}**" not in blocks:
            raise ValueError(f"the documentation lacks the heading {heading}")
    return blocks


def _public_declarations(tokens: list[Token], start: int) -> Iterator[list[Token]]:
    """Each without its annotation, up to the first protected part or equation."""
    while tokens[start].text not in ("protected", "initial", "equation", "algorithm", "end"):
        if declaration := tokens[start : find(tokens, start, "annotation", ";")]:
            yield declaration
        start = find(tokens, start, ";") + 1


def _unit(type_name: str, modifiers: str, library: Path) -> str:
    if type_name.startswith("Units."):
        modifiers += (library / f"{type_name.replace('.', '/')}.mo").read_text("utf-8")
    found = re.search(r'\bunit\s*=\s*"([^"]*)"', modifiers)
    return found[1] if found else ""


def _row(declaration: list[Token], library: Path) -> list[str] | None:
    """The table's row for a parameter, a constant or a signal."""
    equals = find(declaration, 0, "=")
    head = re.match(
        r"(?:final )?(?:(parameter|constant|input|output) )?([\w.]+) (\w+(?:\[.*?\])?)(.*)",
        _one_line(joined(declaration[: equals + 1])),
    )
    if not head or not (kind := head[1] or SIGNALS.get(head[2])):
        return None
    _, type_name, name, modifiers = head.groups()
    if not declaration[-1].text.startswith('"'):
        raise ValueError(f"{name} has no description")
    if any(declaration[i].text == "," for i in level(declaration, 0)):
        raise ValueError(f"declare one name at a time, at {name}")
    default = _one_line(joined(declaration[equals + 1 : -1]))
    unit = _unit(type_name, modifiers, library)
    return [f"`{name}`", kind, unit, default and f"`{default}`", _string(declaration[-1])]


def _link(name: str) -> str:
    return f"[{name}](#{name.lower()})"


def _describe(file: Path, library: Path) -> tuple[str, str]:
    """A class's description, and its section of the page."""
    tokens = tokenize(file.read_text("utf-8"))
    title = find(tokens, 0, *CLASS_WORDS) + 2
    if not tokens[title].text.startswith('"'):
        raise ValueError("the class has no description")
    description = _string(tokens[title])
    summary, rows = f"{description}.", []
    for declaration in _public_declarations(tokens, title + 1):
        declaration[0].before = ""  # A comment may precede it.
        if base := re.match(r"extends\s+(?:\w+\.)*(\w+)", joined(declaration)):
            summary += f" Extends {_link(base[1])}."
        elif row := _row(declaration, library):
            rows.append(row)
    blocks = [f"## {file.stem}", summary, *_documentation(tokens)]
    if rows:
        blocks.append(markdown.table(["Name", "Kind", "Unit", "Default", "Description"], rows))
    validation = library / "Validation" / file.name
    if validation.exists():
        case = next(t for t in tokenize(validation.read_text("utf-8")) if t.text.startswith('"'))
        link = f"[`Validation.{file.stem}`](../../modelica/ColdLoop/Validation/{file.name})"
        blocks.append(f"**Validation.** {link}: {_string(case)}.")
    return description, "\n\n".join(blocks)


def page(library: Path = MODELICA) -> str:
    """Raises `ValueError` for a class whose documentation is missing or incomplete."""
    components = sorted((library / "Components").rglob("[A-Z]*.mo"))
    interfaces = sorted((library / "Interfaces").glob("[A-Z]*.mo"))
    bases = [file for file in interfaces if "partial model" in file.read_text("utf-8")]
    contents, sections = [], []
    for file in components + bases:
        try:
            description, section = _describe(file, library)
        except ValueError as error:
            raise ValueError(f"{file}: {error}") from None
        contents.append([_link(file.stem), description])
        sections.append(section)
    index = markdown.table(["Model", "Description"], contents)
    return "\n\n".join([f"{INTRODUCTION}\n{index}", *sections]) + "\n"


if __name__ == "__main__":
    (Path(__file__).parent / "reference" / "components.md").write_text(page(), "utf-8")
