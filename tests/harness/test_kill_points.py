"""The log as a kill would leave it, before each call that the writer makes of the system."""

import contextlib
import errno
import io
import os
import sys
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
import pytest

import coldloop
from harness._log.columns import TIME, Column
from harness._log.reader import Log
from harness._log.recorder import Recorder, Thinned
from harness._log.spool import Spool, rescue
from harness._log.writer import CHUNK, LogWriter

# Noise makes a rewritten chunk grow, so that HDF5 moves it and hands its space to another.
VALUES = np.column_stack([np.arange(70_000), np.random.default_rng(1).normal(size=(70_000, 4))])
EARLY = [TIME, Column("true/x", "1", "", 2), Column("measured/y", "1", "")]
LATE = Column("diagnosis/z", "1", "")


class Pace(NamedTuple):
    steps: int
    every: int = 1
    steps_per_commit: int = 10**9  # by the clock
    late_from: int = 10**9

    def rows(self, steps):
        values = VALUES[:steps].copy()
        values[: self.late_from, -1] = np.nan
        return values[:: self.every]


PACES = {
    "slow": Pace(2100, steps_per_commit=100),
    "crawling": Pace(12, steps_per_commit=1),
    "thinned": Pace(21_000, every=10, steps_per_commit=1000),
    "thinned-unevenly": Pace(8000, every=7, steps_per_commit=930, late_from=4321),
    "fast": Pace(5500, late_from=2500),
}


class Remains(NamedTuple):
    call: str  # that has just returned
    steps: int  # that had been recorded
    files: dict[str, bytes]


