"""`design`: the observer and the feedback of `pi-observer`, for a given plant."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from controllers._design import observer_design
from controllers._design.lmi import InfeasibleDesign
from controllers._design.observer_design import ACTUATORS, SENSORS
from harness._commands.models.linearize import linearize
from harness._common.errors import InputError
from harness._common.outputs import choose, write_text
from harness._read.scenario.reading import Given

ORDER = 8
_HELD_BY_PI_LOOPS = ("gasCooler", "receiver.")


def design(
    scenario: Given = "steady",
    *,
    out: str | Path,
    gamma: float | None = None,
    set: Mapping[str, Any] | None = None,  # noqa: A002 (named like the option)
    fmu: str | Path | None = None,
    force: bool = False,
) -> dict[str, float]:
    """Design `pi-observer` at a scenario's end, write it to `out`, and return the two H∞ bounds.

    `gamma` is the highest bound that the observer may have. An infeasible design raises InputError.
    """
    model = linearize(
        scenario,
        inputs=ACTUATORS,
        outputs=SENSORS,
        hold=_HELD_BY_PI_LOOPS,
        order=ORDER,
        set=set,
        fmu=fmu,
    )
    commands, readings = (
        np.array([model.point[name] for name in names]) for names in (ACTUATORS, SENSORS)
    )
    try:
        designed = observer_design.design(model.reduced, commands, readings, gamma)
    except InfeasibleDesign as error:
        raise InputError(str(error)) from None
    except ImportError:
        raise InputError("this needs CVXPY: install coldloop with its extra `design`") from None
    write_text(choose(out, Path(out), force), designed.to_json())
    return {"observer": float(designed.observer_bounds.max()), "feedback": designed.feedback_bound}
