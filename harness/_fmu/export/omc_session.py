"""A program that sends calls to `omc` through OMPython, and prints the answers.

OMPython waits for an answer without limit, even from a dead `omc`, and again when its session is
collected. In a process of its own, all of that can be ended from outside.

Arguments: OpenModelica's home, and the calls.
"""

import logging
import math
import os
import signal
import sys
import threading
import time
from typing import NoReturn

import OMPython
import psutil


def _leave(message: str, status: int) -> NoReturn:
    print(message, flush=True)
    os._exit(status)


def _leave_when_omc_dies() -> None:
    while True:
        time.sleep(0.1)
        for child in psutil.Process().children():
            try:
                if child.status() == psutil.STATUS_ZOMBIE:
                    _leave(f"omc ended unexpectedly, with status {int(child.wait())}", 1)
            except psutil.NoSuchProcess:
                continue


def _leave_with_the_caller() -> None:
    """The caller holds the other end of the standard input for as long as it lives."""
    os.read(0, 1)
    if hasattr(os, "killpg"):
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)


def main(home: str, *calls: str) -> None:
    logging.disable()
    for watch in (_leave_when_omc_dies, _leave_with_the_caller):
        threading.Thread(target=watch, daemon=True).start()
    try:
        session = OMPython.OMCSessionLocal(timeout=math.inf, omhome=home)
        answers = [str(session.sendExpression(call)) for call in calls]
    except (OMPython.OMSessionException, OSError) as error:
        _leave(str(error), 1)
    _leave("\n".join(answers), 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
