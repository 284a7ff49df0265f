"""FMUs from the real OpenModelica. Each export takes half a minute, so the tests share them."""

import contextlib
import math
import zipfile

import numpy as np
import pytest

import coldloop
from harness._fmu.export.openmodelica import find_omc
from harness._fmu.fmi.archive import binary_of, read_description
from harness._fmu.fmi.fmu import Fmu, FmuFailure

pytestmark = [
    pytest.mark.omc,
    pytest.mark.skipif(not find_omc(), reason="OpenModelica's omc is not installed"),
]

EVENTS = """model Events
  parameter Real charge = 1, last = 1e9, late = 1e9, pole = -1, horizon = 1e9;
  input Real u(start = 0);
  input Boolean button(start = false);
  output Real age(start = 0, fixed = true), saw(start = 0, fixed = true);
  output Real T(start = 20, fixed = true), pulse(start = 0, fixed = true);
  output Real d(start = 1, fixed = true), delayed(start = 0, fixed = true);
  output Real tiny(start = 1e-8, fixed = true, nominal = 1e-8);
  output Real square = saw^2 "which no derivative needs";
  output Integer ticks(start = 0, fixed = true), presses(start = 0, fixed = true);
  Boolean heating(start = true, fixed = true);
  Real sum(start = 0, fixed = true);
initial equation
  assert(charge > 0, "the tank starts empty");
equation
  der(age) = 1;
  when u > 0.5 then reinit(age, 0); end when;
  der(saw) = 1;
  when square > 0.5 then reinit(saw, 0); end when;
  heating = T < 19 or pre(heating) and T < 21;
  der(T) = if heating then 3 else -3;
  der(pulse) = if time > 3.4 and time < 3.55 then 1 else 0;
  der(d) = -delay(d, 1.2);
  der(delayed) = delay(u, 2.5);
  der(tiny) = -tiny;
  der(sum) = 1/(time - pole) + sqrt(horizon - time);
  when sample(0, 0.1) then ticks = pre(ticks) + 1; end when;
  when button then presses = pre(presses) + 1; end when;
  assert(time < last, "the time is up");
  assert(time < late, "it is getting late", AssertionLevel.warning);
end Events;"""


@pytest.fixture(scope="module")
def events(tmp_path_factory):
    source = tmp_path_factory.mktemp("my models") / "Events.mo"
    source.write_text(EVENTS)
    return coldloop.build("Events", source=source, exporter="openmodelica")


@contextlib.contextmanager
def started(file, **values):
    with Fmu(file) as fmu:
        fmu.initialize(values, 1e-6)
        yield fmu


@pytest.fixture(scope="module")
def signals(events):
    """At 1, 2, … 10 s. `u` rises at 5 s, and the button is pressed at 2 s and at 6 s."""
    with started(events) as fmu:
        names = [name for name, v in fmu.variables.items() if v.causality == "output"]
        rows = []
        for second in range(10):
            fmu.port(["u", "button"]).write([second >= 5, second % 4 >= 2])
            fmu.step(second, 1)
            rows.append(fmu.port(names).read().copy())
    return dict(zip(names, np.transpose(rows), strict=True))


def test_the_optimised_build_needs_no_fallback(events):
    with zipfile.ZipFile(events) as archive:
        binary = archive.read(binary_of(read_description(events)))
    assert b"fmi2GetReal\0" in binary and b"\0fmax\0" not in binary


def test_an_input_sets_off_its_event(signals):
    assert signals["age"] == pytest.approx([1, 2, 3, 4, 5] * 2)
    assert signals["presses"].tolist() == [0, 0, 1, 1, 1, 1, 2, 2, 2, 2]


def test_state_events_are_located_between_samples(signals):
    assert signals["saw"] == pytest.approx(np.arange(1, 11) % math.sqrt(0.5), abs=1e-5)
    assert signals["T"][:4] == pytest.approx([19, 20, 21, 20], abs=1e-4)
    assert signals["pulse"][-1] == pytest.approx(0.15, abs=1e-5)


def test_each_sample_has_its_ticks(signals):
    assert signals["ticks"].tolist() == list(range(11, 102, 10))


def test_delays_and_nominals(signals):
    # By the method of steps: the sum of (-1)^k (t - 1.2 (k - 1))^k / k! at t = 4.
    assert signals["d"][3] == pytest.approx(1 - 4 + 2.8**2 / 2 - 1.6**3 / 6 + 0.4**4 / 24, abs=2e-3)
    assert signals["delayed"][-1] == pytest.approx(2.5, abs=1e-3)
    assert signals["tiny"][2] / 1e-8 == pytest.approx(math.exp(-3), rel=1e-3)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"charge": 0}, r"the tank starts empty.*Events\.mo:14"),
        ({"pole": 0}, "division by zero"),
        ({"last": 2}, "the time is up"),
        ({"horizon": 2}, r"sqrt\(horizon - time\)"),
    ],
)
def test_a_failure_has_the_models_reason(events, capfd, values, reason):
    with pytest.raises(FmuFailure, match=reason), started(events, **values) as fmu:
        fmu.step(0, 3)
    assert capfd.readouterr().out == ""


def test_a_warning_is_kept(events):
    with started(events, late=1.5) as fmu:
        for second in range(3):
            fmu.step(second, 1)
        ((text, time),) = fmu.instance.warnings.items()
    assert "it is getting late" in text and time == 1


@pytest.mark.parametrize("scenario", ["gas-cooler-step", "store-day"])
def test_it_agrees_with_the_embedded_exporter_and_conserves_charge(scenario, monkeypatch):
    runs = {}
    for exporter in ("embedded", "openmodelica"):
        monkeypatch.setenv("COLDLOOP_EXPORTER", exporter)
        changes = {"duration": 10_000, "expect": []}
        runs[exporter] = coldloop.run(scenario, "ignorant", set=changes, out=f"{exporter}.h5")
    embedded, reference = runs.values()
    assert reference.attributes["exporter"] == "openmodelica"
    assert "warnings" not in reference.attributes
    assert reference.kpis["cop"] == pytest.approx(embedded.kpis["cop"], rel=1e-3)
    assert reference["T_gc_out"] == pytest.approx(embedded["T_gc_out"], abs=0.1)
    charge = reference["charge"] + reference["charge_vented"] + reference["charge_leaked"]
    assert charge == pytest.approx(charge[0], rel=1e-4)


def test_outputs_follow_the_states_when_linearizing(events):
    with started(events) as fmu:
        fmu.equations.enter_continuous_time()
        states = np.full(fmu.description.numberOfContinuousStates, 0.25)
        fmu.instance.call("setContinuousStates", np.ctypeslib.as_ctypes(states), len(states))
        fmu.equations.slopes(np.ctypeslib.as_ctypes(states), len(states))
        assert fmu.port(["square"]).read() == [0.0625]
