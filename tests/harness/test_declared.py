"""KPIs and panels that a user declares, on a plant whose signal is known in closed form."""

import math
from pathlib import Path

import h5py
import pytest
import tomli_w

import coldloop
from controllers import SHIPPED

PLANT = """format = 1
source = "Wave.mo"
[sensors]
T = {}
[kpis.heat]
signal = "Q"
statistic = "integral"
[panels]
"<b>Warmth</b>" = ["T", "measured/T"]
"""


@pytest.fixture
def wave(write):
    write(
        "Wave.mo",
        """model Wave
  parameter Real size = 10;
  output Real T(unit = "K") = 273.15 + size*sin(time*6.283185307179586/1000);
  output Real Q(unit = "W") = 100*size;
  output Real x[2] = {1, time};
end Wave;
""",
    )
    write("wave.plant.toml", PLANT)
    return write("s.toml", 'format = 1\nplant = "wave.plant.toml"\nduration = 2000\n')


DECLARED = {
    "mean": ({"signal": "T"}, 273.15, "K"),
    "half": ({"signal": "T", "stop": 500, "reference": "0 degC"}, 20 / math.pi, "ΔK"),
    "rms": ({"signal": "T", "statistic": "rms", "reference": "0 degC"}, 10 / 2**0.5, "ΔK"),
    "lowest": ({"signal": "T", "statistic": "lowest"}, 263.15, "K"),
    "late": ({"signal": "T", "statistic": "highest", "start": 1750}, 273.15, "K"),
    "warm": ({"signal": "T", "statistic": "time", "above": "5 degC"}, 2000 / 3, "s"),
    "astray": ({"signal": "T", "statistic": "count", "above": 278, "below": 268}, 4, "1"),
    "excess": ({"signal": "T", "statistic": "integral", "above": 273.15}, 2e4 / math.pi, "K.s"),
    "faulty": ({"signal": "Q", "statistic": "integral", "window": "fault"}, 3e5, "J"),
    "seen": ({"signal": "measured/T", "statistic": "time", "above": 200}, 1700, "s"),
    "array": ({"signal": "x", "statistic": "highest"}, 2000, "1"),
    "share": ({"ratio": ["faulty", "heat"]}, 0.15, "1"),
    "power": ({"ratio": ["heat", "warm"]}, 3000, "J/s"),
    "one": ({"ratio": ["heat", "heat"]}, 1, "1"),
    "unlogged": ({"signal": "diagnosis/own", "statistic": "count", "above": 0.5}, None, "1"),
    "never": ({"signal": "T", "statistic": "integral", "start": 5000}, None, "K.s"),
}


@pytest.mark.parametrize("every", [1, 7])
def test_each_statistic_from_the_file_alone(wave, every):
    changes = {
        "kpis": {name: table for name, (table, _, _) in DECLARED.items()},
        "faults": [{"kind": "dropout", "start": 100, "stop": 400}],
        "log.every": every,
    }
    file = coldloop.run(wave, SHIPPED["pi"], set=changes).file
    Path("wave.plant.toml").unlink()
    kpis = coldloop.Result(file).kpis
    for name, (_, value, _) in DECLARED.items():
        assert kpis[name] == (value and pytest.approx(value, rel=2e-3)), name
    assert kpis["late"] == pytest.approx(273.15, abs=1e-6)


def test_list_gives_their_units(wave, write):
    tables = {name: table for name, (table, _, _) in DECLARED.items()}
    write("wave.plant.toml", PLANT + tomli_w.dumps({"kpis": tables}))
    listed = coldloop.catalogue("kpis", plant="wave.plant.toml")["kpis"]
    units = {kpi["name"]: kpi["unit"] for kpi in listed if kpi["name"] in DECLARED}
    assert units == {name: unit for name, (_, _, unit) in DECLARED.items()}


def test_in_expectations_baselines_and_reports(wave):
    expect = {"expect": [{"kpi": "heat", "min": "0.55 kWh", "max": "0.56 kWh"}]}
    result = coldloop.run(wave, set=expect)
    assert result.passed
    assert not coldloop.run(wave, set=expect | {"parameters.size": 11}).passed
    page = coldloop.report(result).read_text()
    assert "0.5556 kWh" in page
    assert r"\u0026lt;b\u0026gt;Warmth" in page

    coldloop.regress(wave, accept=True)
    assert coldloop.regress(wave, set={"baseline.kpis.heat": "1 kWh"}).passed
    (case,) = coldloop.regress(wave, set={"parameters.size": 10.04, "kpis.new.signal": "T"}).cases
    assert [problem.partition(":")[0] for problem in case.problems] == ["new", "heat"]


def test_in_a_campaign(wave, write):
    write("c.toml", 'format = 1\nscenario = "s.toml"\n[sweep]\n"parameters.size" = [1, 2]\n')
    result = coldloop.campaign("c.toml")
    assert result.table["heat"] == pytest.approx([2e5, 4e5])
    assert result.summary["heat, mean"] == {"pi": "0.0833 kWh"}
    with h5py.File(result.folder / "results.h5") as file:
        assert file["heat"].attrs["unit"] == "J"


def test_one_named_like_a_shipped_kpi_takes_its_place(wave):
    changes = {"kpis.cop": {"signal": "measured/T"}, "faults": [{"kind": "step", "size": -27.315}]}
    assert coldloop.compare(wave, set=changes)["pi"].kpis["cop_loss"] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"kpis.a": {"signal": "TT"}}, r"kpis.a.signal: .*Did you mean 'T'"),
        ({"kpis.a": {"signal": "T", "statistic": "time"}}, "needs a limit"),
        ({"kpis.a": {"signal": "T", "above": "5 bar"}}, "wrong dimension"),
        ({"kpis.a": {"signal": "T", "unit": "degC"}}, "must be K"),
        ({"kpis.a": {"ratio": ["heat", "cop"]}}, "no declared KPI of a signal 'cop'"),
        ({"kpis.a": {"ratio": ["heat", "heat"], "window": "fault"}}, "belongs to the two"),
        ({"kpis.seed": {"signal": "T"}}, "plain name"),
        ({"panels.a": ["T", "Q"]}, "mixes K and W"),
    ],
)
def test_a_wrong_declaration_is_refused(wave, changes, words):
    with pytest.raises(coldloop.InputError, match=words):
        coldloop.check(wave, set=changes)


def test_a_plants_mistake_is_blamed_on_its_file(wave, write):
    write("wave.plant.toml", PLANT.replace('"Q"', '"R"'))
    with pytest.raises(coldloop.InputError, match=r"wave.plant.toml: kpis.heat.signal"):
        coldloop.check(wave)


def test_list_leaves_out_the_diagnosis_of_controllers_that_do_not_fit_the_plant(tank):
    def signals(plant):
        return [row["name"] for row in coldloop.catalogue("signals", plant=plant)["signals"]]

    assert "diagnosis/T_gc_out_used" in signals("booster")
    assert "measured/level" in signals("tank.plant.toml")
    assert "diagnosis/T_gc_out_used" not in signals("tank.plant.toml")
