"""An exception in a user's code, told by the user's own line."""

import linecache
import os
import sys
import traceback

from coldloop._packages import HOME, PACKAGES
from harness._common.errors import printable

_OUR_CODE = tuple(f"{HOME / package}{os.sep}" for package in (*PACKAGES, "coldloop"))


def describe(error: BaseException) -> str:
    """The exception, and the last line of the user's own code on the way to it."""
    if isinstance(error, SyntaxError):
        return f"SyntaxError: {error.msg}{source_line(error.filename or '', error.lineno or 0)}"
    frames = traceback.extract_tb(error.__traceback__)
    not_ours = [f for f in frames if not f.filename.startswith((*_OUR_CODE, "<frozen"))]
    own = [f for f in not_ours if not f.filename.startswith((sys.base_prefix, sys.prefix))]
    last = (own or not_ours or frames)[-1]
    try:
        text = str(error)
    except Exception:
        text = "(its text cannot be shown)"
    return printable(
        f"{type(error).__name__}: {text}{source_line(last.filename, last.lineno or 0)}"
    )


def source_line(file: str, line: int) -> str:
    linecache.checkcache(file)
    return f"\n  at {file}:{line}\n    {linecache.getline(file, line).strip()}".rstrip()
