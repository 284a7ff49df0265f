"""The subject, requirements, and one controller against another."""

import csv
import json
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest

import coldloop
from coldloop._recognition import is_scenario
from harness._commands.regress.changes import Change
from harness._commands.regress.requirements import read_requirements
from harness._common.digest import sha256

PACK = "class Pack:\n    def step(self, time, measured):\n        return {{'pump': {}}}\n"
BASE = """format = 1
plant = "../tank.plant.toml"
[[expect]]
requirement = "REQ-1"
always = true
controller = "subject"
signal = "command/pump"
max = 0.8
"""
CHILD = """extends = "base"
duration = 30
faults = [{ kind = "step", target = "level", size = "-0.1 m", start = 10 }]
[[expect]]
requirement = "REQ-2"
controller = "subject"
signal = "command/pump"
min = 0.3
"""


@pytest.fixture
def suite(tank, write):
    write("old/pack.py", PACK.format(0.5))
    write("new/pack.py", PACK.format(0.9))
    write("suite/base.toml", BASE)
    write("suite/child.toml", CHILD)
    write("suite/plain.toml", 'extends = "child"\nduration = 20\nfaults = []\n')
    return "suite"


def test_the_subject_runs_alone_and_any_subject_has_its_baseline(suite):
    regression = coldloop.regress(suite, subject="old/pack.py:Pack", accept=True, jobs=1)
    assert regression.passed and not regression.not_judged
    assert [(c.scenario, c.controller) for c in regression.cases] == [
        ("child", "Pack"),
        ("plain", "Pack"),
    ]
    assert list(json.loads(Path("suite/child.baseline.json").read_text())["controllers"]) == [
        "subject"
    ]
    assert coldloop.regress(suite, subject="B=old/pack.py:Pack", strict=True, jobs=1).passed
    assert not any(
        c.baseline.passed for c in coldloop.regress(suite, subject="new/pack.py:Pack", jobs=1).cases
    )
    assert "--subject NAME" in coldloop.regress(suite, accept=True, jobs=1).cases[1].problems[0]


def test_always_outlasts_an_heirs_own_faults_and_expectations(suite):
    for name, kept in (("child", ["REQ-2", "REQ-1"]), ("plain", ["REQ-1"])):
        assert [e["requirement"] for e in coldloop.check(f"suite/{name}")["expect"]] == kept


def test_the_trace_and_what_was_tested(suite, write):
    listed = write("all.csv", "ID;Text\nREQ-1;=Never flat out\nREQ-3;Is untested\n")
    options = {"subject": "new/pack.py:Pack", "requirements": listed, "out": "out", "jobs": 1}
    coldloop.regress(suite, accept=True, **options)
    with Path("out/requirements.csv").open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    assert [(row["requirement"], row["scenario"], row["verdict"]) for row in rows] == [
        ("REQ-1", "child", "FAIL"),
        ("REQ-1", "plain", "FAIL"),
        ("REQ-3", "", "not tested"),
        ("REQ-2", "child", "pass"),
    ]
    assert float(rows[0]["margin"]) == pytest.approx(-0.1) and rows[0]["text"] == "'=Never flat out"
    junit = ElementTree.parse("out/junit.xml")
    assert [p.get("value") for p in junit.iterfind(".//property[@name='requirement']")] == [
        "REQ-2",
        "REQ-1",
        "REQ-1",
    ]
    assert junit.find(".//testcase[@name='REQ-3']/skipped") is not None
    results = json.loads(Path("out/results.json").read_text())
    assert results["requirements"][2]["note"].startswith("It is not in the list")
    assert results["tested"]["controllers"][0]["sha256"] == {
        "new/pack.py": sha256(Path("new/pack.py"))
    }
    assert results["tested"]["plants"][0]["sha256"] == sha256(Path("tank.fmu"))
    page = Path("out/report.html").read_text("utf-8")
    assert (
        page.index("Is untested")
        < page.index("Cases, the worst first")
        < page.index(sha256(Path("suite/child.toml")))
    )

    options["subject"] = "old/pack.py:Pack"
    assert coldloop.regress(suite, accept=True, **options).passed
    assert not coldloop.regress(suite, strict=True, **options).passed


