"""Driving OpenModelica: by script as root, and otherwise through the real OMPython."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import filelock
import psutil
import pytest

import coldloop

# Speaks omc's protocol. `fault` happens at the start, or at the call that builds the FMU.
SERVER = """
import os, pathlib, subprocess, sys, time
here = pathlib.Path(__file__).parent

def happen(moment):
    if moment == when:
        helper = subprocess.Popen(["sleep", "600"])
        (here / "staged").write_text(f"{os.getpid()} {helper.pid}")
        (here / "staged").rename(here / "pids")
        print("last words", flush=True)
        os.kill(os.getpid(), 9) if fault == "die" else time.sleep(600)

if sys.argv[1] == "--version":
    sys.exit(print("OpenModelica 1.26.9"))
happen("start")
import zmq
assert "--interactive=zmq" in sys.argv
socket = zmq.Context().socket(zmq.REP)
(here / "port").write_text(f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}")
print(f"Created ZeroMQ Server.\\nDumped server port in file: {here / 'port'}", flush=True)
while True:
    call = socket.recv_string()
    if call == "getMessagesStringInternal()":
        socket.send_string("{}\\n")
        continue
    with open(here / "calls", "a") as calls:
        print(call, file=calls)
    if call.startswith("cd("):
        os.chdir(call[4:-2])
    if call.startswith("buildModelFMU"):
        pathlib.Path("plant.fmu").write_text("the first half")
        happen("build")
    socket.send_string("Error occurred building AST" if fault == "error" else "true\\n")
