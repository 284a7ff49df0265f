"""Campaigns on a Dask cluster of this machine, whose scheduler cannot import coldloop."""

import contextlib
import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import distributed
import pytest

import coldloop

SAMPLE = """format = 1
scenario = "gas-cooler-step"
controllers = ["handling"]
samples = 5
[set]
duration = "600 s"
"faults.0.start" = "400 s"
ambient = { kind = "file", path = "weather.csv" }
[sample]
parameters.V_rec = { low = "110 L", high = "150 L" }
"faults.0.size" = { mean = "-5 K", deviation = "0.5 K" }
"""
OWN = """import json, pathlib
from controllers import Ignorant
from parts import tally
class Own(Ignorant):
    def step(self, time, measured):
        import late
        tally.calls += late.one * json.loads(pathlib.Path(__file__).with_name("k.json").read_text())
        assert tally.calls == time + 1
        return super().step(time, measured)
"""
NO_COLDLOOP = "import sys; sys.modules.update(harness=None, controllers=None, coldloop=None)"
SHORT = 'format = 1\nscenario = "warm-up"\nseeds = 30\nset.duration = 5\n'


@contextlib.contextmanager
def dask(program, folder, *arguments, first="pass"):
    start = f"{first}; from distributed.cli.dask_{program} import main; main()"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [sys.executable, "-c", start, *local, *arguments]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


class Cluster(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, file = folder, folder / "scheduler.json"
        arguments = "--port", "0", "--scheduler-file", file
        self.scheduler = self.enter_context(
            dask("scheduler", folder, *arguments, first=NO_COLDLOOP)
        )
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]

    def worker(self, first="pass"):
        arguments = self.address, "--no-nanny", "--nthreads", "1"
        return self.enter_context(dask("worker", self.folder, *arguments, first=first))


@pytest.fixture
def cluster(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "3s")  # to a killed worker
    with Cluster(tmp_path_factory.mktemp("elsewhere")) as cluster:
        yield cluster


def test_it_gives_the_local_results_with_a_worker_killed_midway(cluster, write):
    workers = [cluster.worker(), cluster.worker()]
    write("weather.csv", "time,temperature [degC]\n0,18\n9000,25\n")
    write("code/own.py", OWN)
    write("code/parts/__init__.py", "")
    write("code/parts/tally.py", "calls = 0")
    write("code/late.py", "one = 1")
    write("code/k.json", "1")
    file = write("c.toml", SAMPLE)
    local = coldloop.campaign(file, controllers=["code/own.py:Own"], out="local")
    with distributed.Client(cluster.address) as client:
        client.wait_for_workers(2, timeout=90)

    def progress(done, total):
        if done == 5:
            workers[0].kill()
            Path("code/k.json").unlink()  # the workers have their own copies

    remote = coldloop.campaign(
        file,
        controllers=["code/own.py:Own"],
        scheduler=cluster.address,
        out="remote",
        progress=progress,
    )
    assert workers[0].wait(5) < 0 and remote.failed == 0
    assert Path("remote/results.csv").read_text() == Path("local/results.csv").read_text()
    assert len(set(local.table["parameters.V_rec"])) == len(set(local.table["seed"])) == 5


@pytest.mark.parametrize(
    ("first", "problem"),
    [
        (NO_COLDLOOP, "cannot import coldloop"),
        (
            "import fmpy, platform; platform.machine = lambda: 'vax'",
            r"runs \w+ on vax, but the FMU",
        ),
        (
            "import importlib.metadata as m; v = m.version; m.version = lambda n: '0.0' if n == 'coldloop' else v(n)",
            r"has coldloop 0\.0 ",
        ),
    ],
    ids=["no coldloop", "platform", "version"],
)
def test_an_unfit_worker_is_named(cluster, heater, write, first, problem):
    cluster.worker(first)
    with pytest.raises(coldloop.InputError, match=rf"worker at tcp://127.0.0.1:\d+ {problem}"):
        coldloop.campaign(write("c.toml", SHORT), scheduler=cluster.address, out="out")
    assert not any(journal.read_text() for journal in Path("out").glob("runs.jsonl"))


def test_it_says_that_it_waits_and_that_the_scheduler_is_gone(cluster, heater, write):
    impatient = "from harness._execute.cluster import client; client.CONNECT_TIMEOUT = 5"
    program = f"{impatient}; import coldloop.__main__"
    command = [sys.executable, "-c", program, "campaign", write("c.toml", SHORT)]
    with subprocess.Popen(
        [*command, "--scheduler", cluster.address], stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            assert (
                f"Waiting for a first worker to join {cluster.address}" in process.stderr.readline()
            )
        finally:
            cluster.scheduler.kill()
        said = process.stderr.read()
    assert process.returncode == 3 and "is gone" in said and "Traceback" not in said


def test_a_controllers_fmu_and_its_map_go_along(cluster, write):
    cluster.worker()
    example = Path(__file__).parents[2] / "examples" / "fan_loop"
    Path(shutil.make_archive("fan", "zip", example)).rename("fan.fmu")
    write("fan.map.toml", 'format = 1\nsample_time = 2\nrest = "ignorant"')
    file = write("c.toml", 'format = 1\nscenario = "steady"\nseeds = 2\nset.duration = 60\n')
    coldloop.campaign(file, controllers=["fan.fmu"], out="local")
    remote = coldloop.campaign(file, controllers=["fan.fmu"], scheduler=cluster.address, out="far")
    assert remote.failed == 0
    assert Path("far/results.csv").read_text() == Path("local/results.csv").read_text()
