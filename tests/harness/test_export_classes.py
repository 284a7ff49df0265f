"""The embedded exporter gives modifiers, redeclarations and names their meaning in Modelica.

Each case is the body of a model whose `y` is 6 at the time 1. Any other reading gives another value.
"""

import pytest

import coldloop
from harness._fmu.export.openmodelica import find_omc
from harness._fmu.fmi.fmu import Fmu

SHARED = """
  package Water
    constant Real cp = 1;
    constant Real twice = 2*cp;
    replaceable function h input Real T; output Real y; algorithm y := cp*T; end h;
    function h2 input Real T; output Real y; algorithm y := 2*h(T); end h2;
  end Water;
  package Glycol extends Water(cp = 3); end Glycol;
  model Gain parameter Real k = 1; Real y = k; end Gain;
  model Twice parameter Real k = 1; Real y = 2*k; end Twice;
  record Data parameter Real a = 1; parameter Real b = 2*a; end Data;
  connector Pin Real v; flow Real i; end Pin;
  connector In = input Real;
  connector Out = output Real;
  partial function Curve input Real u; output Real y; end Curve;
  function line extends Curve; input Real k = 2; algorithm y := k*u; end line;
"""
CASES = {
    "outer parameter": """model Wall outer parameter Real T; Real y = 2*T; end Wall;
        inner parameter Real T = 3; Wall w; Real y = w.y;""",
    "outer model": """model Wall outer Gain system; Real y = 2*system.k; end Wall;
        inner Gain system(k = 3); Wall w; Real y = w.y;""",
    "the nearest inner": """model Wall outer Real T; end Wall; model Room Real T = 9; Wall w; end Room;
        model House inner Real T = 6*time; Room r; end House; inner Real T = 1; House h;
        Real y = h.r.w.T;""",
    "inner outer": """model Leaf outer Boolean on; end Leaf;
        model Branch inner outer Boolean on = false; Leaf l; Boolean seen = on; end Branch;
        inner Boolean on = true; Branch b; Real y = if b.seen and not b.l.on then 6 else 0;""",
    "a missing inner": """model World parameter Real g = 6; end World;
        model Body outer World world; end Body; Body b; Real y = b.world.g;""",
    "outer connector": """model Load Pin p; equation p.i = 3; end Load;
        model Unit outer Pin ground; Load l; equation connect(l.p, ground); end Unit;
        model Source Pin p; equation p.v = 0; end Source;
        inner Pin ground; Source s; Unit a, b; Real y = -s.p.i; equation connect(s.p, ground);""",
    "imports": """import M.Glycol.{cp, twice}; import W = M.Water; Real y = (twice - cp)*W.twice;""",
    "an unused class": "model Unused outer Real g; expandable connector B end B; end Unused; Real y = 6;",
    "package modifier": "package P = Water(cp = 3); Real y = P.twice;",
    "package extends": "Real y = Glycol.twice + Water.cp - 1;",
    "a modified constant in a function": "Real y = Glycol.h2(time) + Water.h(time) - 1;",
    "a component's constant in a function": """model B constant Real c = 1;
        function f input Real u; output Real y; algorithm y := c*u; end f; Real y = f(time); end B;
        B a(c = 2), b(c = 4); Real y = a.y + b.y;""",
    "redeclare package": """model Pipe replaceable package Medium = Water; Real y = Medium.h(time); end Pipe;
        Pipe a(redeclare package Medium = Glycol), b, c(redeclare package Medium = Water(cp = 2));
        Real y = a.y + b.y + c.y;""",
    "a package passed down": """model Pipe replaceable package Medium = Water; Real y = Medium.cp; end Pipe;
        model Loop replaceable package Medium = Water; Pipe p[2](redeclare each package Medium = Medium); end Loop;
        Loop l(redeclare package Medium = Glycol); Real y = sum(l.p.y);""",
    "redeclare function": """package P extends Water;
        redeclare function h input Real T; output Real y; algorithm y := 3*T; end h; end P;
        Real y = P.h2(time);""",
    "redeclare model": """model Pipe replaceable model HT = Gain; HT ht; end Pipe;
        Pipe p(redeclare model HT = Twice(k = 3)); Real y = p.ht.y;""",
    "redeclare two levels down": """model H replaceable Gain g(k = 3); end H; model W H h; end W;
        W w(h(redeclare Twice g)); Real y = w.h.g.y;""",
    "redeclare a variable": "model A replaceable Real y = 2; end A; extends A(redeclare Real y = 6);",
    "constrainedby": """model H replaceable Gain g(k = 9) constrainedby Gain(k = 3); end H;
        H h(redeclare Twice g); Real y = h.g.y;""",
    "a replaced redeclaration": """model A replaceable Gain g(k = 3); end A;
        model B extends A(redeclare replaceable Gain g(k = 9)); end B;
        B b(redeclare Twice g); Real y = b.g.y;""",
    "model extends": """model A replaceable model B parameter Real k = 1; end B; B b; end A; extends A;
        redeclare model extends B(k = 3) Real z = 2*k; end B; Real y = b.z;""",
    "a modifier on a local class": """model A model B = Gain(k = 2); B b; end A;
        extends A(B(k = 6)); Real y = b.y;""",
    "a name in a short class": """constant Real k = 6; model A parameter Real k = 2, j = 3; end A;
        model B = A(j = k); B b; Real y = b.j;""",
    "a named argument like a constant": """constant Real k = 3; Real y = line(k = k, u = 2*time);""",
    "a modifier like a constant": "model W parameter Real cp = 1; end W; W w(cp = 0); Real y = Glycol.h(2 + w.cp);",
    "a function like a built-in one": """function sin input Real u; output Real y = 6*u; algorithm end sin;
        Real y = sin(time);""",
    "a whole record": "parameter Data d(a = 2), e = d, f = Data(a = 1); Real y = e.b + f.b;",
    "a record's modifiers in a function": """record R Real a = 1; Real b = 1; end R; record S extends R(a = 2); end S;
        function f input Real u; output Real y; protected S s(b = 4); algorithm y := (s.a + s.b)*u; end f;
        Real y = f(time);""",
    "a record in a record": """record A Real x; end A; record B A a; end B;
        function make input Real u; output B b; algorithm b.a.x := 2*u; end make;
        function f input B b; output Real y; algorithm y := 3*b.a.x; end f;
        B b = make(time); Real y = f(b);""",
    "two dimensions over components": """model A parameter Real v[2]; end A;
        A a[3](v = {{1, 1}, {2, 6}, {3, 3}}), b[2](each v = {0, 1}); Real y = a[2].v[2]*b[1].v[2];""",
    "one base by two paths": "model B extends Twice; end B; extends Twice(k = 3); extends B(k = 3);",
    "inherited arguments in their order": """partial function B extends Curve; input Real v; end B;
        function f extends B; input Real w; algorithm y := u + 2*v - w; end f; Real y = f(time, 4, 3);""",
    "a loop at export": """function up input Real u; output Real y = u;
        algorithm while true loop y := y + 1; if y >= 6 then break; end if; end while; end up;
        constant Real c = up(1); Real y = c;""",
    "a variable set where it is read": """function f input Real u; output Real y; protected Real t;
        algorithm if u > -1 then t := 6; end if; y := if u > -1 then t else 0; end f; Real y = f(time);""",
    "a conditional connector": """model A parameter Boolean has = false; In u if has; Out y;
        protected In v; equation connect(u, v); y = v; if not has then v = 2; end if; end A;
        model S Out y = 4; end S; A a, b(has = true); S s; Real y = a.y + b.y;
        equation connect(s.y, a.u); connect(s.y, b.u);""",
    "cardinality": """model A Pin p; equation
        if cardinality(p) == 0 then p.v = 6; else p.v = 1; end if; end A;
        A a; Real y = a.p.v;""",
    "a declared bus": """expandable connector Bus Real x; end Bus; model A Out y = 6; end A; model B In u; end B;
        A a; B b; Bus bus; Real y = b.u; equation connect(a.y, bus.x); connect(bus.x, b.u);""",
}
EMBEDDED_ONLY = {
    # OpenModelica would look for the library.
    "an editor's annotations": """parameter Real k = 6 annotation(choices(choice = 1 "a", choice = 6 "b"));
        Real y = k; annotation(uses(Modelica(version = "4.0.0")), Icon(graphics = {}));""",
    # OpenModelica's FMU crashes on this.
    "a function as an argument": """function at input Curve f; input Real u; output Real y;
        algorithm if u > 0 then y := f(u); else y := 0; end if; end at;
        parameter Real p = 4; Real y = at(line, time) + at(function line(k = p), time);""",
    # In these, OpenModelica 1.26 drops a modifier.
    "redeclare as an element": """model H replaceable Gain g(k = 3); end H;
        extends H; redeclare Twice g; Real y = g.y;""",
    "extends a short class": "model Six = Gain(k = 6); extends Six;",
    "a modifier before a redeclaration": """model A replaceable Gain g; end A; model B extends A(g(k = 3)); end B;
        B b(redeclare Twice g); Real y = b.g.y;""",
    "a field of a bound record": """model A parameter Data d = Data(a = 1); end A;
        A x(d(b = 6)); Real y = x.d.b;""",
}


