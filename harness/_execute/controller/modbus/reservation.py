"""One box serves one run at a time, also between commands on this machine."""

import contextlib
import functools
import socket
import threading
from collections.abc import Iterator
from pathlib import Path

from harness._common.controller_names import Factory, is_modbus
from harness._common.outputs import safe_name, writing
from harness._common.paths import cache_folder
from harness._execute.controller.modbus.register_map import RegisterMap, read_register_map

_cache_folder = functools.cache(cache_folder)  # without a home, each call would make a new one
_one_folder = threading.Lock()


@contextlib.contextmanager
def reserved(
    controller: str | Factory, stopping: threading.Event | None = None
) -> Iterator[RegisterMap | None]:
    """Waits until the box is free, and gives its map. Any other controller is always free."""
    if not is_modbus(controller):
        yield None
        return
    import filelock

    own = read_register_map(Path(str(controller)))
    address = own.host
    with contextlib.suppress(OSError, UnicodeError):  # the run will report that
        address = socket.gethostbyname(own.host)
    with _one_folder:
        file = _cache_folder() / "boxes" / f"{safe_name(address)}-{own.port}.lock"
    lock = filelock.FileLock(file, timeout=0.2)
    with writing(file):
        file.parent.mkdir(parents=True, exist_ok=True)
        while not lock.is_locked:
            if stopping and stopping.is_set():
                raise KeyboardInterrupt
            with contextlib.suppress(filelock.Timeout):
                lock.acquire()
    try:
        yield own
    finally:
        lock.release()
