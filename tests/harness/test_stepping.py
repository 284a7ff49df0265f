"""Stepping an FMU: the solvers of Model Exchange, fixed steps, and the FMU's messages."""

import contextlib
import math
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import coldloop
from harness._fmu.fmi import runge_kutta
from harness._fmu.fmi.cvode import Cvode
from harness._fmu.fmi.fmu import Fmu, FmuFailure, prepare
from harness._fmu.fmi.instance import Instance
from harness._fmu.fmi.printout import split_problems

NO_SOLVER = (r"<CoSimulation[^>]*/>|<CoSimulation.*?</CoSimulation>", "")
NO_INDICATOR = ("<EventIndicator[^>]*/>", "")
LAG = """model Lag
  parameter Real rate = 1, growth = 0;
  input Real u(start = 0);
  output Real x(start = 1, fixed = true), tiny(start = 1e-8, fixed = true);
equation
  der(x) = rate*(u - x) + growth*x*x;
  der(tiny) = -tiny;
  assert(x > -0.5, "x is too low");
end Lag;"""


@pytest.fixture(scope="module")
def _lag(tmp_path_factory):
    source = tmp_path_factory.mktemp("lag") / "Lag.mo"
    source.write_text(LAG)
    return coldloop.build("Lag", source=source, exporter="embedded")


@pytest.fixture
def lag(_lag, repack):
    """Model Exchange of FMI 2.0 without events. It refuses any call that the standard forbids."""
    return repack(shutil.copy(_lag, "lag.fmu"), NO_SOLVER)


@pytest.fixture(params=["runge-kutta", "cvode"])
def solver(request, monkeypatch):
    if request.param == "cvode":
        monkeypatch.setattr(runge_kutta, "library", lambda: None)


@pytest.fixture
def cvode_starts(monkeypatch):
    starts, advance = [], Cvode.advance

    def counted(self, time, until):
        starts.append(time)
        return advance(self, time, until)

    monkeypatch.setattr(Cvode, "advance", counted)
    return starts


@contextlib.contextmanager
def started(file, **values):
    with Fmu(Path(file)) as fmu:
        fmu.initialize(values, 1e-6)
        yield fmu


def value(fmu, name):
    return fmu.port([name]).read()[0]


def follow(fmu, inputs, first=0):
    outputs = []
    for second, u in enumerate(inputs, first):
        fmu.port(["u"]).write([u])
        fmu.step(second, 1)
        outputs.append(value(fmu, "x"))
    return outputs


def test_a_model_that_is_not_stiff_never_needs_cvode(lag, cvode_starts):
    with started(lag) as fmu:
        outputs = follow(fmu, [0, 2])
    assert outputs == pytest.approx([1 / math.e, 2 + (1 / math.e - 2) / math.e], abs=2e-6)
    assert cvode_starts == []


def test_a_model_goes_to_cvode_while_it_is_stiff(lag, cvode_starts):
    inputs = [0, 3] * 5
    with started(lag, rate=1e7) as fmu:
        assert follow(fmu, inputs) == pytest.approx(inputs, abs=1e-5)
    assert len(cvode_starts) == 10


def test_the_explicit_solver_is_tried_again(lag, cvode_starts):
    with started(lag) as fmu:
        fmu.step(0, 1000)
        follow(fmu, [0] * 110, first=1000)
    assert 1 < len(cvode_starts) <= 100


def test_without_a_compiler_cvode_does_the_work(lag, cvode_starts, monkeypatch):
    monkeypatch.setenv("COLDLOOP_CACHE", "cache")
    monkeypatch.setenv("CC", "no-such-cc")
    monkeypatch.setattr(runge_kutta, "library", runge_kutta.library.__wrapped__)
    with started(lag) as fmu:
        assert follow(fmu, [0]) == pytest.approx([1 / math.e], abs=1e-5)
    assert cvode_starts == [0]


def test_a_nominal_comes_from_the_xml_where_the_fmu_gives_none(lag, repack, solver):
    repack(lag, ('(name="tiny".*?<Real)', r'\1 nominal="1e-8"'))
    with started(lag, rate=0) as fmu:
        fmu.step(0, 5)
        assert value(fmu, "tiny") / 1e-8 == pytest.approx(math.exp(-5), rel=2e-3)


@pytest.mark.parametrize(
    ("values", "reason"), [({"u": -9}, "x is too low"), ({"growth": 9}, "CVODE gave up")]
)
def test_a_failure_has_its_reason(lag, solver, values, reason):
    with started(lag, **values) as fmu, pytest.raises(FmuFailure, match=reason):
        fmu.step(0, 1)


