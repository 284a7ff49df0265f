"""Loading the libraries once, in a fork server that this process keeps for all its workers."""

import atexit
import gc
import importlib
import os
import re
import sys
import threading
from pathlib import Path

from coldloop._launch import ONE_THREAD
from harness._execute.processes.forking import CAN_FORK, ForkServer

CALLER = "COLDLOOP_CALLER"  # on Windows a launcher stands between a caller and its worker
_PRELOADED = "harness._execute.local", "fmpy.fmi2", "fmpy.validation", "lxml.etree", "numpy.random"
_READ_AT_START = re.compile(r"LD_|LC_|LANG|TZ|PYTHON(?!PATH)")  # environment variables

_servers: dict[str, ForkServer] = {}  # by the conditions under which each was started
_lock = threading.Lock()


def environment() -> dict[str, str]:
    """A worker's environment variables."""
    path = os.pathsep.join(filter(None, sys.path))
    return os.environ | ONE_THREAD | {"PYTHONPATH": path, CALLER: str(os.getpid())}


def preload() -> None:
    """Loads what every run needs, and exempts it from garbage collection, which would find nothing."""
    gc.disable()
    for module in _PRELOADED:
        importlib.import_module(module)
    sys.modules["harness._read.scenario.model"].Scenario.model_rebuild()
    gc.freeze()
    gc.enable()


def fork_server() -> ForkServer:
    with _lock:
        key = start_conditions()
        if key in _servers and not _servers[key].alive:
            _servers.pop(key).close()
        if key not in _servers:
            _servers[key] = ForkServer.in_new_interpreter(f"{__name__}:preload", environment())
        return _servers[key]


def fork_server_from_here() -> None:
    """Makes a copy of this process the server, unless a library has started threads in it."""
    if "\nThreads:\t1\n" in _about_this_process("status"):
        _servers[start_conditions()] = ForkServer.from_this_process()


def start_conditions() -> str:
    """What a new process would inherit from this one, and a copy of a server cannot take up."""
    variables = sorted(item for item in os.environ.items() if _READ_AT_START.match(item[0]))
    status, limits = map(_about_this_process, ("status", "limits"))
    rights = re.findall(r"^(?:Umask|Uid|Gid|Groups|Cpus_allowed):.*", status, re.MULTILINE)
    return repr((variables, rights, limits, os.nice(0), os.getpgrp()))


def _about_this_process(name: str) -> str:
    try:
        return Path("/proc/self", name).read_text(errors="replace")
    except OSError:
        return ""


def _close_servers() -> None:
    global _lock
    _lock = threading.Lock()  # at a fork of this process, another thread may have held it
    while _servers:
        _servers.popitem()[1].close()


if CAN_FORK:
    atexit.register(_close_servers)
    os.register_at_fork(after_in_child=_close_servers)
