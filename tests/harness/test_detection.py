"""Only a flag that comes on after the fault has begun is a response to it."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import coldloop
from ci import detectors
from harness._judge.kpis.reducers import Facts
from harness._judge.kpis.tally import Tally
from harness._log.writer import LogWriter

TIME = np.arange(5000.0)
NEVER = math.inf


def kpis_of(spans_on, faults, time=TIME, block=100):
    on = sum((time >= start) & (time < stop) for start, stop in spans_on).astype(float)
    rows = {f"diagnosis/{flag}": on for flag in ("alarm", "accommodating", "low_charge")}
    rows |= {"time": time, "true/level_rec": np.where(time < 4000, 0.3, 0)}
    within = [fault for fault in faults if fault[0] < time[-1]] or [(0, time[-1])]
    tally = Tally(Facts((within[0][0], within[-1][1]), faults, {}))
    for first in range(0, len(time), block):
        tally.add({path: values[first : first + block] for path, values in rows.items()})
    return tally.kpis()


@pytest.mark.parametrize("block", [100, 5000], ids=["at a block's edge", "within one"])
@pytest.mark.parametrize(
    ("spans_on", "faults", "delay", "standing"),
    [
        ([(0, NEVER)], [(200, NEVER)], None, 1),
        ([(199, NEVER)], [(200, NEVER)], None, 1),
        ([(200, NEVER)], [(200, NEVER)], 0, 0),
        ([(50, 60), (230, NEVER)], [(200, NEVER)], 30, 0),
        ([(50, 250), (300, NEVER)], [(200, NEVER)], 100, 1),
        ([(0, NEVER)], [(0, NEVER)], None, 1),
        ([(1, NEVER)], [(0, NEVER)], 1, 0),
        ([(500, NEVER)], [(200, 400)], None, 0),
        ([(2000, 2100)], [(200, 400), (3000, 4000)], None, 0),
        ([(500, NEVER)], [(9000, NEVER)], None, 1),
        ([(500, NEVER)], [], None, None),
    ],
)
def test_the_delays(spans_on, faults, delay, standing, block):
    kpis = kpis_of(spans_on, faults, block=block)
    assert kpis["detection_delay"] == kpis["latch_delay"] == delay
    assert kpis["standing_alarm"] == standing


def test_an_alarm_at_the_faults_first_sample_counts_however_its_time_is_rounded():
    kpis = kpis_of([(0.8, NEVER)], [(0.9, NEVER)], np.arange(10) * 0.3)
    assert (kpis["detection_delay"], kpis["false_alarms"], kpis["standing_alarm"]) == (0, 0, 0)


def test_a_warning_that_is_always_on_has_no_lead():
    assert kpis_of([(0, NEVER)], [(200, NEVER)])["warning_lead"] is None
    assert kpis_of([(100, NEVER)], [(200, NEVER)])["warning_lead"] is None
    assert kpis_of([(3000, NEVER)], [(200, NEVER)])["warning_lead"] == 1000


def test_a_campaign_shows_an_alarm_that_is_always_on_for_what_it_is(heater, write):
    write(
        "on.py",
        "class On:\n    diagnosis = {'alarm': 1}\n    def step(self, time, measured):\n        return {}",
    )
    write(
        "c.toml",
        'format = 1\nscenario = "warm-up"\nseeds = 2\n[set]\nduration = 20\n'
        'faults = [{ kind = "step", target = "T", size = 1, start = 10 }]\n'
        '[sweep]\n"faults.0.size" = [1, 2, 3]\n',
    )
    summary = coldloop.campaign("c.toml", controllers=["on.py:On"], jobs=1).summary
    assert summary["Detection probability"]["On"] == "0 % (0 to 84.2)"  # 1 - √0.025, of two seeds
    assert summary["In alarm already when the fault began"]["On"] == "100 % (15.8 to 100)"
    assert summary["Fault-free time in alarm"]["On"] == "100 %"
    assert "Detection delay, median" not in summary


@pytest.mark.parametrize(
    ("first_alarm", "delay", "restored"), [(0, 0.5, None), (11, 0.5, 0.5), (3, 7.5, 7.5)]
)
def test_a_thinned_log_of_the_first_release_loses_only_a_false_detection(
    first_alarm, delay, restored
):
    stored = {"first_alarm": first_alarm, "detection_delay": delay, "false_alarms": 1}
    log = LogWriter(Path("run.h5"), {"scenario": "step = 1.0", "fault_window": (10.5, 20)})
    log.finish("complete", kpis=json.dumps(stored))
    assert coldloop.Result("run.h5").kpis["detection_delay"] == restored


def test_the_comparison_of_detectors_counts_it_as_missed():
    assert detectors._delays(lambda run: np.ones(4000, bool), [{}]) == "missed in 1 of 1"
