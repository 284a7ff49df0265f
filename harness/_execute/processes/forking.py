"""Carrying out a call in a copy of this process, so that whatever it changes ends with it."""

import ctypes
import os
import signal
import sys
import warnings
from collections.abc import Callable

# macOS's system libraries do not survive a fork, and Windows has none.
CAN_FORK = sys.platform == "linux"
_PR_SET_PDEATHSIG = 1


def in_a_copy(call: Callable[[], bytes]) -> tuple[bytes, int]:
    """What `call` returned, if it did, and the copy's exit code.

    SIGINT and SIGTERM are passed on to the copy, and SIGUSR1 kills it.
    """
    passed_on = {
        signal.SIGINT: signal.SIGINT,
        signal.SIGTERM: signal.SIGTERM,
        signal.SIGUSR1: signal.SIGKILL,
    }
    original = os.getpid()
    with os.fdopen(os.memfd_create("answer"), "w+b") as answer:
        signal.pthread_sigmask(signal.SIG_BLOCK, passed_on)
        with warnings.catch_warnings(action="ignore"):  # of threads; the only other one sleeps
            copy = os.fork()
        if not copy:
            try:
                ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
                signal.pthread_sigmask(signal.SIG_UNBLOCK, passed_on)
                if random := sys.modules.get("numpy.random"):
                    random.seed()  # or every copy would draw the same numbers
                if os.getppid() == original:
                    answer.write(call())
                    answer.flush()
            finally:
                os._exit(0)
        received = []

        def pass_on(number: int, frame: object) -> None:
            received.append(number)
            os.kill(copy, passed_on[signal.Signals(number)])

        handlers = {number: signal.signal(number, pass_on) for number in passed_on}
        signal.pthread_sigmask(signal.SIG_UNBLOCK, passed_on)
        os.waitid(os.P_PID, copy, os.WEXITED | os.WNOWAIT)  # its number stays its own till reaped
        for number, handler in handlers.items():
            signal.signal(number, handler)
        code = os.waitstatus_to_exitcode(os.waitpid(copy, 0)[1])
        if received:
            raise KeyboardInterrupt
        answer.seek(0)
        return answer.read(), code
