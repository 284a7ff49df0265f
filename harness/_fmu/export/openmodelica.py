"""The reference exporter: OpenModelica's `omc`, driven through OMPython."""

import contextlib
import math
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from harness._common.digest import sha256
from harness._common.errors import InputError
from harness._fmu.compiler import program_identity

OLDEST = (1, 25)  # before it, an FMU with CVODE returns NaN
# For importers that use Co-Simulation, which otherwise takes one Euler step for each doStep.
_SOLVER = "--fmiFlags=s:cvode"
# This simplification of linear equations can give a wrong energy balance where flows are constants.
_NO_RESOLVE_LOOPS = "--preOptModules-=resolveLoops"
# The generated code reads tables and copies records through calls into other files. Link-time
# optimisation inlines them, which makes the booster's derivatives 2.5 times as fast. None of these
# flags changes a result, or ties the FMU to this processor.
_OPTIMISATION = (
    "-flto -finline-limit=600 -fno-semantic-interposition -fno-plt -fno-math-errno "
    "-fno-trapping-math"
)
_INLINE_MATH = Path(__file__).with_name("inline_math.h")
_PREFIX = "plant"
_TIMEOUT = 600  # s


def find_omc() -> Path | None:
    """Look where OMPython does: under OPENMODELICAHOME, and then on the PATH."""
    home = os.environ.get("OPENMODELICAHOME")
    found = (home and shutil.which("omc", path=Path(home) / "bin")) or shutil.which("omc")
    return Path(found).absolute() if found else None


def identity() -> str:
    """Text that changes with omc, its compiler flags, and the libraries that it loads by itself."""
    path = os.environ.get("OPENMODELICALIBRARY") or os.environ.get("MODELICAPATH")
    folders = (path or "~/.openmodelica/libraries").split(os.pathsep)
    libraries = (
        Path(parent, name)
        for folder in filter(None, folders)
        for parent, _, names in os.walk(os.path.expanduser(folder), followlinks=True)  # noqa: PTH111
        for name in names
        if name.endswith(".mo")
    )
    stamps = sorted(f"{file} {file.stat().st_mtime_ns}" for file in libraries if file.is_file())
    flags = _OPTIMISATION, sha256(_INLINE_MATH), os.environ.get("CFLAGS", "")
    return f"{program_identity(find_omc() or 'omc')} {flags} {stamps}"


def _compiler_flags() -> list[str]:
    """The values of CFLAGS to try in turn. The user's own flags come last, and so prevail."""
    own = os.environ.get("CFLAGS", "")
    return [f"{_OPTIMISATION} -include {_quoted(_INLINE_MATH)} {own}".strip(), own]


def export(files: list[Path], name: str, folder: Path) -> Path:
    """Export the model `name` from `files`, working in `folder`."""
    omc = find_omc()
    if omc is None:
        raise InputError(
            "OpenModelica's omc is not on the PATH or under OPENMODELICAHOME. "
            "Install it, or use --exporter embedded."
        )
    _check_version(omc, folder)
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    run = _run_script if is_root else _run_session
    for attempt, flags in enumerate(_compiler_flags()):
        work = folder / str(attempt)
        work.mkdir()
        status, messages = run(omc, _calls(files, name, work), work, flags)
        # omc exits with 0 even when it fails, and may die with half an FMU written.
        fmu = work / f"{_PREFIX}.fmu"
        if not status and fmu.is_file():
            return fmu
        if not any(work.glob("*.fmutmp")):  # no C code was generated, so the flags are not at fault
            break
    said = messages.strip()[-4000:] or f"omc ended with status {status}"
    raise InputError(f"OpenModelica could not export {name}:\n{said}")


def _calls(files: list[Path], name: str, folder: Path) -> list[str]:
    # Without a limit, omc starts a compiler for each of a hundred C files at once.
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return [
        f"cd({_quoted(folder)})",
        *(f"loadFile({_quoted(file)})" for file in files),
        f'setCommandLineOptions("{_SOLVER} {_NO_RESOLVE_LOOPS} --numProcs={cores or 1}")',
        f'buildModelFMU({name}, version="2.0", fmuType="me_cs", fileNamePrefix="{_PREFIX}", '
        'platforms={"static"})',
    ]


def _quoted(path: Path) -> str:
    return '"' + path.as_posix().replace("\\", "\\\\").replace('"', '\\"') + '"'


def _timeout() -> float:
    written = os.environ.get("COLDLOOP_OMC_TIMEOUT") or _TIMEOUT
    with contextlib.suppress(ValueError):
        if 0 < float(written) < math.inf:
            return float(written)
    raise InputError(f"COLDLOOP_OMC_TIMEOUT needs a positive number of seconds, not {written!r}")


def _environment(omc: Path, folder: Path, flags: str) -> dict[str, str]:
    """conda's omc calls a compiler that lies beside it, even where its environment is not active."""
    path = os.pathsep.join([*os.get_exec_path(), str(omc.resolve().parent)])
    return os.environ | {"TMPDIR": str(folder), "PATH": path, "CFLAGS": flags}


def _run(
    omc: Path, command: list[str], folder: Path, flags: str = "", stdin: int = subprocess.DEVNULL
) -> tuple[int, str]:
    """Return the exit status and the output. Every process that the command started is ended."""
    timeout = _timeout()
    # A pipe would stay open for as long as any process that omc started.
    with tempfile.TemporaryFile() as output:
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=_environment(omc, folder, flags),
                stdin=stdin,
                stdout=output,
                stderr=output,
                start_new_session=True,  # which also keeps Ctrl-C from it
            )
        except OSError as error:
            raise InputError(f"cannot run {command[0]}: {error}") from None
        with process:
            try:
                status = process.wait(timeout)
            except subprocess.TimeoutExpired:
                raise InputError(
                    f"OpenModelica's omc did not finish within {timeout:g} s, and was stopped. Give "
                    "it more seconds in COLDLOOP_OMC_TIMEOUT, or set COLDLOOP_EXPORTER=embedded."
                ) from None
            finally:
                _kill_with_descendants(process.pid)
        output.seek(0)
        return status, output.read().decode(errors="replace")


def _kill_with_descendants(leader: int) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True)
    else:
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def _check_version(omc: Path, folder: Path) -> None:
    found = re.search(r"(\d+)\.(\d+)\.\d+", _run(omc, [str(omc), "--version"], folder)[1])
    if found and (int(found[1]), int(found[2])) < OLDEST:
        raise InputError(
            f"OpenModelica {found[0]} exports FMUs whose solver returns NaN. "
            f"Use {OLDEST[0]}.{OLDEST[1]} or later, or set COLDLOOP_EXPORTER=embedded."
        )


def _run_script(omc: Path, calls: list[str], folder: Path, flags: str) -> tuple[int, str]:
    """omc refuses to open its server for root, so root sends the same calls as a script."""
    script = folder / "export.mos"
    script.write_text("".join(f"{call};\ngetErrorString();\n" for call in calls), encoding="utf-8")
    return _run(omc, [str(omc), _SOLVER, script.name], folder, flags)


def _run_session(omc: Path, calls: list[str], folder: Path, flags: str) -> tuple[int, str]:
    program = [sys.executable, "-P", str(Path(__file__).with_name("omc_session.py"))]
    home = str(omc.parent.parent)
    status, answers = _run(omc, [*program, home, *calls], folder, flags, stdin=subprocess.PIPE)
    logs = (log.read_text(errors="replace") for log in folder.glob("openmodelica.*.log"))
    return status, "\n".join([*logs, answers])
