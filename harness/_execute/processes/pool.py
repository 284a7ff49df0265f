"""Runs in worker processes, side by side, with a watchdog on each."""

import contextlib
import itertools
import os
import tempfile
import threading
import time
from collections.abc import Callable, Generator, Iterable
from concurrent import futures
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from harness._common.errors import InputError, SimulationError
from harness._execute.controller.user_modules import UserModules
from harness._execute.processes.forking import CAN_FORK
from harness._execute.processes.worker import Worker, WorkerDied, new_worker

PATIENCE = 60.0  # s without a finished step, after which a run counts as hung
# FMUs leak, and some hang or die after many steps or instances, so a worker is replaced in time.
MOST_RUNS, MOST_STEPS = 200, 350_000

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[float, float], None]  # work done, and work in all


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Hung(Exception):
    pass


class _Idle(NamedTuple):
    worker: Worker
    runs: int
    steps: int
    thread: int  # that used it last


class Pool:
    """Use it in a `with` block. Workers start when they are first needed."""

    def __init__(self, size: int | None = None, timeout: float | None = None) -> None:
        if (size is not None and size < 1) or (timeout is not None and not timeout > 0):
            raise InputError("--jobs and --timeout must be above 0")
        self.size = size or core_count()
        self.set_timeout(timeout)
        self._stopping = threading.Event()
        # By whether they fork. One that does has itself loaded neither an FMU nor a user's code.
        self._idle: dict[bool, list[_Idle]] = {False: [], True: []}
        self._lock = threading.Lock()

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, *exception: object) -> None:
        for idle in self._idle.values():
            while idle:
                idle.pop().worker.stop(at_once=True)

    def set_timeout(self, timeout: float | None) -> None:
        self._timeout = timeout or PATIENCE

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item]
    ) -> Generator[Result, None, None]:
        """Calls `function`, which may use `run`, in threads. Results come as they finish."""
        remaining = iter(items)
        with futures.ThreadPoolExecutor(self.size) as threads:
            try:
                running = {
                    threads.submit(function, i) for i in itertools.islice(remaining, self.size)
                }
                while running:
                    done, running = futures.wait(running, return_when=futures.FIRST_COMPLETED)
                    running |= {
                        threads.submit(function, i) for i in itertools.islice(remaining, len(done))
                    }
                    yield from (future.result() for future in done)
            except BaseException:
                self._stopping.set()
                raise

    def run(
        self,
        job: Any,
        then: Callable[[Path], Any] | None = None,
        progress: Callable[[int], None] | None = None,
        folder: Path | None = None,
        instead: Callable[[Any, Path], Any] | None = None,
    ) -> Any:
        """Carry out a Job as `execute` would, in `folder` or the working one.

        `then` gets its file in the worker; returns its result. A user's controller gets a process
        that no other run has used, since its modules and its C libraries may keep state.
        `instead` takes the place of both: it gets the job and the spool, and need write no file.
        """
        from harness._execute.controller.loading import is_own
        from harness._execute.loop.recorder import steps_done

        own = is_own(job.controller)
        forked = own and CAN_FORK
        worker, runs, steps = self._take(own, job.scenario.steps)

        def release(steps_taken: int) -> None:
            if own and not forked:
                worker.stop(at_once=True)
            else:
                worked = runs + 1, 0 if forked else steps + steps_taken
                with self._lock:
                    self._idle[forked].append(_Idle(worker, *worked, threading.get_ident()))

        with tempfile.TemporaryDirectory(prefix="coldloop-", ignore_cleanup_errors=True) as scratch:
            spool = Path(scratch) / "spool"
            spool.touch()
            done, last_sign_of_life = 0, time.monotonic()

            def watch() -> None:
                nonlocal done, last_sign_of_life
                if self._stopping.is_set():
                    raise KeyboardInterrupt
                now = steps_done(spool)
                if now != done or now > job.scenario.steps:
                    done, last_sign_of_life = now, time.monotonic()
                elif time.monotonic() - last_sign_of_life > self._timeout + (0 if done else 10):
                    raise _Hung
                if progress:
                    progress(done)

            try:
                result = worker.call(
                    _work,
                    job,
                    spool,
                    folder or Path.cwd(),
                    then,
                    instead,
                    watch=watch,
                    forked=forked,
                )
            except InputError:
                release(0)
                raise
            except _Hung:
                worker.stop(at_once=True)
                cause = f"the run hung: a step took more than {self._timeout:g} s (see --timeout)"
                raise _after_death(job, spool, cause) from None
            except WorkerDied as death:
                worker.stop(at_once=True)
                if str(death) in ("exit status 0", "SIGINT") and self._stopping.wait(0.5):
                    raise KeyboardInterrupt from None
                raise _after_death(
                    job, spool, f"the simulation's process crashed ({death})"
                ) from None
            except BaseException:
                worker.stop()
                raise
        release(job.scenario.steps)
        if progress:
            progress(job.scenario.steps)
        return result

    def _take(self, forks: bool, steps_wanted: int) -> tuple[Worker, int, int]:
        """A thread keeps its worker, which may hold the beginning of its next run."""
        with self._lock:
            idle = self._idle[forks]
            idle.sort(key=lambda each: each.thread == threading.get_ident())
            chosen = idle.pop() if idle else None
        if chosen:
            worker, runs, steps, _ = chosen
            if (
                worker.alive
                and runs < MOST_RUNS
                and (not steps or steps + steps_wanted < MOST_STEPS)
            ):
                return worker, runs, steps
            worker.stop(at_once=True)
        return new_worker(), 0, 0


def _work(
    job: Any,
    spool: Path,
    folder: Path,
    then: Callable[[Path], Any] | None,
    instead: Callable[[Any, Path], Any] | None,
) -> Any:
    from harness._execute.job import execute

    UserModules.kept = True
    os.chdir(folder)
    # What a crash leaves unpacked goes when the caller removes the spool's folder.
    tempfile.tempdir = str(spool.parent)
    if instead:
        return instead(job, spool)
    execute(job, spool)
    return then(job.out) if then else None


def _after_death(job: Any, spool: Path, cause: str) -> SimulationError:
    from harness._execute.job import failed
    from harness._execute.loop.recorder import rescue, steps_done
    from harness._log.writer import LogWriter

    failure = failed(job, max(steps_done(spool) - 1, 0) * job.scenario.step, cause)
    with contextlib.suppress(OSError, InputError):
        log = LogWriter(job.out)
        rescue(spool, log)
        log.finish("failed", message=failure.summary)
    return failure
