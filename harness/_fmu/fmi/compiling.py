"""A binary for an FMU that came with sources alone, built once and kept in the cache."""

import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from harness._common.digest import sha256
from harness._common.errors import InputError
from harness._common.paths import cache_folder
from harness._fmu.compiler import (
    LONGEST_BUILD,
    CompilerFailure,
    compile_library,
    compiler_command,
    is_zig,
)
from harness._fmu.fmi.archive import binary_of, unpacked
from harness._fmu.fmi.stepping import uses_model_exchange

# This runs in a process of its own, since FMPy lets CMake write to standard output.
_BUILD = (
    "import sys; from fmpy.build import build_platform_binary as build; "
    "build(sys.argv[1], cmake_options={'CMAKE_C_FLAGS:STRING': sys.argv[2]})"
)


def compiled(fmu: Path, description: Any) -> Path | None:
    """The binary built from the FMU's sources; None if it has one for this platform."""
    binary = binary_of(description, uses_model_exchange(description))
    with zipfile.ZipFile(fmu) as archive:
        if binary in (name.replace("\\", "/") for name in archive.namelist()):
            return None

    def build(target: Path) -> None:
        with unpacked(fmu) as folder:
            _build(fmu, description, folder)
            shutil.copy(folder / binary, target)

    try:
        return cached_library(f"compiled-{sha256(fmu)[:24]}/{binary}", build)
    except OSError as error:
        raise InputError(f"{fmu}: its sources cannot be compiled: {error}") from None


def cached_library(name: str, build: Callable[[Path], None]) -> Path:
    """The file `name` in the cache. If it is missing, one process has `build` write it."""
    kept = cache_folder() / name
    if not kept.is_file():
        import filelock

        kept.parent.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(kept.with_name("lock")):
            if not kept.is_file():
                build(staged := kept.with_stem("staged"))
                staged.replace(kept)
    return kept


def _build(fmu: Path, description: Any, folder: Path) -> None:
    headers = [path for path in (folder / "sources").rglob("include") if path.is_dir()]
    # Sources prefix their functions' names for static linking, unless told not to.
    flags = ["-DFMI3_OVERRIDE_FUNCTION_PREFIX", *(f"-I{path}" for path in headers)]
    try:
        if is_zig(compiler := compiler_command()):
            _build_directly(compiler, flags, description, folder)
        else:
            _build_with_fmpy(flags, folder)
    except subprocess.TimeoutExpired:
        raise InputError(f"{fmu}: its sources did not compile within {LONGEST_BUILD} s") from None
    except CompilerFailure as failure:
        lines = str(failure).replace(f"{folder}{os.sep}", "").splitlines()
        errors = [line.strip() for line in lines if "error" in line.lower()] or lines[-1:]
        raise InputError(
            f"{fmu}: has no binary for this platform, and its sources do not compile: "
            + " ".join(errors[:1])
        ) from None


def _build_with_fmpy(flags: list[str], folder: Path) -> None:
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])  # for CMake
    done = subprocess.run(
        [sys.executable, "-P", "-c", _BUILD, folder, " ".join(f'"{flag}"' for flag in flags)],
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        errors="replace",
        timeout=LONGEST_BUILD,
    )
    if done.returncode:
        raise CompilerFailure(done.stderr)


def _build_directly(compiler: list[str], flags: list[str], description: Any, folder: Path) -> None:
    """FMPy's CMake needs make or Visual Studio, which a machine without a compiler lacks too."""
    sets = description.buildConfigurations[0].sourceFileSets
    definitions = [
        f"-D{each.name}" + ("" if each.value is None else f"={each.value}")
        for files in sets
        for each in files.preprocessorDefinitions
    ]
    flags = ["-O2", "-I.", "-DFMI2_OVERRIDE_FUNCTION_PREFIX", *flags, *definitions]
    library = folder / binary_of(description, uses_model_exchange(description))
    library.parent.mkdir(parents=True, exist_ok=True)
    sources = [f"./{name}" for files in sets for name in files.sourceFiles]
    compile_library(compiler, flags, folder / "sources", sources, library)
