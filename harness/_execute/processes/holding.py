"""Holding a worker as it is in the middle of a call, so that copies of it can go on from there."""

import contextlib
import gc
import os
import pickle
import random
import signal

from harness._execute.processes.forking import INTERRUPTS, end_with
from harness._execute.processes.worker import answer_to, died, take_standard_streams


def hold() -> None:
    """Returns in a copy, which finishes the present call. A new copy answers each later one."""
    requests, answers = take_standard_streams()
    gc.freeze()  # or each copy's collector would duplicate the memory
    with contextlib.suppress(KeyboardInterrupt, EOFError, OSError):
        if _is_the_copy():
            return
        while True:
            request = pickle.load(requests)
            if _is_the_copy():
                answers.write(answer_to(request))
                answers.flush()
                break
    os._exit(0)


def _is_the_copy() -> bool:
    """Forks. The original waits for the copy's end, and passes on its answer or how it died."""
    requests, answers = take_standard_streams()
    original, numbers = os.getpid(), random.getstate()
    with os.fdopen(os.memfd_create("answer"), "rb") as answer:
        signal.pthread_sigmask(signal.SIG_BLOCK, INTERRUPTS)  # until each side can handle them
        if not (copy := os.fork()):
            end_with(original)
            random.setstate(numbers)  # which Python seeds anew at a fork
            os.dup2(answer.fileno(), answers.fileno(), inheritable=False)
            os.dup2(0, requests.fileno(), inheritable=False)  # empty, so it ends after this call
            signal.pthread_sigmask(signal.SIG_UNBLOCK, INTERRUPTS)
            return True
        code = _wait_for(copy)
        answer.seek(0)
        answers.write(answer.read() or pickle.dumps((True, died(code))))
        answers.flush()
    return False


def _wait_for(copy: int) -> int:
    """Its exit code. An interrupt is passed on, so that the copy closes its log."""
    try:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, INTERRUPTS)
        return os.waitstatus_to_exitcode(os.waitpid(copy, 0)[1])
    except KeyboardInterrupt:
        with contextlib.suppress(ProcessLookupError, ChildProcessError):
            os.kill(copy, signal.SIGTERM)
            os.waitpid(copy, 0)
        raise