def test_a_restored_state_repeats_every_digit(lag, solver):
    with started(lag, rate=5) as fmu:
        for second in range(2):  # in Event Mode, and then in Continuous-Time Mode
            state = fmu.save()
            first = follow(fmu, [2, 0, 1], second)
            fmu.restore(state)
            assert follow(fmu, [2, 0, 1], second) == first
            fmu.restore(state)
            follow(fmu, [1], second)


def test_each_solver_step_is_completed_and_may_ask_for_an_event(heater, repack, solver):
    with started(repack("heater.fmu", NO_SOLVER, NO_INDICATOR), notice_at=25) as fmu:
        fmu.step(0, 500)
        assert 100 * math.log(4 / 3) < value(fmu, "noticed") < 100


@pytest.mark.parametrize("early", [1e-3, 1e-15, 0, -1e-9])
def test_a_time_event_near_a_steps_end_belongs_to_that_step(heater, repack, solver, early):
    with started(repack("heater.fmu", NO_SOLVER, NO_INDICATOR), defrost_at=1 - early) as fmu:
        fmu.step(0, 1)
        assert value(fmu, "defrosting") == 1
        fmu.step(1, 1)
        assert value(fmu, "T") == pytest.approx(293.15 + 20 * (1 - math.exp(-0.02)), abs=1e-4)


@pytest.mark.parametrize(
    "stated",
    [
        ("<ModelVariables>", '<DefaultExperiment stepSize="0.25"/><ModelVariables>'),
        ("<CoSimulation ", '<CoSimulation fixedInternalStepSize="0.25" '),
    ],
)
def test_a_fixed_step_is_kept_to(heater, repack, stated):
    file = Path(repack("heater.fmu", stated))
    with started(file, warn_at=1.1) as fmu:
        fmu.step(0, 2)
        assert fmu.instance.warnings == {"it smells of dust": 1.25}
        with pytest.raises(FmuFailure, match=r"only take steps of 0\.25 s"):
            fmu.step(2, 0.1)
    with pytest.raises(
        coldloop.InputError, match=r"Set step, which is 0\.6 s, to a whole multiple"
    ):
        prepare(file, 0.6)


def test_an_internal_step_that_does_not_fit_is_warned_of(heater, repack):
    stated = (
        '<CoSimulation canHandleVariableCommunicationStepSize="true" fixedInternalStepSize="2" '
    )
    file = Path(repack("heater.fmu", ("<CoSimulation ", stated)))
    assert prepare(file, 4) == []
    assert "works in steps of 2 s" in prepare(file, 3)[0]


@pytest.mark.parametrize("name", ["boost", "stage", "mode"])
def test_nan_is_refused_by_every_type_that_cannot_hold_it(heater, name):
    with started("heater.fmu") as fmu:
        before = value(fmu, name)
        with pytest.raises(FmuFailure, match=f"'{name}' cannot take the value NaN"):
            fmu.port(["power", name]).write([0, np.nan])
        assert value(fmu, name) == before


@pytest.mark.parametrize(
    ("categories", "is_traced"),
    [("", True), ("logStatusError logAll", True), ("logStatusError logCalls", False)],
)
def test_logging_is_on_and_a_trace_is_off_where_it_has_a_category(
    heater, repack, monkeypatch, categories, is_traced
):
    if categories:
        listed = re.sub(r"(\w+)", r'<Category name="\1"/>', categories)
        repack("heater.fmu", ("(?=<ModelVariables>)", f"<LogCategories>{listed}</LogCategories>"))
    texts, receive = [], Instance.receive
    monkeypatch.setattr(Instance, "receive", lambda *a: (texts.append(a[2]), receive(*a)))
    with started("heater.fmu", fail_at=0) as fmu, pytest.raises(FmuFailure, match="fuse"):
        fmu.step(0, 1)
    assert (b"at work" in texts) == is_traced


def test_openmodelicas_printed_problems_are_told_from_other_text():
    printed = (
        "LOG_ASSERT        | warning | [C:/a b/M.mo:29:3-29:62:writable]\n"
        "|                 | |       | too warm\n"
        "hello\n"
        "LOG_STDOUT        | info    | loading\n"
        "LOG_ASSERT        | debug   | division by zero\n"
    )
    assert split_problems(printed) == (
        [(True, "too warm (M.mo:29)"), (False, "division by zero")],
        "hello\nLOG_STDOUT        | info    | loading\n",
    )
