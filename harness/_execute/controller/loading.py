"""Loading and constructing a controller."""

import contextlib
import inspect
import sys
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from controllers import SHIPPED
from harness._common.controller_names import Factory, is_fmu, is_modbus, source_name
from harness._common.errors import InputError
from harness._common.text import not_among
from harness._common.tracebacks import describe
from harness._execute.controller.modbus.register_map import check_inputs, read_register_map
from harness._execute.controller.user_modules import import_users
from harness._fmu.fmi.archive import read_description


def load_controller(controller: str | Factory) -> Factory:
    """The class behind a name. Load a user's only in a process that serves nothing else."""
    if not isinstance(controller, str):
        return controller
    if controller in SHIPPED:
        return SHIPPED[controller]
    source, colon, name = controller.rpartition(":")
    if not colon or not source:
        raise InputError(
            not_among("controller", controller, SHIPPED)
            + " Your own is file.py:Class, FILE.fmu or FILE.modbus.toml."
        )
    if source.endswith(".py") and not Path(source).is_file():
        raise InputError(f"{source}: no such file")
    try:
        with contextlib.redirect_stdout(sys.stderr):
            module = import_users(source)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {controller}: {describe(error)}") from None
    found = getattr(module, name, None)
    if not callable(found):
        classes = [key for key, value in vars(module).items() if hasattr(value, "step")]
        raise InputError(f"{source}: {not_among('class', name, classes)}")
    return found


def check_fits(controller: str | Factory, available: Collection[str]) -> None:
    """Whether it can be loaded, and every signal that it says it `reads` is there."""
    file = Path(str(controller))
    if is_fmu(controller):
        read_description(file)
    elif is_modbus(controller):
        check_inputs(file, read_register_map(file), available)
    else:
        check_reads(load_controller(controller), source_name(controller), available)


def check_reads(factory: Factory, name: str, available: Collection[str]) -> None:
    if missing := [signal for signal in getattr(factory, "reads", ()) if signal not in available]:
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
        raise InputError(f"cannot construct {source_name(factory)}: {describe(error)}") from None
    if not callable(getattr(instance, "step", None)):
        raise InputError(f"{source_name(factory)} needs a method step(self, time, measured)")
    return instance
