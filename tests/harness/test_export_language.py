"""The embedded exporter gives Modelica's meaning, or refuses.

Expected values are worked out from the Modelica specification. Cases share models, since each
model costs a compilation.
"""

import math

import fmpy
import fmpy.validation
import numpy as np
import pytest
from fmpy import fmi2
from fmpy.fmi1 import FMICallException
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import coldloop
from harness._fmu.export import embedded
from harness._fmu.export.embedded import binaries
from harness._fmu.export.embedded.units import base_unit
from harness._fmu.fmi.archive import read_description
from harness._fmu.fmi.fmu import Fmu, FmuFailure
from harness._fmu.fmi.instance import FmuStop


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    """Most of a small model's export is the C compiler's optimisation, so that is left out."""

    def export(body, is_optimised=False):
        source = tmp_path_factory.mktemp("model") / "M.mo"
        source.write_text(f"model M\n{body}\nend M;\n")
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(binaries, "_FLAGS", binaries._FLAGS + ["-O0"] * (not is_optimised))
            return embedded.export([source], "M", source.parent)

    return export


def run(fmu, seconds=1, model_exchange=False, **values):
    """The outputs at the end, by name, and the warnings."""
    with Fmu(fmu, model_exchange=model_exchange) as running:
        running.initialize(values, 1e-8)
        for second in range(seconds):
            running.step(second, 1)
        names = [name for name, v in running.variables.items() if v.causality == "output"]
        outputs = dict(zip(names, running.port(names).read().tolist(), strict=True))
        return outputs, [str(warning) for warning in running.instance.warnings]


def described(fmu):
    assert fmpy.validation.validate_fmu(str(fmu)) == []
    return {variable.name: variable for variable in read_description(fmu).modelVariables}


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


