"""Importing a user's controller. That changes the process for good, so it has to be the run's own."""

import functools
import importlib
import importlib.util
import sys
import types
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

from coldloop._packages import HOME, PACKAGES, public_api
from harness._common.user_files import folders_for, is_users, top_folder


@functools.cache
def import_users(source: str) -> types.ModuleType:
    """`source` is a file or a module. Installed libraries come first, and then those beside it."""
    sys.dont_write_bytecode = True  # which would hide an edit within the same second
    libraries = [entry for entry in sys.path if not is_users(Path(entry).resolve())]
    folders = list(map(str, folders_for(source)))
    beside = folders[:1] if source.endswith(".py") else []
    sys.path[:] = dict.fromkeys([*libraries, *beside, *sys.path, *folders])
    importlib.invalidate_caches()
    public_api()  # `import coldloop` goes on working once the names below are the project's
    foreign = [entry for entry in (*folders, *sys.path) if Path(entry).resolve() != HOME]
    for package in PACKAGES:
        if spec := PathFinder.find_spec(package, foreign):
            _share_name(spec)
    if not source.endswith(".py"):
        return importlib.import_module(source)
    file = Path(source).resolve()
    module = types.ModuleType(f"coldloop_user_file_{file.stem}")
    module.__file__ = str(file)
    module.__package__ = ".".join(file.parent.relative_to(top_folder(file)).parts)
    sys.modules[module.__name__] = module
    exec(compile(file.read_bytes(), file, "exec"), vars(module))
    return module


def _share_name(spec: ModuleSpec) -> None:
    """Gives the name of one of our packages to the project's own. What that lacks comes from ours."""
    name, folders = spec.name, list(spec.submodule_search_locations or ())
    if not is_users(spec.origin or folders[0]):
        return
    ours, theirs = sys.modules[name], importlib.util.module_from_spec(spec)

    def is_theirs(module: str) -> bool:
        return PathFinder.find_spec(module, folders) is not None

    def from_ours(attribute: str) -> Any:
        if attribute.startswith("__") or is_theirs(attribute):
            raise AttributeError(f"module {name!r} has no attribute {attribute!r}")
        return getattr(ours, attribute)

    for loaded in [each for each in sys.modules if each.startswith(f"{name}.")]:
        if is_theirs(loaded.split(".")[1]):
            del sys.modules[loaded]
    vars(theirs).update(__path__=[*folders, *ours.__path__], __getattr__=from_ours)
    sys.modules[name] = theirs
    if spec.origin and spec.loader:
        # As before an `import` of it, its code runs only when something is asked of it.
        importlib.util.LazyLoader(spec.loader).exec_module(theirs)
