"""Where shipped files and the cache are."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A checkout keeps them at its top; a wheel carries them inside the package.
IS_CHECKOUT = (_PACKAGE.parent / "modelica/ColdLoop").is_dir()
_SHIPPED = _PACKAGE.parent if IS_CHECKOUT else _PACKAGE / "_shipped"

MODELICA = _SHIPPED / "modelica" / "ColdLoop"
SCENARIOS = _SHIPPED / "scenarios"
EXAMPLES = _SHIPPED / "examples"


def cache_folder() -> Path:
    """The user's cache, or `COLDLOOP_CACHE`; a temporary folder where there is no home to write."""
    import platformdirs

    if chosen := os.environ.get("COLDLOOP_CACHE"):
        return Path(chosen).resolve()
    folder = platformdirs.user_cache_path("coldloop")
    existing = next(parent for parent in (folder, *folder.parents) if parent.exists())
    if existing.is_dir() and os.access(existing, os.W_OK):
        return folder
    import tempfile

    return Path(tempfile.mkdtemp(prefix="coldloop-"))
