"""Both exporters, and the cache."""

import re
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

import coldloop
from harness._common.paths import MODELICA
from harness._fmu.export.embedded.aliases import alias_sets
from harness._fmu.export.embedded.flatten import flatten
from harness._fmu.export.files import files_to_load
from harness._fmu.export.openmodelica import find_omc
from harness._fmu.fmi.archive import read_description
from harness._fmu.fmi.fmu import Fmu, FmuFailure
from harness._fmu.fmi.variables import fmu_variables
from harness._read.plant.declarations import shipped_variables

needs_omc = pytest.mark.skipif(not find_omc(), reason="OpenModelica's omc is not installed")
EXPORTERS = ["embedded", pytest.param("openmodelica", marks=[pytest.mark.omc, needs_omc])]


@pytest.fixture
def export(write, monkeypatch, tmp_path):
    monkeypatch.setenv("COLDLOOP_CACHE", str(tmp_path / "cache é"))

    def export(body, exporter="embedded"):
        return coldloop.build(
            "M", source=write("my models/M.mo", f"model M\n{body}\nend M;\n"), exporter=exporter
        )

    return export


def outputs_after(fmu, seconds, values):
    with Fmu(fmu) as running:
        running.initialize(values, 1e-6)
        for second in range(seconds):
            running.step(second, 1)
        outputs = [n for n, v in running.variables.items() if v.causality == "output"]
        return running.port(sorted(outputs)).read().copy()


def test_the_fmu_is_valid():
    assert fmpy.validation.validate_fmu(str(coldloop.build(exporter="embedded"))) == []


@pytest.mark.parametrize("exporter", EXPORTERS)
def test_every_input_and_parameter_moves_an_output(exporter):
    fmu = coldloop.build(exporter=exporter)
    base = {"heat_demand": 0.2}
    before = outputs_after(fmu, 5, base)
    at_rest = dict.fromkeys(
        ["fan", "hp_valve", "mt_compressor", "lt_compressor", "it_compressor"], 0
    )
    acts_only_with = {"A_receiver_valve": {"receiver_valve": 0.1}, "UA_standstill": at_rest}
    for name, variable in shipped_variables("ColdLoop.Plants.Booster").items():
        if variable.causality != "output" and not variable.structural:
            moved = (
                25e5  # below each side's pressure, so that it opens
                if "relief" in name
                else variable.start * 1.02 + 0.1 * (not variable.start)
            )
            state = acts_only_with.get(name, {})
            reference = outputs_after(fmu, 5, base | state) if state else before
            assert not np.allclose(
                outputs_after(fmu, 5, base | state | {name: moved}), reference, rtol=1e-5
            ), name


@pytest.mark.parametrize("model", ["Booster", "EvaporatorUnit", "Store"])
def test_the_source_is_read_as_the_fmu_describes_it(model):
    name = f"ColdLoop.Plants.{model}"
    described = fmu_variables(read_description(coldloop.build(name, exporter="embedded")))
    derived = "rack", "lowSide", "sizeFactor", "energy_held"
    top = {n: v for n, v in described.items() if "." not in n and n not in derived}
    assert {
        n: ("calculatedParameter", "1", None) if v.structural else (v.causality, v.unit, v.start)
        for n, v in shipped_variables(name).items()
    } == {n: (v.causality, v.unit, v.start) for n, v in top.items()}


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
            str(coldloop.build(exporter="embedded")),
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


_SYSTEMS = st.tuples(st.lists(_TERMS, min_size=3, max_size=3), st.permutations(range(6)))


def random_model(number, terms, order):
    """It has an algebraic loop, implicit derivatives, and its equations in any order."""
    equations = [f"y{i} - 0.3*y{(i + 1) % 3} = sin({term});" for i, term in enumerate(terms)]
    equations += [f"0 = y{i} - x{i} - (2 + cos(x{i}))*der(x{i});" for i in range(3)]
    declared = "".join(f"Real x{i}(start = {i - 0.5}, fixed = true), y{i};" for i in range(3))
    body = "\n".join(equations[i] for i in order)
    return (
        f"model S{number} {declared}\nequation\n{body}\nend S{number};\nS{number} s{number};\n"
        + "".join(f"output Real x{number}_{i} = s{number}.x{i};\n" for i in range(3))
    )


