"""The embedded FMU against the tables of FMI 2.0.5, sections 3.2.3 and 4.2.4."""

import contextlib
import ctypes

import fmpy
import pytest
from fmpy import fmi2
from fmpy.fmi1 import FMICallException
from fmpy.logging import addLoggerProxy

import coldloop

OK, WARNING, DISCARD, ERROR = range(4)
MODEL = """model M
  parameter Real k = 2;
  parameter Real twice = 2*k;
  input Real u(start = 1);
  Real x;
  Real inside = x + u;
  output Real y = k*x;
initial equation
  x = twice;
equation
  der(x) = u;
end M;
"""
ONE = (ctypes.c_double * 1)()


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("states")
    (folder / "M.mo").write_text(MODEL)
    fmu = coldloop.build("M", source=folder / "M.mo", exporter="embedded")
    return fmpy.extract(fmu, folder / "fmu"), fmpy.read_model_description(fmu)


@pytest.fixture
def instance(unpacked):
    """Makes an instance in one of the standard's states, with its messages in `log`."""
    folder, description = unpacked
    made = []

    def instance(kind, state):
        fmu = (fmi2.FMU2Slave if kind == "CS" else fmi2.FMU2Model)(
            guid=description.guid, unzipDirectory=folder, modelIdentifier="plant"
        )
        fmu.log = []
        fmu.ref = {v.name: [v.valueReference] for v in description.modelVariables}
        callbacks = fmi2.fmi2CallbackFunctions()
        fmu.logger = callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(
            lambda _, name, status, category, text: fmu.log.append(text.decode())
        )
        addLoggerProxy(ctypes.byref(callbacks))
        fmu.instantiate(callbacks=callbacks)
        made.append(fmu)
        fmu.setupExperiment(startTime=0, stopTime=10)
        if state != "instantiated":
            fmu.enterInitializationMode()
        if state not in ("instantiated", "initializing"):
            fmu.exitInitializationMode()
            if kind == "ME":
                fmu.newDiscreteStates()
        if state == "continuous":
            fmu.enterContinuousTimeMode()
        if state == "terminated":
            fmu.terminate()
        if state == "error":
            assert status_of(lambda: fmu.getReal([999])) == ERROR
        return fmu

    yield instance
    for fmu in made:
        fmu.freeInstance()
    addLoggerProxy(ctypes.byref(fmi2.defaultCallbacks))


def status_of(call):
    try:
        call()
    except FMICallException as failure:
        return failure.status
    return OK


def call_raw(name, *arguments):
    def call(fmu):
        function = fmu.dll[name]
        if status := function(ctypes.c_void_p(fmu.component), *arguments):
            raise FMICallException(name, status)

    return call


STATES = {
    "CS": ["instantiated", "initializing", "stepping", "terminated", "error"],
    "ME": ["instantiated", "initializing", "event", "continuous", "terminated", "error"],
}
SIZE, ZERO, STEP = ctypes.c_size_t(1), ctypes.c_double(0), ctypes.c_double(1)
ROOM = ctypes.create_string_buffer(64)
# A call, and an x for each of the states above that allows it.
TABLE = {
    "SetDebugLogging": (lambda f: f.setDebugLogging(True, ["logStatusError"]), "xxxxx", "xxxxxx"),
    "SetupExperiment": (lambda f: f.setupExperiment(), "x----", "x-----"),
    "EnterInitializationMode": (lambda f: f.enterInitializationMode(), "x----", "x-----"),
    "ExitInitializationMode": (lambda f: f.exitInitializationMode(), "-x---", "-x----"),
    "Terminate": (lambda f: f.terminate(), "--x--", "--xx--"),
    "Reset": (lambda f: f.reset(), "xxxxx", "xxxxxx"),
    "GetFMUstate": (lambda f: f.freeFMUState(f.getFMUState()), "xxxxx", "xxxxxx"),
    "GetReal output": (lambda f: f.getReal(f.ref["y"]), "-xxxx", "-xxxxx"),
    "GetReal calculated": (lambda f: f.getReal(f.ref["twice"]), "-xxxx", "-xxxxx"),
    "GetReal parameter": (lambda f: f.getReal(f.ref["k"]), "--xxx", "--xxxx"),
    "GetReal input": (lambda f: f.getReal(f.ref["u"]), "--xxx", "--xxxx"),
    "GetReal local": (lambda f: f.getReal(f.ref["inside"]), "--xxx", "--xxxx"),
    "GetInteger of a Real": (lambda f: f.getInteger(f.ref["y"]), "-----", "------"),
    "GetString": (lambda f: f.getString([0]), "-----", "------"),
    "SetReal parameter": (lambda f: f.setReal(f.ref["k"], [1]), "xx---", "xx----"),
    "SetReal input": (lambda f: f.setReal(f.ref["u"], [1]), "-xx--", "-xxx--"),
    "SetReal state": (lambda f: f.setReal(f.ref["x"], [1]), "-----", "---x--"),
    "SetReal calculated": (lambda f: f.setReal(f.ref["twice"], [1]), "-----", "------"),
    "SetReal output": (lambda f: f.setReal(f.ref["y"], [1]), "-----", "------"),
    "SetReal unknown": (lambda f: f.setReal([999], [1]), "-----", "------"),
    "SetBoolean of none": (lambda f: f.setBoolean([], []), "xxx--", "xxx---"),
    "DoStep": (call_raw("fmi2DoStep", ZERO, STEP, 1), "--x--", "------"),
    "CancelStep": (call_raw("fmi2CancelStep"), "-----", "------"),
    "GetBooleanStatus": (call_raw("fmi2GetBooleanStatus", 3, ROOM), "--xx-", "------"),
    "GetRealStatus": (call_raw("fmi2GetRealStatus", 2, ROOM), "--xx-", "------"),
    "EnterEventMode": (call_raw("fmi2EnterEventMode"), "-----", "--xx--"),
    "NewDiscreteStates": (call_raw("fmi2NewDiscreteStates", ROOM), "-----", "--x---"),
    "EnterContinuousTimeMode": (call_raw("fmi2EnterContinuousTimeMode"), "-----", "--x---"),
    "CompletedIntegratorStep": (
        call_raw("fmi2CompletedIntegratorStep", 1, ROOM, ROOM),
        "-----",
        "---x--",
    ),
    "SetTime": (call_raw("fmi2SetTime", STEP), "-----", "---x--"),
    "SetContinuousStates": (call_raw("fmi2SetContinuousStates", ONE, SIZE), "-----", "---x--"),
    "GetContinuousStates": (call_raw("fmi2GetContinuousStates", ONE, SIZE), "-----", "-xxxxx"),
    "GetDerivatives": (call_raw("fmi2GetDerivatives", ONE, SIZE), "-----", "-xxxxx"),
    "GetNominalsOfContinuousStates": (
        call_raw("fmi2GetNominalsOfContinuousStates", ONE, SIZE),
        "-----",
        "xxxxxx",
    ),
}


