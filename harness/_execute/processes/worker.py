"""A process that carries out calls for another, so that a crash or a hang stays there.

On Linux it is a copy of a fork server, and elsewhere a plain subprocess. multiprocessing would
import the user's script again, and cannot start from inside a Dask worker.
"""

import _thread
import atexit
import contextlib
import functools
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
from types import ModuleType
from typing import Any, BinaryIO

from coldloop._launch import has_claimed_names, python_calling
from coldloop._packages import PACKAGES
from harness._execute.processes.forking import CAN_FORK, GRACE, ForkedProcess
from harness._execute.processes.preloading import (
    CALLER,
    environment,
    fork_server,
    fork_server_from_here,
    preload,
)

POLL = 0.1  # s


class WorkerDied(Exception):
    """The process has crashed, or was killed for hanging."""


def died(code: int) -> WorkerDied:
    if code < 0:
        return WorkerDied(signal.Signals(-code).name)
    is_windows_exception = code >= 0xC0000000  # which is looked up by its hexadecimal code
    return WorkerDied(f"exception 0x{code:X}" if is_windows_exception else f"exit status {code}")


class Worker:
    def __init__(self) -> None:
        self._process: ForkedProcess | subprocess.Popen[bytes]
        (its_requests, requests), (answers, its_answers) = os.pipe(), os.pipe()
        self._requests = os.fdopen(requests, "wb")
        self._answers: queue.SimpleQueue[tuple[bool, Any] | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=(answers,), daemon=True).start()
        try:
            if CAN_FORK:
                streams = its_requests, its_answers, 2
                self._process = fork_server().start(_answer_calls, streams, environment())
            else:
                command = python_calling(__name__, "serve")
                self._process = subprocess.Popen(
                    command, stdin=its_requests, stdout=its_answers, env=environment()
                )
        finally:
            os.close(its_requests)
            os.close(its_answers)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, function: Callable[..., Any], *arguments: Any, watch: Callable[[], None]) -> Any:
        """`watch` is called while waiting; what it raises ends the wait."""
        with contextlib.suppress(BrokenPipeError):
            # Pickled twice, so that a request that cannot be opened is still read to its end.
            self._requests.write(pickle.dumps(pickle.dumps((function, arguments))))
            self._requests.flush()
        answer = None
        while self.alive:
            with contextlib.suppress(queue.Empty):
                answer = self._answers.get(timeout=POLL)
                break
            watch()
        if answer is None:
            raise died(self._process.wait())
        raised, value = answer
        if raised:
            raise value
        return value

    def stop(self, *, at_once: bool = False) -> None:
        """Ends the process; unless `at_once`, a run in it first closes its log."""
        if not at_once:
            self._process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(GRACE)
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(BrokenPipeError):
            self._requests.close()

    def _listen(self, answers: int) -> None:
        with (
            os.fdopen(answers, "rb") as stream,
            contextlib.suppress(EOFError, pickle.UnpicklingError),
        ):
            while True:
                self._answers.put(pickle.load(stream))
        self._answers.put(None)


_spare: list[Worker] = []


def prepare_workers() -> None:
    """Saves a command the time that its first worker would take to load the libraries.

    Call it before any FMU or any code of the user's is loaded. Where it is safe, this process loads
    the libraries and forks the server. Otherwise, a worker loads them while this process does.
    """
    if not CAN_FORK:
        _spare.append(Worker())
        atexit.register(_spare[-1].stop, at_once=True)
    elif has_claimed_names():
        preload()
        fork_server_from_here()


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

    def listen() -> None:
        for number in numbers:
            signal.signal(number, interrupt)

    def repeat_if_lost(unraisable: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception in a function that C has called, such as an FMU's logger."""
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and unraisable.exc_type is KeyboardInterrupt:
            listen()
            threading.Timer(POLL, _thread.interrupt_main).start()
        else:
            sys.__unraisablehook__(unraisable)

    listen()
    sys.unraisablehook = repeat_if_lost


def _end_with_parent(parent: int) -> None:
    if sys.platform == "win32":  # where a process keeps its dead parent's number
        import psutil

        with contextlib.suppress(psutil.Error):
            psutil.Process(int(os.environ[CALLER])).wait()
    while sys.platform != "win32" and os.getppid() == parent:
        time.sleep(POLL)
    if hasattr(signal, "pthread_kill"):  # which also ends a wait
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
    else:
        _thread.interrupt_main()
    time.sleep(GRACE)
    os._exit(1)


@functools.cache
def _our_packages() -> dict[str, ModuleType]:
    return {package: importlib.import_module(package) for package in PACKAGES}


def answer_to(request: bytes) -> bytes:
    ours = _our_packages()
    try:
        function, arguments = pickle.loads(request)
        answer = False, function(*arguments)
    except Exception as error:
        answer = True, error
    sys.stderr.flush()
    # A user's project may have taken these names, and pickle looks them up.
    sys.modules.update(ours)
    return pickle.dumps(answer)


@functools.cache
def take_standard_streams() -> tuple[BinaryIO, BinaryIO]:
    """Input and output, for requests and answers alone."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What an FMU or a controller prints is a message, not a result.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.stdout = sys.stderr
    return requests, answers


def _answer_calls(prepare: Callable[[], None] = lambda: None) -> None:
    del sys.argv[1:]  # the command's arguments, which a user's code must not take for its own
    requests, answers = take_standard_streams()
    with contextlib.suppress(KeyboardInterrupt, EOFError, BrokenPipeError):
        interrupt_once()
        prepare()
        while True:
            answers.write(answer_to(pickle.load(requests)))
            answers.flush()
    os._exit(0)


def serve() -> None:
    """A worker in a new interpreter, which has no server to load its libraries or to end it."""

    def prepare() -> None:
        threading.Thread(target=_end_with_parent, args=(os.getppid(),), daemon=True).start()
        preload()

    _answer_calls(prepare)