DECLARATIONS = """
  type Size = enumeration(small, large);
  record Pair Real a; Real b = 7; end Pair;
  record Plain Real a; Real b; end Plain;
  model Cell parameter Real k; Real x = k*time; end Cell;
  package P constant Real t[2, 3] = {{1, 2, 3}, {4, 5, 6}}; end P;
  function weigh input Real a; input Real b = 2*a; input Real c = 3; output Real y;
  algorithm y := 100*a + 10*b + c; end weigh;
  function pair input Real u; output Pair r; algorithm r.a := u; end pair;
  function plain input Real u; output Plain r; algorithm r := Plain(b = u, a = 2*u); end plain;
  function apart input Plain r; output Real y; algorithm y := r.a - r.b; end apart;
  function strides input Real u; output Real y = u;
  algorithm for i in 1:4:8 loop for j in 3:-2:0 loop y := y + i*j; end for; end for; end strides;
  function factorial input Integer n; output Integer y;
  algorithm y := if n < 2 then 1 else n*factorial(n - 1); end factorial;
  function grade input Real u; input Size size; output Real y;
  algorithm
    if u > 2 then y := 3; elseif u > 0 and size == Size.large then y := 2; else y := 1; end if;
  end grade;
  function seven output Real y; algorithm y := 7; end seven;
  parameter Integer i = 2 "A namesake of the indices";
  parameter Size chosen = Size.large;
  Real u = time "1 in the end, and not known at export";
  Real a[6] = {10, 20, 30, 40, 50, 60}*u;
  Real m[2, 3] = [1, 2, 3; 4, 5, 6]*u;
  Real grid[2, 3] = {10*r + c*u for c in 1:3, r in 1:2};
  Real none[0];
  Cell cells[5](k = {1, 2, 3, 4, 5});
  Pair p = pair(u);
  Plain q, copy;
  Real x[5](each start = 0, each fixed = true), z[5](each start = 0, each fixed = true);
  Real state, alias(start = 5), branch, 'a b' = 1, a_b = 2;
"""
EQUATIONS = """
  q = plain(u);
  copy = q;
  for i in 1:5 loop der(x[i]) = cells[6 - i].k; end for;
  for i in 1:4:8 loop der(z[i]) = i; end for;
  for i in 4:-1:2 loop der(z[i]) = -i; end for;
  der(state) = 0;
  alias = -state;
  if noEvent(u > 2) then branch = 1; elseif noEvent(u > 0.5) then 2*branch = 4; else branch = 3; end if;
"""
VALUES = {
    "sum(1:4:8)": 6,
    "sum(0.4:1:2.4)": 4.2,
    "sum(0.5:2.4)": 2,
    "sum(5:-2:0)": 9,
    "sum(3:2)": 0,
    "sum(a[1:3:6])": 50,
    "a[end] + a[end - 1]": 110,
    "a[{2, 1}]*{1, 10}": 120,
    "sum(m[:, 2]) + 10*sum(m[2, :])": 157,
    "m[2, 1] + 10*size(m, 2)": 34,
    "(m*{1, 0, -1})*{1, 10}": -22,
    "({1, -1}*m)*{1, 10, 100}": -333,
    "sum({{1, 2}, {0, 1}}*m)": 51,
    "sum([a[1:2], a[3:4]]*{1, 0})": 30,
    "sum(a[1:2] .* a[3:4]) + sum(a[1:2] ./ 10) + sum(a[1:2] .^ 2) + sum(1 .- a[1:2])": 1575,
    "sum(-a/10 + a - a)": -21,
    "grid[1, 3] + 100*grid[2, 1]": 2113,
    "sum(fill(u, 2, 3)) + sum(ones(2)) + sum(zeros(3))": 8,
    "sum(none) + product(none)": 1,
    "product(a[1:2])": 200,
    "min(a) + max(m)": 16,
    "sum(cells[i].x*i for i in 1:3)": 14,
    "sum(i*j*u for i in 1:2, j in 1:3)": 18,
    "max(a[k] for k in 1:2:6)": 50,
    "sum(cells.x)": 15,
    "x*{10000, 1000, 100, 10, 1}": 54321,
    "z*{1, 10, 100, 1000, 10000}": 45681,
    "state": -5,
    "branch": 2,
    "'a b' + 10*a_b": 21,
    "-(2*u)^2 + 2^(-u) + (-2*u)^3": -11.5,
    "u/2 + 1/2 - 3 - u": -3,
    "noEvent(div(-7*u, 2))": -3,
    "noEvent(mod(-7*u, 2) + 10*mod(7*u, -2))": -9,
    "noEvent(rem(-7*u, 2))": -1,
    "noEvent(rem(u, 0.1))": 0,
    "noEvent(floor(49*u/49) + div(49*u, 49) + mod(49*u, 49))": 2,
    "noEvent(integer(-1.5*u) + 10*floor(-1.5*u) + 100*ceil(-1.5*u))": -122,
    "abs(-3*u) + 10*sign(-u) + 100*sign(u - 1)": -7,
    "atan2(u, -u)": 0.75 * math.pi,
    "log10(999*u + 1) + log(exp(2*u)) + sqrt(16*u)": 9,
    **{
        f"{name}(0.5*u)": getattr(math, name)(0.5)
        for name in ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
    },
    "noEvent(if u >= 1 and not u > 1 and (u < 0 or u <= 1) then 1 else 0)": 1,
    "noEvent(if u < 0 then sqrt(-1) + 1/(u - u) else 4)": 4,
    "smooth(0, if u > 0.5 then u - 0.5 else 0)": 0.5,
    "homotopy(u, 5)": 1,
    "homotopy(simplified = 5, actual = u)": 1,
    "homotopy(u, simplified = homotopy(simplified = 2, actual = 3))": 1,
    "weigh(u) + weigh(c = 1, a = 2*u)": 364,
    "sum(weigh({u, 2*u}, 0, 0))": 300,
    "p.a + 10*p.b": 71,
    "apart(copy) + 10*apart(Plain(b = 1, a = 5))": 41,
    "strides(u)": 25,
    "factorial(4)*u": 24,
    "grade(u, chosen) + 10*grade(u, Size.small) + 100*grade(3*u, chosen)": 312,
    "seven()*u": 7,
    "Integer(chosen) + (if i <> 2 then 10 else 0)": 2,
    "P.t[noEvent(integer(u) + 1), noEvent(2 - integer(u))]": 4,
    "Modelica.Constants.pi*u": math.pi,
    "Modelica.Constants.R + Modelica.Constants.T_zero": 8.314462618 - 273.15,
    "1e8*Modelica.Constants.sigma + Modelica.Constants.g_n": 5.670374419 + 9.80665,
}


@pytest.fixture(scope="module")
def values(export):
    outputs = "".join(f"output Real y{n} = {text};\n" for n, text in enumerate(VALUES))
    results, _ = run(export(f"{DECLARATIONS}{outputs}equation{EQUATIONS}", is_optimised=True))
    return {text: results[f"y{n}"] for n, text in enumerate(VALUES)}


@pytest.mark.parametrize("text", VALUES)
def test_an_expression_has_its_value(values, text):
    assert values[text] == pytest.approx(VALUES[text], rel=1e-9, abs=1e-12)


UNDEFINED = {
    "max(0, sqrt(-u))": "sqrt",
    "max(0, sqrt(-1))": "sqrt",
    "min(1, log(u - 1))": "log",
    "min(1, log10(-u))": "log10",
    "if asin(2*u) > 0 then 1 else 0": "asin",
    "sign(acos(-2*u))": "acos",
    "min(1, 1/(u - 1))": "division by zero",
    "0/0": "division by zero",
    "max(0, (-u)^0.5)": "power",
    "min(1, (u - 1)^(-1))": "power",
    "max(0, exp(1000*u) - exp(1001*u))": "not a number",
    "P.t[integer(u), integer(u) + 3]": "outside 1:3",
    "P.t[integer(u) + 1, integer(u) - 1]": "outside 1:3",
    "max(0, P.t[integer(u) + 2, 1])": "outside 1:2",
    "guarded(-u)": "negative: 100%",
    "guarded(-1)": "negative: 100%",
    "P.undefined": "sqrt",
    "max(0, sometimes(-u))": "without a value",
}


