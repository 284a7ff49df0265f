"""Importing `harness` and `controllers`, also where a project has its own of those names."""

import contextlib
import functools
import importlib
import importlib.util
import pkgutil
import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType, SimpleNamespace

HOME = Path(__file__).resolve().parent.parent
PACKAGES = ("controllers", "harness")


class OurPackages:
    """At the head of `sys.meta_path`, this finds coldloop's packages before any on `sys.path`."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(HOME)]) if name in PACKAGES else None


def hidden_by(package: str) -> str | None:
    """The project's own module that `import package` gives, if it does not give coldloop's."""
    found = importlib.util.find_spec(package)
    origin = found and (found.origin or next(iter(found.submodule_search_locations or ()), None))
    return origin if origin and Path(origin).resolve().parent != HOME / package else None


def take_modules(package: str) -> dict[str, ModuleType]:
    """Removes a package and its modules from `sys.modules`, and returns them."""
    names = [name for name in sys.modules if name.partition(".")[0] == package]
    return {name: sys.modules.pop(name) for name in names}


@functools.cache
def public_api() -> ModuleType | SimpleNamespace:
    """`harness`. If the project uses one of our names, we load all our modules and give it back."""
    script = getattr(sys.modules["__main__"], "__file__", None)
    hidden = {package: file for package in PACKAGES if (file := hidden_by(package))}
    if not hidden:
        return importlib.import_module("harness")
    theirs = {package: take_modules(package) for package in hidden}
    sys.meta_path.insert(0, OurPackages)
    try:
        for package in PACKAGES:
            _import_everything(package)
        harness = sys.modules["harness"]
        return SimpleNamespace(**{n: getattr(harness, n) for n in (*harness.__all__, "__all__")})
    finally:
        sys.meta_path.remove(OurPackages)
        for package, modules in theirs.items():
            if modules or hidden[package] != script:  # importing the script would run it again
                private = {n: m for n, m in take_modules(package).items() if "._" in n}
                sys.modules.update(private | modules)


def _import_everything(package: str) -> None:
    folders = importlib.import_module(package).__path__
    for module in pkgutil.walk_packages(folders, f"{package}."):
        if not module.name.endswith("__main__"):
            with contextlib.suppress(ImportError):  # it needs an extra that is not installed
                importlib.import_module(module.name)
