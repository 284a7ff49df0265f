"""Loading and constructing a controller."""

import contextlib
import inspect
import linecache
import sys
import traceback
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from controllers import SHIPPED
from harness._common.errors import InputError
from harness._common.text import not_among
from harness._execute.controller.user_modules import UserModules
from harness._fmu.fmi.archive import read_description

_OUR_CODE = tuple(
    str(Path(__file__).parents[3] / package) for package in ("harness", "controllers")
)

Factory = Callable[..., Any]


def controller_name(controller: str | Factory) -> str:
    if isinstance(controller, str):
        return controller
    return f"{controller.__module__}:{getattr(controller, '__name__', type(controller).__name__)}"


def is_own(controller: str | Factory) -> bool:
    """Whether it names the user's code."""
    return isinstance(controller, str) and controller not in SHIPPED


def is_fmu(controller: str | Factory) -> bool:
    return isinstance(controller, str) and controller.lower().endswith(".fmu")


def load_controller(controller: str | Factory) -> Factory:
    """The class behind a shipped name, `file.py:Class` or `module:Class`."""
    if not isinstance(controller, str):
        if not callable(controller):
            raise InputError("pass the controller's class, not an instance: each run makes its own")
        return controller
    if controller in SHIPPED:
        return SHIPPED[controller]
    source, colon, name = controller.rpartition(":")
    if not colon or not source:
        raise InputError(
            not_among("controller", controller, SHIPPED) + " Your own is file.py:Class or FILE.fmu."
        )
    if source.endswith(".py") and not Path(source).is_file():
        raise InputError(f"{source}: no such file")
    try:
        with contextlib.redirect_stdout(sys.stderr):
            module = UserModules(source).load()
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {controller}: {describe(error)}") from None
    found = getattr(module, name, None)
    if not callable(found):
        classes = [key for key, value in vars(module).items() if hasattr(value, "step")]
        raise InputError(f"{source}: {not_among('class', name, classes)}")
    return found


def describe(error: BaseException) -> str:
    """The exception, and the last line of the user's own code on the way to it."""
    if isinstance(error, SyntaxError):
        return f"SyntaxError: {error.msg}{source_line(error.filename or '', error.lineno or 0)}"
    frames = traceback.extract_tb(error.__traceback__)
    not_ours = [f for f in frames if not f.filename.startswith((*_OUR_CODE, "<frozen"))]
    own = [f for f in not_ours if not f.filename.startswith((sys.base_prefix, sys.prefix))]
    last = (own or not_ours or frames)[-1]
    return f"{type(error).__name__}: {error}{source_line(last.filename, last.lineno or 0)}"


def source_line(file: str, line: int) -> str:
    linecache.checkcache(file)
    return f"\n  at {file}:{line}\n    {linecache.getline(file, line).strip()}".rstrip()


def check_fits(controller: str | Factory, available: Collection[str]) -> None:
    """Whether it can be loaded, and every signal that it says it `reads` is there."""
    if is_fmu(controller):
        read_description(Path(str(controller)))
        return
    with UserModules.scope():
        factory = load_controller(controller)
    if missing := [name for name in getattr(factory, "reads", ()) if name not in available]:
        name = controller_name(controller)
        raise InputError(
            f"the controller {name!r} needs signals that are missing: {', '.join(missing)}"
        )


def construct(factory: Factory, offered: Mapping[str, Any], options: Mapping[str, Any]) -> Any:
    """Passes those of `offered` that the constructor names, and all `options` unless it is shipped."""
    try:
        parameters = inspect.signature(factory).parameters
        takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
        named = {*parameters, *(("sample_time", "settings") if takes_any else ())}
        arguments = {key: value for key, value in offered.items() if key in named}
        instance = factory(**arguments | ({} if factory in SHIPPED.values() else dict(options)))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"cannot construct {controller_name(factory)}: {describe(error)}"
        ) from None
    if not callable(getattr(instance, "step", None)):
        raise InputError(f"{controller_name(factory)} needs a method step(self, time, measured)")
    return instance
