"""Reading scenarios, good and bad."""

import contextlib
import json
import tomllib
from pathlib import Path

import jsonschema
import pint
import pytest
import tomli_w
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import coldloop
from harness._common.text import parse_changes
from harness._common.units import COMMON_UNITS, quantity
from harness._common.validation import flattened
from harness._read.scenario import faults
from harness._read.scenario.reading import shipped_scenarios

CLEAN = """format = 1
description = "Café, 20 °C"
duration = "2 h"

[ambient]
kind = "constant"
temperature = "20 °C"

[[faults]]
kind = "step"
target = "T_gc_out"
size = "-5 K"
start = "1 h"

[[expect]]
signal = "true/p_rec"
max = "41 bar"
"""


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        *(
            (text, "K", 293.15)
            for text in ("20 °C", "20degC", "20 deg C", "20\u00a0℃", "68 °F", "293.15 K", 293.15)
        ),
        *((text, "ΔK", -5) for text in ("-5 K", "−5 K", "-5 °C", "-9 degF", -5)),
        ("37 barg", "Pa", 38.01325e5),
        ("1.5 h", "s", 5400),
        ("2 weeks", "s", 14 * 86400),
        ("50 %", "1", 0.5),
        ("133 L", "m3", 0.133),
        ("0.1 m³", "m3", 0.1),
        ("-1 °C/h", "K/s", -1 / 3600),
        ("0.07 /bar", "1/Pa", 7e-7),
        ("3 g/min", "kg/s", 5e-5),
    ],
)
def test_quantities(text, unit, expected):
    assert quantity(text, unit) == pytest.approx(expected)


def test_the_common_units_agree_with_pint():
    registry = pint.UnitRegistry()
    for name, (si, factor, offset) in COMMON_UNITS.items():
        if name != si and not name.endswith(("barg", "psig", "Pag")):
            converted = registry.Quantity(3.0, name.replace("m3", "m**3")).to(
                "" if si == "1" else si.replace("m3", "m**3")
            )
            assert converted.magnitude == pytest.approx(3 * factor + offset), name


def test_shift_jis_is_known_by_its_kana():
    text = 'extends = "steady"\ndescription = "センサーの表示"\n'  # 表 ends in a backslash's byte
    Path("saved.toml").write_bytes(text.encode("cp932"))
    assert coldloop.check("saved.toml")["description"] == "センサーの表示"


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_any_encoding_reads_like_a_clean_file(write, encoding, newline):
    Path("saved.toml").write_bytes(CLEAN.replace("\n", newline).encode(encoding))
    assert coldloop.check("saved.toml") == coldloop.check(write("clean.toml", CLEAN))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("duration", "duraton", ["duraton", "Did you mean 'duration'"]),
        ("size =", "sise =", ["faults[0].sise", "'size'"]),
        ('"T_gc_out"', '"T_gc_ot"', ["faults[0].target", "'T_gc_out'"]),
        ('"T_gc_out"', '"fan"', ["faults[0].target", "stuck"]),
        ('"step"', '"stepp"', ["faults[0].kind", "'step'"]),
        ('"-5 K"', '"-5 bar"', ["faults[0].size", "wrong dimension"]),
        ('"-5 K"', '"-1,5 K"', ["faults[0].size", "decimal point"]),
        ('"-5 K"', "nan", ["faults[0].size", "finite"]),
        ('"-5 K"', '"nan K"', ["faults[0].size", "finite"]),
        ('"-5 K"', "true", ["faults[0].size", "5 K"]),
        ('"-5 K"', '"1 K**9**9**9"', ["faults[0].size", "not a known unit"]),
        ('"-5 K"', "\"__import__('os').getpid()\"", ["faults[0].size"]),
        ('"-5 K"', "-5 K", ["line 12", 'size = "-5 K"']),
        ('"1 h"', '"1 h"\nstop = "10 min"', ["faults[0].stop", "not after the start"]),
        ('"1 h"', '"3 h"', ["faults[0].start", "end of the run"]),
        ('= "20 °C"', "= 20", ["ambient.temperature", '"20 degC"']),
        ('= "20 °C"', '= "20 C"', ["ambient.temperature", "degC"]),
        ('= "20 °C"', '= "293 °C"', ["ambient.temperature", "at most"]),
        ('"2 h"', '"100 years"', ["duration", "at most"]),
        ('"2 h"', '"20,000 s"', ["duration", "ambiguous"]),
        ('"2 h"', '"2 h"\nstep = "1 us"', ["duration", "steps"]),
        ("format = 1", "format = 2", ["format", "format = 1"]),
        (
            "format = 1",
            'format = 1\ncontrollers = ["evil.py:Run"]',
            ["controllers[0]", "never runs code"],
        ),
        ("format = 1", 'format = 1\nextends = "helthy"', ["extends", "'healthy'"]),
        ("format = 1", 'format = 1\nextends = "bad.toml"', ["extends", "cycle"]),
        ("format = 1", "format = 1\nparameters.V_rek = 1", ["parameters.V_rek", "'V_rec'"]),
        ("format = 1", "format = 1\nparameters.p_gc = 1", ["parameters.p_gc", "cannot be set"]),
        ("format = 1", "format = 1\ncontrol.p_rec = 38", ["control.p_rec", "a bare number is SI"]),
        (
            "format = 1",
            'format = 1\nsensors.p_gc.noise = "1 K"',
            ["sensors.p_gc.noise", "dimension"],
        ),
        ("format = 1", "format = 1\nloads.cooler.nigth = 1", ["loads.cooler.nigth", "'night'"]),
        ("[[faults]]", "[faults]", ["faults", "[[faults]]"]),
        ("true/p_rec", "true/p_rek", ["expect[0].signal", "'true/p_rec'"]),
        ('signal = "true/p_rec"', 'kpi = "copp"', ["expect[0].kpi", "'cop'"]),
        ('max = "41 bar"', "", ["expect[0]", "never fail"]),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_fix(write, old, new, words):
    with pytest.raises(coldloop.InputError) as error:
        coldloop.check(write("bad.toml", CLEAN.replace(old, new)))
    for word in ["bad.toml", *words]:
        assert word in str(error.value)


