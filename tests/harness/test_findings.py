"""A controller's findings and checks, from its lists to results, pages and campaigns."""

import json

import pytest

import coldloop
from controllers import Check, Finding

FAULT = {"kind": "step", "target": "p_rec", "size": 1e5, "start": 20, "stop": 40}
SHORT = {"duration": 1100, "faults": [FAULT], "expect": []}
MAP = 'format = 1\ntime = { column = "t" }\n[signals]\nT_amb = { column = "Air", unit = "degC" }\n'
LOG = "t,Air\n" + "".join(f"{k},20\n" for k in range(9))
OWN = """
class Own:
    def __init__(self):
        self.findings = []
        self.checks = [{"name": "guess", "share": 0.0, "lacking": ["luck"]}]

    def step(self, time, measured):
        if time == 25 and measured["p_rec"] > 41e5:
            self.findings.append({"suspects": ["p_gc", "p_rec"], "evidence": "<b>high</b>"})
        return {}
"""


def saying(script, checks=()):
    class Saying:
        def __init__(self):
            self.findings, self.checks = [], list(checks)

        def step(self, time, measured):
            self.findings += script.get(time, [])
            return {}

    return Saying


@pytest.mark.parametrize("every", [1, 50])
def test_findings_are_right_wrong_or_false(every):
    script = {
        5: [Finding(5, ["p_rec"])],
        22: [Finding(22, ["fan", "T_amb", "p_rec"])],
        27: [{"time": 21, "suspects": ("fan", "p_rec"), "size": 1e5, "evidence": "It is high."}],
        1050: [Finding(1050, ["p_rec"])],
    }
    run = coldloop.run("steady", saying(script), set=SHORT | {"log.every": every})
    assert [finding["time"] for finding in run.findings] == [5, 22, 27, 1050]
    assert run.findings[2] == {
        "time": 27,
        "since": 21,
        "until": None,
        "suspects": ["fan", "p_rec"],
        "size": 1e5,
        "evidence": "It is high.",
    }
    scores = [run.kpis[name] for name in ("finding_delay", "wrong_findings", "false_findings")]
    assert scores == [7, 1, 2]


def test_suspects_cannot_be_changed_in_hindsight_but_the_size_can():
    class Hindsight:
        def __init__(self):
            self.findings = [Finding(0, ["fan"], 1.0)]

        def step(self, time, measured):
            if time == 3:
                self.findings[0].suspects, self.findings[0].size = ["p_rec"], 2.0
            return {}

    (finding,) = coldloop.run("steady", Hindsight, set={"duration": 5}).findings
    assert (finding["suspects"], finding["size"]) == (["fan"], 2.0)


def test_a_list_that_is_built_anew_each_step_counts_each_finding_once():
    class Anew:
        def step(self, time, measured):
            self.findings = [Finding(t, ["fan"]) for t in (2, 4) if t <= time]
            return {}

    run = coldloop.run("steady", Anew, set={"duration": 9})
    assert [finding["time"] for finding in run.findings] == [2, 4]


def test_attributes_of_these_names_that_hold_something_else_are_left_alone():
    class Older:
        findings, checks = ("a note",), 3

        def step(self, time, measured):
            return {}

    run = coldloop.run("steady", Older, set={"duration": 5})
    assert (run.findings, run.checks, run.kpis["false_findings"]) == ([], [], None)


@pytest.mark.parametrize(
    ("controller", "words"),
    [
        (saying({2: [Finding(2, list("abcd"))]}), "t = 2 s a finding .* 4 suspects"),
        (saying({2: [Finding(2, ["fan"], "big")]}), "`size` of 'big'"),
        (saying({2: [{"suspects": [3]}]}), "no list of names"),
        (saying({}, [Check("air", 40)]), "`share` of 40"),
    ],
)
def test_a_malformed_one_fails_the_run(controller, words):
    with pytest.raises(coldloop.SimulationError, match=words):
        coldloop.run("steady", controller, set={"duration": 5})


def test_a_replay_that_could_test_nothing_says_so_first_and_fails(command, write):
    write("own.py", OWN)
    arguments = write("log.csv", LOG), "--map", write("map.toml", MAP), "--controller", "own.py:Own"
    done = command("replay", *arguments, "--out", "o.h5")
    sentence = "Nothing could be tested: guess lacked luck."
    assert done.returncode == 1 and done.stdout.startswith(sentence)
    result = coldloop.Result("o.h5")
    assert not result.passed and result.attributes["notes"].startswith(sentence)
    assert "Not passed: nothing could be tested" in coldloop.report(result).read_text("utf-8")
    assert coldloop.replay("log.csv", "map.toml", saying({}, [Check("air", 0.1)])).passed


def test_the_command_the_report_and_a_campaign_show_a_users_findings(command, write):
    write("own.py", OWN)
    write(
        "s.toml",
        'format = 1\nduration = 36\ncontrollers = ["ignorant"]\n'
        '[[faults]]\nkind = "step"\ntarget = "p_rec"\nsize = "9 bar"\nstart = 20\n',
    )
    printed = json.loads(command("run", "s.toml", "--controller", "own.py:Own", "--json").stdout)
    assert printed["findings"][0]["suspects"] == ["p_gc", "p_rec"] and printed["passed"]
    assert printed["checks"] == [{"name": "guess", "share": 0, "lacking": ["luck"]}]
    assert "&lt;b&gt;high" in coldloop.report(printed["file"]).read_text("utf-8")

    write("c.toml", 'format = 1\nscenario = "s.toml"\n[sweep]\n"faults.0.size" = [9e5, 1e4]\n')
    result = coldloop.campaign("c.toml", controllers=["own.py:Own"], jobs=1)
    assert result.confusion == {
        "Own": {
            "p_rec: step": {"p_gc": 1, "no finding": 1},
            "no fault": {"p_gc": 0, "no finding": 1},
        }
    }
    named = result.summary["Named among the first two suspects"]
    assert named["Own"].startswith("50 %") and named["ignorant"] == "–"
    assert result.summary["False findings per 1,000 h"]["Own"].startswith("0")
    assert "Confusion matrix of Own" in (result.folder / "report.html").read_text("utf-8")


def test_checks_that_lack_the_same_share_a_line(command, write):
    write(
        "blind.py",
        "from controllers import Check\nclass Blind:\n"
        "    checks = [Check('a', 0, ['time']), Check('b', 0, ['fan']), Check('c', 0, ['time'])]\n"
        "    def step(self, time, measured): return {}\n",
    )
    done = command("run", "steady", "--controller", "blind.py:Blind", "--set", "duration=5")
    assert "The checks 'a', 'c' could judge 0 % of the time; they lacked time." in done.stdout
    assert "The check 'b' could judge 0 % of the time; it lacked fan." in done.stdout


def test_a_failure_in_a_replay_is_dated_by_the_logs_clock(write):
    log = write("log.csv", "time,T\n1752494400,300\n1752494460,300\n")
    keys = 'time = { column = "time" }\nsignals.T_gc_out = { column = "T", unit = "K" }\n'

    class Breaks:
        def step(self, time, measured):
            return {"fan": 1 / (1752494460 - time)}

    with pytest.raises(coldloop.SimulationError, match="at 2025-07-14 12:01:00 UTC"):
        coldloop.replay(log, write("map.toml", f"format = 1\n{keys}"), Breaks)