@pytest.fixture(scope="module")
def undefined(export):
    """Each case on a line of its own, from the second."""
    cases = "".join(f"if k == {n} then {text} else\n" for n, text in enumerate(UNDEFINED))
    return export(f"""output Real y = noEvent({cases} 0);
      input Integer k; input Real u(start = 1);
      package P constant Real t[2, 3] = {{{{1, 2, 3}}, {{4, 5, 6}}}};
        constant Real undefined = max(0, sqrt(-1)); end P;
      function sometimes input Real u; output Real y;
      algorithm if u > 0 then y := 1; end if; end sometimes;
      function guarded input Real u; output Real y;
      algorithm assert(u > 0, "negative: 100%"); y := u; end guarded;""")


@pytest.mark.parametrize("text", UNDEFINED)
def test_an_operation_without_a_value_is_an_error(undefined, text):
    with pytest.raises(FmuFailure, match=rf"{UNDEFINED[text]}.*\(M\.mo:\d+\)"):
        run(undefined, k=list(UNDEFINED).index(text))


FUNCTION = "function f input Real u; output Real y;"
REFUSED = [
    (
        "Real x(start=0);\nequation\nder(x) = 1;\nwhen x > 1 then\nreinit(x, 0);\nend when;",
        "`when`",
        5,
    ),
    ("Real x;\nequation\nx = if time > 1 then 1 else 0;", "the event that `>` triggers", 4),
    ("Real x = smooth(0, if time > 1 then time - 1 else 0);", "the event that `>` triggers", 2),
    ("Real x;\nequation\nx = floor(time);", "floor", 4),
    ("input Real u;\nBoolean b = u > 1;", "the event that `>` triggers", 3),
    ("Real x;\nequation\nx*x = 2 + time;", "nonlinear in `x`", 4),
    ("Real x;\nReal y;\nequation\nder(x) = y;\nx = time;", "index reduction", 6),
    ("Real x;\nalgorithm\nx := time;", "`algorithm`", 4),
    ("Real x;\nequation\nx = delay(time, 1.0);", "delay", 4),
    ("discrete input Real n;", "discrete variable `n`", 2),
    ('String s = "a";', "String variable `s`", 2),
    ("Real x = if initial() then 1 else 2;", "`initial()`", 2),
    ("Real x[3] = linspace(0, 1, 3);", "`linspace()`", 2),
    ("parameter Real p(fixed = false);\ninitial equation p = 1;", "`fixed = false`", 2),
    (
        f"{FUNCTION}\nprotected\nReal w[2];\nalgorithm w := {{u, u}}; y := w[1]; end f;\nReal x = f(time);",
        "array `w`",
        4,
    ),
    (
        f"{FUNCTION} algorithm y := u;\nwhile y > 1 loop y := y/2; end while; end f;\nReal x = f(time);",
        "`while`",
        3,
    ),
    (
        f"{FUNCTION} algorithm y := u; end f; parameter Real p = 1;\ninput Real v(start = f(p));",
        "start of `v`",
        3,
    ),
    (f'{FUNCTION} external "C"; end f;\nReal x = f(time);', "`external` function f", 2),
    (
        'Real x = 1; equation\nif time > 1 then when true then terminate(""); end when; end if;',
        "`when` inside `if`",
        3,
    ),
    ("Real x = time; Real y; equation der(y) = 1; initial equation\ny = der(x);", "not a state", 3),
    (
        "expandable connector Bus end Bus; Bus bus; Real x = 1;\nequation connect(x, bus.x);",
        "`bus.x`, which its expandable connector does not declare",
        3,
    ),
    ("operator record C Real re; end C; C a(re = 1);\nC b = a + a;", "`+` of a record", 3),
    ("Real x = Modelica.Math.sin(time);", "Standard Library", 2),
    ("Real x = 1;\nModelica.Blocks.Sources.Step step;", "`Modelica.Blocks.Sources.Step`", 3),
    ("import Modelica.Units.SI;\nSI.Kerma x = 1;", "`SI.Kerma`", 3),
]
INVALID = [
    ("Real x;\nequation\nx = nowhere;", "nowhere", 4),
    ("Real x;\nequation\nx = ;", "unexpected", 4),
    ("Real x = (1));", "unexpected", 2),
    ("Real x = atan2(x = 1, y = 2);", "no named arguments", 2),
    ("constant Real c;\nReal x = c;", "`c` has no value", 2),
    ("parameter Real p = time;", "parameters alone", 2),
    ("Real a[3] = {1, 2, 3};\nReal x = sum(a[i - 1] for i in 1:2);", "index 0", 3),
    ("model A Real x = 1; end A;\nA a(z = 2);", "no member `z`", 3),
    ('Real x = 1;\nModelica.Units.SI.Temperature T(unit = "degC") = 1;', "`unit` is final", 3),
    ("parameter Real p = 1; model A\nReal x = p; end A; A a;", "is no constant", 3),
    ("package P\nparameter Real p = 1; end P; Real x = 1;", "has to be a constant", 3),
    ("record R Real x; equation x = 1; end R; R r;", "has no equations", 2),
    (
        "function f end f; model A extends f; Real x = 1; end A;\nA a;",
        "cannot extend a function",
        3,
    ),
    ("connector C Real p, q; flow Real f; end C;\nC c;", "as many flows as potentials", 3),
    ("connector C Real p; stream Real h; end C;\nC c;", "exactly one flow", 3),
    ("inner Integer g = 1; model A outer Real g; end A; A a;", "of another type", 2),
    (
        "model A Real x = 1; end A; model B end B; model H replaceable A a; end H;\nH h(redeclare B a);",
        "lacks `x`",
        3,
    ),
    (
        "connector O = output Real; model S O y = 1; end S; S a, b;\nequation connect(a.y, b.y);",
        "both drive one signal",
        3,
    ),
    ("Real x(strat = 1) = 1;", "no member `strat`", 2),
    ("package P constant Real k = 1; end P;\npackage Q = P(j = 2); Real x = Q.k;", "member `j`", 3),
    ("model A final parameter Real k = 1; end A;\nA a(k = 2);", "`k` is final", 3),
    ("model A Real x; end A;\nA a(x = 1, x = 2);", "`x` is modified twice", 3),
    ("Real x = 1;\nReal x = 1;", "`x` is declared twice", 3),
    ("model A Real x = 1; end A; model B\nReal x = 2; end B; extends A; extends B;", "twice", 3),
    ("partial model A Real x = 1; end A;\nA a;", "partial", 3),
    ("inner Real g = 1; model A\nouter Real g; end A; A a(g = 2);", "only its `inner`", 3),
    ("model A Real x; end A;\nA a[2](x = {1, 2, 3});", "[2] and [3] do not match", 3),
    ("model A Real x = 1; end A; A a if false;\nReal y = a.x;", "its condition is false", 3),
    (
        "connector A Real p; end A; connector B Real q; end B; A a; B b;\nequation connect(a, b);",
        "the same members",
        3,
    ),
    (
        "connector A Real p; end A; connector B Integer p; end B; A a; B b;\nequation connect(a, b);",
        "not of the same kind",
        3,
    ),
]