@pytest.mark.parametrize(
    "text",
    [
        "id,text\nR 1,Cold; always\nR2,\n",
        'Requirements\n\nArea;Req. ID;Description\nx;R 1;"Cold; always"\n;;\nx;R2\n',
        "sep=|\r\nRequirement|Title\r\nR 1|Cold; always\r\nR2|\r\n",
        "Requirement\tNo.\nCold; always\tR 1\n\tR2\n",
    ],
)
def test_a_list_of_requirements_as_it_is_saved(text):
    Path("r.csv").write_text(text, encoding="utf-16")
    assert read_requirements(Path("r.csv")) == {"R 1": "Cold; always", "R2": ""}


def test_two_versions_of_one_class_against_each_other(suite):
    regression = coldloop.regress(
        suite, subject="new/pack.py:Pack", against="old/pack.py:Pack", jobs=1
    )
    changes = [
        (c.kind, c.requirement, c.direction) for c in regression.changes if c.scenario == "child"
    ]
    assert changes == [("verdict", "REQ-1", "worse"), ("margin", "REQ-2", "better")]
    assert regression.changes[0].text.endswith("now fails; margin -0.1, was 0.3")
    assert {case.controller for case in regression.against} == {"old/pack.py:Pack"}

    only_new = {"controller": "new/pack.py:Pack", "signal": "pump", "min": 0.7}
    runs = coldloop.compare(
        "suite/child", ["old/pack.py:Pack", "new/pack.py:Pack"], set={"expect": [only_new]}, jobs=1
    )
    assert [(v.controller, v.passed) for v in runs.verdicts] == [("new/pack.py:Pack", True)]


def test_on_the_store_a_difference_counts_only_beyond_the_spread():
    keys = {"plant": "store", "duration": 240, "baseline": {"required": False}}
    regression = coldloop.regress(keys, subject="ignorant", against="ignorant", jobs=1)
    assert not regression.changes and regression.tested["scenarios"][0]["seeds"] == [1, 2, 3]
    assert "counts only beyond the spread between seeds" in regression.comparison
    within, beyond = (
        Change("s", "KPI", "cop", 2.0, after, "1", "worse", 0.1) for after in (1.95, 1.8)
    )
    assert (within.counts, beyond.counts) == (False, True)
    assert within.text == "cop: 1.95, was 2; within the spread of 0.1 between seeds"


def test_the_reports_commands_repeat_judge_and_accept_a_case(suite, write, command):
    def execute(line):
        program, *arguments = shlex.split(line)
        assert program == "coldloop"
        return command(*arguments).returncode

    write("my pack.py", PACK.format(0.6))
    coldloop.regress(suite, subject="old/pack.py:Pack", accept=True, jobs=1)
    red = coldloop.regress("suite/child", subject="A=my pack.py:Pack", jobs=1).cases[0]
    assert execute(red.commands["run"]) == 0
    (repeated,) = Path("results").glob("*.h5")
    assert coldloop.Result(repeated).kpis == coldloop.Result(red.log).kpis
    assert [execute(red.commands[name]) for name in ("report", "regress", "accept", "regress")] == [
        0,
        1,
        0,
        0,
    ]


def test_close_is_called_when_the_run_ends(tank):
    closed = []

    class Box:
        def __init__(self, fails_at=None):
            self.fails_at = fails_at

        def step(self, time, measured):
            assert time != self.fails_at
            return {}

        def close(self):
            closed.append(self.fails_at)
            assert self.fails_at != "close"

    short = {"duration": 5, "faults": [], "expect": []}
    coldloop.run(tank, Box, set=short)
    for moment, words in ((3, "the controller raised"), ("close", r"close\(\) raised")):
        with pytest.raises(coldloop.SimulationError, match=words):
            coldloop.run(tank, Box, set=short | {"control.options.fails_at": moment})
    assert closed == [None, 3, "close"]


OLD, NEW = "old/pack.py:Pack", "new/pack.py:Pack"


