"""FMUs as other tools make them. The heater aborts at any call that FMI 3.0 forbids."""

import ctypes
import os
import subprocess
import types
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest

import coldloop
from controllers import SHIPPED
from harness._fmu.fmi.base_units import scale_of
from harness._fmu.fmi.fmu import Fmu, prepare

PI = SHIPPED["pi"]
NO_SOLVER = (r"<CoSimulation[^>]*/>|<CoSimulation.*?</CoSimulation>", "")


@pytest.fixture(params=["co-simulation", "cvode", "runge-kutta"])
def stepped(request, heater, repack):
    if request.param != "co-simulation":
        repack("heater.fmu", NO_SOLVER)
    if request.param == "runge-kutta":
        repack("heater.fmu", ("<EventIndicator[^>]*/>", ""))
    return heater


def describe(text):
    Path("heater.plant.toml").write_text(f'format = 1\nfmu = "heater.fmu"\n{text}')


def parameters(duration=100, **values):
    return {"duration": duration} | {f"parameters.{name}": v for name, v in values.items()}


def commanding(**commands):
    return type("Fixed", (), {"step": lambda self, time, measured: commands})


def test_a_run_terminates_and_frees_the_instance(stepped):
    result = coldloop.run(stepped, PI, set=parameters(gain=60, farewell="end.txt"))
    assert result["T"][-1] == pytest.approx(293.15 + 30 * (1 - np.exp(-1)), abs=2e-3)
    assert Path("end.txt").read_text() == "terminated, freed"


@pytest.mark.parametrize(("mishap", "end"), [("fail_at", "freed"), ("fatal_at", None)])
def test_after_an_error_only_what_is_allowed_is_called(stepped, mishap, end):
    with pytest.raises(coldloop.SimulationError, match="the FMU failed: the fuse has blown"):
        coldloop.run(stepped, PI, set=parameters(farewell="end.txt", **{mishap: 50}))
    assert (Path("end.txt").read_text() if Path("end.txt").exists() else None) == end


def test_a_request_to_stop_fails_the_run_unless_the_run_is_over(stepped):
    with pytest.raises(
        coldloop.SimulationError, match=r"t = 40\.5 s the FMU asked to stop"
    ) as error:
        coldloop.run(stepped, PI, set=parameters(stop_at=40.5, farewell="end.txt"))
    assert coldloop.Result(error.value.file).time[-1] == 40
    assert Path("end.txt").read_text() == "terminated, freed"
    assert coldloop.run(stepped, PI, set=parameters(stop_at=100)).time[-1] == 100


def test_a_warning_is_passed_on_once_and_stored(heater):
    with pytest.warns(UserWarning, match="the FMU warned at t = 30 s: it smells of dust") as caught:
        result = coldloop.run(heater, set=parameters(warn_at=30))
    assert len(caught) == 1
    assert result.attributes["warnings"] == "at t = 30 s: it smells of dust"


def test_every_type_is_a_sensor_an_actuator_and_an_output(stepped):
    describe(
        "[sensors]\nhot = {}\nstate = {}\nT_single = {}\n"
        '[actuators]\nboost = {}\nstage = {}\nmode = {}\nsecond = { variable = "zones[2]" }\n'
    )
    controller = commanding(boost=True, stage=1.6, mode=2, second=np.array([0.25]))
    result = coldloop.run(stepped, controller, set=parameters(weights=[0, 2, 0.25], fins=2))
    # 0.5 of power, 2 stages, 2 × 0.25 from the second zone, and 0.25 × 2 from the third's start
    expected = 293.15 + 40 * 2 * 3.5 * (1 - np.exp(-1))
    assert result["measured/T_single"][-1] == pytest.approx(expected, abs=0.01)
    assert result["measured/state"][[0, -1]].tolist() == [1, 2]
    assert result["measured/hot"][[0, -1]].tolist() == [0, 1]
    assert result["grid"][-1].tolist() == [0, 0.25, 2, 2]


