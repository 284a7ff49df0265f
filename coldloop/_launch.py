"""Starting a process that is coldloop's alone: the command, a worker, or pytest's helper."""

import os
import sys

from coldloop._packages import OurPackages


def claim_names() -> None:
    sys.meta_path.insert(0, OurPackages)


def python_calling(module: str, function: str) -> list[str]:
    """The command line of a process that calls this function."""
    start = f"import {__name__}; {__name__}.claim_names(); from {module} import {function}"
    return [sys.executable, "-P", "-c", f"{start}; {function}()"]


def main() -> None:
    claim_names()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would spin beside the workers
    from harness._cli import main as command_line

    command_line()
