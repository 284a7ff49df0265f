"""Plug-ins: a user's own kinds of fault and KPIs. Only an option or an argument loads one."""

import contextlib
import functools
import importlib
import importlib.metadata
import re
import sys
import types
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from harness._common.digest import sha256
from harness._common.errors import InputError
from harness._common.tracebacks import describe
from harness._common.units import DIFFERENCE, si_unit
from harness._judge.kpis.catalogue import KPIS

ENTRY_POINTS = "coldloop.plugins"
_MARK = "coldloop_entries"
HOW_TO_LOAD = (
    "If it is from a plug-in, load that with --plugin FILE.py, with plugins=[...] in Python, or with "
    "--coldloop-plugin FILE.py in pytest."
)

Function = TypeVar("Function", bound=Callable[..., Any])
Source = str | Path | types.ModuleType | Callable[..., Any]
Sources = Source | Iterable[Source]


@dataclass(frozen=True)
class OwnKpi:
    name: str
    function: Callable[[Any], Any]
    unit: str
    factor: float  # with the offset, from the function's unit to SI
    offset: float
    description: str


def marked(function: Function, entry: Any) -> Function:
    """Notes a KPI, or the table of a fault, on its function or class. Decorators may be stacked."""
    setattr(function, _MARK, (*vars(function).get(_MARK, ()), entry))
    return function


def kpi(name: str, *, unit: str = "1", difference: bool = False) -> Callable[[Function], Function]:
    """Make `function(run)` a KPI. It returns a number in `unit`, or None if it does not apply.

    `run["true/p_gc"]` is a signal at every step, in SI units. Pass `difference=True` for a
    difference of temperatures.
    """
    if not isinstance(name, str) or not name.isidentifier():
        raise InputError('a KPI needs a plain name, as in @coldloop.kpi("lift", unit="Pa")')
    si, factor, offset = si_unit(unit)
    si, offset = (DIFFERENCE if si == "K" else si, 0.0) if difference else (si, offset)

    def declare(function: Function) -> Function:
        about = " ".join((function.__doc__ or name).partition("\n\n")[0].split())
        return marked(function, OwnKpi(name, function, si, factor, offset, about))

    return declare


@dataclass(frozen=True)
class Plugins:
    sources: tuple[Any, ...] = ()  # absolute paths, names of modules, and objects
    faults: dict[str, Any] = field(default_factory=dict)  # the table of each kind
    kpis: dict[str, OwnKpi] = field(default_factory=dict)

    @property
    def files(self) -> list[Path]:
        return [source for source in self.sources if isinstance(source, Path)]

    @property
    def names(self) -> list[str]:
        """Of their files and modules, those of installed packages included."""
        return [*_installed(), *(str(s) for s in self.sources if isinstance(s, str | Path))]

    @property
    def are_portable(self) -> bool:
        """Whether another process can load them too."""
        return all(isinstance(source, str | Path) for source in self.sources)

    def __reduce__(self) -> tuple[Any, ...]:
        return load_plugins, (self.sources,)


def load_plugins(given: "Sources | Plugins" = ()) -> Plugins:
    """Those of installed packages, and the files, modules and decorated functions that are given."""
    if isinstance(given, Plugins):
        return given
    given = given or ()
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    plugins = Plugins(tuple(dict.fromkeys(map(_located, listed))))
    for source in dict.fromkeys([*_installed(), *plugins.sources]):
        loaded = _load(source)
        members = vars(loaded).values() if isinstance(loaded, types.ModuleType) else [loaded]
        entries = [each for m in members for each in getattr(m, "__dict__", {}).get(_MARK, ())]
        if not entries:
            raise InputError(f"{source}: has no @coldloop.fault and no @coldloop.kpi")
        for entry in entries:
            if isinstance(entry, OwnKpi):
                name = entry.name
                is_taken = name in KPIS or plugins.kpis.setdefault(name, entry) is not entry
            else:
                name = entry.kind_name()
                is_taken = plugins.faults.setdefault(name, entry) is not entry
            if is_taken:
                raise InputError(f"{source}: the name {name!r} is taken. Choose another.")
    return plugins


@functools.cache
def _installed() -> list[str]:
    return [entry.module for entry in importlib.metadata.entry_points(group=ENTRY_POINTS)]


def _located(source: Source) -> Any:
    if isinstance(source, Path) or (isinstance(source, str) and source.endswith(".py")):
        if not Path(source).is_file():
            raise InputError(f"{source}: no such file")
        return Path(source).resolve()
    return source


def _load(source: Any) -> Any:
    try:
        with contextlib.redirect_stdout(sys.stderr):
            if isinstance(source, Path):
                return _from_file(source, sha256(source))
            return importlib.import_module(source) if isinstance(source, str) else source
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the plug-in {source}: {describe(error)}") from None


@functools.cache
def _from_file(file: Path, digest: str) -> types.ModuleType:
    """Loaded again once it has changed. While it loads, it may import the modules beside it."""
    module = types.ModuleType(f"coldloop_plugin_{re.sub(r'[^A-Za-z0-9]', '_', file.stem)}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    before = list(sys.path)
    sys.path.append(str(file.parent))
    try:
        exec(compile(file.read_bytes(), file, "exec"), vars(module))
    finally:
        sys.path[:] = before
    return module