def test_model_exchange_meets_its_events_between_samples(heater, repack):
    repack("heater.fmu", NO_SOLVER)
    changes = parameters(trip_at="30 degC", defrost_at=12.5) | {"step": 10, "tolerance": 1e-9}
    result = coldloop.run(heater, PI, set=changes)
    assert result["defrosting"].tolist() == [0, 0] + [1] * 9
    tripped = 100 * np.log(2)
    assert result["T"][-1] == pytest.approx(293.15 + 10 * np.exp(tripped / 100 - 1), abs=1e-5)


def test_model_exchange_of_fmi_2_agrees_with_co_simulation(tank, repack):
    changes = {"duration": 300, "faults": [], "expect": []}
    own = coldloop.run(tank, PI, set=changes)
    solved = coldloop.run(tank, PI, set=changes, fmu=repack("tank.fmu", NO_SOLVER))
    assert solved["level"] == pytest.approx(own["level"], rel=1e-4)


def test_a_linear_model_in_si_units(heater):
    model = coldloop.linearize(heater, set={"duration": 10})
    assert np.ravel(model.full[:3]) == pytest.approx([-0.01, 0.4, 1])


def test_openmodelicas_co_simulation_is_avoided_or_warned_of(heater, repack):
    repack("heater.fmu", ("modelName=", 'generationTool="OpenModelica Compiler" modelName='))
    assert coldloop.run(heater, PI, set=parameters(defrost_at=1))["defrosting"][-1] == 1
    assert prepare(Path("heater.fmu"), 1, 10**6) == []
    repack("heater.fmu", ("<ModelExchange[^>]*/>", ""))
    euler, events, hang = prepare(Path("heater.fmu"), 1, 10**6)
    assert "one Euler step" in euler and "has events" in events and "hangs" in hang
    repack("heater.fmu", ("Compiler", "Compiler v1.27.0"))
    assert prepare(Path("heater.fmu"), 1, 10**6) == [euler, events]
    with pytest.warns(UserWarning) as caught:
        coldloop.run(heater, PI, set=parameters())
    assert "one Euler step for each sample" in str(caught[0].message)


def test_sources_are_compiled_for_a_run_and_not_for_a_check(heater, repack, monkeypatch):
    monkeypatch.setenv("COLDLOOP_CACHE", "cache")
    repack("heater.fmu", without="binaries")
    coldloop.check(heater)
    assert not Path("cache").exists()
    result = coldloop.run(heater, PI, set=parameters())
    assert result["T"][-1] == pytest.approx(293.15 + 20 * (1 - np.exp(-1)))
    with pytest.raises(coldloop.InputError, match=r"its sources do not compile: .*Error"):
        coldloop.run(heater, fmu=repack("heater.fmu", without="sources/rest.c"))


def test_arrays_that_start_anywhere_and_have_gaps(write, repack):
    write("A.mo", "model A\n  output Real x[3] = {10, 20, 30};\nend A;\n")
    coldloop.build("A", source="A.mo", out="a.fmu")
    repack("a.fmu", (r"x\[1\]", "x[0]"), (r"x\[2\]", "x[10]"))
    write("p.toml", 'format = 1\nfmu = "a.fmu"\n[sensors]\nx = { variable = "x[0]" }\n')
    result = coldloop.run(write("s.toml", 'format = 1\nplant = "p.toml"\nduration = 1\n'), PI)
    assert result["measured/x"][-1] == 10
    assert result["true/fmu.x"][-1].tolist() == [10, 30, 20]
    assert result.to_pandas()["true/fmu.x[10]"].iloc[-1] == 20


