"""Both exporters, and the cache."""

import subprocess
import sys
from pathlib import Path

import fmpy
import fmpy.validation
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import harness
from harness._export import _openmodelica
from harness._fmi.archive import read_description
from harness._fmi.fmu import Fmu, FmuFailure
from harness._fmi.variables import fmu_variables
from harness._plant.declarations import shipped_variables

needs_omc = pytest.mark.skipif(
    not _openmodelica.find_omc(), reason="OpenModelica's omc is not installed"
)
EXPORTERS = ["embedded", pytest.param("openmodelica", marks=needs_omc)]


@pytest.fixture
def export(write, monkeypatch, tmp_path):
    monkeypatch.setenv("COLDLOOP_CACHE", str(tmp_path / "cache é"))

    def export(body, exporter="embedded"):
        return harness.build(
            "M", source=write("my models/M.mo", f"model M\n{body}\nend M;\n"), exporter=exporter
        )

    return export


def outputs_after(fmu, seconds, values):
    with Fmu(fmu) as running:
        running.initialize(values, 1e-6)
        for second in range(seconds):
            running.step(second, 1)
        return (
            running.port([n for n, v in running.variables.items() if v.causality == "output"])
            .read()
            .copy()
        )


def test_the_fmu_is_valid():
    assert fmpy.validation.validate_fmu(str(harness.build(exporter="embedded"))) == []


@pytest.mark.parametrize("exporter", EXPORTERS)
def test_every_input_and_parameter_moves_an_output(exporter):
    fmu = harness.build(exporter=exporter)
    base = {"heat_demand": 0.2}
    before = outputs_after(fmu, 5, base)
    for name, variable in shipped_variables("ColdLoop.Plants.Booster").items():
        if variable.causality != "output" and not variable.structural:
            moved = (
                25e5  # below each side's pressure, so that it opens
                if "relief" in name
                else variable.start * 1.02 + 0.1 * (not variable.start)
            )
            valve_open = {"receiver_valve": 0.1} if name == "A_receiver_valve" else {}
            reference = outputs_after(fmu, 5, base | valve_open) if valve_open else before
            assert not np.allclose(
                outputs_after(fmu, 5, base | valve_open | {name: moved}), reference, rtol=1e-5
            ), name


@pytest.mark.parametrize("model", ["Booster", "EvaporatorUnit"])
def test_the_source_is_read_as_the_fmu_describes_it(model):
    name = f"ColdLoop.Plants.{model}"
    described = fmu_variables(read_description(harness.build(name, exporter="embedded")))
    top = {
        n.removesuffix("[1]"): v
        for n, v in described.items()
        if "." not in n and ("[" not in n or "[1]" in n)
    }
    read = {n: v for n, v in shipped_variables(name).items() if not v.structural}
    assert {n: (v.causality, v.unit.lstrip("Δ"), v.start) for n, v in read.items()} == {
        n: (v.causality, v.unit, v.start) for n, v in top.items()
    }


def test_co_simulation_matches_model_exchange_under_cvode():
    names = [
        n for n, v in shipped_variables("ColdLoop.Plants.Booster").items() if v.causality == "input"
    ]
    starts = [shipped_variables("ColdLoop.Plants.Booster")[name].start for name in names]
    inputs = np.array(
        [(t, *starts) for t in (0, 100, 100, 400)], [(n, float) for n in ("time", *names)]
    )
    inputs["fan"][2:], inputs["cooler_valve"][2:], inputs["receiver_valve"][2:] = 0.1, 0.45, 0.1
    co, exchange = (
        fmpy.simulate_fmu(
            str(harness.build(exporter="embedded")),
            fmi_type=kind,
            input=inputs,
            stop_time=400,
            output_interval=1,
            relative_tolerance=tolerance,
        )
        for kind, tolerance in (("CoSimulation", 1e-6), ("ModelExchange", 1e-9))
    )
    for name, error in (("p_gc", 500), ("p_rec", 100), ("T_gc_out", 0.005), ("sh_cooler", 0.005)):
        apart = np.abs(np.interp(co["time"], exchange["time"], exchange[name]) - co[name])
        assert apart[co["time"] != 100].max() < error  # the inputs have two values at their step