@pytest.mark.parametrize("name", TABLE)
def test_each_call_is_allowed_in_the_standards_states_alone(instance, name):
    call, *rows = TABLE[name]
    for (kind, states), row in zip(STATES.items(), rows, strict=True):
        for state, mark in zip(states, row, strict=True):
            fmu = instance(kind, state)
            status = status_of(lambda fmu=fmu: call(fmu))
            assert status == (OK if mark == "x" else ERROR), (kind, state)
            if mark != "x":
                assert "fmi2" + name.split()[0] in fmu.log[-1]
                assert status_of(fmu.terminate) == ERROR
                assert "after an error" in fmu.log[-1]


@pytest.mark.parametrize(
    ("time", "step", "reason"),
    [
        (0, 1, "point is 0, but the time is 1"),
        (1.001, 1, "point is 1.001, but the time is 1"),
        (1, 0, "not a positive number"),
        (1, float("nan"), "not a positive number"),
        (1, 9.5, "after the stop time"),
    ],
)
def test_a_step_has_to_go_on_from_the_last(instance, time, step, reason):
    fmu = instance("CS", "stepping")
    fmu.doStep(0, 1)
    assert status_of(lambda: fmu.doStep(time, step)) == ERROR
    assert reason in fmu.log[-1]


def test_times_that_differ_by_rounding_are_the_same(instance):
    fmu = instance("CS", "stepping")
    for k in range(100):
        fmu.doStep(k * 0.1, 0.1)
    assert fmu.getReal(fmu.ref["y"]) == pytest.approx([2 * (4 + 10)])


def test_nothing_is_read_between_setting_an_input_and_the_step(instance):
    fmu = instance("CS", "stepping")
    fmu.setReal(fmu.ref["u"], [3])
    assert status_of(lambda: fmu.getReal(fmu.ref["y"])) == ERROR
    assert "fmi2DoStep has to come first" in fmu.log[-1]


def test_a_mode_is_entered_only_after_its_preparation(instance):
    fmu = instance("ME", "continuous")
    fmu.enterEventMode()
    assert status_of(fmu.enterContinuousTimeMode) == ERROR
    fmu.reset()
    assert status_of(fmu.enterInitializationMode) == ERROR
    assert [text.split()[1] for text in fmu.log] == ["fmi2NewDiscreteStates", "fmi2SetupExperiment"]


def test_a_serialized_state_goes_on_in_another_instance(instance):
    one, other = instance("CS", "stepping"), instance("CS", "stepping")
    one.doStep(0, 1)
    serialized = one.serializeFMUstate(one.getFMUState())
    other.setFMUState(other.deSerializeFMUstate(serialized))
    for fmu in (one, other):
        fmu.doStep(1, 1)
    assert other.getReal(other.ref["y"]) == one.getReal(one.ref["y"])
    assert status_of(lambda: other.deSerializeFMUstate(b"?" + serialized[1:])) == ERROR
    assert status_of(lambda: one.deSerializeFMUstate(serialized[:-1])) == ERROR


def test_a_saved_state_leads_out_of_an_error(instance):
    fmu = instance("CS", "stepping")
    saved = fmu.getFMUState()
    with contextlib.suppress(FMICallException):
        fmu.doStep(5, 1)
    fmu.setFMUState(saved)
    fmu.freeFMUState(saved)
    fmu.doStep(0, 1)
    assert fmu.getReal(fmu.ref["y"]) == pytest.approx([10])
