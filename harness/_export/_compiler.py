"""The C compiler that both exporters need."""

import contextlib
import os
import shlex
import shutil
import subprocess
from pathlib import Path

from harness._errors import InputError


def compiler_command() -> list[str]:
    try:
        chosen = shlex.split(os.environ.get("CC", ""))
    except ValueError as error:
        raise InputError(f"the environment variable CC is not a command: {error}") from None
    return chosen or [next(filter(shutil.which, ("cc", "gcc", "clang")), "cc")]


def program_identity(name: str | Path) -> str:
    """Text that changes when the program is replaced."""
    found = shutil.which(name)
    if not found:
        return str(name)
    file = Path(found).resolve()
    return f"{file} {file.stat().st_size} {file.stat().st_mtime_ns}"


def compiler_identity() -> str:
    """The version tells of the compiler behind a wrapper such as ccache."""
    command = compiler_command()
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