@needs_omc
def test_openmodelica_agrees_with_the_embedded_exporter():
    embedded, reference = (
        harness.run("gas-cooler-insulation", "ignorant", fmu=harness.build(exporter=name))
        for name in ("embedded", "openmodelica")
    )
    assert reference.attributes["exporter"] == "openmodelica"
    assert reference.kpis["cop"] == pytest.approx(embedded.kpis["cop"], rel=1e-3)
    assert reference["T_gc_out"] == pytest.approx(embedded["T_gc_out"], abs=0.1)


def test_functions_arrays_loops_and_initial_equations(export):
    fmu = export("""
      model Lag
        parameter Real T = 1;
        input Real u;
        Real y(start = 0, fixed = true);
      equation
        T*der(y) = u - y;
      end Lag;
      function power input Real x; input Integer n = 3; output Real y;
      algorithm y := 1; for k in 1:3 loop if k <= n then y := y*x; end if; end for; end power;
      parameter Real x0 = 2;
      parameter Real A[2, 2] = {{1, 2}, {3, -1}};
      Lag lags[6];
      Real x[6](each start = 0, each fixed = true);
      Real s(start = x0, fixed = true);
      Real z[2];
      Real w;
      output Real o[5] = {z[1], z[2], s, power(w), sum(x)};
    initial equation
      der(w) = 0;
    equation
      A*z = {5, 1};
      der(s) = -s;
      der(w) = 3 - w;
      for i in 1:6 loop
        lags[i].u = i;
        der(x[i]) = lags[i].y;
      end for;
    """)
    result = fmpy.simulate_fmu(
        str(fmu), stop_time=1, start_values={"x0": 4}, relative_tolerance=1e-8
    )[-1]
    assert list(result)[1:] == pytest.approx([1, 2, 4 / np.e, 27, 21 / np.e], rel=1e-6)


@pytest.mark.parametrize(
    ("body", "construct", "line"),
    [
        (
            "Real x(start=0);\nequation\nder(x) = 1;\nwhen x > 1 then\nreinit(x, 0);\nend when;",
            "`when`",
            5,
        ),
        ("Real x;\nequation\nx = if time > 1 then 1 else 0;", "the event that `>` triggers", 4),
        ("Real x;\nequation\nx = floor(time);", "floor", 4),
        ("Real x;\nequation\nx*x = 2 + time;", "nonlinear in `x`", 4),
        ("Real x;\nReal y;\nequation\nder(x) = y;\nx = time;", "index reduction", 6),
        ("Real x;\nalgorithm\nx := time;", "`algorithm`", 4),
        ("Real x;\nequation\nx = delay(time, 1.0);", "delay", 4),
        ("Integer n = 1;", "discrete variable `n`", 2),
        (
            "function f\ninput Real u;\noutput Real y;\nprotected\nReal w[2];\n"
            "algorithm\nw := {u, u};\ny := w[1];\nend f;\nReal x = f(time);",
            "array `w`",
            6,
        ),
        (
            "function f\ninput Real u;\noutput Real y;\nalgorithm\ny := u;\n"
            "while y > 1 loop y := y/2; end while;\nend f;\nReal x = f(time);",
            "`while`",
            7,
        ),
        ("Real x;\nequation\nx = nowhere;", "nowhere", 4),
        ("Real x;\nequation\nx = ;", "unexpected", 4),
    ],
)
def test_what_it_cannot_do_is_refused_by_name_and_place(export, body, construct, line):
    with pytest.raises(harness.InputError) as refusal:
        export(body)
    assert construct in str(refusal.value)
    assert f"M.mo:{line}" in str(refusal.value)


@pytest.mark.parametrize(
    ("equation", "reason"),
    [
        ("der(x) = x*x;", "at the state x"),
        ('der(x) = 1; assert(x < 1.5, "too big: 100%");', r"too big: 100% \(M.mo"),
    ],
)
def test_a_solver_failure_says_why(export, equation, reason):
    with pytest.raises(FmuFailure, match=reason):
        outputs_after(
            export(f"output Real x(start = 1, fixed = true);\nequation\n{equation}"), 3, {}
        )


