"""A model's variables, read from its declarations, for the commands that must not run its code.

OpenModelica runs a model's external functions while it translates it, so `check` cannot ask it.
"""

import contextlib
import hashlib
import os
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path

import filelock

from harness._common.errors import InputError
from harness._common.paths import cache_folder
from harness._fmu.export.embedded import IDENTIFIER, too_deep_as_error
from harness._fmu.export.embedded.description import model_description
from harness._fmu.export.embedded.evaluator import Evaluator
from harness._fmu.export.embedded.flatten import find_model, flatten
from harness._fmu.export.embedded.model import FlatModel, Unsupported
from harness._fmu.export.embedded.sorting import System
from harness._fmu.export.embedded.variables import add_variables
from harness._fmu.export.files import PACKAGE, files_read, files_to_load, names_in
from harness._fmu.export.tokens import read_modelica


def interface_fmu(name: str, source: Path | None, sizes: Mapping[str, int]) -> Path:
    """An FMU that has the model's description and no code."""
    files = files_to_load(name, source)
    libraries = _installed_libraries(files)
    with too_deep_as_error(files[-1]):
        if not libraries.keys() & set().union(*map(names_in, files[1:])):
            # This finds mistakes in the equations too, as far as the embedded exporter gets.
            with contextlib.suppress(Unsupported):
                flatten(files, name)
        model = FlatModel(name, {}, [], [], [], [], "")
        evaluator = Evaluator(set(), set())
        try:
            variables = list(evaluator.variables_of(find_model(files, name, libraries, sizes)))
        except Unsupported as error:
            advice = "A check never starts OpenModelica: export the model, and pass it with --fmu."
            raise InputError(f"{error}\n{advice}") from None
        add_variables(model, variables, evaluator, is_lenient=True)
    text = model_description(model, System([], [], [], []), IDENTIFIER, "")
    fmu = cache_folder() / "interfaces" / f"{hashlib.sha256(text).hexdigest()[:24]}.fmu"
    fmu.parent.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(fmu.with_name("lock")):
        if not zipfile.is_zipfile(fmu):
            with zipfile.ZipFile(fmu, "w") as archive:
                archive.writestr("modelDescription.xml", text)
                archive.writestr("sources/fmu.c", "#error This FMU only describes its model.\n")
    return fmu


def _installed_libraries(files: list[Path]) -> dict[str, Path]:
    """Those that OpenModelica would load: the version that a `uses` annotation names, or the newest."""
    path = os.environ.get("OPENMODELICALIBRARY") or os.environ.get("MODELICAPATH")
    folders = [
        Path(each).expanduser() for each in (path or "~/.openmodelica/libraries").split(os.pathsep)
    ]
    texts = (
        read_modelica(read) for file in files for read in files_read(file) if read.suffix == ".mo"
    )
    used = dict(re.findall(r'(\w+)\s*\(\s*version\s*=\s*"([\d.]+)', "\n".join(texts)))
    found = []
    for file in (f for folder in folders for p in ("*.mo", f"*/{PACKAGE}") for f in folder.glob(p)):
        name, _, version = (file.parent.name if file.name == PACKAGE else file.stem).partition(" ")
        is_used = version.partition("+")[0] == used.get(name)
        found.append((is_used, [*map(int, re.findall(r"\d+", version))], name, file))
    return {name: file for *_, name, file in sorted(found)}
