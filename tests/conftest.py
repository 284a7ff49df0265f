import compileall
import contextlib
import gc
import itertools
import os
import re
import shutil
import subprocess
import tempfile
import zipfile
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("COLDLOOP_EXPORTER", "embedded")

import fmpy
import hypothesis
import pytest

import coldloop
from controllers import SHIPPED
from harness._execute import local
from harness._execute.processes.pool import Slot
from harness._plan.job import Job
from tests.processes import Processes

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
MEMORY_DISK = Path("/dev/shm")

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


def has_room_in_memory():
    """The tests write about 2 GB, and load libraries from among it."""
    if not os.access(MEMORY_DISK, os.W_OK):
        return False
    may_run = not os.statvfs(MEMORY_DISK).f_flag & os.ST_NOEXEC
    return may_run and shutil.disk_usage(MEMORY_DISK).free > 6e9


def pytest_configure(config):
    # Syncing and deleting the tests' files is slow on a disk. `--basetemp` keeps them there.
    if not config.option.basetemp and has_room_in_memory():
        config.option.basetemp = tempfile.mkdtemp(prefix="coldloop-tests-", dir=MEMORY_DISK)
        config.add_cleanup(partial(shutil.rmtree, config.option.basetemp, ignore_errors=True))
    # Where Python keeps no bytecode, each process that a test starts would compile the sources anew.
    for package in ("coldloop", "controllers", "harness"):
        compileall.compile_dir(ROOT / package, quiet=2)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported stays to the end, so the garbage collector need never walk through it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def simulate(tmp_path_factory):
    """`coldloop.run` with dotted keys as a dict.

    Equal calls share one run, and runs that are equal until their first fault share that stretch,
    as a campaign's do. So a test that patches the product must call `coldloop.run` itself.
    """
    folder, numbers, done = tmp_path_factory.mktemp("runs"), itertools.count(), {}
    slot, carry_out = Slot(), local.carry_out

    def in_one_slot(job, _, progress):
        return carry_out(job, slot if job.beginning else None)

    def simulate(scenario, controller="handling", changes=None, **options):
        key = repr((scenario, controller, changes, options))
        if key not in done:
            out = folder / f"{next(numbers)}.h5"
            with pytest.MonkeyPatch.context() as patch:
                if controller in SHIPPED:
                    patch.setattr(Job, "is_portable", False)
                    patch.setattr(local, "carry_out", in_one_slot)
                done[key] = coldloop.run(scenario, controller, set=changes, out=out, **options)
        return done[key]

    yield simulate
    slot.close()
    shutil.rmtree(folder)


@pytest.fixture(scope="session")
def processes():
    with contextlib.closing(Processes()) as processes:
        yield processes


@pytest.fixture
def command(processes):
    """Runs `coldloop` with these arguments in a process of its own, as `subprocess.run` would."""
    return processes.command


@pytest.fixture
def write():
    def write(name, text):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")
        return Path(name)

    return write


@pytest.fixture
def tank():
    """The tank example in the working folder, with its FMU; returns the scenario."""
    shutil.copytree(ROOT / "examples" / "tank", ".", dirs_exist_ok=True)
    coldloop.build("Tank", source=ROOT / "examples/tank/Tank.mo", out="tank.fmu", force=True)
    return Path("level-reads-low.toml")


@pytest.fixture(scope="session")
def _heater_fmu(tmp_path_factory):
    folder = tmp_path_factory.mktemp("heater")
    library = folder / f"heater{fmpy.sharedLibraryExtension}"
    headers = Path(fmpy.__file__).parent / "c-code"
    source, rest = FIXTURES / "heater.c", folder / "rest.c"
    # FMPy wants every function of the standard, called or not.
    declared = re.findall(
        r"#define (fmi3\w+) +fmi3FullName", (headers / "fmi3Functions.h").read_text()
    )
    defined = re.findall(r"\bfmi3\w+", source.read_text())
    unused = [name for name in declared if name not in defined]
    rest.write_text(
        "void abort(void);\n" + "".join(f"void {name}(void) {{ abort(); }}\n" for name in unused)
    )
    flags = ["-shared", "-fPIC", f"-I{headers}"]
    subprocess.run(["cc", *flags, source, rest, "-o", library, "-lm"], check=True)
    with zipfile.ZipFile(folder / "heater.fmu", "w") as archive:
        archive.write(FIXTURES / "heater.xml", "modelDescription.xml")
        archive.write(library, f"binaries/{fmpy.platform_tuple}/{library.name}")
        for file in (source, rest):
            archive.write(file, f"sources/{file.name}")
        archive.writestr(
            "sources/buildDescription.xml",
            '<fmiBuildDescription fmiVersion="3.0"><BuildConfiguration modelIdentifier="heater">'
            '<SourceFileSet><SourceFile name="heater.c"/><SourceFile name="rest.c"/>'
            "</SourceFileSet></BuildConfiguration></fmiBuildDescription>",
        )
    return folder / "heater.fmu"


@pytest.fixture
def repack():
    """Rewrites an FMU: `replacements` in its description, less the members that begin `without`."""

    def repack(fmu, *replacements, without=()):
        with zipfile.ZipFile(fmu) as old:
            members = {n: old.read(n) for n in old.namelist() if not n.startswith(without)}
        text = members["modelDescription.xml"].decode()
        for pattern, new in replacements:
            text, count = re.subn(pattern, new, text, flags=re.DOTALL)
            assert count, pattern
        with zipfile.ZipFile(fmu, "w") as archive:
            for name, content in (members | {"modelDescription.xml": text}).items():
                archive.writestr(name, content)
        return fmu

    return repack


@pytest.fixture
def heater(_heater_fmu, write):
    """A scenario on an FMI 3.0 FMU that fails, crashes or hangs when its parameters say."""
    shutil.copy(_heater_fmu, ".")
    write(
        "heater.plant.toml",
        'format = 1\nfmu = "heater.fmu"\n[sensors]\nT = { noise = "0.1 K" }\n'
        "[actuators]\npower = { min = 0, max = 1 }\n",
    )
    return write("warm-up.toml", 'format = 1\nplant = "heater.plant.toml"\nduration = "3000 s"\n')


@pytest.fixture
def published():
    """A record that may not be redistributed, from ../shared/data."""

    def published(name):
        file = ROOT.parent / "shared" / "data" / name
        if not file.exists():
            pytest.skip(f"{name} carries no licence, and is not in ../shared/data")
        return file

    return published