@pytest.mark.parametrize(("body", "construct", "line"), REFUSED + INVALID)
def test_what_it_cannot_do_is_refused_by_name_and_place(export, body, construct, line):
    with pytest.raises(coldloop.InputError) as refusal:
        export(body)
    assert construct in str(refusal.value)
    assert f"M.mo:{line}" in str(refusal.value)
    assert "OpenModelica" in str(refusal.value) or (body, construct, line) in INVALID


@pytest.mark.parametrize(
    "body",
    [
        "model A A a; end A; A a;",
        "constant Real a = b, b = a; Real x = a;",
        "Real x = 1" + "+time" * 3000 + ";",
    ],
    ids=["component", "constant", "sum"],
)
def test_endless_nesting_is_an_error(export, body):
    with pytest.raises(coldloop.InputError, match="nested too deeply"):
        export(body)


@pytest.mark.parametrize(
    ("body", "is_advised"),
    [
        ("Real y = if time > 5 and time < 5.1 then 1 else 0;", False),
        ("Real t = time - 5; Real y = if t > 0 then 1 else 0;", False),
        ("Real y = mod(time, 60);", False),
        ("input Real u; Real y = if u > 0 then u else 0;", True),
    ],
)
def test_noevent_is_not_advised_for_time(export, body, is_advised):
    with pytest.raises(coldloop.InputError) as refusal:
        export(body)
    assert ("noEvent" in str(refusal.value)) == is_advised


@pytest.fixture(scope="module")
def checked(export):
    return export("""input Integer k;
      parameter Real p = 1;
      final parameter Real twice = 2*p;
      parameter Real open(start = 3);
      Integer whole = if k == 7 then 1.5 else 1;
      function require input Boolean holds; algorithm assert(holds, "required"); end require;
      Real low(min = 0) = if k == 6 then 1.5 - x else 1;
      output Real x(start = 0, fixed = true);
    initial equation
      assert(x < 0.5, "only at the start");
      assert(twice < 10, "p is too large");
    equation
      der(x) = 1;
      assert(k <> 1 or x < 1.5, "x is " + String(x, significantDigits = 2), AssertionLevel.warning);
      assert(message = "a pulse", condition = k <> 2 or time < 1.4 or time > 1.401);
      if k == 3 then
        for i in 2:3 loop
          if x < 1.2 then elseif x > i - 0.5 then assert(false, "round " + String(i)); end if;
        end for;
      elseif k == 4 and x > 1.25 then
        terminate("full");
      end if;
      when k == 5 and x > 1.75 then terminate("risen"); end when;
      when x > -1 then terminate("true from the start, so never an event"); end when;
      require(k <> 8);
      if initial() then assert(k <> 9 and x < 0.5, "initially"); end if;
    """)