def remains_of(pace, monkeypatch):
    """Runs in the working folder, and notes each state that it is in between two system calls."""
    found, done = [Remains("", 0, {})], 0

    def look(frame, event, function):
        owner = getattr(function, "__self__", None)
        if event == "c_return" and (isinstance(owner, io.IOBase) or owner is sys.modules[os.name]):
            files = {file.name: file.read_bytes() for file in Path().iterdir()}
            if files != found[-1].files:
                found.append(Remains(function.__name__, done, files))

    with monkeypatch.context() as patch:
        patch.setattr("time.monotonic", lambda: 10.0 * (done // pace.steps_per_commit))
        sys.setprofile(look)
        try:
            log = LogWriter(Path("run.h5"), {})
            recorder = Recorder({}, Spool(Path("spool"), pace.every))
            recorder.sinks.append(Thinned(log, pace.every))
            recorder.extend(EARLY[1:])
            for k, row in enumerate(VALUES[: pace.steps].tolist()):
                if k == pace.late_from:
                    recorder.extend([LATE])
                done = k + 1
                recorder.record(row if k >= pace.late_from else row[:-1])
            recorder.flush()
            log.finish("complete")
        finally:
            sys.setprofile(None)
    return found[1:]


def read(source):
    """With nothing but h5py."""
    with h5py.File(source) as file:
        paths = [column.path for column in (*EARLY, LATE) if column.path in file]
        return file.attrs["status"], np.column_stack([file[path][:] for path in paths])


def assert_begins(values, expected):
    np.testing.assert_array_equal(values, expected[: len(values), : values.shape[1]])


def refuse(*arguments):
    raise PermissionError(errno.EPERM, "Operation not permitted")


@pytest.mark.parametrize("pace", PACES.values(), ids=PACES)
def test_every_kill_leaves_the_rows_so_far(pace, monkeypatch):
    remains, before, lengths = remains_of(pace, monkeypatch), None, set()
    for call, steps, files in remains:
        content = files.get("run.h5")
        if content is None:
            assert before is None and not steps
            continue
        if content != before:
            assert call in ("link", "replace"), "a kill in the middle of this call could tear it"
            status, values = read(io.BytesIO(content))
            assert_begins(values, pace.rows(steps))
            assert status == "interrupted" or len(values) == len(pace.rows(pace.steps))
        lost = len(pace.rows(steps)) - len(values)
        assert lost <= min(CHUNK, pace.steps_per_commit // pace.every + 1)
        before = content
        lengths.add(len(values))
    assert status == "complete" and len(lengths) > 5
    assert set(remains[-1].files) == {"run.h5", "spool"}


@pytest.mark.parametrize("hard_links", [True, False])
def test_after_every_crash_the_spool_gives_back_the_rest(hard_links, monkeypatch):
    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    pace = Pace(2300, every=2, steps_per_commit=1500, late_from=2100)
    seen = set()
    for number, (_, steps, files) in enumerate(remains_of(pace, monkeypatch)):
        state = (steps, files.get("run.h5"), files.get("spool"), *sorted(files))
        if not steps or state in seen:
            continue
        seen.add(state)
        (folder := Path(str(number))).mkdir()
        for name, content in files.items():
            (folder / name).write_bytes(content)
        rescue(folder / "spool", log := LogWriter(folder / "run.h5"))
        log.finish("failed")
        values = read(folder / "run.h5")[1]
        assert len(values) == len(pace.rows(steps))
        assert_begins(values, pace.rows(steps))
        assert {file.name for file in folder.iterdir()} == {"run.h5", "spool"}
    assert len(seen) > 10


def new_log():
    log = LogWriter(Path("run.h5"), {})
    log.extend([*EARLY[1:], LATE])
    return log


def test_the_file_stays_whole_while_its_chunk_index_splits():
    log = new_log()
    for rows in range(CHUNK, len(VALUES) + 1, CHUNK):
        log.append(VALUES[rows - CHUNK : rows])
        if rows > 62 * CHUNK:  # a node holds 64
            np.testing.assert_array_equal(read("run.h5")[1], VALUES[:rows])
    log.abandon()


@pytest.mark.skipif(os.name != "posix", reason="Windows replaces no file that is open")
@pytest.mark.parametrize("ours", [True, False], ids=["coldloop", "h5py"])
def test_a_reader_keeps_the_state_that_it_opened(ours, monkeypatch):
    monkeypatch.setattr("harness._log.writer.COMMIT_INTERVAL", -1)
    log = new_log()
    log.append(VALUES[:100])
    with contextlib.closing(Log("run.h5").blocks() if ours else h5py.File("run.h5")) as reader:
        opened = next(reader) if ours else reader
        with Path("run.h5").open("rb", buffering=0) as same:
            content = same.read()
            for first in range(100, 900, 100):
                log.append(VALUES[first : first + 100])
            same.seek(0)
            assert same.read() == content
        np.testing.assert_array_equal(opened["measured/y"][:], VALUES[:100, 3])
    log.finish("complete")
    np.testing.assert_array_equal(read("run.h5")[1], VALUES[:900])


def test_commits_that_windows_refuses_are_made_up_for(monkeypatch):
    log = new_log()
    log.append(VALUES[:1000])
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", refuse)
        log.append(VALUES[1000:2000])
    assert len(read("run.h5")[1]) == 1000
    for rows in (3000, 4000):
        log.append(VALUES[rows - 1000 : rows])
        np.testing.assert_array_equal(read("run.h5")[1], VALUES[:rows])
    log.abandon()


def test_a_second_writer_spoils_nothing():
    first = new_log()
    first.append(VALUES[:1000])
    with pytest.raises(coldloop.InputError, match="exists"):
        new_log()
    first.append(VALUES[1000:2000])
    Path("run.h5").unlink()  # as --force does
    second = new_log()
    with pytest.raises(OSError):
        first.append(VALUES[2000:3000])
    first.abandon()
    second.append(VALUES[:5])
    second.finish("complete")
    np.testing.assert_array_equal(read("run.h5")[1], VALUES[:5])


def test_a_finished_run_is_synced_and_then_its_name(monkeypatch):
    log, synced = new_log(), []
    monkeypatch.setattr(
        os, "fsync", lambda file: synced.append((os.fstat(file).st_ino, read("run.h5")[0]))
    )
    log.append(VALUES[:1500])
    log.finish("complete")
    assert synced == [
        (Path("run.h5").stat().st_ino, "interrupted"),
        (Path().stat().st_ino, "complete"),
    ]
