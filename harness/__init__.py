"""coldloop's Python API. Each command of the command line is a thin call of one function here."""

import importlib
from typing import TYPE_CHECKING, Any

from harness._errors import InputError, SimulationError

if TYPE_CHECKING:
    from harness._export._build import build
    from harness._runs.commands import Comparison, compare, run
    from harness._runs.result import Result

# Loaded on first use, so that a command pays only for the libraries that it needs.
_HOMES = {
    "Comparison": "_runs.commands",
    "Result": "_runs.result",
    "build": "_export._build",
    "compare": "_runs.commands",
    "run": "_runs.commands",
}

__all__ = ["Comparison", "InputError", "Result", "SimulationError", "build", "compare", "run"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