"""


@pytest.fixture
def export(write, monkeypatch, tmp_path):
    monkeypatch.setenv("COLDLOOP_CACHE", str(tmp_path / "cache é"))

    def export(body, exporter="openmodelica"):
        source = write("my models/M.mo", f"model M\n{body}\nend M;\n")
        return coldloop.build("M", source=source, exporter=exporter)

    return export


@pytest.fixture
def mock_omc(write, monkeypatch, tmp_path):
    """An omc that keeps its script, and exits with 0 whatever happens, as the real one does."""

    def mock_omc(version="1.26.9", action="touch plant.fmu"):
        text = f'#!/bin/sh\n[ "$1" = --version ] && echo "OpenModelica {version}" && exit\n'
        text += f'cp "$2" "{tmp_path}"\n{action}\n'
        write("om/bin/omc", text).chmod(0o755)
        monkeypatch.setenv("OPENMODELICAHOME", str(tmp_path / "om"))
        monkeypatch.delenv("COLDLOOP_EXPORTER")
        monkeypatch.setattr("os.geteuid", lambda: 0)

    return mock_omc


def test_omc_is_used_when_found_and_root_gets_a_script(export, mock_omc):
    mock_omc()
    assert export("Real x = 1;", "auto").parent.name.startswith("openmodelica")
    calls = [line.partition("(")[0] for line in Path("export.mos").read_text().splitlines()[::2]]
    assert calls == ["cd", "loadFile", "loadFile", "setCommandLineOptions", "buildModelFMU"]
    assert '"--fmiFlags=s:cvode ' in Path("export.mos").read_text()


def test_omc_finds_the_tools_that_lie_beside_it(export, mock_omc, write):
    mock_omc(action="its-own-cc")
    write("om/bin/its-own-cc", "#!/bin/sh\nprintf built > plant.fmu\n").chmod(0o755)
    assert export("Real x = 1;").read_text() == "built"


def test_a_compiler_without_link_time_optimisation_still_exports(export, mock_omc, monkeypatch):
    monkeypatch.setenv("CFLAGS", "-g")
    refuse = 'mkdir 1.fmutmp; case "$CFLAGS" in *-flto*) exit;; esac; '
    mock_omc(action=refuse + 'printf %s "$CFLAGS" > plant.fmu')
    assert export("Real x = 1;").read_text() == "-g"


def test_the_compiler_flags_reach_omc_and_the_caches_key(export, mock_omc, monkeypatch):
    mock_omc(action='printf %s "$CFLAGS" > plant.fmu')
    for own in ("-g", "-O1"):
        monkeypatch.setenv("CFLAGS", own)
        flags = export("Real x = 1;").read_text().split()
        assert "-flto" in flags and flags[-1] == own


def test_an_error_in_the_model_is_not_tried_twice(export, mock_omc, tmp_path):
    mock_omc(action=f'echo tried >> "{tmp_path}/attempts"')
    with pytest.raises(coldloop.InputError, match="could not export"):
        export("Real x = 1;")
    assert Path("attempts").read_text() == "tried\n"


@pytest.mark.parametrize(
    ("mock", "message"),
    [({"action": "echo Error: no cmake"}, "no cmake"), ({"version": "1.24.5"}, "1.25 or later")],
)
def test_omc_failures_are_reported(export, mock_omc, mock, message):
    mock_omc(**mock)
    with pytest.raises(coldloop.InputError, match=message):
        export("Real x = 1;", "openmodelica")


@pytest.fixture
def server(write, monkeypatch, tmp_path):
    def server(fault="", when="", user=1000):
        text = f"#!{sys.executable}\nfault, when = {fault!r}, {when!r}\n{SERVER}"
        write("om/bin/omc", text).chmod(0o755)
        monkeypatch.setenv("OPENMODELICAHOME", str(tmp_path / "om"))
        monkeypatch.setattr("os.geteuid", lambda: user)

    return server


def wait_until(condition):
    while not condition():
        time.sleep(0.05)


def assert_nothing_is_left():
    def is_gone(pid):
        try:
            return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(lambda: all(map(is_gone, Path("om/bin/pids").read_text().split())))
    (entry,) = Path("cache é").iterdir()
    with filelock.FileLock(entry / "lock", timeout=0):
        assert not list(entry.glob("*.fmu"))


def test_other_users_go_through_ompython(export, server):
    server()
    assert export("Real x = 1;").read_text() == "the first half"
    options, build = Path("om/bin/calls").read_text().splitlines()[-2:]
    assert re.fullmatch(
        r'setCommandLineOptions\("--fmiFlags=s:cvode --preOptModules-=resolveLoops --numProcs=\d+"\)',
        options,
    )
    assert build == (
        'buildModelFMU(M, version="2.0", fmuType="me_cs", fileNamePrefix="plant", platforms={"static"})'
    )


def test_an_error_from_the_server_is_reported(export, server):
    server("error")
    with pytest.raises(coldloop.InputError, match="Error occurred building AST"):
        export("Real x = 1;")


@pytest.mark.parametrize(("when", "user"), [("start", 1000), ("build", 1000), ("start", 0)])
def test_an_omc_that_dies_is_noticed_without_the_time_out(export, server, monkeypatch, when, user):
    server("die", when, user)
    monkeypatch.setenv("COLDLOOP_OMC_TIMEOUT", "1e6")
    with pytest.raises(coldloop.InputError, match="last words"):
        export("Real x = 1;")
    assert_nothing_is_left()


@pytest.mark.parametrize(("when", "user"), [("build", 1000), ("start", 0)])
def test_an_omc_that_hangs_is_stopped(export, server, monkeypatch, when, user):
    server("hang", when, user)
    wait = subprocess.Popen.wait

    def wait_from_the_hang(process, timeout=None):
        """However long a busy machine takes to get there."""
        if timeout == 0.25:
            wait_until(lambda: process.poll() is not None or Path("om/bin/pids").exists())
        return wait(process, timeout)

    monkeypatch.setattr("subprocess.Popen.wait", wait_from_the_hang)
    monkeypatch.setenv("COLDLOOP_OMC_TIMEOUT", "0.25")
    with pytest.raises(coldloop.InputError, match=r"within 0\.25 s.*COLDLOOP_OMC_TIMEOUT"):
        export("Real x = 1;")
    assert_nothing_is_left()


@pytest.mark.parametrize("written", ["soon", "0", "nan"])
def test_a_time_out_that_is_no_time_is_refused(export, server, monkeypatch, written):
    server()
    monkeypatch.setenv("COLDLOOP_OMC_TIMEOUT", written)
    with pytest.raises(coldloop.InputError, match="positive number of seconds"):
        export("Real x = 1;")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_export_is_quiet_and_leaves_nothing(export, server, number):
    server("hang", "build")
    program = "import os, harness._cli; os.geteuid = lambda: 1000; harness._cli.main()"
    with subprocess.Popen(
        [sys.executable, "-c", program, "build", "--exporter", "openmodelica"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as build:
        wait_until(lambda: build.poll() is not None or Path("om/bin/pids").exists())
        os.killpg(build.pid, number)  # as a terminal sends Ctrl-C
        said = build.communicate()[1]
    assert build.returncode in (-number, 128 + number)
    assert "Traceback" not in said
    assert len(said.splitlines()) <= 1
    assert_nothing_is_left()
