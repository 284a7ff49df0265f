"""The command line. Commands import what they need when called, so that `--help` is quick."""

import os
import sys
import warnings
from typing import Any

from harness._cli import (  # noqa: F401 (they register their commands)
    analysis,
    authoring,
    batches,
    calibration,
    failure_modes,
    running,
    searching,
)
from harness._cli.app import app
from harness._common.errors import InputError, SimulationError


def _show_warnings_plainly() -> None:
    """In a forked worker a warning is from a user's code, and keeps its file and line."""
    command, with_location = os.getpid(), warnings.showwarning

    def show(message: Warning | str, *details: Any, **options: Any) -> None:
        if os.getpid() == command:
            print(f"warning: {message}", file=sys.stderr)
        else:
            with_location(message, *details, **options)

    warnings.showwarning = show


def main() -> None:
    from harness._execute.processes.worker import interrupt_once

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Windows gives a pipe the system's code page, which lacks signs such as ≤.
            is_code_page = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(
                encoding="utf-8" if is_code_page else None, errors="backslashreplace"
            )
    _show_warnings_plainly()
    interrupt_once()
    try:
        app(prog_name="coldloop")
    except (InputError, SimulationError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
