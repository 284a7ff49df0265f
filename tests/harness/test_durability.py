"""Nothing is lost, whatever ends a run."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

import harness
from harness._log import journal
from harness._log.columns import TIME, Column
from harness._log.writer import LogWriter


def assert_whole(file, status, rows):
    with h5py.File(file) as opened:
        assert opened.attrs["status"] == status
    result = harness.Result(file)
    assert len(result.time) >= rows
    assert np.array_equal(result.time, np.arange(len(result.time)))
    assert np.isfinite(result["measured/T"]).all()


@pytest.mark.parametrize(
    "number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda n: n.name
)
@pytest.mark.parametrize("send", [os.kill, os.killpg], ids=["process", "group"])
def test_a_signal_leaves_a_file_that_opens(heater, number, send):
    command = [
        sys.executable,
        "-m",
        "harness",
        "run",
        heater,
        "--set",
        "duration=600 d",
        "--out",
        "run.h5",
    ]
    process = subprocess.Popen(command, start_new_session=True, stderr=subprocess.PIPE, text=True)
    deadline = time.monotonic() + 60
    while not (Path("run.h5").exists() and Path("run.h5").stat().st_size > 400_000):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.02)
    send(process.pid, number)
    messages = process.communicate(timeout=60)[1]  # which also waits for the worker to let go
    assert process.returncode != 0 and "Traceback" not in messages
    assert_whole("run.h5", "interrupted", 10_000)


@pytest.mark.parametrize(
    ("parameter", "words"), [("crash_at", "crashed (SIGSEGV)"), ("hang_at", "hung")]
)
def test_a_crash_or_a_hang_in_the_fmu_loses_no_step(coldloop, heater, parameter, words):
    done = coldloop(
        "run", heater, "--set", f"parameters.{parameter}=2345", "--out", "run.h5", "--timeout", 2
    )
    assert done.returncode == 3 and "at t = 2345 s" in done.stderr and words in done.stderr
    assert_whole("run.h5", "failed", 2346)


def test_a_full_disk(coldloop, heater):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    done = coldloop("run", heater, "--set", "duration=2 d", "--out", "run.h5", preexec_fn=limit)
    assert (
        done.returncode == 3
        and "could not be written" in done.stderr
        and "Traceback" not in done.stderr
    )
    assert_whole("run.h5", "interrupted", 10_000)


def test_the_file_opens_after_every_single_write(monkeypatch):
    """A kill may come between any two of them, also while HDF5 splits an index node."""
    log = LogWriter(Path("run.h5"), {})
    log.define([TIME, Column("measured/T", "K", "Temperature")])
    write_at, rows = journal.JournaledFile._write_at, 0

    def write_and_look(self, offset, data):
        write_at(self, offset, data)
        assert_whole("run.h5", "interrupted", rows)

    monkeypatch.setattr(journal.JournaledFile, "_write_at", write_and_look)
    for _ in range(70):
        log.append(np.tile(np.arange(rows, rows + 1000.0)[:, None], 2))
        rows += 1000
    log.abandon()