@pytest.mark.parametrize(
    ("name", "base", "expected"),
    [
        ("Celsius", {"K": 1, "offset": 273.15}, ("K", 1, 273.15)),
        ("C", {"K": 1, "offset": 273.15}, ("K", 1, 273.15)),
        ("degC", {"K": 1}, ("K", 1, 273.15)),
        ("Kelvin", {"K": 1}, ("K", 1, 0)),
        ("rev/min", {"s": -1, "rad": 1, "factor": 0.10472}, ("rad/s", 0.10472, 0)),
        ("bar", {"kg": 1, "m": -1, "s": -2, "factor": 1e5}, ("Pa", 1e5, 0)),
        ("t", {"kg": 1, "factor": 907.0}, ("kg", 907, 0)),
        ("m3ph", {"m": 3, "s": -1, "factor": 1 / 3600}, ("m3/s", 1 / 3600, 0)),
        ("N.m", {"kg": 1, "m": 2, "s": -2}, ("N.m", 1, 0)),
        ("pct", {"factor": 0.01}, ("1", 0.01, 0)),
        ("%", {}, ("1", 0.01, 0)),
        ("kJ/kg", None, ("J/kg", 1000, 0)),
        ("crates", None, ("crates", 1, 0)),
    ],
)
def test_units_by_their_definition(name, base, expected):
    assert scale_of(name, base and types.SimpleNamespace(**base)) == expected


def test_a_unit_or_a_difference_that_the_description_states(heater, repack):
    repack("heater.fmu", (' unit="degC"', ""), ('"T_single"', '"T_single" relativeQuantity="true"'))
    describe(
        'ambient = "power"\n[sensors]\nT = { unit = "degF" }\nT_single = {}\n'
        'power = { unit = "degC" }\n'
    )
    ambient = {"ambient": {"kind": "constant", "temperature": "1 degC"}}
    result = coldloop.run(heater, PI, set=parameters() | ambient)
    own = 20 + 40 * (1 - np.exp(-1))
    assert result["T"][-1] == pytest.approx(273.15 + (own - 32) / 1.8)
    assert result["T_single"][-1] == pytest.approx(own)


@pytest.mark.parametrize(
    ("description", "changes", "words"),
    [
        ("[sensors]\ngrid = {}", {}, r"is an array. Name one element.*grid\[1,1\]"),
        ("[sensors]\nfarewell = {}", {}, "is a String, not a number"),
        ('[sensors]\nT = { unit = "degF" }', {}, "sensors.T.unit: the FMU states another unit"),
        ("[actuators]\npower = {}\n[loads]\npower = {}", {}, "driven twice"),
        ('controllers = ["os:system"]', {}, "a file never runs code"),
        ("", parameters(weights=[1, 2]), "needs a list of 3 values"),
        ("", parameters(fins=5), "must be at most 4"),
    ],
)
def test_what_does_not_fit_is_refused(heater, description, changes, words):
    describe(description)
    with pytest.raises(coldloop.InputError, match=words):
        coldloop.check(heater, set=changes)


@pytest.mark.skipif(os.name != "posix", reason="the keys are those of POSIX threads")
def test_more_instances_than_a_process_has_thread_keys(heater):
    """The heater is given OpenModelica's leak of one key for each instance."""
    with zipfile.ZipFile("heater.fmu") as archive:
        archive.extractall("leaky")
    source = Path("leaky/sources/heater.c")
    source.write_text(
        "#include <pthread.h>\npthread_key_t mmc_thread_data_key;\n"
        + source.read_text().replace(
            "REQUIRE(!instances++);", "if (pthread_key_create(&mmc_thread_data_key, 0)) return 0;"
        )
    )
    (library,) = Path("leaky/binaries").glob("*/heater.*")
    flags = ["-shared", "-fPIC", "-pthread", f"-I{Path(fmpy.__file__).parent / 'c-code'}"]
    subprocess.run(["cc", *flags, *source.parent.glob("*.c"), "-o", library, "-lm"], check=True)
    with zipfile.ZipFile("leaky.fmu", "w") as archive:
        for file in (library, Path("leaky/modelDescription.xml")):
            archive.write(file, file.relative_to("leaky"))
    libc, taken = ctypes.CDLL(None), []
    while not libc.pthread_key_create(ctypes.byref(key := ctypes.c_ulong()), None):
        taken.append(key)
    try:
        for _ in range(10):
            libc.pthread_key_delete(taken.pop())
        for _ in range(30):
            with Fmu(Path("leaky.fmu")) as fmu:
                assert fmu.instance.handle
    finally:
        for key in taken:
            libc.pthread_key_delete(key)
