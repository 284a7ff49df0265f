"""The command line. Commands import what they need when called, so that `--help` is quick."""

import os
import sys
import warnings

from harness._cli import analysis, authoring, batches, calibration, running, searching  # noqa: F401 (they register their commands)
from harness._cli.app import app
from harness._common.errors import InputError, SimulationError


def main() -> None:
    from harness._execute.processes.worker import interrupt_once

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Windows gives a pipe the system's code page, which lacks signs such as ≤.
            is_code_page = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(
                encoding="utf-8" if is_code_page else None, errors="backslashreplace"
            )
    warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
    interrupt_once()
    try:
        app(prog_name="coldloop")
    except (InputError, SimulationError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
