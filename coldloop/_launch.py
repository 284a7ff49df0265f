"""Starting a process that is coldloop's alone: the command, a worker, or pytest's helper."""

import os
import sys

from coldloop._packages import OurPackages

# One run is one thread's work. A BLAS that spins on the other cores slows the runs beside it.
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def claim_names() -> None:
    sys.meta_path.insert(0, OurPackages)


def has_claimed_names() -> bool:
    """Whether this process is coldloop's alone, so that its state is known."""
    return OurPackages in sys.meta_path


def python_calling(module: str, function: str) -> list[str]:
    """The command line of a process that calls this function."""
    start = f"import {__name__}; {__name__}.claim_names(); from {module} import {function}"
    return [sys.executable, "-P", "-c", f"{start}; {function}()"]


def main() -> None:
    claim_names()
    os.environ.update(ONE_THREAD | dict(os.environ))
    from harness._cli import main as command_line

    command_line()
