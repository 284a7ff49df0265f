"""Importing a controller's modules: as they are on disk now, and apart from any other's.

A project's own `controllers` or `harness` is imported under an alias, which only its code is given.
"""

import builtins
import contextlib
import importlib
import importlib.util
import sys
import sysconfig
import threading
import types
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from typing import Any

from coldloop._packages import HOME, PACKAGES

_PREFIX = "coldloop_user_"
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


def namesake(package: str, folders: Iterable[str | Path]) -> ModuleSpec | None:
    """The user's module that is named like one of coldloop's packages."""
    foreign = (str(f) for f in folders if not Path(f, "coldloop").is_dir())
    return next(filter(None, (PathFinder.find_spec(package, [f]) for f in foreign)), None)


class _FromText(SourceFileLoader):
    """Cached bytecode misses an edit within the same second."""

    def get_code(self, fullname: str) -> types.CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class UserModules:
    """One controller's imports. They last to the end of a `scope`, or until the next one's."""

    kept = False  # in a process that serves one run, and no more
    _lock = threading.RLock()
    _current: "UserModules | None" = None

    def __init__(self, source: str) -> None:
        self._forget()
        UserModules._current = self
        self._source, self._folders = source, folders_for(source)
        self._path_before, self._plain_import = list(sys.path), builtins.__import__
        self._path_after: list[str] = []
        self._imported: set[str] = set()
        importlib.invalidate_caches()
        self._namesakes = {
            name: spec for name in PACKAGES if (spec := namesake(name, [*self._folders, *sys.path]))
        }
        sys.path += [str(folder) for folder in self._folders if str(folder) not in sys.path]
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
        if self._namesakes:
            builtins.__import__ = self._import

    @classmethod
    @contextlib.contextmanager
    def scope(cls) -> Iterator[None]:
        """What is loaded within leaves no trace in the caller's process."""
        with cls._lock:
            try:
                yield
            finally:
                if not cls.kept:
                    cls._forget()

    @classmethod
    def _forget(cls) -> None:
        if (last := cls._current) is None:
            return
        sys.path[:] = cls.path_without()
        cls._current = None
        sys.meta_path.remove(last)
        if last._namesakes:
            builtins.__import__ = last._plain_import
        for name in last._imported:
            sys.modules.pop(name, None)

    @classmethod
    def path_without(cls) -> list[str]:
        """`sys.path`, without what a controller has added."""
        current = cls._current
        return [e for e in sys.path if not current or e not in current._added()]

    def _added(self) -> set[str]:
        """Entries of `sys.path` for this controller; what the caller adds later is not among them."""
        return set(self._path_after or sys.path) - set(self._path_before)

    def load(self) -> types.ModuleType:
        try:
            return self._load()
        finally:
            self._path_after = list(sys.path)

    def _load(self) -> types.ModuleType:
        if not self._source.endswith(".py"):
            return importlib.import_module(self._true_name(self._source))
        file = Path(self._source).resolve()
        module = types.ModuleType(f"{_PREFIX}file_{file.stem}")
        module.__file__ = str(file)
        if packages := file.parent.relative_to(top_folder(file)).parts:
            prefix = _PREFIX if packages[0] in self._namesakes else ""
            module.__package__ = prefix + ".".join(packages)
        sys.modules[module.__name__] = module
        self._imported.add(module.__name__)
        exec(compile(file.read_bytes(), file, "exec"), vars(module))
        return module

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: Any = None
    ) -> ModuleSpec | None:
        """Takes the user's modules. Among those, one beside the controller comes first."""
        spec = PathFinder.find_spec(name, path)
        if spec is None or (spec.origin and not is_users(spec.origin)):
            return None
        if path is None:
            callers = PathFinder.find_spec(name, self._path_before)
            if callers and callers.origin == spec.origin and self._source.endswith(".py"):
                beside = PathFinder.find_spec(name, [str(self._folders[0])])
                spec = beside if beside and beside.origin and name not in PACKAGES else spec
            only_its_own = not callers or callers.origin != spec.origin
        else:
            only_its_own = name.partition(".")[0] in self._imported
        if isinstance(spec.loader, SourceFileLoader):
            spec.loader = _FromText(name, spec.loader.path)
        if only_its_own and not isinstance(spec.loader, ExtensionFileLoader):  # that loads but once
            self._imported.add(name)
        return spec

    def _import(
        self,
        name: str,
        globals: Mapping[str, Any] | None = None,  # noqa: A002 (as `__import__` names them)
        locals: Mapping[str, Any] | None = None,  # noqa: A002
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> types.ModuleType:
        importer = globals or {}
        top = (importer.get("__package__") or "" if level else name).partition(".")[0]
        if level and top.startswith(_PREFIX):
            self._aliased(top.removeprefix(_PREFIX))
        elif not level and top in self._namesakes and is_users(importer.get("__file__") or HOME):
            module = self._plain_import(self._true_name(name), globals, locals, fromlist)
            return module if fromlist else self._aliased(top)
        return self._plain_import(name, globals, locals, fromlist or (), level)

    def _true_name(self, name: str) -> str:
        """The alias of a module in a namesake, unless only coldloop's package has that module."""
        top, *below = name.split(".")
        if top not in self._namesakes:
            return name
        self._aliased(top)
        if below and not self._has(top, below[0]) and importlib.util.find_spec(f"{top}.{below[0]}"):
            return name
        return _PREFIX + name

    def _has(self, package: str, module: str) -> bool:
        folders = self._namesakes[package].submodule_search_locations
        return bool(folders and PathFinder.find_spec(module, list(folders)))

    def _aliased(self, package: str) -> types.ModuleType:
        """The user's namesake. What it lacks comes from coldloop's package."""
        alias, found = _PREFIX + package, self._namesakes[package]
        if alias in sys.modules:
            return sys.modules[alias]

        def ours(name: str) -> Any:
            if not name.startswith("__") and not self._has(package, name):
                with contextlib.suppress(AttributeError):
                    return getattr(self._plain_import(package, fromlist=[name]), name)
            raise AttributeError(f"module {package!r} has no attribute {name!r}")

        loader = _FromText(alias, found.origin) if found.origin else None
        spec = ModuleSpec(alias, loader, origin=found.origin)
        spec.has_location = bool(found.origin)
        spec.submodule_search_locations = list(found.submodule_search_locations or ()) or None
        module = sys.modules[alias] = importlib.util.module_from_spec(spec)
        vars(module)["__getattr__"] = ours
        self._imported.add(alias)
        if loader:
            loader.exec_module(module)
        return module
