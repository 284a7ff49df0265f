"""Workers are copies of a fork server that is kept between calls. Each must be like a new process."""

import os
import signal

import psutil
import pytest

import coldloop
from harness._execute.processes.forking import CAN_FORK

pytestmark = pytest.mark.skipif(not CAN_FORK, reason="this system does not fork")


@pytest.fixture
def seen(heater, write):
    """The value of an expression in a user's controller."""
    scenario = heater.resolve()

    def seen(expression):
        step = f"self.diagnosis = {{'x': {expression}}}; return {{}}"
        head = "import os, random, sys, numpy"
        write("c.py", f"{head}\nclass C:\n    def step(self, time, measured):\n        {step}\n")
        return coldloop.run(scenario, "c.py:C", set={"duration": 1})["diagnosis/x"][-1]

    return seen


def test_a_worker_has_the_callers_present_variables_folder_and_path(seen, write, monkeypatch):
    monkeypatch.setenv("GAIN", "1")
    server = seen("os.getppid()")
    monkeypatch.delenv("GAIN")
    monkeypatch.setenv("OFFSET", "20")
    monkeypatch.syspath_prepend(write("library/late.py", "value = 300").parent.resolve())
    monkeypatch.chdir(write("elsewhere/number", "4000").parent)
    variables = "int(os.getenv('GAIN', 0)) + int(os.getenv('OFFSET'))"
    assert seen(f"{variables} + __import__('late').value + int(open('number').read())") == 4320
    assert seen("os.getppid()") == server


def test_what_only_a_new_process_inherits_gets_a_new_server(seen):
    seen("0")
    before = os.umask(0o057)
    try:
        assert seen("[mask := os.umask(0), os.umask(mask)][0]") == 0o057
    finally:
        os.umask(before)


@pytest.mark.parametrize("draw", ["random.random()", "numpy.random.random()"])
def test_workers_draw_different_numbers(seen, draw):
    assert seen(draw) != seen(draw)


def test_a_server_that_is_killed_fails_its_run_and_is_replaced(seen):
    server = int(seen("os.getppid()"))
    assert psutil.Process(server).ppid() == os.getpid()
    with pytest.raises(coldloop.SimulationError, match=r"crashed \(SIGKILL\)"):
        seen(f"os.kill({server}, {signal.SIGKILL}) or __import__('time').sleep(60)")
    psutil.Process(server).wait(60)
    assert seen("os.getppid()") != server


def test_a_command_leaves_no_process_behind(command, heater, seen):
    seen("os.getppid()")
    assert command("run", heater, "--controller", "c.py:C", "--out", "o.h5").returncode == 0
    assert not psutil.pid_exists(int(coldloop.Result("o.h5")["diagnosis/x"][-1]))


def test_a_controller_does_not_see_the_commands_arguments(command, heater, seen):
    assert seen("len(sys.argv)") == 1
    assert command("run", heater, "--controller", "c.py:C", "--out", "o.h5").returncode == 0
    assert coldloop.Result("o.h5")["diagnosis/x"][-1] == 1
