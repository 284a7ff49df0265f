"""A process that carries out calls for another, so that a crash or a hang stays there.

It is a plain subprocess: multiprocessing would import the user's script again, and cannot start
from inside a Dask worker.
"""

import _thread
import atexit
import contextlib
import functools
import gc
import importlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, BinaryIO

from coldloop._launch import python_calling
from coldloop._packages import PACKAGES
from harness._execute.processes.forking import in_a_copy

POLL = 0.1  # s
GRACE = 5.0  # s that a worker gets to close its log
_CALLER = "COLDLOOP_CALLER"  # on Windows a launcher stands between it and its worker


class WorkerDied(Exception):
    """The process has crashed, or was killed for hanging."""


def _died(code: int) -> WorkerDied:
    if code < 0:
        return WorkerDied(signal.Signals(-code).name)
    is_windows_exception = code >= 0xC0000000  # which is looked up by its hexadecimal code
    return WorkerDied(f"exception 0x{code:X}" if is_windows_exception else f"exit status {code}")


class Worker:
    def __init__(self, *preloaded: str) -> None:
        """It imports those modules at once, and any other when a call needs it."""
        # One run is one thread's work; a BLAS that spins on the other cores slows its neighbours.
        single = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        path = os.pathsep.join(filter(None, sys.path))
        self._process = subprocess.Popen(
            [*python_calling(__name__, "serve"), *preloaded],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | single | {"PYTHONPATH": path, _CALLER: str(os.getpid())},
        )
        self._answers: queue.SimpleQueue[tuple[bool, Any] | None] = queue.SimpleQueue()
        self._has_copy = False
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        watch: Callable[[], None],
        forked: bool = False,
    ) -> Any:
        """`watch` is called while waiting; what it raises ends the wait.

        A `forked` call leaves no trace in the worker.
        """
        assert self._process.stdin
        self._has_copy = forked
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.write(pickle.dumps((pickle.dumps((function, arguments)), forked)))
            self._process.stdin.flush()
        while True:
            try:
                answer = self._answers.get(timeout=POLL)
                break
            except queue.Empty:
                watch()
        self._has_copy = False
        if answer is None:
            raise _died(self._process.wait())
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
        if self._has_copy:  # which must be gone before anyone else opens its log
            self._process.send_signal(signal.SIGUSR1)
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


def start_spare(module: str) -> None:
    """Start a worker now, so that it loads its libraries while this process loads its own."""
    _spare.append(Worker(module))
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
    if sys.platform == "win32":  # where a process keeps its dead parent's number
        import psutil

        with contextlib.suppress(psutil.Error):
            psutil.Process(int(os.environ[_CALLER])).wait()
    while sys.platform != "win32" and os.getppid() == parent:
        time.sleep(POLL)
    if hasattr(signal, "pthread_kill"):  # which also ends a wait
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
    else:
        _thread.interrupt_main()
    time.sleep(GRACE)
    os._exit(1)


def _answer(request: bytes, forked: bool) -> bytes:
    """The request is opened before a fork, so that what that has to load is loaded only once."""
    try:
        function, arguments = pickle.loads(request)
    except Exception as error:
        return pickle.dumps((True, error))
    if not gc.get_freeze_count():
        gc.freeze()  # or the collector would walk through every library again and again
    call = functools.partial(_called, function, arguments)
    answer, code = in_a_copy(call) if forked else (call(), 0)
    return answer or pickle.dumps((True, _died(code)))


def _called(function: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    ours = {package: importlib.import_module(package) for package in PACKAGES}
    try:
        answer = False, function(*arguments)
    except Exception as error:
        answer = True, error
    sys.stderr.flush()
    sys.modules.update(
        ours
    )  # a user's project may have taken these names, and pickle looks them up
    return pickle.dumps(answer)


def take_standard_streams() -> tuple[BinaryIO, BinaryIO]:
    """Input and output, for requests and answers alone."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What an FMU or a controller prints is a message, not a result.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.stdout = sys.stderr
    return requests, answers


def serve() -> None:
    requests, answers = take_standard_streams()
    with contextlib.suppress(KeyboardInterrupt, EOFError, BrokenPipeError):
        interrupt_once()
        threading.Thread(target=_end_with_parent, args=(os.getppid(),), daemon=True).start()
        for module in sys.argv[1:]:
            importlib.import_module(module)
        while True:
            answers.write(_answer(*pickle.load(requests)))
            answers.flush()
    os._exit(0)
