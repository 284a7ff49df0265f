"""Monitors as parts of a controller of one's own."""

import numpy as np
import pytest

import coldloop
from controllers import Handling, Ignorant, monitors

STEP = {"duration": 2600, "faults.0.start": 2400, "expect": []}


@pytest.mark.parametrize(
    ("kind", "shipped"), [(monitors.RackMonitor, "handling"), (monitors.RlsEmMonitor, "rls-em")]
)
def test_a_held_monitor_says_what_it_says_in_its_shipped_controller(simulate, kind, shipped):
    def watching(sample_time, settings):
        return Ignorant(sample_time, settings, monitors=[kind(sample_time, settings)])

    held = coldloop.run("gas-cooler-step", watching, set=STEP)
    built_in = simulate("gas-cooler-step", shipped, STEP | {"control.diagnosis.accommodate": False})
    assert held.kpis["detection_delay"] < 20
    for name in kind.signals:
        np.testing.assert_array_equal(held[name], built_in[name])
    assert held.to_pandas()["diagnosis/accommodating"].max() == 0


def test_a_subclass_of_handling_may_override_its_diagnosis_and_its_reset():
    class Stubborn(Handling):
        def reset(self):
            self.diagnosis["resets"] = self.diagnosis.get("resets", 0) + 1
            super().reset()

        def diagnose(self, time, measured):
            super().diagnose(time, measured)
            return True, 300.0

    run = coldloop.run(
        "steady", Stubborn, set={"duration": 9, "control.diagnosis.resets": [5]} | {"expect": []}
    )
    assert set(run["T_gc_out_used"]) == {300}
    assert run["resets"][-1] == 1
