"""The ways into coldloop, under a name that no other project uses.

A project may have a `harness` or a `controllers` of its own, so importing this imports neither.
"""

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

HOME = Path(__file__).resolve().parent.parent
PACKAGES = ("controllers", "harness")


class _OurPackages:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(HOME)]) if name in PACKAGES else None


def claim_names() -> None:
    """In a process that is coldloop's alone, its packages come before any on `sys.path`."""
    sys.meta_path.insert(0, _OurPackages)


def python_calling(module: str, function: str) -> list[str]:
    """The command for such a process."""
    start = f"import {__name__}; {__name__}.claim_names(); from {module} import {function}"
    return [sys.executable, "-P", "-c", f"{start}; {function}()"]


def main() -> None:
    claim_names()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would spin beside the workers
    from harness._cli import main as command_line

    command_line()
