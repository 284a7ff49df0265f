"""A process that carries out calls for another, so that a crash or a hang stays there.

It is a plain subprocess: multiprocessing would import the user's script again, and cannot start
from inside a Dask worker.
"""

import _thread
import atexit
import contextlib
import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

POLL = 0.1  # s
GRACE = 5.0  # s that a worker gets to close its log

_START = f"from {__name__} import serve; serve()"


class WorkerDied(Exception):
    """The process has crashed, or was killed for hanging."""


class Worker:
    def __init__(self) -> None:
        # One run is one thread's work; a BLAS that spins on the other cores slows its neighbours.
        single = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        path = os.pathsep.join(filter(None, sys.path))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | single | {"PYTHONPATH": path},
        )
        self._answers: queue.SimpleQueue[tuple[bool, Any] | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, function: Callable[..., Any], *arguments: Any, watch: Callable[[], None]) -> Any:
        """`watch` is called while waiting; what it raises ends the wait."""
        assert self._process.stdin
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.write(pickle.dumps((function, arguments)))
            self._process.stdin.flush()
        while True:
            try:
                answer = self._answers.get(timeout=POLL)
                break
            except queue.Empty:
                watch()
        if answer is None:
            code = self._process.wait()
            raise WorkerDied(signal.Signals(-code).name if code < 0 else f"exit status {code}")
        raised, value = answer
        if raised:
            raise value
        return value

    def stop(self, *, at_once: bool = False) -> None:
        """Ends the process; unless `at_once`, a run in it first closes its log."""
        assert self._process.stdin
        if not at_once:
            self._process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(GRACE)
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.close()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as stream, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._answers.put(pickle.load(stream))
        self._answers.put(None)


_spare: list[Worker] = []


def start_spare() -> None:
    """Start a worker now, so that it loads its libraries while this process loads its own."""
    _spare.append(Worker())
    atexit.register(_spare[-1].stop, at_once=True)


def new_worker() -> Worker:
    with contextlib.suppress(IndexError):
        return _spare.pop()
    return Worker()


def interrupt_once() -> None:
    """Turns the first Ctrl-C or SIGTERM into a KeyboardInterrupt, and lets the clean-up finish."""
    numbers = (signal.SIGINT, signal.SIGTERM)

    def interrupt(number: int, frame: object) -> None:
        for each in numbers:
            signal.signal(each, lambda *_: None)  # with SIG_IGN, one that is pending would complain
        raise KeyboardInterrupt(number)

    for number in numbers:
        signal.signal(number, interrupt)


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(POLL)
    _thread.interrupt_main()
    time.sleep(GRACE)
    os._exit(1)


def serve() -> None:
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What an FMU or a controller prints is a message, not a result.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.stdout = sys.stderr
    with contextlib.suppress(KeyboardInterrupt, EOFError, BrokenPipeError):
        interrupt_once()
        threading.Thread(target=_end_with_parent, args=(os.getppid(),), daemon=True).start()
        import harness._runs.job  # noqa: F401 (loads while the caller is still preparing)

        gc.freeze()  # or the collector would walk through every library again and again
        while True:
            function, arguments = pickle.load(requests)
            try:
                answer = False, function(*arguments)
            except Exception as error:
                answer = True, error
            answers.write(pickle.dumps(answer))
            answers.flush()
    os._exit(0)