@pytest.mark.parametrize("model_exchange", [False, True])
@pytest.mark.parametrize(("k", "said"), [(0, []), (1, ["x is "]), (6, ["low is beyond its min"])])
def test_a_warning_is_logged_once_and_the_run_goes_on(checked, model_exchange, k, said):
    outputs, warnings = run(checked, 4, model_exchange, k=k, open=1)
    assert outputs["x"] == pytest.approx(4)
    assert len(warnings) == len(said)
    assert all(part in warning for part, warning in zip(said, warnings, strict=True))


def test_a_parameter_without_a_value_is_warned_of(checked):
    (warning,) = run(checked)[1]
    assert "open has no value, and is taken as 3" in warning


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"p": 6}, r"p is too large \(M.mo:12\)"),
        ({"k": 2}, "a pulse"),
        ({"k": 3}, "round 2"),
        ({"k": 7}, "the Integer whole is 1.5"),
        ({"k": 8}, "required"),
        ({"k": 9}, "initially"),
    ],
)
def test_a_failed_assertion_ends_the_run(checked, values, said):
    with pytest.raises(FmuFailure, match=said):
        run(checked, 4, **values)


@pytest.mark.parametrize(("k", "end"), [(4, 1.25), (5, 1.75)])
def test_terminate_reaches_the_importer(checked, k, end):
    with Fmu(checked) as running:
        running.initialize({"k": k}, 1e-8)
        model = running.instance.model
        with pytest.raises(FMICallException) as stopped:
            model.doStep(0, 3)
        assert stopped.value.status == fmi2.fmi2Discard
        assert model.getBooleanStatus(fmi2.fmi2Terminated)
        assert model.getRealStatus(fmi2.fmi2LastSuccessfulTime) == pytest.approx(end)
    with pytest.raises(FmuStop):
        run(checked, 3, model_exchange=True, k=k)


@pytest.fixture(scope="module")
def interface(export):
    return export("""
      import Modelica.Units.SI;
      type Drop = Real(unit = "degC") annotation (absoluteValue = false);
      type SmallDrop = Drop(max = 10);
      connector Signals input Real u; output Real y; end Signals;
      parameter Real p = sqrt(4);
      parameter Integer count(min = 0) = 3;
      parameter Boolean on = true;
      input Real by_start(start = 2*p), by_binding = p + 1, vector[2](start = {p, 7});
      input Real bound = 2*time;
      input Integer steps(start = 2);
      input Boolean open(start = true);
      Signals bus;
      output Real starts = 1000*by_start + 100*by_binding + 10*vector[1] + bound;
      output Integer total = count*steps;
      output Boolean both = on and open and steps > 1;
      output SI.Temperature T;
      output SI.TemperatureDifference dT = 1;
      output SmallDrop drop = 2;
      output Real own(unit = "K") = 3 annotation (absoluteValue = false), flow_(unit = "l/min") = 60;
    protected
      output Real hidden = 1;
    equation
      bus.y = 2*bus.u;
      der(T) = 0;
    """)


def test_an_input_starts_from_its_parameter_until_it_is_set(interface):
    variables = described(interface)
    starts = [variables[n].start for n in ("by_start", "by_binding", "vector[1]", "vector[2]")]
    assert starts == ["4.0", "3.0", "2.0", "7.0"]
    assert run(interface)[0]["starts"] == 4322
    assert run(interface, p=3)[0]["starts"] == 6432
    assert run(interface, p=3, by_start=1)[0]["starts"] == 1432


def test_integers_and_booleans_keep_their_types(interface):
    variables = described(interface)
    names = ("count", "on", "steps", "open", "total", "both")
    assert [(v.type, v.causality, v.variability, v.start) for v in map(variables.get, names)] == [
        ("Integer", "parameter", "fixed", "3"),
        ("Boolean", "parameter", "fixed", "true"),
        ("Integer", "input", "discrete", "2"),
        ("Boolean", "input", "discrete", "true"),
        ("Integer", "output", "discrete", None),
        ("Boolean", "output", "discrete", None),
    ]
    for values, expected in (
        ({}, [6, 1]),
        ({"count": 5, "on": 0}, [10, 0]),
        ({"steps": 1}, [3, 0]),
    ):
        outputs, _ = run(interface, **values)
        assert [outputs["total"], outputs["both"]] == expected


