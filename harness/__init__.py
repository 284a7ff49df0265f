"""The harness: read, plan, execute, judge, present. `coldloop` offers the same names."""

import sys
from typing import Any

import lazy_loader

from coldloop._packages import hidden_by

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    is_loaded = "controllers._protocol" in sys.modules
    if name in __all__ and not is_loaded and (file := hidden_by("controllers")):
        raise ImportError(
            f"coldloop's package `controllers` is hidden by {file}, which has the same name. "
            "Write `import coldloop` in place of `import harness`: that keeps the two apart."
        )
    return _load(name)
