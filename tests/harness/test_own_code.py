"""A user's controller starts afresh in each run, and finds its own modules."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import coldloop
from harness._execute.processes import pool, worker

COUNTING = """import ctypes, pathlib, tally
class Counting:
    def __init__(self):
        self.library = ctypes.CDLL(str(pathlib.Path(__file__).with_name("libcount.so")))
    def step(self, time, measured):
        tally.calls += 1
        assert tally.calls == self.library.count() == time + 1
        return {}
"""
SHORT = {"duration": 3}


def showing(head, value):
    body = f"self.diagnosis = {{'x': {value}}}; return {{}}"
    return f"{head}\nclass C:\n    def step(self, time, measured):\n        {body}\n"


@pytest.fixture
def counting(heater, write):
    write("count.c", "static int n; int count(void) { return ++n; }")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "libcount.so", "count.c"], check=True)
    write("tally.py", "calls = 0")
    write("counting.py", COUNTING)
    write("c.toml", 'format = 1\nscenario = "warm-up"\nseeds = 2\nset.duration = 5\n')


@pytest.mark.parametrize(
    ("controller", "forks"),
    [("counting.py:Counting", True), ("counting:Counting", True), ("counting.py:Counting", False)],
)
def test_each_run_starts_from_fresh_module_and_c_state(counting, monkeypatch, controller, forks):
    monkeypatch.setattr(worker, "CAN_FORK", forks and worker.CAN_FORK)
    table = coldloop.campaign("c.toml", controllers=[controller], jobs=1).table
    assert table["status"].tolist() == ["complete"] * 4


def test_workers_are_replaced_in_time(heater, write, monkeypatch):
    monkeypatch.setattr(pool, "MOST_RUNS", 2)
    workers, new_worker = [], pool.new_worker
    monkeypatch.setattr(pool, "new_worker", lambda: workers.append(new_worker()) or workers[-1])
    write("c.toml", 'format = 1\nscenario = "warm-up"\nseeds = 3\nset.duration = 5\n')
    assert coldloop.campaign("c.toml", jobs=1).failed == 0
    assert [each.alive for each in workers] == [False, False]


def test_two_controllers_with_modules_of_one_name(heater, write, monkeypatch):
    monkeypatch.syspath_prepend(write("script/gains.py", "gain = 0").parent.resolve())
    before = list(sys.path), list(sys.meta_path)
    for folder, gain in (("a", 1), ("b", 2)):
        write(f"{folder}/gains.py", f"{folder} = gain = {gain}")
        write(
            f"{folder}/c.py",
            showing(f"from gains import gain, {folder}", "gain") + f"class {folder}(C): ...",
        )
    runs = coldloop.compare(heater, ["a/c.py:a", "b/c.py:b"], set=SHORT, jobs=1)
    assert [runs[name]["diagnosis/x"][-1] for name in "ab"] == [1, 2]
    assert (sys.path, sys.meta_path) == before and "gains" not in sys.modules


def test_an_edit_within_the_second_is_seen(heater, write):
    write("c.py", showing("import gains", "gains.gain"))
    for gain in (1, 2):
        os.utime(write("gains.py", f"gain = {gain}"), (0, 0))
        assert coldloop.run(heater, "c.py:C", set=SHORT)["diagnosis/x"][-1] == gain


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ("ctypes.string_at(0)", r"crashed \(SIGSEGV\)"),
        ("os._exit(7)", r"crashed \(exit status 7\)"),
        ("ctypes.PyDLL(None).sleep(999)", "hung"),
    ],
)
def test_a_controller_that_dies_or_hangs_keeps_its_log(heater, write, ending, cause):
    write("c.py", showing("import ctypes, os", f"os.getpid() if time < 5 else {ending}"))
    with pytest.raises(coldloop.SimulationError, match=cause) as failure:
        coldloop.run(heater, "c.py:C", timeout=1)
    pids = coldloop.Result(failure.value.file)["diagnosis/x"]
    assert len(pids) == 5 and not psutil.pid_exists(int(pids[0]))


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_controller_ends_with_the_command(heater, write, number):
    head = "import os, pathlib, time as clock"
    write(
        "c.py", showing(head, "clock.sleep(0.1) or time > 1 and pathlib.Path('going').touch() or 0")
    )
    command = [
        sys.executable,
        "-m",
        "harness",
        "run",
        heater,
        "--controller",
        "c.py:C",
        "--out",
        "o.h5",
    ]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    while not Path("going").exists():
        assert process.poll() is None
        time.sleep(0.02)
    process.send_signal(number)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert coldloop.Result("o.h5").status == "interrupted"


@pytest.fixture
def namesakes(write):
    write("harness.py", "one = 1")
    write("controllers/__init__.py", "from .base import Base\nPI = 10")
    write("controllers/base.py", "from controllers import Signal\nclass Base:\n    hundred = 100")
    write("controllers/detectors.py", "thousand = 1000")
    head = (
        "import harness, controllers.co2\nfrom controllers import PI, Base, Ignorant, detectors\n"
        "from controllers.identification import __name__ as ours\nassert controllers.co2 and ours\n"
    )
    value = "harness.one + PI + Base.hundred + detectors.thousand"
    write("beside.py", showing(head, value))
    write(
        "controllers/within.py",
        showing(head + "from .base import Base as B\nassert B is Base", value),
    )


@pytest.mark.parametrize(
    "controller", ["beside.py:C", "controllers/within.py:C", "controllers.within:C"]
)
def test_a_project_with_its_own_harness_and_controllers(heater, namesakes, controller):
    command = [sys.executable, "-c", "from coldloop._launch import main; main()", "run", heater]
    subprocess.run(
        [*command, "--controller", controller, "--set", "duration=3", "--out", "o.h5"], check=True
    )
    assert coldloop.Result("o.h5")["diagnosis/x"][-1] == 1111


def test_a_plain_folder_named_controllers(heater, write):
    write("controllers/gains.py", "gain = 3")
    write(
        "controllers/c.py",
        showing("from controllers import PI\nfrom controllers.gains import gain", "gain"),
    )
    assert coldloop.run(heater, "controllers/c.py:C", set=SHORT)["diagnosis/x"][-1] == 3


def test_the_python_api_names_the_clash(write):
    write("controllers/__init__.py", "")
    done = subprocess.run(
        [sys.executable, "-c", "from harness import run"], capture_output=True, text=True
    )
    assert f"`controllers` is hidden by {Path('controllers/__init__.py').resolve()}" in done.stderr
