"""Command lines that repeat what a report shows. A user's text stays one word of them."""

import json
import os
import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from controllers import SHIPPED
from harness._common.paths import SCENARIOS
from harness._common.text import parse_changes
from harness._judge.claims import expectations_of
from harness._judge.kpis.catalogue import catalogue_of
from harness._plan.plan import Plan


def command_line(
    command: str,
    scenario: Path,
    *words: str,
    changes: Mapping[str, Any] | None = None,
    fmu: str | Path | None = None,
    plugins: Iterable[Any] = (),
) -> str:
    """To be run in the present working folder."""
    is_shipped = scenario.resolve().parent == SCENARIOS and not scenario.is_relative_to(Path.cwd())
    options = [("--set", assignment(key, value)) for key, value in (changes or {}).items()]
    options += [("--fmu", _path(fmu))] if fmu else []
    options += [
        ("--plugin", _path(p) if isinstance(p, Path) else p)
        for p in plugins
        if isinstance(p, str | Path)
    ]
    named = scenario.stem if is_shipped else _path(scenario)
    return shlex.join(["coldloop", command, named, *words, *(w for pair in options for w in pair)])


def repeating(plan: Plan, label: str, file: Path, *words: str, **options: Any) -> str:
    """The command that makes one controller's run again, with the runs that its verdicts need.

    That is `run`, unless it is judged against its own fault-free run or against another of the
    user's controllers. The `options` are those of `command_line`.
    """
    scenario, controller = plan.scenario.resolved(), plan.runs[label].controller
    expected, catalogue = expectations_of(scenario, controller).values(), catalogue_of(scenario)
    names = {each["against"] for each in expected if "against" in each} - SHIPPED.keys()
    rivals = [c for c in plan.controllers if c != controller and any(map(c.matches, names))]
    needs_twin = any(catalogue[each["kpi"]].compares_runs for each in expected if "kpi" in each)
    options["plugins"] = plan.scenario.context.plugins.sources
    if "--no-faults" in words or not (rivals or needs_twin):
        return command_line("run", file, "--controller", controller.argument, *words, **options)
    everyone = [controller, *rivals]
    subjects = [word for c in everyone if c.is_subject for word in ("--subject", c.label)][:2]
    listed = ",".join(each.argument for each in everyone)
    return command_line("compare", file, "--controllers", listed, *subjects, *words, **options)


def assignment(key: str, value: Any) -> str:
    """`KEY=VALUE`, as `--set` reads it back. A text needs quotes only if it looks like something else."""
    is_plain = isinstance(value, str) and value.isprintable()
    if is_plain and parse_changes([f"{key}={value}"]) == {key: value}:
        return f"{key}={value}"
    return f"{key}={_inline_toml(value)}"


def _inline_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return (
            "{"
            + ", ".join(f"{_inline_toml(k)} = {_inline_toml(v)}" for k, v in value.items())
            + "}"
        )
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline_toml, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)


def _path(file: str | Path) -> str:
    path = Path(file).resolve()
    text = os.path.relpath(path) if path.is_relative_to(Path.cwd()) else str(path)
    return f"./{text}" if text.startswith("-") else text
