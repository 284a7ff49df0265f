"""Sending jobs to a Dask cluster.

The scheduler unpickles every task and need not have coldloop, so tasks hold only Python's own
functions and plain data.
"""

import contextlib
import dataclasses
import functools
import importlib
import logging
import pickle
import queue
import sys
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from harness._common.controller_names import is_fmu, is_modbus
from harness._common.errors import InputError, SimulationError
from harness._execute.cluster import remote
from harness._execute.journal import WORKERS_DIED
from harness._judge.outcome import Outcome
from harness._plan.job import Job
from harness._plan.jobs import scenario_files
from harness._read.scenario.plugins import Plugins

CONNECT_TIMEOUT = 20  # s
POLL = 1.0  # s

_TASK = f"load({remote.__name__!r}).unpack_and_run(*arguments)"
_QUESTION = f"__import__('importlib').import_module({remote.__name__!r}).installation()"


@contextlib.contextmanager
def connected(address: str, timeout: float | None) -> Iterator["ClusterRunner"]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install coldloop with its extra `cluster`"
        ) from None
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with _quiet("distributed.client"), _quiet("distributed.batched"), client:
        try:
            yield ClusterRunner(client, address, timeout)
        except (Exception, CancelledError) as error:
            is_lost = client.status != "running" or isinstance(
                error, distributed.comm.CommClosedError | CancelledError
            )
            if isinstance(error, InputError) or not is_lost:
                raise
            raise SimulationError(
                f"the Dask scheduler at {address} is gone. The same command resumes the campaign."
            ) from None


@contextlib.contextmanager
def _quiet(name: str) -> Iterator[None]:
    """Dask logs a traceback for what is reported here in a line."""
    logger = logging.getLogger(name)
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


class ClusterRunner:
    def __init__(self, client: Any, address: str, timeout: float | None) -> None:
        self._client, self._address, self._timeout = client, address, timeout
        self._checked: set[str] = set()
        self._bundles: dict[object, Any] = {}
        self._said_waiting = False
        self._waiting: deque[Job] = deque()
        self._pending: dict[Any, Job] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._room = 4  # for tasks at the scheduler

    def submit(self, job: Job) -> None:
        if is_modbus(job.controller.source):
            raise InputError("a box serves one run at a time. Leave out --scheduler.")
        if not job.is_portable:
            raise InputError("a cluster takes controllers and plug-ins only as files or modules")
        self._waiting.append(job)

    def start(self) -> None:
        while self._waiting and len(self._pending) < self._room:
            future = self._send(job := self._waiting.popleft())
            self._pending[future] = job
            future.add_done_callback(self._finished.put)

    def finished(self) -> tuple[Job, Outcome]:
        """The scheduler gives a dead worker's tasks to another."""
        from distributed import KilledWorker

        future = None
        while future is None:
            self.start()
            self._room = max(2 * self._threads(), 4)
            with contextlib.suppress(queue.Empty):
                future = self._finished.get(timeout=POLL)
        try:
            outcome = Outcome.from_dict(future.result())
        except KilledWorker:
            outcome = Outcome("failed", WORKERS_DIED)
        except Exception:
            self._threads()  # which names the worker, if its installation is to blame
            raise
        if outcome.status == "invalid":
            self._threads()
            outcome.error = f"on a Dask worker: {outcome.error}"
        return self._pending.pop(future), outcome

    def _threads(self) -> int:
        """How many the workers have. Checks any that has joined."""
        threads = self._client.nthreads()
        if not threads and not self._said_waiting:
            which = "a" if self._checked else "a first"
            print(
                f"Waiting for {which} worker to join {self._address}", file=sys.stderr, flush=True
            )
        self._said_waiting = not threads
        if joined := sorted(threads.keys() - self._checked):
            answers = self._client.run(eval, _QUESTION, {}, workers=joined, on_error="return")
            self._checked.update(joined)
            for worker, answer in answers.items():
                if problem := _misfit(answer):
                    raise InputError(f"the Dask worker at {worker} {problem}")
        return sum(threads.values())

    def _send(self, job: Job) -> Any:
        scenario, source = job.scenario, job.controller.name
        file, _, class_name = source.rpartition(":")
        if file.endswith(".py"):
            source = f"{Path(file).resolve()}:{class_name}"
        elif is_fmu(source):
            source = str(Path(source).resolve())
        data, fmu, own = scenario.resolved(), job.fmu.resolve(), job.controller_files
        observer = data["control"]["observer"]
        observer["design"] = observer["design"] and str(Path(observer["design"]).resolve())
        bundles = [
            *(
                self._bundle(file, functools.partial(dict, {file: file}))
                for file in (fmu, *scenario_files(scenario))
            ),
            self._bundle((*own.code, *own.data), own.places),
        ]
        fields = {name: value for name, value in vars(job).items() if name != "scenario"}
        parcel = remote.Parcel(
            fields | {"fmu": fmu, "controller": dataclasses.replace(job.controller, source=source)},
            data,
            dataclasses.replace(scenario.context, plugins=Plugins()),
            scenario.context.plugins.sources,
            Path.cwd() if own.code or own.data else None,
            self._timeout,
        )
        arguments = [remote.installation(), pickle.dumps(parcel), bundles]
        names = {"load": importlib.import_module, "arguments": arguments}
        return self._client.submit(eval, _TASK, names, key=f"coldloop-{uuid.uuid4().hex}")

    def _bundle(self, name: object, places: Callable[[], dict[Path, Path]]) -> Any:
        """As a task's result, and not as scattered data, it outlives the worker that held it."""
        if name not in self._bundles:
            contents = {str(place): file.read_bytes() for place, file in places().items()}
            self._bundles[name] = self._client.submit(bytes, pickle.dumps(contents))
        return self._bundles[name]


def _misfit(answer: dict[str, str] | BaseException) -> str | None:
    """What is wrong with a worker that has answered so about its installation."""
    ours = remote.installation()
    if isinstance(answer, OSError):  # it has left
        return None
    if isinstance(answer, BaseException):
        return (
            f"cannot import {ours['version']}: {answer}. Install that there, and start the worker "
            "in a folder without a `harness` or `controllers` of your own."
        )
    if answer["platform"] != ours["platform"]:
        return f"runs {answer['platform']}, but the FMU is for {ours['platform']}"
    if answer["version"] != ours["version"]:
        return f"has {answer['version']}, not {ours['version']}. Install the same there, and restart it."
    return None
