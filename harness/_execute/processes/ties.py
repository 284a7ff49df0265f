"""Whether a process has state outside its own memory, which a copy of it would lack or share."""

import contextlib
import os
import sys
from pathlib import Path
from types import FrameType
from typing import Any

from coldloop._packages import HOME

# Python's audit events for what may be over by the time that the process is looked at.
_REACHING_OUT = {
    *("socket.__new__", "sqlite3.connect", "_thread.start_new_thread"),
    *("subprocess.Popen", "os.system", "os.posix_spawn", "os.fork"),
    *("os.chdir", "os.mkdir", "os.remove", "os.rename"),
}
_HARNESS = f"{HOME / 'harness'}{os.sep}"


class Ties:
    """Those made from now on, by any code but the harness's. Its own files lie in `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._before = folder.resolve(), _files_in_use()
        self._has_reached_out = False
        sys.addaudithook(self._notice)

    def exist(self) -> bool:
        """Native code raises no audit events, so of that only what is still open can be seen."""
        has_files = any(file.parent != self._folder for file in _files_in_use() - self._before)
        has_threads = len(list(Path("/proc/self/task").iterdir())) > 1
        return self._has_reached_out or has_files or has_threads

    def _notice(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event in _REACHING_OUT or (event == "open" and arguments[2] & os.O_ACCMODE):
            self._has_reached_out |= not _is_routine(sys._getframe().f_back)


def _is_routine(frame: FrameType | None) -> bool:
    """Whether the harness or FMPy has made the call, or Python to keep a module's bytecode."""
    while frame:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package in ("fmpy", "importlib") or frame.f_code.co_filename.startswith(_HARNESS):
            return True
        if package not in sys.stdlib_module_names:
            break
        frame = frame.f_back
    return False


def _files_in_use() -> set[Path]:
    """What is open, be it a file, a socket or a pipe, and what is mapped as shared memory."""
    mappings = (
        line.split(maxsplit=5) for line in Path("/proc/self/maps").read_bytes().splitlines()
    )
    files = {Path(os.fsdecode(fields[-1])) for fields in mappings if fields[1] == b"rw-s"}
    for descriptor in Path("/proc/self/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):  # the listing's own
            files.add(descriptor.readlink())
    return files
