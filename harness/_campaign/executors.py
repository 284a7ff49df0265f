"""Carrying a campaign's runs out: in local processes, or on a Dask cluster."""

import contextlib
import itertools
import tempfile
import threading
from collections.abc import Generator, Iterable
from pathlib import Path
from typing import Any

from harness._campaign.planning import Run
from harness._errors import InputError, SimulationError
from harness._kpis.tally import kpis_of
from harness._log.reader import Log
from harness._runs.job import Job
from harness._runs.pool import Pool
from harness._scenario.context import Context
from harness._scenario.model import Scenario

Outcome = dict[str, Any]  # "key", and either "kpis" or "error"
CONNECT_TIMEOUT = 20  # s

_of_this_thread = threading.local()


def _kpis(file: Path) -> Any:
    return kpis_of(Log(file))


def _attempt(key: str, scenario: Scenario, controller: str, fmu: Path, pool: Pool) -> Outcome:
    with tempfile.TemporaryDirectory(prefix="coldloop-") as scratch:
        try:
            return {
                "key": key,
                "kpis": pool.run(Job(scenario, controller, fmu, Path(scratch) / "run.h5"), _kpis),
            }
        except SimulationError as error:
            return {"key": key, "error": error.summary}


def locally(
    runs: Iterable[tuple[str, Run]], jobs: int | None, timeout: float | None
) -> Generator[Outcome, None, None]:
    def attempt(keyed: tuple[str, Run]) -> Outcome:
        key, run = keyed
        return _attempt(key, run.scenario, run.controller, run.fmu, pool)

    with Pool(jobs, timeout) as pool, contextlib.closing(pool.map(attempt, runs)) as outcomes:
        yield from outcomes


def on_dask(
    runs: Iterable[tuple[str, Run]], address: str, timeout: float | None
) -> Generator[Outcome, None, None]:
    """Files travel with the tasks. The scheduler gives a dead worker's tasks to another."""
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

    contents: dict[Path, Any] = {}
    keys = {}

    def submit(key: str, run: Run) -> Any:
        for file in (run.fmu, *run.own_files()):
            # As a task's result, and not as scattered data, a file outlives the worker that held it.
            contents[file] = contents.get(file) or client.submit(bytes, file.read_bytes())
        files = {str(file): contents[file] for file in (run.fmu, *run.own_files())}
        sealed = _Parcel(
            key, run.scenario.resolved(), run.scenario.context, run.controller, str(run.fmu)
        )
        future = client.submit(_remotely, sealed, files, timeout, pure=False)
        keys[future.key] = key
        return future

    with client:
        remaining = itertools.starmap(submit, runs)
        pending = distributed.as_completed(loop=client.loop)
        while True:
            room = max(2 * sum(client.nthreads().values()), 4) - len(keys)
            pending.update(list(itertools.islice(remaining, max(room, 0))))
            if not keys:
                return
            future = next(pending)
            key = keys.pop(future.key)
            try:
                yield future.result()
            except distributed.KilledWorker:
                yield {"key": key, "error": "every Dask worker that took this run has died"}


class _Parcel:
    """A run in a form that Dask does not look into, and that opens without the sender's files."""

    def __init__(
        self, key: str, data: dict[str, Any], context: Context, controller: str, fmu: str
    ) -> None:
        self.key, self.data, self.context, self.controller, self.fmu = (
            key,
            data,
            context,
            controller,
            fmu,
        )


def _remotely(parcel: _Parcel, files: dict[str, bytes], timeout: float | None) -> Outcome:
    if not hasattr(_of_this_thread, "pool"):
        _of_this_thread.pool = Pool(1, timeout)
    pool: Pool = _of_this_thread.pool
    pool.set_timeout(timeout)
    with tempfile.TemporaryDirectory(prefix="coldloop-") as scratch:
        here = {}
        for number, (name, content) in enumerate(files.items()):
            here[name] = Path(scratch, str(number), Path(name).name)
            here[name].parent.mkdir()
            here[name].write_bytes(content)
        data, (source, _, class_name) = dict(parcel.data), parcel.controller.rpartition(":")
        if weather := data.get("ambient", {}).get("path"):
            data["ambient"] = data["ambient"] | {"path": str(here[weather])}
        controller = (
            f"{here[str(Path(source))]}:{class_name}"
            if source.endswith(".py")
            else parcel.controller
        )
        scenario = Scenario.model_validate(data, context=parcel.context)
        return _attempt(parcel.key, scenario, controller, here[parcel.fmu], pool)
