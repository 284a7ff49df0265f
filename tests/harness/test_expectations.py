"""Expectations on events and between controllers, and every expectation's margin."""

import json
import math
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coldloop
from harness._judge.monitors import monitor_for
from harness._judge.verdict import Verdict


class Drawn:
    """A log of one sample a second, in blocks of seven rows. `y` is drawn as digits; `n` is NaN."""

    def __init__(self, y, x="", faults=()):
        def values(text):
            return np.array([math.nan if c == "n" else float(c) for c in text])

        rows = np.column_stack([values(line) for line in y.split()])
        self.data = {"y": rows, "x": values(x or y.split()[0])}
        self.data["time"] = np.arange(len(rows)) * 1.0
        self.scenario = {"step": 1.0, "faults": [f | {"number": i} for i, f in enumerate(faults)]}

    def blocks(self):
        for first in range(0, len(self.data["time"]), 7):
            yield {path: values[first : first + 7] for path, values in self.data.items()}


def judged(log, **keys):
    if "after" in keys:
        keys["after"] = {"at": "start", "optional": False} | keys["after"]
    monitor = monitor_for({"signal": "y", "statistic": "each", "start": 0.0} | keys, log.scenario)
    for block in log.blocks():
        monitor.add(block)
    return monitor.verdict(Verdict("", "", None, unit="s"))


@pytest.mark.parametrize(
    ("y", "keys", "margin"),
    [
        ("0000000000", {}, 3),
        ("0099900990", {}, 0),
        ("0000099990", {}, -1),  # across two blocks
        ("9999000000", {}, -1),
        ("0000099999", {}, -1),  # to the end
        ("00nn990000", {}, -1),  # a missing value is not within bounds
        ("0099990000", {"start": 4}, 1),
        ("0990000000 0009900000", {}, 1),  # each cabinet by itself
    ],
)
def test_never_beyond_for_longer(y, keys, margin):
    verdict = judged(Drawn(y), max=5, longest=3, **keys)
    assert (verdict.margin, verdict.passed, verdict.unit) == (margin, margin >= 0, "s")


FAULTS = [{"start": 2.0, "stop": 6.0}, {"start": 8.5}]


@pytest.mark.parametrize(
    ("y", "keys", "margin", "found"),
    [
        ("000011111111111", {"after": {"fault": 0}}, 1, "2 s after 0:00:02"),
        ("111111111111111", {"after": {"fault": 0}}, 3, "at once, at 0:00:02"),
        ("110000111111111", {"after": {"fault": 0}}, -1, "4 s after 0:00:02"),
        ("000000000000000", {"after": {"fault": 0}}, -10, "not in the 12 s after 0:00:02"),
        (
            "000100000000100",
            {"after": {"fault": "each"}},
            -0.5,
            "3.5 s after 0:00:08.5, the worst of 2",
        ),
        ("000100000000100", {"after": {"fault": "each"}, "stop": 5}, 2, "1 s after 0:00:02"),
        ("111110001111111", {"after": {"fault": 0, "at": "stop"}}, 1, "2 s after 0:00:06"),
        ("111100011111000", {"after": {"fault": 0}, "hold": 4}, -2, "5 s after 0:00:02"),
        ("111111000000000", {"after": {"fault": 0}, "hold": 4}, 3, "at once, at 0:00:02"),
        ("000111 000011", {"after": {"fault": 0}}, 1, "2 s after 0:00:02"),  # all of an array
    ],
)
def test_within_a_time_of_a_fault(y, keys, margin, found):
    verdict = judged(Drawn(y, faults=FAULTS), min=1, within=3, **keys)
    assert (verdict.margin, verdict.passed, verdict.found) == (margin, margin >= 0, found)


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from("019n"), min_size=40, max_size=40),
    st.integers(0, 3),
    st.integers(0, 3),
)
def test_a_response_to_a_signal_agrees_with_its_definition(drawn, within, hold):
    x, y = "".join(drawn[:20]) + "0" * 10, "".join(drawn[20:]) + "0" * 10
    crossings = [t for t in range(30) if x[t] == "9" and (t == 0 or x[t - 1] != "9")]
    holds = all(
        any(set(y[s : s + max(hold, 1)]) <= set("19") for s in range(t, t + within + 1))
        for t in crossings
    )
    after = {"signal": "x", "above": 5}
    verdict = judged(Drawn(y, x), min=1, within=within, hold=hold, after=after)
    assert verdict.passed == (holds and bool(crossings)) == (verdict.margin >= 0)


def test_what_was_never_put_to_the_test_fails_unless_it_is_optional():
    log, after = Drawn("0000000000", "1234321111"), {"signal": "x", "above": 5}
    never = judged(log, min=1, within=3, after=after)
    assert (never.passed, never.margin, never.clearance) == (False, -math.inf, 1)
    assert "never happened" in never.found
    allowed = judged(log, min=1, within=3, after=after | {"optional": True})
    assert allowed.passed and "never happened" in allowed.found
    late = judged(Drawn("0000000000", "0000000090"), min=1, within=3, after=after)
    assert (late.passed, late.found) == (False, "the run ends too soon after 0:00:08")
    partly = judged(Drawn("0010000000", "0900000090"), min=1, within=3, after=after)
    assert partly.passed and "too soon for 1 more" in partly.found


