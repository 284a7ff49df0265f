"""coldloop's Python API. Each command of the command line is a thin call of one function here.

`harness/__init__.pyi` lists the names. They load on first use, since pytest imports this package
into every project's tests.
"""

from typing import TYPE_CHECKING, Any

from coldloop._packages import public_api

if TYPE_CHECKING:
    from harness import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        is_private = name.startswith("_") and name != "__all__"
        if is_private or name not in (*public_api().__all__, "__all__"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(public_api(), name)

    def __dir__() -> list[str]:
        return list(public_api().__all__)