def on_the_tank(*expect):
    keys = {"plant": "tank.plant.toml", "duration": 20, "baseline": {"required": False}}
    return keys | {"kpis": {"top": {"signal": "level", "statistic": "highest"}}, "expect": expect}


def test_a_version_of_a_class_is_never_set_against_itself_for_want_of_the_other(suite):
    keys = on_the_tank({"controller": "subject", "kpi": "top", "against": OLD, "max": "1 cm"})
    (alone,) = coldloop.run(keys, NEW).verdicts
    assert alone.passed is None and alone.is_red
    for options in (
        {"subject": NEW, "against": OLD},
        {"subject": "B", "controllers": [OLD, f"B={NEW}"]},
    ):
        ((_, verdict),) = coldloop.regress(keys, jobs=1, **options).verdicts
        assert verdict.margin == pytest.approx(-0.15, abs=0.01)


def test_the_folder_tells_two_labelled_versions_apart(suite):
    keys = on_the_tank({"controller": NEW, "signal": "command/pump", "min": 0.8})
    comparison = coldloop.compare(keys, [f"A={OLD}", f"B={NEW}"], jobs=1)
    stored = [coldloop.Result(result.file).verdicts for result in comparison.values()]
    assert [[verdict.passed for verdict in each] for each in stored] == [[], [True]]


def test_against_changes_neither_the_subjects_verdicts_nor_its_baseline(suite):
    keys = on_the_tank({"controller": "src/pack.py:Pack", "signal": "command/pump", "min": 0.8})
    coldloop.regress(keys, controllers=[NEW], accept=True, jobs=1)
    regression = coldloop.regress(keys, subject=NEW, against=OLD, jobs=1)
    assert regression.passed and regression.cases[0].baseline.passed
    assert (regression.changes[0].kind, regression.changes[0].direction) == ("verdict", "better")


def test_a_base_may_lie_in_a_folder_of_its_own(suite, write):
    write("other/common/base.toml", BASE.replace("../", "../../"))
    child = write("other/child.toml", CHILD.replace('"base"', '"common/base"'))
    assert is_scenario(child)  # as pytest tells, though only its base has the `format`
    assert coldloop.check("other/common/base.toml")["expect"]


def test_what_a_regression_passes_over_is_said(suite, write):
    write("suite/base.toml", BASE.replace("always = true\n", ""))
    write("suite/modes.toml", "format = 1\nevery_mode.start = 5\n")
    write("suite/slip.toml", BASE.replace("[[expect]]", 'time = "1 h"\n[[expect]]'))
    Path("empty").mkdir()
    with pytest.warns(UserWarning) as caught:
        regression = coldloop.regress([suite, "empty"], subject=OLD, jobs=1)
    empty, lost = (str(each.message) for each in caught)
    assert "holds no scenario" in empty and "base.toml: expect[0] is not judged" in lost
    assert [case.scenario for case in regression.cases if case.status == "invalid"] == ["slip"]


def test_a_subject_that_fails_only_with_a_further_seed_is_worse(suite, write):
    keys = on_the_tank({"signal": "level", "max": 9})
    first = float(coldloop.run(keys)["measured/level"][0])
    check = f"        assert time or measured['level'] == {first}\n        return"
    write("new/pack.py", PACK.format(0.5).replace("        return", check))
    (change,) = coldloop.regress(keys, subject=NEW, against=OLD, seeds=2, jobs=1).changes
    assert (change.what, change.direction) == ("the run comes to its end with seed 2", "worse")


def test_ignorant_is_the_reference_under_any_label():
    keys = {"duration": 60, "faults": [{"kind": "step", "target": "T_gc_out", "size": -5}]}
    labelled, plain = (
        coldloop.compare(keys, [name, "handling"], jobs=1)["handling"].kpis["cop_recovered"]
        for name in ("A=ignorant", "ignorant")
    )
    assert labelled == plain and plain is not None


@pytest.mark.filterwarnings("error")
def test_the_search_for_a_bases_heirs_says_nothing_of_other_files(write):
    Path("other.toml").write_bytes('description = "Kühler"'.encode("cp1252"))
    with pytest.raises(coldloop.InputError, match="duration"):
        coldloop.check(write("no-duration.toml", "format = 1"))
