"""What an FMU prints on standard output.

OpenModelica's FMUs report failed assertions and divisions by zero there, and not to the logger.
"""

import ctypes
import os
import re
import sys
import tempfile
from collections.abc import Callable

# An entry is "STREAM | kind | text", and its further lines begin with a bar.
_ENTRY = re.compile(r"^(\w+) +\| (\w+) +\| (.*(?:\n\|.*)*)\n?", re.MULTILINE)
_CONTINUATION = re.compile(r"\n[| ]+")
_PLACE = re.compile(r"\[(?:.*[/\\])?(.+?):(\d+):\d+-\d+:\d+:\w+\] *(.*)")
_PREAMBLE = re.compile(r"The following assertion has been violated [a-z ]*at time \S+ *")


class Printout:
    """Within a `with` block, standard output goes to a file, whose new text `handle` then gets."""

    def __init__(self, handle: Callable[[str], None]) -> None:
        self._handle = handle
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._descriptor = self._file.fileno()

    def __enter__(self) -> None:
        self._saved = os.dup(1)
        os.dup2(self._descriptor, 1)

    def __exit__(self, *exception: object) -> None:
        os.dup2(self._saved, 1)
        os.close(self._saved)
        self.collect()

    def collect(self) -> None:
        if self._file.tell():
            self._file.seek(0)
            text = self._file.read()
            self._file.seek(0)
            self._file.truncate()
            self._handle(text.decode(errors="replace").replace("\r\n", "\n"))

    def close(self) -> None:
        self._file.close()


def flush_all() -> None:
    """Write out what Python and the C library have buffered for standard output."""
    sys.stdout.flush()
    ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)


def split_problems(printed: str) -> tuple[list[tuple[bool, str]], str]:
    """OpenModelica's problems, each with whether it is a mere warning; and the other text."""
    problems = []

    def take(entry: re.Match[str]) -> str:
        stream, kind, text = entry.groups()
        if kind not in ("warning", "error") and "assert" not in f"{stream} {kind}".lower():
            return entry[0]
        text = _CONTINUATION.sub(" ", text)
        if place := _PLACE.fullmatch(text):
            text = f"{place[3]} ({place[1]}:{place[2]})"
        problems.append((kind in ("warning", "info"), text))
        return ""

    return problems, _ENTRY.sub(take, printed)


def without_preamble(message: str) -> str:
    """OpenModelica opens with the time, which would make each repetition a new message."""
    return _PREAMBLE.sub("", message)
