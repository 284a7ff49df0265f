"""The files that a user's controller consists of, found by reading its code."""

import ast
import contextlib
import importlib.util
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib.machinery import PathFinder
from pathlib import Path

from harness._common.controller_names import is_fmu, is_modbus, is_own
from harness._common.digest import sha256
from harness._common.user_files import folders_for, is_users


@dataclass
class ControllerFiles:
    code: list[Path] = field(default_factory=list)  # what it imports, even within a function
    data: dict[Path, str] = field(default_factory=dict)  # what strings there name, with digests
    borrowed: list[Path] = field(default_factory=list)  # folders of `sys.path` that it may use
    installed: list[Path] = field(default_factory=list)  # of its package, if that is installed

    def __add__(self, other: "ControllerFiles") -> "ControllerFiles":
        return ControllerFiles(
            self.code + other.code,
            self.data | other.data,
            self.borrowed + other.borrowed,
            self.installed + other.installed,
        )

    def places(self) -> dict[Path, Path]:
        """Each file by where it has to lie on a machine that lacks this one's `sys.path`.

        With them go the modules beside them, since a name to import may be computed.
        """
        beside = [other for file in self.code for other in file.parent.glob("*.py")]
        files = {file: file for file in (*self.code, *self.data, *beside) if file.is_file()}
        return {
            Path.cwd() / file.relative_to(folder): file
            for folder in self.borrowed
            for file in files
            if file.is_relative_to(folder)
        } | files


def files_of(controller: str, options: Sequence[str] = ()) -> ControllerFiles:
    """`options` are the texts that its constructor is given."""
    found = ControllerFiles()
    if not is_own(controller):
        return found
    if is_fmu(controller) or is_modbus(controller):
        files = Path(controller).resolve(), Path(controller).resolve().with_suffix(".map.toml")
        return ControllerFiles(data={file: sha256(file) for file in files if file.is_file()})
    source = controller.rpartition(":")[0]
    folders = folders_for(source)
    borrowable = [Path(e).resolve() for e in sys.path if is_users(Path(e).resolve())]

    def add_module(name: str, within: Sequence[Path]) -> None:
        for folder in within:
            if files := list(_module_files(name, folder)):
                found.code += [file for file in files if file not in found.code]
                if folder in borrowable and folder not in (*folders, *found.borrowed):
                    found.borrowed.append(folder)
                return

    if source.endswith(".py"):
        found.code += filter(Path.is_file, [Path(source).resolve()])
    else:
        add_module(source, [*folders, *borrowable])
        found.installed = [] if found.code else _package_files(source.partition(".")[0])

    def add_data(paths: Sequence[Path]) -> None:
        found.data |= {p: sha256(p) for p in paths if p.is_file() and p.suffix != ".log"}

    add_data(_named(options, folders))
    for file in found.code:  # which grows meanwhile
        nodes = _nodes(file)
        texts = [n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)]
        named = _named(texts, [file.parent, file.parent.parent, Path.cwd()])
        add_data(named)
        for node in nodes:
            if isinstance(node, ast.Import | ast.ImportFrom):
                level, module = getattr(node, "level", 0), getattr(node, "module", None)
                # A folder that the code names may be one that it puts on `sys.path`.
                within = [*folders, *borrowable, *filter(Path.is_dir, named)]
                if level:
                    within = list(file.parents)[level - 1 : level]
                    add_module("__init__", within)
                for alias in node.names:
                    add_module(f"{module}.{alias.name}" if module else alias.name, within)
    return found


def _package_files(name: str) -> list[Path]:
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):  # the run that imports it will say so
        return []
    if spec and spec.submodule_search_locations:
        return sorted(f for top in spec.submodule_search_locations for f in Path(top).rglob("*.py"))
    return [Path(spec.origin)] if spec and spec.origin and spec.has_location else []


def _nodes(file: Path) -> list[ast.AST]:
    try:
        return list(ast.walk(ast.parse(file.read_bytes()))) if file.suffix == ".py" else []
    except (OSError, SyntaxError, ValueError):  # the run that imports it will say so
        return []


def _module_files(name: str, folder: Path) -> Iterator[Path]:
    """Those that importing a dotted name from a folder would run."""
    for part in name.split("."):
        spec = PathFinder.find_spec(part, [str(folder)])
        if spec is None or not is_users(spec.origin or folder):
            return
        if spec.origin:
            yield Path(spec.origin)
        folder = folder / part


def _named(texts: Sequence[str], folders: Sequence[Path]) -> list[Path]:
    """What exists under one of the texts, or under two joined, as in `here / "data" / "k.csv"`."""
    names = [t for t in dict.fromkeys(texts) if 0 < len(t) < 200 and not Path(t).anchor]

    def existing(within: Sequence[Path]) -> Iterator[Path]:
        for path in (folder / name for folder in within for name in names):
            with contextlib.suppress(OSError, ValueError):
                if path.exists() and os.access(path, os.R_OK):
                    yield Path(os.path.normpath(path))

    direct = list(existing(folders))
    return list(dict.fromkeys([*direct, *existing([path for path in direct if path.is_dir()])]))