def test_the_description_is_faithful(interface):
    variables = described(interface)
    relative = [name for name, v in variables.items() if getattr(v, "relativeQuantity", None)]
    assert relative == ["dT", "drop", "own"]
    causalities = [variables[name].causality for name in ("bus.u", "bus.y", "bound", "hidden")]
    assert causalities == ["input", "output", "local", "local"]
    outputs, _ = run(interface)
    assert [outputs[name] for name in ("T", "drop", "flow_")] == pytest.approx([288.15, 2, 1e-3])


@pytest.mark.parametrize(
    ("unit", "expected"),
    [
        ("1", {}),
        ("J/(kg.K)", {"m": 2, "s": -2, "K": -1}),
        ("kg.s2/m5", {"kg": 1, "m": -5, "s": 2}),
        ("s-1", {"s": -1}),
        ("bar", {"kg": 1, "m": -1, "s": -2, "factor": 1e5}),
        ("kW.h", {"kg": 1, "m": 2, "s": -2, "factor": 3.6e6}),
        ("mm2", {"m": 2, "factor": 1e-6}),
        ("degF", {"K": 1, "factor": 5 / 9, "offset": 255.372222}),
        ("degC/min", {"s": -1, "K": 1, "factor": 1 / 60}),
        ("J/kg.K", None),
        ("m/s/s", None),
        ("furlong", None),
    ],
)
def test_units_are_defined_in_base_units(unit, expected):
    found = base_unit(unit)
    assert (found and {key: float(value) for key, value in found.items()}) == pytest.approx(
        expected
    )


def test_a_parameter_that_shapes_the_model_cannot_be_set(export):
    body = """
      model Part Real x = 1; end Part;
      parameter Real width = 2, limit = 2, base = 1, rate = 2, free = 1;
      parameter Real folded = 1 annotation (Evaluate = true);
      final parameter Real twice = 2*base, thrice = 3*free;
      parameter Integer n = integer(width), copies = 2, pick = 1, rounds = 2;
      parameter Boolean has_part = true, is_fixed = true;
      Part first if has_part;
      Part second if limit > 1;
      Real a[n] = fill(thrice, n), b, c(start = 1, fixed = is_fixed);
      output Real y = sum(ones(copies)) + a[pick] + sum({k for k in 1:rounds}) + b + sum(1:rate);
    equation
      if twice > 1 then b = folded; else b = 2; end if;
      der(c) = 0;
    """
    fmu = export(body)
    assert [n for n, v in described(fmu).items() if v.causality == "parameter"] == ["base", "free"]
    assert run(fmu, free=2)[0] == {"y": 15}
    assert run(fmu, free=2, base=0)[0] == {"y": 16}
    variant = f"model Base {body} end Base; extends Base(copies = 3, has_part = false);"
    assert run(export(variant))[0] == {"y": 13}


def test_a_parameter_that_can_be_set_takes_effect_everywhere(export):
    fmu = export("""
      model Cell parameter Real k; Real x = k; end Cell;
      parameter Real p = 2, q = 1;
      parameter Integer active = 1;
      parameter Boolean steady = true, long = false;
      parameter Real v[:] = if long then {1, 2, 3} else {1, 2};
      Cell cells[3](k = fill(p, 3)), more[2](k = fill(q, 1 + 1));
      Real on[4], lag, first;
      output Real y[5] = {sum(cells.x) + more[1].x, sum(on), lag, sum(v), first};
    initial equation
      first = if time + p > 2.5 then 1 else 0;
    equation
      for i in 1:4 loop if i <= active then on[i] = 1; else on[i] = 0; end if; end for;
      (if steady then 0 else der(lag)) = p - lag;
      der(first) = 0;
    """)
    settable = [n for n, v in described(fmu).items() if v.causality == "parameter"]
    assert settable[:3] == ["p", "q", "active"]
    assert list(run(fmu, p=3, q=2, active=3)[0].values()) == [11, 3, 3, 3, 1]


def test_a_switch_is_fixed_where_its_other_position_cannot_be_solved(export):
    fmu = export("parameter Boolean b = true; output Real y; equation y = if b then 2 else y*y;")
    assert described(fmu)["b"].causality == "calculatedParameter"
    assert run(fmu)[0] == {"y": 2}


def test_modifiers_with_dotted_names_apply(export):
    fmu = export("""
      model Lag parameter Real k = 1; Real x(start = 9); equation der(x) = 0; end Lag;
      model Box Lag lag; end Box;
      model Base Box inherited; end Base;
      extends Base(inherited.lag.k = 2);
      model Set = Box(lag.k = 3);
      Set short;
      Box box(lag.x.start = max(4, Modelica.Constants.pi),
        final lag.k = 5 "described", lag.x(fixed = true)), second(lag(x.start = 6));
      Box boxes[2](lag.k = {7, 8}), alike[2](each lag.k = 10);
      output Real y[7] = {inherited.lag.k, short.lag.k, box.lag.x, box.lag.k, second.lag.x,
        boxes[2].lag.k, alike[2].lag.k};
    """)
    assert list(run(fmu)[0].values()) == [2, 3, 4, 5, 6, 8, 10]
    assert described(fmu)["box.lag.k"].causality == "calculatedParameter"


