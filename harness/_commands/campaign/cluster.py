"""Sending a campaign's runs to a Dask cluster.

The scheduler unpickles every task and need not have coldloop, so tasks hold only Python's own
functions and plain data.
"""

import contextlib
import functools
import importlib
import itertools
import logging
import pickle
import queue
import sys
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from harness._commands.campaign import remote
from harness._commands.campaign.executors import Outcome
from harness._commands.campaign.planning import Run
from harness._common.errors import InputError, SimulationError
from harness._execute.controller.loading import is_fmu

CONNECT_TIMEOUT = 20  # s
POLL = 1.0  # s

_TASK = f"load({remote.__name__!r}).carry_out(*arguments)"
_QUESTION = f"__import__('importlib').import_module({remote.__name__!r}).installation()"


def outcomes(
    runs: Iterable[tuple[str, Run]], address: str, timeout: float | None
) -> Generator[Outcome, None, None]:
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
            yield from _Cluster(client, address, timeout).outcomes(runs)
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


class _Cluster:
    def __init__(self, client: Any, address: str, timeout: float | None) -> None:
        self._client, self._address, self._timeout = client, address, timeout
        self._checked: set[str] = set()
        self._bundles: dict[object, Any] = {}
        self._said_waiting = False

    def outcomes(self, runs: Iterable[tuple[str, Run]]) -> Generator[Outcome, None, None]:
        """The scheduler gives a dead worker's tasks to another."""
        from distributed import KilledWorker

        remaining = iter(runs)
        pending: dict[Any, str] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        room = 4
        while True:
            for key, run in itertools.islice(remaining, max(room - len(pending), 0)):
                future = self._submit(key, run)
                pending[future] = key
                future.add_done_callback(finished.put)
            if not pending:
                return
            room = max(2 * self._threads(), 4)
            with contextlib.suppress(queue.Empty):
                future = finished.get(timeout=POLL)
                key = pending.pop(future)
                try:
                    outcome = future.result()
                except KilledWorker:
                    outcome = {"key": key, "error": "every Dask worker that took this run has died"}
                except Exception:
                    self._threads()  # which names the worker, if its installation is to blame
                    raise
                if "refused" in outcome:
                    self._threads()
                    raise InputError(f"on a Dask worker: {outcome['refused']}")
                yield outcome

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

    def _submit(self, key: str, run: Run) -> Any:
        data, controller = run.scenario.resolved(), run.controller
        source, _, class_name = controller.rpartition(":")
        if source.endswith(".py"):
            controller = f"{Path(source).resolve()}:{class_name}"
        elif is_fmu(controller):
            controller = str(Path(controller).resolve())
        observer = data["control"]["observer"]
        observer["design"] = observer["design"] and str(Path(observer["design"]).resolve())
        fmu = run.fmu.resolve()
        own = run.controller_files
        bundles = [
            *(
                self._bundle(file, functools.partial(dict, {file: file}))
                for file in (fmu, *run.scenario_files())
            ),
            self._bundle((*own.code, *own.data), own.places),
        ]
        folder = Path.cwd() if own.code or own.data else None
        parcel = remote.Parcel(
            key, data, run.scenario.context, controller, fmu, folder, self._timeout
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