def test_a_thinned_log_is_judged_on_every_step(tank):
    blip = {"kind": "step", "target": "level", "size": "1 m", "start": 70, "stop": 100}
    reading, after = {"signal": "measured/level"}, {"signal": "measured/level", "above": 1.8}
    expect = [
        reading | {"max": 1.8, "stop": 110},
        reading | {"max": 1.8, "longest": 20},
        reading | {"statistic": "mean", "max": 2},
        reading | {"max": 1.8, "after": after, "within": 40, "hold": 5},
    ]
    changes = {"duration": 200, "faults": [blip], "expect": expect}
    full, thin = (coldloop.run(tank, set=changes | {"log.every": every}) for every in (1, 60))
    assert [verdict.passed for verdict in full.verdicts] == [False, False, True, True]
    assert thin["measured/level"].max() < 1.8
    assert coldloop.Result(thin.file).verdicts == thin.verdicts == full.verdicts

    with h5py.File(thin.file, "r+") as file:  # as a released version wrote it
        del file.attrs["judged"]
    old = coldloop.Result(thin.file).verdicts
    assert all(verdict.passed is None and "one step in 60" in verdict.found for verdict in old)


def test_margins_reach_the_result_the_json_and_the_report(tank, command):
    with tank.open("a") as file:
        file.write(
            '[[expect]]\nsignal = "T_water"\nstatistic = "lowest"\nmin = "7 degC"\n'
            '[[expect]]\nsignal = "measured/level"\nmin = "1.1 m"\nlongest = "10 s"\nstart = "5 min"\n'
            '[[expect]]\nsignal = "pump"\nmin = 0.7\nafter = "fault"\nwithin = "1 min"\n'
            '[[expect]]\nkpi = "detection_delay"\nmax = "1 min"\n'
        )
    done = command("run", tank, "--json", "--out", "run.h5")
    found, result = json.loads(done.stdout)["expectations"], coldloop.Result("run.h5")
    level, reading = result["level"][960:], result["measured/level"][300:]
    expected = [
        min(level.min() - 1.38, 1.42 - level.max()),
        3,
        10 - np.sum(reading < 1.1),
        60,
        None,
    ]
    assert [each["margin"] for each in found] == pytest.approx(expected)
    assert [each["unit"] for each in found] == ["m", "K", "s", "s", "s"]
    assert done.returncode == 1 and result.verdicts[-1].margin == -math.inf
    assert '<td class="number">+3 K</td>' in coldloop.report("run.h5").read_text()


@pytest.fixture
def rivalry(write):
    return write(
        "rivalry.toml",
        'extends = "gas-cooler-step"\nduration = "900 s"\ncontrollers = ["handling"]\n'
        'faults = [{ kind = "step", target = "T_gc_out", size = "-5 K", start = "600 s" }]\n'
        '[[expect]]\nkpi = "cop"\nagainst = "ignorant"\nrelative = true\nmin = "90 %"\n'
        '[[expect]]\nkpi = "energy"\nagainst = "ignorant"\nmax = "5 kWh"\n'
        '[[expect]]\ncontroller = "handling"\nkpi = "cop_loss"\nmax = 0.9\nin_run = true\n',
    )


def test_one_controller_against_another_in_every_command(rivalry):
    runs = coldloop.compare(rivalry, out="compared")
    own, other = runs["handling"].kpis, runs["ignorant"].kpis
    margins = [
        own["cop"] / other["cop"] - 1 - 0.9,
        5 * 3.6e6 - (own["energy"] - other["energy"]),
        0.9 - (1 - own["cop"] / runs["no-faults"].kpis["cop"]),
    ]
    assert [v.margin for v in runs["handling"].verdicts] == pytest.approx(margins)
    assert runs["ignorant"].verdicts == []

    alone = coldloop.run(rivalry)
    assert not alone.passed
    assert alone.verdicts == coldloop.Result(alone.file).verdicts == runs["handling"].verdicts
    assert coldloop.Result(Path("compared/handling.h5")).verdicts == alone.verdicts
    case = coldloop.regress(rivalry, accept=True).cases[0]
    assert "expected cop relative to ignorant's ≥ 90 %" in case.problems[0]


LEVEL = {"signal": "level", "max": "2 m"}
ALARMS = {"kpi": "false_alarms", "max": 0}


@pytest.mark.parametrize(
    ("expected", "message"),
    [
        (LEVEL | {"within": 5}, "within: needs `after`"),
        (LEVEL | {"after": "fault"}, "after: needs `within`"),
        (LEVEL | {"after": "5 min", "within": 5}, 'after: needs "fault", or a table'),
        (LEVEL | {"after": {"fault": 1}, "within": 5}, "has 1 faults, numbered from 0"),
        (LEVEL | {"after": {"fault": "first"}, "within": 5}, "needs the number of a fault"),
        (LEVEL | {"after": {"fault": 0, "at": "stop"}, "within": 5}, "has no `stop`"),
        (LEVEL | {"after": {"signal": "level"}, "within": 5}, "together with a limit"),
        (LEVEL | {"after": {"signal": "levl", "above": 1}, "within": 5}, "level"),
        (LEVEL | {"after": {"signal": "diagnosis/alrm", "above": 1}, "within": 5}, "alarm"),
        (LEVEL | {"after": {"signal": "level", "above": "1 K"}, "within": 5}, "wrong dimension"),
        (LEVEL | {"longest": "20 min"}, "could never fail"),
        (LEVEL | {"longest": 5, "statistic": "mean"}, "cannot go with"),
        (LEVEL | {"against": "pi"}, "against: needs `kpi`"),
        (ALARMS | {"longest": 5}, "longest: needs `signal`"),
        (ALARMS | {"against": "ignorent"}, "ignorant"),
        (ALARMS | {"against": "pi", "controller": "pi"}, "the controller itself"),
        (ALARMS | {"against": "pi", "max": "5 %"}, "Add `relative = true`"),
    ],
)
def test_what_is_refused(tank, expected, message):
    with pytest.raises(coldloop.InputError, match=message):
        coldloop.check(tank, set={"expect": [expected]})