def test_classes_inherit_and_are_redeclared(export):
    fmu = export("""
      import Modelica.Constants.*;
      import C = Modelica.Constants;
      package Lib
        package Medium constant Real k = 4; end Medium;
        package Water extends Medium; end Water;
      end Lib;
      model Gain parameter Real k = 1, sense = 1; Real y = sense*k; end Gain;
      model Inverse extends Gain(sense = -1); end Inverse;
      model Triple = Gain(k = 3);
      function same input Real u; output Real y = u; algorithm end same;
      function twice input Real u; output Real y = 2*u; algorithm end twice;
      model Holder
        package Medium = Lib.Water;
        replaceable function f = same;
        replaceable Gain part(k = 5);
        Real y = f(Medium.k*time);
      end Holder;
      model Changed extends Holder(part(k = 7)); end Changed;
      Triple a;
      Holder b(redeclare function f = twice, redeclare Inverse part);
      Changed c;
      output Real y[6] = {a.y, b.y, b.part.y, c.part.y, c.y, C.pi/pi};
    """)
    assert list(run(fmu)[0].values()) == [3, 8, -5, 7, 4, 1]


def test_streams_mix_and_follow_the_flow(export):
    fmu = export("""
      connector Port Real p; flow Real m; stream Real h; end Port;
      model Pump
        parameter Real h; input Real m; Port port; Real seen = actualStream(port.h);
      equation port.m = -m; port.h = h; end Pump;
      model Tank
        Port port; Real energy(start = 0, fixed = true);
      equation port.p = 1; port.h = 50; der(energy) = port.m*actualStream(port.h); end Tank;
      input Real m;
      Pump a(h = 10, m = m), b(h = 20, m = 3*m);
      Tank tank;
      output Real energy = tank.energy, seen = a.seen;
    equation
      connect(a.port, tank.port);
      connect(b.port, tank.port);
    """)
    assert run(fmu, m=1)[0] == pytest.approx({"energy": 70, "seen": 10})
    assert run(fmu, m=-1)[0] == pytest.approx({"energy": -200, "seen": 50})


def test_streams_pass_through_a_component_of_components(export):
    fmu = export("""
      connector Port Real p; flow Real m; stream Real h; end Port;
      model Pump
        parameter Real h, m; Port port; Real seen = inStream(port.h);
      equation port.m = -m; port.h = h; end Pump;
      model Pair
        Port port; Pump a(h = 10, m = 1), b(h = 20, m = 3);
      equation connect(a.port, port); connect(b.port, port); end Pair;
      model Single Port port; Pump a(h = 30, m = -1); equation connect(port, a.port); end Single;
      model Tank
        Port ports[3]; Real seen[3] = {inStream(ports[i].h) for i in 1:3};
      equation for i in 1:3 loop ports[i].p = 1; ports[i].h = 50 + i; end for; end Tank;
      Pair pair; Single singles[2]; Tank tank;
      output Real y[5] = {tank.seen[1], tank.seen[3], singles[1].a.seen, singles[2].a.seen, pair.a.seen};
    equation
      connect(pair.port, tank.ports[1]);
      for i in 1:2 loop connect(singles[i].port, tank.ports[i + 1]); end for;
    """)
    assert list(run(fmu)[0].values()) == pytest.approx([17.5, 30, 52, 53, 20], rel=1e-5)


# A random term is its Modelica text with its value, for x = 1.5 and A as below.
A = np.arange(1.0, 13).reshape(3, 4)


def _range(first, step, last):
    values = [first + step * k for k in range(40) if (last - first - step * k) * step >= 0]
    return f"{first}:{step}:{last}", values


def _operation(text, function):
    return lambda *terms: (text.format(*(t[0] for t in terms)), function(*(t[1] for t in terms)))


