"""A fork server: a process that has loaded the libraries, and starts others as copies of itself.

A copy is ready in milliseconds, where a new interpreter takes most of a second. The server has one
thread and never loads an FMU or a user's code, so every copy starts clean. The fork server of
multiprocessing would import the user's script again, and refuses to start in a daemon process.
"""

import contextlib
import ctypes
import gc
import os
import pickle
import pkgutil
import select
import signal
import socket
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NoReturn

from coldloop._launch import python_calling

# macOS's system libraries do not survive a fork, and Windows has none.
CAN_FORK = sys.platform == "linux"
GRACE = 5.0  # s that a process gets to close its log
INTERRUPTS = signal.SIGINT, signal.SIGTERM
_PR_SET_PDEATHSIG = 1


class ForkedProcess:
    """A copy of the server, with the methods of `subprocess.Popen` that control a process."""

    def __init__(self, channel: socket.socket) -> None:
        """The server sends the copy's process number through `channel`, and then its exit code."""
        self._channel = channel
        self.returncode: int | None = None
        if (pid := _receive_number(channel)) is None:
            channel.close()
            raise OSError("no process could be started")
        self.pid = pid

    def poll(self) -> int | None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.wait(0)
        return self.returncode

    def wait(self, timeout: float | None = None) -> int:
        if self.returncode is None:
            self._channel.settimeout(timeout)
            try:
                code = _receive_number(self._channel)
            except (TimeoutError, BlockingIOError):
                raise subprocess.TimeoutExpired(str(self.pid), timeout or 0) from None
            self.returncode = -signal.SIGKILL if code is None else code  # it died with its server
            self._channel.close()
        return self.returncode

    def send_signal(self, number: int) -> None:
        if self.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self) -> None:
        self.send_signal(signal.SIGTERM)

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)


class ForkServer:
    """It ends, and its copies with it, when it is closed or when this process ends."""

    def __init__(self, requests: socket.socket, wait: Callable[[], object]) -> None:
        self._requests, self._wait, self._owner = requests, wait, os.getpid()

    @classmethod
    def in_new_interpreter(cls, preload: str, environment: Mapping[str, str]) -> "ForkServer":
        """`preload` names the function that loads the libraries, as "module:function"."""
        ours, its = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with its:
            command = [*python_calling(__name__, "serve"), preload]
            process = subprocess.Popen(
                command, stdin=its.fileno(), stdout=subprocess.DEVNULL, env=environment
            )
        return cls(ours, process.wait)

    @classmethod
    def from_this_process(cls) -> "ForkServer":
        """Only for a process that has one thread, and has loaded no FMU and no user's code."""
        ours, its = socket.socketpair(type=socket.SOCK_SEQPACKET)
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        with its:
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, INTERRUPTS)
            try:
                if not (pid := os.fork()):
                    ours.close()
                    _exit_after(_serve, its)
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return cls(ours, lambda: os.waitpid(pid, 0))

    @property
    def alive(self) -> bool:
        """The server never writes to this socket, so any event on it means that it has ended."""
        events = select.poll()
        events.register(self._requests, select.POLLIN)
        return not events.poll(0)

    def start(
        self, main: Callable[[], object], streams: Sequence[int], environment: Mapping[str, str]
    ) -> ForkedProcess:
        """Calls `main` in a copy that has these three standard streams, and our folder and path."""
        setup = pickle.dumps((main, dict(environment), Path.cwd(), [*filter(None, sys.path)]))
        ours, its = socket.socketpair()
        with its, os.fdopen(os.memfd_create("setup"), "w+b") as file:
            file.write(setup)
            file.seek(0)
            socket.send_fds(self._requests, [b"fork"], [its.fileno(), file.fileno(), *streams])
        return ForkedProcess(ours)

    def close(self) -> None:
        self._requests.close()
        if os.getpid() == self._owner:
            with contextlib.suppress(ChildProcessError):
                self._wait()


def _receive_number(channel: socket.socket) -> int | None:
    received = channel.recv(4, socket.MSG_WAITALL)
    return int.from_bytes(received, signed=True) if received else None


def _send_number(channel: socket.socket, number: int) -> None:
    with contextlib.suppress(OSError):  # the caller may have gone
        channel.sendall(number.to_bytes(4, signed=True))


def _exit_after(function: Callable[..., object], *arguments: object) -> NoReturn:
    """A copy must never return into the code that forked it."""
    try:
        function(*arguments)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def serve() -> None:
    signal.pthread_sigmask(signal.SIG_BLOCK, INTERRUPTS)
    requests = socket.socket(fileno=os.dup(0))
    pkgutil.resolve_name(sys.argv[1])()
    _exit_after(_serve, requests)


def _serve(requests: socket.socket) -> None:
    """Ctrl-C and SIGTERM are blocked here, so that the server can report how its copies ended."""
    gc.freeze()  # or a copy's collector would walk through every library, and so duplicate it
    channels: dict[int, socket.socket] = {}  # by process number
    child_ended, wake_up = socket.socketpair()
    wake_up.setblocking(False)
    signal.set_wakeup_fd(wake_up.fileno())
    signal.signal(signal.SIGCHLD, lambda *_: None)
    server = os.getpid()
    while True:
        ready = select.select([requests, child_ended], [], [])[0]
        if child_ended in ready:
            child_ended.recv(4096)
            _report_ended(channels)
        if requests not in ready:
            continue
        if not (descriptors := socket.recv_fds(requests, 4, 5)[1]):
            break
        channel = socket.socket(fileno=descriptors.pop(0))
        try:
            if not (pid := os.fork()):
                signal.set_wakeup_fd(-1)
                for each in (requests, child_ended, wake_up, channel, *channels.values()):
                    each.close()
                _exit_after(_run_copy, server, *descriptors)
            channels[pid] = channel
            _send_number(channel, pid)
        except OSError:  # the system has no room for another process
            channel.close()
        for descriptor in descriptors:
            os.close(descriptor)
    for pid in channels:
        os.kill(pid, signal.SIGTERM)
    deadline = time.monotonic() + GRACE
    while channels and time.monotonic() < deadline:
        time.sleep(0.01)
        _report_ended(channels)


def _report_ended(channels: dict[int, socket.socket]) -> None:
    for pid in list(channels):
        has_ended, status = os.waitpid(pid, os.WNOHANG)
        if has_ended:
            with channels.pop(pid) as channel:
                _send_number(channel, os.waitstatus_to_exitcode(status))


def end_with(parent: int) -> None:
    """Has the system kill this process when the one that forked it ends."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(0)


def _run_copy(server: int, setup: int, *streams: int) -> None:
    end_with(server)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    with os.fdopen(setup, "rb") as file:
        main, environment, folder, sys.path[:] = pickle.load(file)
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    sys.path_importer_cache.clear()  # which remembers folders that did not exist
    if random := sys.modules.get("numpy.random"):
        random.seed()  # or every copy would draw the same numbers
    for number in (*INTERRUPTS, signal.SIGCHLD):
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, INTERRUPTS)
    main()
