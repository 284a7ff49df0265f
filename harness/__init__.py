"""coldloop's Python API. Each command of the command line is a thin call of one function here."""

import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness._errors import InputError, SimulationError

if TYPE_CHECKING:
    from harness._calibrate.command import calibrate
    from harness._calibrate.result import Calibration
    from harness._campaign.command import CampaignResult, campaign
    from harness._commands.authoring import catalogue, check, new, schema
    from harness._commands.live import Live, start
    from harness._commands.result import Result
    from harness._commands.running import Comparison, compare, run
    from harness._export._build import build
    from harness._log.spreadsheet import export
    from harness._models.identify import SubModel, identify
    from harness._models.linearize import LinearModel, linearize
    from harness._plants.booster.design import design
    from harness._regress.cases import Regression
    from harness._regress.command import regress
    from harness._replay.command import replay
    from harness._replay.draft import draft_map
    from harness._report.page import report
    from harness._search.command import search
    from harness._search.outcome import SearchResult

# Loaded on first use, so that a command pays only for the libraries that it needs.
_HOMES = {
    "Calibration": "_calibrate.result",
    "CampaignResult": "_campaign.command",
    "Comparison": "_commands.running",
    "Live": "_commands.live",
    "start": "_commands.live",
    "LinearModel": "_models.linearize",
    "Regression": "_regress.cases",
    "Result": "_commands.result",
    "SearchResult": "_search.outcome",
    "SubModel": "_models.identify",
    "build": "_export._build",
    "calibrate": "_calibrate.command",
    "campaign": "_campaign.command",
    "catalogue": "_commands.authoring",
    "check": "_commands.authoring",
    "compare": "_commands.running",
    "design": "_plants.booster.design",
    "draft_map": "_replay.draft",
    "export": "_log.spreadsheet",
    "identify": "_models.identify",
    "linearize": "_models.linearize",
    "new": "_commands.authoring",
    "regress": "_regress.command",
    "replay": "_replay.command",
    "report": "_report.page",
    "run": "_commands.running",
    "schema": "_commands.authoring",
    "search": "_search.command",
}

__all__ = [
    "Calibration",
    "CampaignResult",
    "Comparison",
    "InputError",
    "LinearModel",
    "Live",
    "Regression",
    "Result",
    "SearchResult",
    "SimulationError",
    "SubModel",
    "build",
    "calibrate",
    "campaign",
    "catalogue",
    "check",
    "compare",
    "design",
    "draft_map",
    "export",
    "identify",
    "linearize",
    "new",
    "regress",
    "replay",
    "report",
    "run",
    "schema",
    "search",
    "start",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    _require_our_controllers()
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def _require_our_controllers() -> None:
    ours = Path(__file__).resolve().parent.with_name("controllers")
    found = importlib.util.find_spec("controllers")
    if found and found.origin and Path(found.origin).resolve().parent != ours:
        raise ImportError(
            f"coldloop's package `controllers` is hidden by {found.origin}, which has the same "
            "name. Rename that one, or use the command `coldloop`, which keeps the two apart."
        )


def __dir__() -> list[str]:
    return __all__
