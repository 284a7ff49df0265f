"""The reference exporter: OpenModelica's `omc`, driven through OMPython."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from harness._errors import InputError

OLDEST = (1, 25)  # before it, an FMU with CVODE returns NaN
# Without this flag the FMU takes one Euler step for each doStep, and diverges in silence.
_SOLVER = "--fmiFlags=s:cvode"
_PREFIX = "plant"
_TIMEOUT = 1800


def find_omc() -> Path | None:
    """Where OMPython will look: under OPENMODELICAHOME, and then on the PATH."""
    home = os.environ.get("OPENMODELICAHOME")
    found = (home and shutil.which("omc", path=Path(home) / "bin")) or shutil.which("omc")
    return Path(found) if found else None


def export(files: list[Path], name: str, folder: Path) -> Path:
    """Export the model `name` from `files`, working in `folder`."""
    omc = find_omc()
    if omc is None:
        raise InputError(
            "OpenModelica's omc is not on the PATH or under OPENMODELICAHOME. "
            "Install it, or use --exporter embedded."
        )
    _check_version(omc)
    calls = [
        f"cd({_quoted(folder)})",
        *(f"loadFile({_quoted(file)})" for file in files),
        f'setCommandLineOptions("{_SOLVER}")',
        f'buildModelFMU({name}, version="2.0", fmuType="me_cs", fileNamePrefix="{_PREFIX}", '
        'platforms={"static"})',
    ]
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    messages = _run_script(omc, calls, folder) if is_root else _run_session(omc, calls)
    # omc exits with 0 even when it fails.
    fmu = folder / f"{_PREFIX}.fmu"
    if not fmu.is_file():
        raise InputError(f"OpenModelica could not export {name}:\n{messages.strip()[-4000:]}")
    return fmu


def _quoted(path: Path) -> str:
    return '"' + path.as_posix().replace("\\", "\\\\").replace('"', '\\"') + '"'


def _omc(omc: Path, *arguments: str, folder: Path | None = None) -> str:
    try:
        done = subprocess.run(
            [str(omc), *arguments],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_TIMEOUT,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"cannot run {omc}: {error}") from None
    return done.stdout + done.stderr


def _check_version(omc: Path) -> None:
    found = re.search(r"(\d+)\.(\d+)\.\d+", _omc(omc, "--version"))
    if found and (int(found[1]), int(found[2])) < OLDEST:
        raise InputError(
            f"OpenModelica {found[0]} exports FMUs whose solver returns NaN. "
            f"Use {OLDEST[0]}.{OLDEST[1]} or later, or set COLDLOOP_EXPORTER=embedded."
        )


def _run_script(omc: Path, calls: list[str], folder: Path) -> str:
    """omc refuses to open its server for root, so root sends the same calls as a script."""
    script = folder / "export.mos"
    script.write_text("".join(f"{call};\ngetErrorString();\n" for call in calls), encoding="utf-8")
    return _omc(omc, _SOLVER, script.name, folder=folder)


def _run_session(omc: Path, calls: list[str]) -> str:
    import OMPython

    try:
        session = OMPython.OMCSessionLocal(omhome=omc.parent.parent)
        try:
            return "\n".join(str(session.sendExpression(call)) for call in calls)
        finally:
            session.sendExpression("quit()")
    except OMPython.OMSessionException as error:
        return str(error)