def test_a_huge_file_is_refused(write):
    with pytest.raises(coldloop.InputError, match="limit of 1 MB"):
        coldloop.check(write("huge.toml", CLEAN + "#" * 1_000_000))


def test_extends_merges_tables_replaces_lists_and_blames_the_right_file(write):
    write("lib/base.toml", CLEAN)
    child = write(
        "child.toml",
        'extends = "lib/base"\nambient.noise = "1 K"\n[[faults]]\nkind = "fouling"\nloss = 0.2\n',
    )
    resolved = coldloop.check(child)
    assert resolved["ambient"] == {"kind": "constant", "temperature": 293.15, "noise": 1}
    assert [fault["kind"] for fault in resolved["faults"]] == ["fouling"]
    assert "expect" not in resolved
    write("lib/base.toml", CLEAN.replace("2 h", "2 m"))
    with pytest.raises(coldloop.InputError, match=r"base\.toml: duration"):
        coldloop.check(child)


def test_set():
    changes = parse_changes(
        [
            "faults.0.size=-3 K",
            "faults[0].ramp=0",
            'ambient={kind="constant", temperature="5 degC"}',
        ]
    )
    resolved = coldloop.check("gas-cooler-step", set=changes)
    assert (resolved["faults"][0]["size"], resolved["faults"][0]["ramp"]) == (-3, 0)
    assert resolved["ambient"]["temperature"] == 278.15
    with pytest.raises(coldloop.InputError, match="has 1 entries"):
        coldloop.check("gas-cooler-step", set={"faults.1.size": 1})


@pytest.fixture(scope="module")
def editor():
    schema = coldloop.schema()
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_shipped_scenario_fits_the_schema_and_resolves_to_itself(editor, write, name):
    editor.validate(tomllib.loads(shipped_scenarios()[name].read_text("utf-8")))
    resolved = coldloop.check(name)
    assert coldloop.check(write("resolved.toml", tomli_w.dumps(resolved))) == resolved


def test_the_schema_rejects_a_misspelt_key(editor):
    with pytest.raises(jsonschema.ValidationError):
        editor.validate(tomllib.loads(CLEAN.replace("size", "sise")))


def test_every_kind_of_fault_has_a_shipped_scenario_with_expectations():
    resolved = [coldloop.check(name) for name in shipped_scenarios()]
    shown = {
        fault["kind"]
        for scenario in resolved
        if "expect" in scenario
        for fault in scenario.get("faults", [])
    }
    assert shown == {kind.model_fields["kind"].default for kind in faults.KINDS}


def test_the_starter_is_valid_with_its_comments_taken_in():
    starter = coldloop.new("mine")
    assert coldloop.check(starter)["duration"] == 3 * 3600
    head, _, tail = starter.read_text("utf-8").partition("# [parameters]")
    starter.write_text(head + "[parameters]" + tail.replace("# ", ""), "utf-8")
    assert coldloop.check(starter)["parameters"] == {"V_rec": pytest.approx(0.11)}
    with pytest.raises(coldloop.InputError, match="already exists"):
        coldloop.new("mine")


_VALUES = st.recursive(
    st.one_of(
        st.booleans(),
        st.integers(-(2**63), 2**63 - 1),
        st.floats(),
        st.text(max_size=8),
        st.dates(),
        st.sampled_from(["5 K", "1 h", "-1 bar", "step", "p_gc"]),
    ),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["kind", "target", "x"]), inner, max_size=2)
    ),
    max_leaves=3,
)


@settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data())
def test_any_value_at_any_key_is_read_or_refused_cleanly(write, data):
    scenario = tomllib.loads(CLEAN) | {
        "control": {"loops": [], "fan": {"gain": 1}},
        "plant": "booster",
        "extends": "steady",
    }
    scenario |= {
        "loads": {"cooler": {"steps": [{"at": 1, "to": 1}]}},
        "sensors": {"p_gc": {"lag": 1}},
        "baseline": {"kpis": {"cop": 1}},
    }
    key = data.draw(
        st.sampled_from(
            sorted({k[:n] for k, _ in flattened(scenario) for n in range(1, len(k) + 1)}, key=str)
        )
    )
    holder = scenario
    for part in key[:-1]:
        holder = holder[part]
    holder[key[-1]] = data.draw(_VALUES)
    with contextlib.suppress(coldloop.InputError):
        json.dumps(coldloop.check(write("any.toml", tomli_w.dumps(scenario))), allow_nan=False)
