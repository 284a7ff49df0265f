"""Nothing nests deeper than 64 levels, however it is written."""

import json
import tomllib

import fmpy
import h5py
import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

import coldloop
from harness._common.text import parse_changes, parse_json, parse_toml

REFUSAL = "nested too deeply. The limit is 64 levels"


def key(levels, part="a"):
    return ".".join([part] * levels)


SPELLINGS = {
    "dotted key": lambda n: f"{key(n)} = 1.5",
    "spaced and quoted key": lambda n: key(n, ' "a.b" ') + " = 1",
    "header": lambda n: f"[{key(n - 1)}]\nb = 1\n",
    "list of tables": lambda n: f"[[{key(n - 2)}]]\nb = 1\n",
    "header and key": lambda n: f"[{key(n // 2)}]\n{key(n - n // 2)} = 1",
    "inline tables": lambda n: "a = " + "{ b = 1, a = " * (n - 1) + "1" + "}" * (n - 1),
    "key in an inline table": lambda n: f"a = [{{ b = 1.5, {key(n - 2)} = 1 }}]",
    "lists": lambda n: "a = " + "[\n" * (n - 1) + "1" + "]" * (n - 1),
    "after strings": lambda n: f"b = '''\"'''' # '\nc = \"\"\"\\\"\"\"\"\"\nd = '\\'\n{key(n)} = 1",
}


@pytest.mark.parametrize("spelt", SPELLINGS.values(), ids=SPELLINGS)
def test_the_limit_is_the_same_in_every_spelling(spelt, monkeypatch):
    assert parse_toml(spelt(64), "f") == tomllib.loads(spelt(64))
    with pytest.raises(coldloop.InputError, match=REFUSAL):
        parse_toml(spelt(65), "f")
    monkeypatch.setattr(tomllib, "loads", lambda text: pytest.fail("the parser got it"))
    with pytest.raises(coldloop.InputError, match=REFUSAL):
        parse_toml(spelt(40_000), "f")


texts = st.text("[]{}.,=:#\"'\\\n a", max_size=8).map(lambda text: text * 70)
values = st.recursive(
    texts | st.floats(allow_nan=False) | st.datetimes() | st.just([0.5] * 70),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3),
    max_leaves=8,
)


@given(st.dictionaries(texts, values, max_size=3), st.booleans())
def test_what_text_and_numbers_hold_is_no_nesting(data, multiline):
    written = f"# {'[.' * 70}\n" + tomli_w.dumps(data, multiline_strings=multiline)
    assert parse_toml(written, "f") == data
    with pytest.raises(coldloop.InputError, match=rf"line \d+: is {REFUSAL}"):
        parse_toml(f"{written}\n{key(70, 'z')} = 1", "f")
    written = json.dumps(data, default=str, indent=1)
    assert parse_json(written, "f") == json.loads(written)


@pytest.mark.parametrize(("opening", "closing"), [("[", "]"), ('{"a":', "}")])
def test_json(opening, closing):
    assert parse_json(f"{opening * 64}1.5{closing * 64}", "f")
    for levels in (65, 100_000):
        with pytest.raises(coldloop.InputError, match=REFUSAL):
            parse_json(f"{opening * levels}1.5{closing * levels}", "f")


@pytest.mark.parametrize(
    "change",
    [
        f"{key(40_000)}=1",
        f"a{'[0]' * 64}=1",
        f"a={'[' * 40_000}",
        f"a={{{key(40_000)} = 1}}",
        f"a=1\n{key(40_000)} = 1",
        f"{key(40)}={'[' * 40}1{']' * 40}",
    ],
    ids=range(6),
)
def test_set(change):
    with pytest.raises(coldloop.InputError, match=REFUSAL) as refusal:
        parse_changes([change])
    assert len(str(refusal.value)) < 200


@pytest.mark.parametrize(
    ("section", "value"), [("set", "1"), ("sweep", "[1]"), ("sample", "{ low = 1, high = 2 }")]
)
def test_a_campaigns_quoted_keys(write, section, value):
    text = f'format = 1\nscenario = "steady"\nsamples = 1\n[{section}]\n"{key(40_000)}" = {value}'
    with pytest.raises(coldloop.InputError, match=rf"^c.toml: \[{section}\] a.a.*{REFUSAL}"):
        coldloop.campaign(write("c.toml", text))


@pytest.mark.parametrize(
    "read",
    [
        coldloop.check,
        coldloop.campaign,
        lambda file: coldloop.check("steady", set={"plant": file}),
        lambda file: coldloop.replay("log.csv", file),
    ],
    ids=["scenario", "campaign", "plant", "map"],
)
def test_every_format(write, read):
    write("log.csv", "time,T\n0,1\n1,1\n")
    write("deep.toml", f"format = 1\n{key(40_000)} = 1\n")
    with pytest.raises(coldloop.InputError, match=f"deep.toml: line 2: is {REFUSAL}"):
        read("deep.toml")


def test_the_deepest_scenario_runs_and_its_log_opens(tank):
    tank.write_text(f"{tank.read_text()}\n[control.options]\n{key(31)} = {'[' * 31}1{']' * 31}\n")
    assert coldloop.run(tank).passed


def test_stored_files_and_the_python_api(heater, write):
    with pytest.raises(coldloop.InputError, match=REFUSAL):
        coldloop.check(heater, set={key(40_000): 1})
    write("warm-up.baseline.json", "[" * 65 + "1" + "]" * 65)
    assert REFUSAL in coldloop.regress(heater).cases[0].problems[0]
    design = {"control.observer.design": "warm-up.baseline.json"}
    with pytest.raises(coldloop.InputError, match=REFUSAL):
        coldloop.run("steady", "pi-observer", set=design)
    file = coldloop.run(heater, set={"duration": 5}).file
    with h5py.File(file, "r+") as stored:
        stored.attrs["scenario"] = f"{key(40_000)} = 1"
    with pytest.raises(coldloop.InputError, match=REFUSAL):
        coldloop.report([file])


@pytest.mark.parametrize(
    "equation",
    [
        "y = " + "+".join(["time"] * 3000) + ";",
        "y = " + "if false then 1 else " * 3000 + "2;",
        "if true then " * 1000 + "y = 1;" + " end if;" * 1000,
    ],
    ids=["terms", "choices", "blocks"],
)
def test_modelica(write, equation):
    write("M.mo", f"model M output Real y; equation {equation} end M;")
    with pytest.raises(coldloop.InputError, match="nested too deeply"):
        coldloop.build("M", source="M.mo")


def test_brackets_in_modelica_are_no_levels(write):
    write("M.mo", f"model M output Real y = {'(' * 20_000}3*time{')' * 20_000}; end M;")
    fmu = coldloop.build("M", source="M.mo", exporter="embedded")
    assert fmpy.simulate_fmu(str(fmu), stop_time=1)["y"][-1] == 3


def test_modelica_within_the_limit(write):
    write("M.mo", f"model M output Real y = {'+'.join(['time'] * 190)}; end M;")
    assert coldloop.build("M", source="M.mo").exists()
