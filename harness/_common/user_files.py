"""Where a user's Python code lies."""

import sysconfig
from pathlib import Path

from coldloop._packages import HOME, PACKAGES

_NOT_THE_USERS = [
    Path(sysconfig.get_path("stdlib")),
    *(HOME / package for package in (*PACKAGES, "coldloop")),
]


def is_users(file: str | Path) -> bool:
    """Whether a file is neither coldloop's, nor Python's, nor an installed library's."""
    path = Path(file)
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return not installed and not any(map(path.is_relative_to, _NOT_THE_USERS))


def top_folder(file: Path) -> Path:
    """The folder above the packages that hold a file."""
    folder = file.parent
    while folder.name in PACKAGES or (folder.name and (folder / "__init__.py").is_file()):
        folder = folder.parent
    return folder


def folders_for(source: str) -> list[Path]:
    """Where `file.py` or `module` finds the modules that are not installed."""
    file = Path(source).resolve()
    beside = [file.parent, top_folder(file)] if source.endswith(".py") else []
    return list(dict.fromkeys([*beside, Path.cwd()]))
