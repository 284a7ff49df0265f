"""Calls in worker processes, side by side, with a watchdog on each."""

import contextlib
import itertools
import math
import os
import tempfile
import threading
import time
from collections.abc import Callable, Generator, Iterable
from concurrent import futures
from pathlib import Path
from typing import Any, TypeVar

from harness._common.errors import InputError
from harness._execute.processes.worker import Worker, WorkerDied, new_worker
from harness._log.spool import rescue, steps_done
from harness._log.writer import LogWriter

STEP_TIMEOUT = 60.0  # s without a finished step, after which a run counts as hung
_START_UP = 10.0  # s more for the first step
# FMUs leak, and some hang or die after many steps or instances, so a worker is replaced in time.
MOST_RUNS, MOST_STEPS = 200, 350_000
MOST_KEPT = 3  # workers under a name; a search goes through a case's controllers in turn

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[float, float], None]  # work done, and work in all


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class ProcessFailure(Exception):
    """A run's process has crashed or hung after so many `steps`."""

    def __init__(self, cause: str, steps: int) -> None:
        super().__init__(cause)
        self.steps = steps


class Slot:
    """One core's share of the work: a thread, and the worker process that it watches."""

    def __init__(self, timeout: float | None = None) -> None:
        self.timeout = timeout
        self.thread = futures.ThreadPoolExecutor(1)
        self.stopping = threading.Event()
        self._reused: tuple[Worker, int, int] | None = None  # with its runs and its steps so far
        self.kept: dict[Any, tuple[Worker, contextlib.ExitStack]] = {}  # the last used comes last

    def close(self) -> None:
        self.stopping.set()
        self.thread.shutdown()
        if self._reused:
            self._reused[0].stop(at_once=True)
        for name in list(self.kept):
            self.dismiss(name)

    def dismiss(self, name: Any) -> None:
        """Ends the worker that is kept under this name, if there is one."""
        if name in self.kept:
            self.kept.pop(name)[1].close()

    def call(
        self,
        function: Callable[..., Result],
        *arguments: Any,
        fresh: bool = False,
        keep_as: Any = None,
        steps: float = 0,
        waits: float = 0,
        log: Path | None = None,
        progress: Callable[[int], None] | None = None,
        folder: Path | None = None,
    ) -> Result:
        """`function(*arguments, spool)` in the worker, in `folder` or the working one.

        It counts its `steps` in the spool, from which the last rows of its `log` are rescued after
        a crash. A `fresh` call gets a process that no other has used, or will. One that `waits` so
        many seconds in each step, as for a real-time controller, may take that much longer.
        Calls with one name to `keep_as` get one process, which keeps the first's temporary files.
        """
        with contextlib.ExitStack() as cleanup:
            scratch = tempfile.TemporaryDirectory(prefix="coldloop-", ignore_cleanup_errors=True)
            spool = Path(cleanup.enter_context(scratch)) / "spool"
            spool.touch()
            if keep_as:
                worker = self._kept_as(keep_as, cleanup)
            elif fresh:
                cleanup.callback((worker := new_worker()).stop, at_once=True)
            else:
                worker = self._take(steps)
            call = _in_folder, folder or Path.cwd(), spool, function, arguments
            try:
                return worker.call(*call, watch=self._watchdog(spool, steps, waits, progress))
            except InputError:
                raise
            except (WorkerDied, TimeoutError) as error:
                worker.stop(at_once=True)
                if str(error) in ("exit status 0", "SIGINT") and self.stopping.wait(0.5):
                    raise KeyboardInterrupt from None
                is_crash = isinstance(error, WorkerDied)
                cause = f"the simulation's process crashed ({error})" if is_crash else str(error)
                if log:
                    with contextlib.suppress(OSError, InputError):
                        rescue(spool, writer := LogWriter(log))
                        writer.finish("failed", message=cause)
                raise ProcessFailure(cause, steps_done(spool)) from None
            except BaseException:
                worker.stop()
                raise

    def _take(self, steps: float) -> Worker:
        """The worker that is used again and again, or its successor."""
        if self._reused:
            worker, runs, age = self._reused
            if worker.alive and runs < MOST_RUNS and (not age or age + steps < MOST_STEPS):
                self._reused = worker, runs + 1, int(age + steps)
                return worker
            worker.stop(at_once=True)
        self._reused = new_worker(), 1, int(steps)
        return self._reused[0]

    def _kept_as(self, name: Any, cleanup: contextlib.ExitStack) -> Worker:
        """A new one takes over the call's `cleanup`, until it is dismissed."""
        if name in self.kept and self.kept[name][0].alive:
            self.kept[name] = self.kept.pop(name)
        else:
            self.dismiss(name)
            cleanup.callback((worker := new_worker()).stop, at_once=True)
            self.kept[name] = worker, cleanup.pop_all()
        if len(self.kept) > MOST_KEPT:
            self.dismiss(next(iter(self.kept)))
        return self.kept[name][0]

    def _watchdog(
        self, spool: Path, steps: float, waits: float, progress: Callable[[int], None] | None
    ) -> Callable[[], None]:
        timeout = (self.timeout or STEP_TIMEOUT) + waits
        done, last_sign_of_life = 0, time.monotonic()

        def watch() -> None:
            nonlocal done, last_sign_of_life
            if self.stopping.is_set():
                raise KeyboardInterrupt
            now = steps_done(spool)
            is_reading = steps == math.inf and not now  # a replay reads its whole log first
            if now != done or now > steps or is_reading:
                done, last_sign_of_life = now, time.monotonic()
            elif time.monotonic() - last_sign_of_life > timeout + (0 if done else _START_UP):
                raise TimeoutError(
                    f"the run hung: a step took more than {timeout:g} s (see --timeout)"
                )
            if progress:
                progress(done)

        return watch


def _in_folder(folder: Path, spool: Path, function: Callable[..., Any], arguments: Any) -> Any:
    os.chdir(folder)
    # What a crash leaves unpacked goes when the caller removes the spool's folder.
    tempfile.tempdir = str(spool.parent)
    return function(*arguments, spool)


class Pool:
    """Use it in a `with` block. Workers start when they are first needed."""

    def __init__(self, size: int | None = None, timeout: float | None = None) -> None:
        if (size is not None and size < 1) or (timeout is not None and not timeout > 0):
            raise InputError("--jobs and --timeout must be above 0")
        self.slots = [Slot(timeout) for _ in range(size or core_count())]

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, *exception: object) -> None:
        for slot in self.slots:
            slot.stopping.set()
        for slot in self.slots:
            slot.close()

    def map(
        self, function: Callable[[Slot, Item], Result], items: Iterable[Item]
    ) -> Generator[Result, None, None]:
        """Calls `function` with a free slot, in that slot's thread. Results come as they finish."""
        remaining, free = iter(items), list(self.slots)
        running: dict[futures.Future[Result], Slot] = {}
        while True:
            for item in itertools.islice(remaining, len(free)):
                slot = free.pop()
                running[slot.thread.submit(function, slot, item)] = slot
            if not running:
                return
            for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                free.append(running.pop(future))
                yield future.result()