_TERMS = st.recursive(
    st.sampled_from(["x0", "x1", "x2", "time", "0.7", "2"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("{}({})".format, st.sampled_from(["sin", "cos", "tanh", "abs"]), inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
        st.builds("({} / (1 + abs({})))".format, inner, inner),
    ),
    max_leaves=6,
)


@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(terms=st.lists(_TERMS, min_size=3, max_size=3), order=st.permutations(range(6)))
def test_random_models_agree_with_scipy(export, terms, order):
    """Each has an algebraic loop, implicit derivatives, and its equations in any order."""
    equations = [f"y{i} - 0.3*y{(i + 1) % 3} = sin({term});" for i, term in enumerate(terms)]
    equations += [f"0 = y{i} - x{i} - (2 + cos(x{i}))*der(x{i});" for i in range(3)]
    declared = "".join(
        f"output Real x{i}(start = {i - 0.5}, fixed = true); Real y{i};" for i in range(3)
    )
    fmu = export(f"{declared}\nequation\n" + "\n".join(equations[i] for i in order))

    def slopes(time, x):
        names = {"time": time, "sin": np.sin, "cos": np.cos, "tanh": np.tanh} | {
            f"x{i}": x[i] for i in range(3)
        }
        y = np.linalg.solve(
            np.eye(3) - 0.3 * np.roll(np.eye(3), 1, axis=1), np.sin([eval(t, names) for t in terms])
        )
        return (y - x) / (2 + np.cos(x))

    expected = solve_ivp(slopes, (0, 3), [-0.5, 0.5, 1.5], rtol=1e-9, atol=1e-10).y[:, -1]
    assert outputs_after(fmu, 3, {}) == pytest.approx(expected, abs=1e-3)


def test_a_damaged_cache_rebuilds_itself(export):
    fmu = export("output Real x = time;")
    whole = fmu.read_bytes()
    fmu.write_bytes(whole[:100])
    assert export("output Real x = time;").read_bytes() == whole


def test_two_builds_at_once_share_one_fmu(export):
    export("output Real x = 1;")
    Path("my models/M.mo").write_text("model M output Real x = 2*time; end M;")
    command = [
        sys.executable,
        "-m",
        "harness",
        "build",
        "--model",
        "M",
        "--source",
        "my models/M.mo",
    ]
    builds = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    (path,) = {build.communicate()[0].strip() for build in builds}
    assert outputs_after(Path(path), 2, {}) == [4]


def test_a_missing_compiler_is_named(export, monkeypatch):
    monkeypatch.setenv("CC", "no-such-cc")
    with pytest.raises(harness.InputError, match="no-such-cc"):
        export("output Real x = 1;")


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
    assert '"--fmiFlags=s:cvode"' in Path("export.mos").read_text()


@pytest.mark.parametrize(
    ("mock", "message"),
    [({"action": "echo Error: no cmake"}, "no cmake"), ({"version": "1.24.5"}, "1.25 or later")],
)
def test_omc_failures_are_reported(export, mock_omc, mock, message):
    mock_omc(**mock)
    with pytest.raises(harness.InputError, match=message):
        export("Real x = 1;", "openmodelica")


def test_other_users_go_through_ompython(export, mock_omc, monkeypatch):
    sent = []

    class Session:
        def __init__(self, omhome):
            pass

        def sendExpression(self, call):
            sent.append(call)
            if call.startswith("buildModelFMU"):
                Path(sent[0][4:-2], "plant.fmu").touch()

    mock_omc()
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    monkeypatch.setattr("OMPython.OMCSessionLocal", Session)
    export("Real x = 1;", "openmodelica")
    assert sent[-2:] == [
        'buildModelFMU(M, version="2.0", fmuType="me_cs", fileNamePrefix="plant", platforms={"static"})',
        "quit()",
    ]
