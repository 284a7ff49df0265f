"""Nothing is lost, whatever ends a run."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

import coldloop
from controllers import Ignorant
from harness._execute.journal import Journal
from harness._judge.outcome import Outcome


def assert_whole(file, status, rows):
    with h5py.File(file) as opened:
        assert opened.attrs["status"] == status
    result = coldloop.Result(file)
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


def test_a_signal_within_a_callback_from_c_is_not_lost(processes):
    done = processes.python(
        "import ctypes, signal, time\n"
        "from harness._execute.processes.worker import interrupt_once\n"
        "interrupt_once()\n"
        "try:\n"
        "    ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGTERM))()\n"
        "    for _ in range(3000): time.sleep(0.01)\n"
        "except KeyboardInterrupt: print('interrupted')"
    )
    assert (done.stdout, done.stderr) == ("interrupted\n", "")


@pytest.mark.parametrize(
    ("parameter", "words"), [("crash_at", "crashed (SIGSEGV)"), ("hang_at", "hung")]
)
def test_a_crash_or_a_hang_in_the_fmu_loses_no_step(command, heater, parameter, words):
    done = command(
        "run", heater, "--set", f"parameters.{parameter}=2345", "--out", "run.h5", "--timeout", 2
    )
    assert done.returncode == 3 and "at t = 2345 s" in done.stderr and words in done.stderr
    assert_whole("run.h5", "failed", 2346)


def test_a_full_disk(command, heater):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    done = command("run", heater, "--set", "duration=2 d", "--out", "run.h5", preexec_fn=limit)
    assert (
        done.returncode == 3
        and "could not be written" in done.stderr
        and "Traceback" not in done.stderr
    )
    assert_whole("run.h5", "interrupted", 10_000)


@pytest.mark.parametrize("writing", ["export", "report"])
def test_an_output_that_cannot_be_written_leaves_the_old_one(command, heater, write, writing):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    run, old = coldloop.run(heater).file, write("out/old", "earlier")
    done = command(writing, run, "--out", old, "--force", preexec_fn=limit)
    assert done.returncode == 2 and "cannot write" in done.stderr
    assert old.read_text() == "earlier" and list(old.parent.iterdir()) == [old]


def test_a_killed_run_of_the_first_release_opens_with_uneven_signals():
    shutil.copy(Path(__file__).parents[1] / "fixtures/format-1.h5", "run.h5")
    with h5py.File("run.h5", "r+") as file:
        file["true/p_gc"].resize((7,))
    result = coldloop.Result("run.h5")
    assert len(result.time) == len(result["measured/p_gc"]) == 7 and result.kpis["cop_run"] > 0


def test_a_campaign_journal_cut_at_any_byte_keeps_its_whole_lines(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda file: None)
    file, outcome = Path("runs.jsonl"), Outcome(kpis={"cop": 2.5})
    for key in "ab":
        Journal(file)[key] = outcome
    whole = file.read_bytes()
    for length in range(len(whole) + 1):
        file.write_bytes(whole[:length])
        Journal(file)["c"] = Outcome()
        kept = dict.fromkeys("ab"[: whole[:length].count(b"\n")], outcome)
        assert dict(Journal(file)) == kept | {"c": Outcome()}


def test_a_slow_run_has_the_kpis_of_a_fast_one_to_the_last_digit(monkeypatch):
    def kpis(interval):
        monkeypatch.setattr("harness._log.recorder.COMMIT_INTERVAL", interval)
        return coldloop.run("steady", Ignorant, set={"duration": 40, "log.every": 10}).kpis

    assert kpis(-1) == kpis(1e9)
