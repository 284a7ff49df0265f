"""The files that a model reads."""

from collections.abc import Iterator
from pathlib import Path

from harness._common.errors import InputError
from harness._common.paths import MODELICA
from harness._fmu.export.tokens import CLASS_WORDS, Token, read_modelica, tokenize

PACKAGE = "package.mo"


def files_to_load(model: str, source: str | Path | None) -> list[Path]:
    """Single files, and packages by their `package.mo`: `ColdLoop` first, and `source` last.

    Between them come the neighbours of `source` that define a class which it names.
    """
    if source is None:
        return [MODELICA / PACKAGE]
    own = Path(source).resolve()
    own = own / PACKAGE if own.is_dir() else own
    if not own.is_file():
        raise InputError(f"{own}: no such Modelica file")
    own = _top_package(own)
    files = [own]
    defined = {MODELICA.name, *_top_classes(own)}
    neighbours = _neighbours(own)
    wanted = {model.partition(".")[0]} | names_in(own)
    while missing := sorted((wanted - defined) & neighbours.keys()):
        files.insert(0, neighbours[missing[0]])
        defined.update(_top_classes(files[0]))
        wanted |= names_in(files[0])
    return files if own.match(f"{MODELICA.name}/{PACKAGE}") else [MODELICA / PACKAGE, *files]


def package_members(file: Path) -> dict[str, Path]:
    """The files of the classes in the folder of a `package.mo`, by their names."""
    if file.name != PACKAGE:
        return {}
    singles = {each.stem: each for each in file.parent.glob("[!.]*.mo") if each != file}
    return singles | {each.parent.name: each for each in file.parent.glob(f"*/{PACKAGE}")}


def files_read(file: Path) -> list[Path]:
    """Beside the Modelica text, the order of a package's classes and its C code and data."""
    resources = list(_below(file.parent / "Resources"))
    if file.name != PACKAGE:
        return [file, *resources]
    return [f for f in _below(file.parent) if f.suffix in (".mo", ".order")] + resources


def names_in(file: Path) -> set[str]:
    texts = (read_modelica(read) for read in files_read(file) if read.suffix == ".mo")
    return {token.text for text in texts for token in tokenize(text) if token.is_name}


def _below(folder: Path) -> Iterator[Path]:
    """Unlike `rglob`, it follows links to folders, and leaves out editors' hidden files."""
    for entry in sorted(folder.glob("[!.]*")):
        if entry.is_file():
            yield entry
        elif not folder.resolve().is_relative_to(entry.resolve()):
            yield from _below(entry)


def _is_within(tokens: list[Token]) -> bool:
    return tokens[0].text == "within" and tokens[1].text != ";"


def _top_package(file: Path) -> Path:
    """A member of a package cannot be read without the rest of it."""
    above = (file.parent.parent if file.name == PACKAGE else file.parent) / PACKAGE
    is_member = above.is_file() and _is_within(tokenize(read_modelica(file)))
    return _top_package(above) if is_member else file


def _top_classes(file: Path) -> Iterator[str]:
    tokens = tokenize(read_modelica(file))
    if _is_within(tokens):
        return
    inside = ""
    for first, second, third in zip(tokens, tokens[1:], tokens[2:], strict=False):
        if not inside and first.text in CLASS_WORDS:
            yield second.text
            inside = "" if third.text == "=" else second.text
        elif first.text == "end" and second.text == inside:
            inside = ""


def _neighbours(own: Path) -> dict[str, Path]:
    """By the classes that they define. A file named after its class goes before copies of it."""
    folder = own.parent.parent if own.name == PACKAGE else own.parent
    found: dict[str, Path] = {}
    for file in sorted([*folder.glob("[!.]*.mo"), *folder.glob(f"*/{PACKAGE}")]):
        try:
            names = (
                list(_top_classes(file)) if file.parent != folder or file.name != PACKAGE else []
            )
        except InputError:
            continue
        for name in names:
            if name not in found or name == (
                file.parent.name if file.name == PACKAGE else file.stem
            ):
                found[name] = file
    return found