def values_of(cases, folder, exporter):
    models = "".join(
        f"model C{n} {body}\nend C{n}; C{n} c{n}; output Real y{n} = c{n}.y;\n"
        for n, body in enumerate(cases.values())
    )
    (folder / "M.mo").write_text(f"model M {SHARED} {models} end M;")
    fmu = coldloop.build("M", source=folder / "M.mo", exporter=exporter)
    with Fmu(fmu) as running:
        running.initialize({}, 1e-8)
        running.step(0, 1)
        values = running.port([f"y{n}" for n in range(len(cases))]).read().tolist()
    return dict(zip(cases, values, strict=True))


@pytest.fixture(scope="module")
def values(tmp_path_factory):
    return values_of(CASES | EMBEDDED_ONLY, tmp_path_factory.mktemp("classes"), "embedded")


@pytest.mark.parametrize("name", CASES | EMBEDDED_ONLY)
def test_a_model_has_its_value(values, name):
    assert values[name] == 6


@pytest.mark.omc
@pytest.mark.skipif(not find_omc(), reason="OpenModelica's omc is not installed")
def test_openmodelica_gives_the_same_values(tmp_path):
    assert values_of(CASES, tmp_path, "openmodelica") == pytest.approx(dict.fromkeys(CASES, 6))


LIBRARY = """package Modelica
  package Blocks
    connector RealInput = input Real;
    function table input Real u; output Real y; external "C"; end table;
    block Thermostat
      parameter Real width = table(1);
      RealInput u(unit = "{unit}");
      output Boolean on;
    equation
      when u > width then on = not pre(on); end when;
    end Thermostat;
  end Blocks;
end Modelica;
"""