_STEPS = st.sampled_from([-3, -1, 1, 2, 3, 4])
_QUARTERS = st.integers(0, 8).map(lambda n: n / 2 + 0.25)
_INDICES = st.builds(_range, st.integers(1, 4), _STEPS, st.integers(1, 4)).filter(lambda r: r[1])
_SUMS = (
    st.builds(_range, _QUARTERS, _STEPS.map(lambda n: abs(n) / 2), _QUARTERS)
    .filter(lambda r: r[1])
    .map(_operation("sum({})", sum))
)
_LEAVES = st.one_of(
    st.sampled_from(
        [("x", 1.5), ("(-x)", -1.5), ("2", 2), ("0.75", 0.75), ("A[end, end - 1]", 11)]
    ),
    _INDICES.map(_operation("sum(A[2, {}])", lambda ks: sum(A[1, k - 1] for k in ks))),
    _INDICES.map(
        _operation("product(x + k for k in {})", lambda ks: math.prod(1.5 + k for k in ks))
    ),
    st.builds(
        lambda i, j: (f"A[integer(x) + ({i}), integer(x) + ({j})]", A[i, j]),
        st.integers(0, 2),
        st.integers(0, 3),
    ),
)
_OPERATIONS = {
    "({} - {})": lambda a, b: a - b,
    "({}*{})": lambda a, b: a * b,
    "div({} - {}, 3)": lambda a, b: math.trunc((a - b) / 3),
    "mod({} - {}, -1.5)": lambda a, b: (a - b) % -1.5,
    "rem({} - {}, 1.5)": lambda a, b: math.fmod(a - b, 1.5),
    "(floor({}) - ceil({}))": lambda a, b: math.floor(a) - math.ceil(b),
    "(integer({})*sign({}))": lambda a, b: math.floor(a) * np.sign(b),
    "max({{{}, {}}})": max,
    "min({}, {})": min,
    "homotopy(simplified = {}, actual = {})": lambda _, b: b,
    "(if {0} <= {1} or not {0} < 9 then {0} else -{1})": lambda a, b: a if a <= b or a >= 9 else -b,
    "less(b = {}, a = {})": lambda b, a: a - 2 * b,
    "([{}, 1; 2, {}]*{{1, 2}}*{{1, -1}})": lambda a, b: a - 2 * b,
}
_TERMS = st.recursive(
    _LEAVES,
    lambda inner: st.one_of(
        *(st.builds(_operation(text, f), inner, inner) for text, f in _OPERATIONS.items())
    ),
    max_leaves=5,
)


def test_random_expressions_and_loops_agree_with_python(export):
    drawn = []

    @settings(max_examples=8, suppress_health_check=list(HealthCheck), phases=[Phase.generate])
    @given(
        st.lists(_TERMS, min_size=20, max_size=20),
        st.lists(_SUMS, min_size=5, max_size=5),
        _INDICES,
    )
    def draw(terms, sums, loop):
        drawn.append((terms + sums, loop))

    draw()
    terms = [term for some, _ in drawn for term in some]
    outputs = "".join(f"output Real y{n} = noEvent({text});\n" for n, (text, _) in enumerate(terms))
    loops = ""
    for row, (_, (text, indices)) in enumerate(drawn, 1):
        loops += f"for k in {text} loop der(s[{row}, k]) = k*x; end for;"
        loops += "".join(f"der(s[{row}, {k}]) = 0;" for k in range(1, 5) if k not in indices)
    fmu = export(f"""
      function less input Real a; input Real b; output Real y; algorithm y := a - 2*b; end less;
      constant Real A[3, 4] = [1, 2, 3, 4; 5, 6, 7, 8; 9, 10, 11, 12];
      parameter Real p = 0.75;
      input Real x(start = 2*p);
      {outputs}
      output Real s[{len(drawn)}, 4](each start = 0, each fixed = true);
    equation
      {loops}""")
    results, _ = run(fmu)
    for n, (text, value) in enumerate(terms):
        assert results[f"y{n}"] == pytest.approx(value), text
    for row, (_, (_, indices)) in enumerate(drawn, 1):
        states = [results[f"s[{row},{k}]"] for k in range(1, 5)]
        assert states == pytest.approx([1.5 * k * (k in indices) for k in range(1, 5)])


def test_streams_reach_into_arrays_of_components(export):
    fmu = export("""
      connector Port Real p; flow Real m; stream Real h; end Port;
      model Source parameter Real h; Port port; equation port.p = 1; port.h = h; end Source;
      model Tap Port port; Real seen = inStream(port.h); equation port.m = 1; port.h = 0; end Tap;
      model Box Port port; Tap tap; equation connect(port, tap.port); end Box;
      Source sources[2](h = {10, 20}); Box boxes[2];
      output Real y[2] = {boxes[i].tap.seen for i in 1:2};
    equation
      for i in 1:2 loop connect(sources[3 - i].port, boxes[i].port); end for;
    """)
    assert run(fmu)[0] == {"y[1]": 20, "y[2]": 10}


def test_a_stream_may_be_an_array(export):
    fmu = export("""
      connector Port Real p; flow Real m; stream Real x[2]; end Port;
      model Source Port port; equation port.p = 1; port.x = {3, 4}; end Source;
      model Tap Port port; Real x[2] = inStream(port.x); equation port.m = 1; port.x = {0, 0}; end Tap;
      Source source; Tap tap;
      output Real y = tap.x[2];
    equation
      connect(source.port, tap.port);
    """)
    assert run(fmu)[0] == {"y": 4}
