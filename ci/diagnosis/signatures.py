"""The manual's table of which balances each fault moves, and which faults look alike."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import coldloop
from ci import markdown
from controllers import Settings
from controllers._diagnosis.model import Model
from controllers.monitors import RackMonitor

SCENARIO: dict[str, Any] = {
    "format": 1,
    "plant": "store",
    "duration": 5400,
    "ambient": {"kind": "constant", "temperature": "28 degC"},
    "parameters": {"opens": 0},
}
MOVED = 3.0  # times a balance's lasting error
ALIKE = 0.9  # cosine between two signatures
# One of each kind stands for the others.
_OTHERS = re.compile(r"(cooler|freezer)_[2-9]|freezer_1|compressor_[2-9]")


def signatures() -> tuple[Model, np.ndarray]:
    """What a fault of its usual size adds to each balance, over its lasting error: a row for each fault."""
    with tempfile.TemporaryDirectory() as scratch:
        run = coldloop.run(SCENARIO, "ignorant", out=Path(scratch, "run.h5"))
        paths = [path for path in run.signals if path.startswith(("measured/", "command/"))]
        rows = np.column_stack([run[path] for path in paths]).tolist()
    names, monitor, effects = (
        [path.partition("/")[2] for path in paths],
        RackMonitor(1.0, Settings()),
        [],
    )
    for time, row in enumerate(rows):
        monitor.step(time, dict(zip(names, row, strict=True)))
        diagnoser = monitor.diagnoser
        assert diagnoser
        model, block = diagnoser.model, diagnoser.block
        if block and block.time == time > len(rows) / 2:
            noise = diagnoser.bank.noise.deviations
            point = model.linearize(block, diagnoser.bank.believed.state, noise)
            # A fault that lasts is in what the storing balances remember, too.
            lasting = point.jacobian + point.jacobian[:, : model.remembered] @ point.memory_jacobian
            effects.append(lasting[:, model.healthy :].T / model.lasting_errors(noise))
    return model, np.median(effects, axis=0) * np.array([[fault.size] for fault in model.faults])


def table() -> str:
    model, effects = signatures()
    lengths = np.linalg.norm(effects, axis=1)
    cosines = np.abs(effects @ effects.T) / np.maximum(np.outer(lengths, lengths), 1e-9)
    shown = [n for n, fault in enumerate(model.faults) if not _OTHERS.search(fault.target)]

    def named(number: int) -> str:
        fault = model.faults[number]
        what = fault.parameter.removeprefix(fault.target).strip()
        return f"`{fault.target}` ({what})" if fault.target else what

    rows = []
    for number in shown:
        moved = [
            b.name
            for b, effect in zip(model.balances, effects[number], strict=True)
            if abs(effect) > MOVED
        ]
        own = [name for name in moved if not _OTHERS.search(name)]
        alike = [other for other in shown if other != number and cosines[number, other] > ALIKE]
        others = [named(n) for n in alike if model.faults[n].target != model.faults[number].target]
        rows.append([named(number), ", ".join(own).replace("_1", "") or "none", ", ".join(others)])
    return markdown.table(["Fault", "Moves the balances of", "Looks like"], rows)