def solved_by_scipy(terms):
    def slopes(time, x):
        names = {"time": time, "sin": np.sin, "cos": np.cos, "tanh": np.tanh}
        names |= {f"x{i}": x[i] for i in range(3)}
        loop = np.eye(3) - 0.3 * np.roll(np.eye(3), 1, axis=1)
        y = np.linalg.solve(loop, np.sin([eval(term, names) for term in terms]))
        return (y - x) / (2 + np.cos(x))

    return solve_ivp(slopes, (0, 3), [-0.5, 0.5, 1.5], rtol=1e-9, atol=1e-10).y[:, -1]


@settings(max_examples=3, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(systems=st.lists(_SYSTEMS, min_size=6, max_size=6))
def test_random_models_agree_with_scipy(export, systems):
    """Six share each export, which is what takes the time."""
    fmu = export("".join(random_model(number, *system) for number, system in enumerate(systems)))
    expected = np.concatenate([solved_by_scipy(terms) for terms, _ in systems])
    assert outputs_after(fmu, 3, {}) == pytest.approx(expected, abs=1e-3)


def test_a_damaged_cache_rebuilds_itself(export):
    fmu = export("output Real x = time;")
    whole = fmu.read_bytes()
    fmu.write_bytes(whole[:100])
    assert export("output Real x = time;").read_bytes() == whole


def test_two_builds_at_once_share_one_fmu(export, write):
    write("my models/M.mo", "model M output Real x = 2*time; end M;")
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
    builds = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    (path,) = {build.communicate()[0].strip() for build in builds}
    assert outputs_after(Path(path), 2, {}) == [4]


def test_a_missing_compiler_is_named(export, monkeypatch):
    monkeypatch.setenv("CC", "no-such-cc")
    with pytest.raises(coldloop.InputError, match="no-such-cc"):
        export("output Real x = 1;")


SHIPPED_MODELS = [
    *(f"ColdLoop.Plants.{file.stem}" for file in sorted((MODELICA / "Plants").glob("[A-Z]*.mo"))),
    "ColdLoop.Validation.Properties",
]


def alias_conflicts(name, source=None):
    """What OpenModelica warns of: aliases with more than one start, or with different nominals."""
    model = flatten(files_to_load(name, source), name)
    conflicts = []
    for members in alias_sets(model):
        variables = [model.variables[member] for member in members]
        starts = {v.name: v.start for v in variables if v.has_start}
        nominals = {v.name: v.limits["nominal"] for v in variables if "nominal" in v.limits}
        conflicts += [starts] * (len(starts) > 1) + [nominals] * (len({*nominals.values()}) > 1)
    return conflicts


@pytest.mark.parametrize("name", SHIPPED_MODELS)
def test_no_shipped_aliases_conflict(name):
    assert alias_conflicts(name) == []


def test_conflicting_aliases_are_found(write):
    text = "model M Real a(start = 1, nominal = 2) = time, b = -a, c(start = 1, nominal = 3) = b;"
    assert alias_conflicts("M", write("M.mo", f"{text} end M;")) == [
        {"a": 1, "c": 1},
        {"a": 2, "c": 3},
    ]


def test_an_own_model_extends_the_booster_and_needs_none_of_its_short_cuts(write):
    source = write(
        "Mine.mo",
        """model Mine
          extends ColdLoop.Plants.Booster(suctionRelief.capacity = 0.3);
          ColdLoop.Components.Fans spare(V_flow_max = 2, W_max = 100);
          output Modelica.Units.SI.VolumeFlowRate spare_flow = spare.V_flow;
        equation
          connect(fan, spare.speed);
        end Mine;""",
    )
    values = {"heat_demand": 0.2, "fan": 0.5, "scale": 1.0}
    mine = coldloop.build("Mine", source=source, structure={"n_cells": 10}, exporter="embedded")
    shipped = outputs_after(coldloop.build(exporter="embedded"), 200, values)
    assert outputs_after(mine, 200, values) == pytest.approx([*shipped, 1], rel=1e-8)


def test_the_cache_follows_each_file_that_the_model_reads(export, write):
    def value():
        return outputs_after(export("output Real y = Part.k + Lib.Deep.k;"), 1, {})

    write("my models/Broken.mo", "model Broken Real ; end Broken;")
    write("my models/Part copy.mo", "package Part constant Real k = 9; end Part;")
    write("my models/Part.mo", "package Part constant Real k = Other.k; end Part;")
    write("my models/parts.mo", "package Other constant Real k = 1; end Other;")
    write("my models/Lib/package.mo", "package Lib end Lib;")
    write("my models/Lib/Deep.mo", "within Lib; package Deep constant Real k = 10; end Deep;")
    assert value() == [11]
    write("my models/parts.mo", "package Other constant Real k = 2; end Other;")
    assert value() == [12]
    write("my models/Lib/Deep.mo", "within Lib; package Deep constant Real k = 20; end Deep;")
    assert value() == [22]
    write("my models/Broken.mo", "model Broken end Broken;")
    assert value() == [22]
    assert len(list(Path("cache é").iterdir())) == 3


def test_the_cache_follows_the_compiler(export, write, monkeypatch):
    compiler = write("my-cc", '#!/bin/sh\nexec cc "$@"\n').resolve()
    compiler.chmod(0o755)
    monkeypatch.setenv("CC", f"{compiler} -g")
    entries = {export("output Real x = 1;").parent}
    monkeypatch.setattr("harness._fmu.export.build._export", lambda *_: write("empty.fmu", ""))
    for command in (compiler, "cc"):
        monkeypatch.setenv("CC", str(command))
        entries.add(export("output Real x = 1;").parent)
    monkeypatch.setenv("CC", str(compiler))
    compiler.write_text(compiler.read_text() + "# newer")
    assert len({*entries, export("output Real x = 1;").parent}) == 4


def test_a_member_of_a_package_is_read_with_its_package(write):
    write("Lib/package.mo", "package Lib constant Real k = 3; end Lib;")
    write("Lib/Sub/package.mo", "within Lib; package Sub end Sub;")
    file = write("Lib/Sub/M.mo", "within Lib.Sub; model M output Real y = Lib.k; end M;")
    assert outputs_after(coldloop.build("Lib.Sub.M", source=file), 1, {}) == [3]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_a_file_from_windows_reads_like_a_clean_one(encoding):
    text = 'model M // 5 °C\r\n  output Real y = 2 "in °C";\r\nend M;\r\n'
    Path("M.mo").write_bytes(text.encode(encoding))
    described = fmu_variables(read_description(coldloop.build("M", source="M.mo")))
    assert described["y"].description == "in °C"


@pytest.mark.parametrize(
    "package", sorted(MODELICA.rglob("package.mo")), ids=lambda f: f.parent.name
)
def test_package_order_lists_every_class(package):
    classes = {entry.stem for entry in package.parent.iterdir()} - {"package"}
    assert sorted(package.with_name("package.order").read_text().split()) == sorted(classes)


@pytest.mark.parametrize("plant", ["Booster", "Store", "EvaporatorUnit"])
def test_every_component_and_pipe_is_in_the_diagram(plant):
    text = (MODELICA / "Plants" / f"{plant}.mo").read_text("utf-8")
    components = re.findall(r"(?m)^  Components\.[^;]*", text)
    pipes = re.findall(r"connect\([^;]*\.(?:inlet|outlet)[^;]*", text)
    assert components and all("Placement(" in each for each in components)
    assert pipes and all("Line(" in each for each in pipes)
