"""Choosing an exporter, and caching the FMUs that it makes."""

import hashlib
import importlib.metadata
import os
import platform
import re
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from harness._common.digest import sha256
from harness._common.errors import InputError
from harness._common.outputs import choose, copy_file
from harness._common.paths import cache_folder
from harness._fmu.compiler import compiler_command, compiler_identity, zig_command
from harness._fmu.export import openmodelica
from harness._fmu.export.files import files_read, files_to_load

EXPORTERS = ("auto", "openmodelica", "embedded")
BOOSTER = "ColdLoop.Plants.Booster"
_CODE = (".py", ".c", ".h", ".mo", ".lark")  # the suffixes of the embedded exporter's own files


class _Recipe(NamedTuple):
    files: list[Path]
    model: str
    modifiers: str
    exporter: str
    all_platforms: bool


def build(
    model: str = BOOSTER,
    *,
    source: str | Path | None = None,
    structure: Mapping[str, int] | None = None,
    exporter: str = "auto",
    out: str | Path | None = None,
    force: bool = False,
    platforms: bool = False,
) -> Path:
    """Export a model as an FMI 2.0 FMU for Co-Simulation and Model Exchange, and return its path.

    `source` is a `.mo` file or a package folder of your own, which may use `ColdLoop`.
    `structure` sets integers that size the model, such as `{"n_cells": 20}`. `exporter="auto"`
    follows `COLDLOOP_EXPORTER`, and otherwise takes OpenModelica where `omc` is found. The FMU is
    made once and kept in the cache; `out` gets a copy. With `platforms`, the embedded exporter puts
    binaries for Linux, Windows and macOS in it.
    """
    if platforms and exporter == "openmodelica":
        raise InputError("only the embedded exporter builds for other platforms")
    exporter = choose_exporter("embedded" if platforms and exporter == "auto" else exporter)
    if not re.fullmatch(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)*", model):
        raise InputError(f"{model!r} is not the name of a Modelica model")
    files = files_to_load(model, source)
    modifiers = ", ".join(
        f"{name} = {_literal(value)}" for name, value in (structure or {}).items()
    )
    recipe = _Recipe(files, model, modifiers, exporter, platforms)
    entry = cache_folder() / f"{exporter}-{_fingerprint(recipe)}"
    fmu = _intact(entry) or _export_once(entry, recipe)
    if out is None:
        return fmu
    if not (Path(out).is_file() and sha256(Path(out)) == sha256(fmu)):
        copy_file(fmu, choose(out, Path(out), force))
    return Path(out)


def choose_exporter(name: str) -> str:
    if name == "auto":
        name = os.environ.get("COLDLOOP_EXPORTER") or name
    if name not in EXPORTERS:
        raise InputError(f"there is no exporter {name!r}; choose from {', '.join(EXPORTERS)}")
    if name == "auto":
        return "openmodelica" if openmodelica.find_omc() else "embedded"
    return name


def _literal(value: int) -> str:
    return str(value).lower() if isinstance(value, bool) else str(int(value))


def _fingerprint(recipe: _Recipe) -> str:
    """A hash of all that shapes the FMU: the models, the exporter, its tools, and the platform."""
    files, model, modifiers, exporter, all_platforms = recipe
    compiler = compiler_identity(zig_command() if all_platforms else compiler_command())
    facts = [
        f"{model}({modifiers}) {all_platforms}",
        platform.system(),
        platform.machine(),
        compiler,
    ]
    here = Path(__file__).parent
    if exporter == "openmodelica":
        facts.append(openmodelica.identity())
        code = [Path(__file__), Path(openmodelica.__file__)]
    else:
        facts += map(importlib.metadata.version, ("lark", "fmpy"))
        code = [f for f in sorted(here.rglob("*")) if f.suffix in _CODE]
        code.remove(Path(openmodelica.__file__))
        code.append(here.with_name("compiler.py"))
    inputs = [(here.parent, file) for file in code]
    inputs += [(file.parent, read) for file in files for read in files_read(file)]
    try:
        facts += [f"{file.relative_to(folder)} {sha256(file)}" for folder, file in inputs]
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:24]


def _intact(entry: Path) -> Path | None:
    """The cache entry's FMU, unless it is damaged. Each FMU is named by its own hash."""
    return next((f for f in entry.glob("*.fmu") if f.is_file() and f.stem == sha256(f)[:24]), None)


def _export_once(entry: Path, recipe: _Recipe) -> Path:
    import filelock

    try:
        if entry.is_file():
            entry.unlink()
        entry.mkdir(parents=True, exist_ok=True)
        # A second process with the same recipe waits here, and then finds the FMU.
        with filelock.FileLock(entry / "lock"), tempfile.TemporaryDirectory() as scratch:
            if fmu := _intact(entry):
                return fmu
            exported = _export(recipe, Path(scratch).resolve())
            staged = Path(shutil.copyfile(exported, entry / "staged"))
            return staged.replace(entry / f"{sha256(staged)[:24]}.fmu")
    except OSError as error:
        raise InputError(
            f"cannot write the FMU cache {entry.parent}: {error.strerror or error}. "
            "Set COLDLOOP_CACHE to a folder with room."
        ) from None


def _export(recipe: _Recipe, scratch: Path) -> Path:
    files, model, modifiers, exporter, all_platforms = recipe
    is_shipped = files == files_to_load(model, None)
    if modifiers:
        variant = scratch / "variant" / "Variant.mo"
        variant.parent.mkdir()
        variant.write_text(f"model Variant\n  extends {model}({modifiers});\nend Variant;\n")
        files, model = [*files, variant], "Variant"
    folder = scratch / "export"
    folder.mkdir()
    if exporter == "openmodelica":
        return openmodelica.export(files, model, folder)

    from harness._fmu.export import embedded

    return embedded.export(files, model, folder, is_shipped, all_platforms)