@pytest.fixture
def check(write, monkeypatch, tmp_path):
    """`coldloop.check` of a plant's source, beside an omc that must not be started."""
    write("bin/omc", "#!/bin/sh\nexit 1\n").chmod(0o755)
    write("libraries/Modelica 3.2.3+maint.om/package.mo", LIBRARY.format(unit="K"))
    write("libraries/Modelica 4.1.0/package.mo", LIBRARY.format(unit="Pa"))
    monkeypatch.setenv("OPENMODELICAHOME", str(tmp_path))
    monkeypatch.setenv("OPENMODELICALIBRARY", str(tmp_path / "libraries"))
    monkeypatch.setenv("COLDLOOP_EXPORTER", "auto")

    def check(body, sensor):
        write("M.mo", f"model M {body} end M;")
        write("p.toml", f'format = 1\nsource = "M.mo"\n[sensors]\ns = {{ {sensor} }}\n')
        coldloop.check(write("s.toml", 'format = 1\nplant = "p.toml"\nduration = 3\n'))

    return check


def test_a_check_reads_the_libraries_that_openmodelica_has(check):
    body = "Modelica.Blocks.Thermostat t(u = time);"
    check(body, 'variable = "t.u", noise = "1 bar"')
    with pytest.raises(coldloop.InputError, match=r"t\.v"):
        check(body, 'variable = "t.v"')
    body += 'annotation(uses(Modelica(version = "3.2.3")));'
    check(body, 'variable = "t.u", noise = "1 K"')
    with pytest.raises(coldloop.InputError, match="bar"):
        check(body, 'variable = "t.u", noise = "1 bar"')


def test_a_check_accepts_events_and_still_finds_mistakes(check):
    check("output Real y = if time > 1 then 1 else 0;", 'variable = "y"')
    with pytest.raises(coldloop.InputError, match="nowhere"):
        check("output Real y; equation y = nowhere;", 'variable = "y"')
