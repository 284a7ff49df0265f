"""Running jobs on this machine. Those with one beginning go to one worker, one after another."""

import functools
import sys
import time
import warnings
from collections import deque
from collections.abc import Callable
from concurrent import futures
from pathlib import Path
from typing import Any

from harness._common.controller_names import is_modbus
from harness._common.errors import InputError
from harness._execute.controller.modbus.reservation import reserved
from harness._execute.processes.forking import CAN_FORK
from harness._execute.processes.pool import Pool, ProcessFailure, Slot
from harness._execute.sharing import call_shared
from harness._execute.simulation import failure_at, simulate
from harness._judge.outcome import Outcome
from harness._log.writer import amend
from harness._plan.job import Job


def carry_out(
    job: Job,
    slot: Slot | None,
    progress: Callable[[int], None] | None = None,
    folder: Path | None = None,
) -> Outcome:
    """In the slot's worker, or without one in this process. Whatever goes wrong is the outcome."""
    started, scenario = time.monotonic(), job.scenario
    try:
        with reserved(job.controller.source, slot.stopping if slot else None) as box:
            started = time.monotonic()
            waits = box.longest_step(scenario.step, scenario.control.sample_time) if box else 0
            options: dict[str, Any] = {"steps": job.steps, "waits": waits, "log": job.log}
            options |= {"progress": progress, "folder": folder}
            if not slot:
                outcome = simulate(job, progress=progress)
            elif job.beginning and CAN_FORK:
                outcome = call_shared(slot, job, **options)
            else:
                outcome = slot.call(_in_worker, job, fresh=job.runs_users_code, **options)
    except InputError as refusal:
        outcome = Outcome("invalid", str(refusal))
    except ProcessFailure as crash:
        failure = failure_at(max(crash.steps - 1, 0) * scenario.step, crash)
        outcome = Outcome("failed", failure.summary, failed_at=failure.time)
        if job.log:
            amend(job.log, {"message": failure.summary}, if_possible=True)
    except OSError as error:
        outcome = Outcome("failed", f"before it began: {error.strerror or error}", failed_at=0.0)
    outcome.seconds = time.monotonic() - started
    return outcome


def _in_worker(job: Job, spool: Path) -> Outcome:
    if is_modbus(job.controller.source):  # this process serves no other run
        run = f"{job.scenario.file.stem}, {job.controller.label}"
        warnings.showwarning = lambda text, *_, **__: print(
            f"warning: {run}: {text}", file=sys.stderr
        )
    return simulate(job, spool)


class LocalRunner:
    def __init__(self, pool: Pool, progress: Callable[[Job, int], None]) -> None:
        self._slots, self._progress = pool.slots, progress
        self._groups: dict[str, list[Job]] = {}  # by their beginning, each with its last job first
        self._here: deque[Job] = deque()
        self._last_group: dict[Slot, str] = {}
        self._running: dict[futures.Future[Outcome], tuple[Slot, Job]] = {}

    def submit(self, job: Job) -> None:
        if not job.is_portable:
            self._here.append(job)
            return
        group = self._groups.setdefault(job.beginning or job.key, [])
        group.insert(0, job)
        group.sort(key=lambda each: -each.healthy_steps)  # a later fault can use an earlier's state

    def start(self) -> None:
        busy = {slot for slot, _ in self._running.values()}
        idle = [slot for slot in self._slots if slot not in busy]
        for slot in sorted(idle, key=lambda slot: self._last_group.get(slot) not in self._groups):
            if self._groups:
                job = self._next_for(slot)
                progress = functools.partial(self._progress, job)
                self._running[slot.thread.submit(carry_out, job, slot, progress)] = slot, job

    def finished(self) -> tuple[Job, Outcome]:
        self.start()
        if self._here:  # in the caller's own thread, where a debugger and Ctrl-C reach it
            job = self._here.popleft()
            return job, carry_out(job, None, functools.partial(self._progress, job))
        future = futures.wait(self._running, return_when=futures.FIRST_COMPLETED).done.pop()
        return self._running.pop(future)[1], future.result()

    def _next_for(self, slot: Slot) -> Job:
        """Of the slot's last group; or of one that no slot has begun; or, at the end, of another's."""
        name = self._last_group.get(slot, "")
        if name not in self._groups:
            untouched = (each for each in self._groups if each not in self._last_group.values())
            name = self._last_group[slot] = next(untouched, None) or next(iter(self._groups))
        job = self._groups[name].pop()
        if not self._groups[name]:
            del self._groups[name]
        return job
