"""A signal that first appears in the middle of a run."""

from pathlib import Path

import numpy as np
import pytest

from harness._execute.evaluating import Evaluator
from harness._judge.outcome import outcome_of
from harness._log.columns import Column
from harness._log.reader import Log
from harness._log.recorder import Recorder, Thinned
from harness._log.spool import Spool, rescue
from harness._log.writer import LogWriter

ATTRIBUTES = {"scenario": "[[faults]]\nstart = 1.0", "fault_window": (1.0, 3000.0)}


@pytest.mark.parametrize("every", [1, 7])
@pytest.mark.parametrize("first", [1, 999, 1000, 1001, 2345])
@pytest.mark.parametrize("dies", [False, True], ids=["finished", "rescued"])
def test_it_comes_last_and_is_nan_before(first, every, dies):
    file, spool = Path("run.h5"), Path("spool")
    log = LogWriter(file, ATTRIBUTES)
    recorder, evaluator = Recorder({}, Spool(spool, every)), Evaluator(ATTRIBUTES, is_judged=True)
    recorder.sinks += [Thinned(log, every), evaluator]
    recorder.extend([Column("true/x", "1", "", 2)])
    for k in range(2500):
        if k == first:
            recorder.extend([Column("diagnosis/alarm", "1", "")])
        recorder.record((k, 2 * k, 3 * k, *[1.0] * (k >= first)))
    if dies:
        log.abandon()
        rescue(spool, log := LogWriter(file))
    else:
        recorder.flush()
    log.finish("complete")

    stored, time = Log(file), np.arange(0, 2500, every)
    assert list(stored.columns) == ["time", "true/x", "diagnosis/alarm"]
    np.testing.assert_array_equal(stored.read("x"), np.outer(time, [2, 3]))
    np.testing.assert_array_equal(stored.read("alarm"), np.where(time < first, np.nan, 1))
    if not dies:
        kpis = evaluator.outcome(ATTRIBUTES).kpis
        assert kpis["detection_delay"] == first - 1
        assert kpis["latches"] is None
        assert every > 1 or kpis == outcome_of(stored).kpis
