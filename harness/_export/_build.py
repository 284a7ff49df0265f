"""Choosing an exporter, and keeping what it makes."""

import hashlib
import os
import platform
import re
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

from harness._errors import InputError
from harness._export import _openmodelica
from harness._log.outputs import claim, writing
from harness._paths import MODELICA, cache_folder

EXPORTERS = ("auto", "openmodelica", "embedded")
BOOSTER = "ColdLoop.Plants.Booster"


def build(
    model: str = BOOSTER,
    *,
    source: str | Path | None = None,
    structure: Mapping[str, int] | None = None,
    exporter: str = "auto",
    out: str | Path | None = None,
    force: bool = False,
) -> Path:
    """Export a model as an FMI 2.0 FMU for Co-Simulation and Model Exchange, and return its path.

    `source` is a `.mo` file or a package folder of your own, which may use `ColdLoop`.
    `structure` sets integers that size the model, such as `{"n_cells": 20}`. `exporter="auto"`
    follows `COLDLOOP_EXPORTER`, and otherwise takes OpenModelica where `omc` is found. The FMU is
    made once and kept in the cache; `out` gets a copy.
    """
    exporter = choose_exporter(exporter)
    if not re.fullmatch(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)*", model):
        raise InputError(f"{model!r} is not the name of a Modelica model")
    files = _source_files(source)
    modifiers = ", ".join(f"{name} = {int(value)}" for name, value in (structure or {}).items())
    entry = cache_folder() / f"{exporter}-{_fingerprint(files, f'{model}({modifiers})', exporter)}"
    fmu = _intact(entry) or _export_once(entry, files, model, modifiers, exporter)
    if out is None:
        return fmu
    if not (Path(out).is_file() and sha256(Path(out)) == sha256(fmu)):
        with writing(Path(out)):
            shutil.copyfile(fmu, claim(out, Path(out), force))
    return Path(out)


def choose_exporter(name: str) -> str:
    if name == "auto":
        name = os.environ.get("COLDLOOP_EXPORTER") or name
    if name not in EXPORTERS:
        raise InputError(f"there is no exporter {name!r}; choose from {', '.join(EXPORTERS)}")
    if name == "auto":
        return "openmodelica" if _openmodelica.find_omc() else "embedded"
    return name


def sha256(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _source_files(source: str | Path | None) -> list[Path]:
    files = [MODELICA / "package.mo"]
    if source is not None:
        own = Path(source).resolve()
        own = own / "package.mo" if own.is_dir() else own
        if not own.is_file():
            raise InputError(f"{own}: no such Modelica file")
        files = [own] if own.parent.name == MODELICA.name else [*files, own]
    return files


def _fingerprint(files: list[Path], instance: str, exporter: str) -> str:
    """A hash of all that shapes the FMU: the models, the exporter, and the platform."""
    digest = hashlib.sha256(f"{instance} {platform.system()} {platform.machine()}".encode())
    if omc := exporter == "openmodelica" and _openmodelica.find_omc():
        digest.update(f"{omc.resolve()} {omc.stat().st_mtime_ns}".encode())
    packages = [file.parent for file in files if file.name == "package.mo"]
    inputs = files + [file for package in packages for file in sorted(package.rglob("*.mo"))]
    inputs += sorted(f for f in Path(__file__).parent.rglob("*") if f.suffix in (".py", ".c", ".h"))
    for file in inputs:
        digest.update(file.name.encode() + file.read_bytes())
    return digest.hexdigest()[:24]


def _intact(entry: Path) -> Path | None:
    """The entry's FMU. Each is named by its own hash, so damage shows."""
    return next((f for f in entry.glob("*.fmu") if f.is_file() and f.stem == sha256(f)[:24]), None)


def _export_once(entry: Path, files: list[Path], model: str, modifiers: str, exporter: str) -> Path:
    import filelock

    try:
        if entry.is_file():
            entry.unlink()
        entry.mkdir(parents=True, exist_ok=True)
        # Whoever comes second waits here, and then finds the FMU.
        with filelock.FileLock(entry / "lock"), tempfile.TemporaryDirectory() as scratch:
            if fmu := _intact(entry):
                return fmu
            exported = _export(files, model, modifiers, exporter, Path(scratch).resolve())
            staged = Path(shutil.copyfile(exported, entry / "staged"))
            return staged.replace(entry / f"{sha256(staged)[:24]}.fmu")
    except OSError as error:
        raise InputError(
            f"cannot write the FMU cache {entry.parent}: {error.strerror or error}. "
            "Set COLDLOOP_CACHE to a folder with room."
        ) from None


def _export(files: list[Path], model: str, modifiers: str, exporter: str, scratch: Path) -> Path:
    if modifiers:
        variant = scratch / "variant" / "Variant.mo"
        variant.parent.mkdir()
        variant.write_text(f"model Variant\n  extends {model}({modifiers});\nend Variant;\n")
        files, model = [*files, variant], "Variant"
    folder = scratch / "export"
    folder.mkdir()
    if exporter == "openmodelica":
        return _openmodelica.export(files, model, folder)

    from harness._export import _embedded

    return _embedded.export(files, model, folder)
