"""The C compiler: the one that `CC` names, the system's, or the one in the package ziglang."""

import contextlib
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from harness._common.errors import InputError
from harness._common.paths import cache_folder

LONGEST_BUILD = 1800  # s
_GET_ZIG = "`pip install ziglang`"


class CompilerFailure(InputError):
    """The compiler has refused the sources."""


def compiler_command() -> list[str]:
    if chosen := _named_compiler():
        return chosen
    if found := _system_compiler():
        return [found]
    return zig_command() if _zig() else ["cc"]


def is_zig(command: list[str]) -> bool:
    return Path(command[0]).stem == "zig"


def zig_command() -> list[str]:
    if not (zig := _zig()):
        raise InputError(f"binaries for other platforms need the package ziglang: {_GET_ZIG}")
    # By default zig builds for this processor only, and keeps the build's paths in the binary.
    return [zig, "cc", "-mcpu=baseline", "-s"]


def _zig() -> str | None:
    package = importlib.util.find_spec("ziglang")
    return shutil.which("zig", path=Path(package.origin or "").parent) if package else None


def _named_compiler() -> list[str]:
    written = os.environ.get("CC", "")
    if written and shutil.which(written):  # a path with spaces, unquoted
        return [written]
    words = shlex.shlex(written, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if sys.platform == "win32":
        words.escape = ""  # its paths have backslashes
    try:
        return list(words)
    except ValueError as error:
        raise InputError(f"the environment variable CC is not a command: {error}") from None


def _system_compiler() -> str | None:
    # Windows may have a gcc on the PATH that builds for Cygwin or for 32 bits.
    if sys.platform == "win32" and _zig():
        return None
    found = next(filter(shutil.which, ("cc", "gcc", "clang")), None)
    # Without Xcode's tools, a Mac's `cc` only opens a window that offers them.
    is_apples = sys.platform == "darwin" and found and shutil.which(found) == f"/usr/bin/{found}"
    if (
        is_apples
        and subprocess.run(["/usr/bin/xcode-select", "-p"], capture_output=True).returncode
    ):
        return None
    return found


def compile_library(
    compiler: list[str], flags: list[str], folder: Path, sources: list[str], library: Path
) -> None:
    """`sources` are relative to `folder`, and may include the FMI headers."""
    import fmpy

    headers = Path(fmpy.__file__).parent / "c-code"
    command = [*compiler, *flags, "-shared", "-fPIC", f"-I{headers}", *sources]
    zig_cache = dict.fromkeys(
        ("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"), str(cache_folder() / "zig")
    )
    try:
        done = subprocess.run(
            [*command, "-o", str(library), "-lm"],
            cwd=folder,
            env=zig_cache | dict(os.environ),
            capture_output=True,
            text=True,
            errors="replace",
            timeout=LONGEST_BUILD,
        )
    except OSError as error:
        raise InputError(
            f"cannot run the C compiler {compiler[0]!r} ({error.strerror}). Get one with "
            f"{_GET_ZIG}, install gcc or clang, or name a compiler in the environment variable CC."
        ) from None
    except subprocess.TimeoutExpired:
        raise InputError(f"the C compiler did not finish within {LONGEST_BUILD} s") from None
    if done.returncode:
        raise CompilerFailure(f"the C compiler {compiler[0]!r} failed:\n{done.stderr[-2000:]}")


def program_identity(name: str | Path) -> str:
    """Text that changes when the program is replaced."""
    found = shutil.which(name)
    if not found:
        return str(name)
    file = Path(found).resolve()
    return f"{file} {file.stat().st_size} {file.stat().st_mtime_ns}"


def compiler_identity(command: list[str]) -> str:
    """Text that changes with the compiler. Its version reveals one behind a wrapper like ccache."""
    if is_zig(command):
        return f"{program_identity(command[0])} {command[1:]}"
    version = b""
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):
        version = subprocess.run(
            [*command, "--version"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=30,
            env=os.environ | {"LC_ALL": "C"},
        ).stdout
    return f"{[program_identity(word) for word in command]} {version!r}"
