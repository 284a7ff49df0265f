"""What each fast path adds: the delay of the right finding with it, and without."""

import contextlib
import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

import coldloop
from ci import markdown
from controllers import Handling
from controllers._diagnosis.fast_paths import OutletStep, Silence

START, DURATION = 4000, 7600
WITHOUT: dict[str, Any] = {
    "step": mock.patch.object(OutletStep, "add", return_value=0.0),
    "silence": mock.patch.object(Silence, "add", side_effect=lambda block, _: block),
}
TRIALS: list[tuple[str, str, dict[str, Any]]] = [
    (
        "step",
        "`T_gc_out` −5 K in 10 s",
        {"kind": "step", "target": "T_gc_out", "size": -5, "ramp": 10},
    ),
    ("silence", "`T_gc_out` freezes", {"kind": "freeze", "target": "T_gc_out"}),
    ("silence", "`p_mt` drops out", {"kind": "dropout", "target": "p_mt"}),
]


def _delay(plant: str, fault: dict[str, Any], patch: Any) -> str:
    scenario = {
        "format": 1,
        "plant": plant,
        "duration": DURATION,
        "faults": [fault | {"start": START}],
    }
    with patch, tempfile.TemporaryDirectory() as scratch:
        delay = coldloop.run(scenario, Handling, out=Path(scratch, "run.h5")).kpis["finding_delay"]
    return "not in 1 h" if delay is None else f"{delay:.0f} s"


def table() -> str:
    rows = [
        [path, title]
        + [
            _delay(plant, fault, patch)
            for plant in ("booster", "store")
            for patch in (contextlib.nullcontext(), WITHOUT[path])
        ]
        for path, title, fault in TRIALS
    ]
    return markdown.table(
        ["Fast path", "Fault", "`booster`", "Without it", "`store`", "Without it"], rows
    )
