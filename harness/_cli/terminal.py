"""Tables on standard output, progress on standard error. Users' text is never read as markup."""

import contextlib
import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from harness._common.errors import printable

if TYPE_CHECKING:
    from harness._commands.result import Result
    from harness._judge.verdict import Verdict


def say(text: object = "") -> None:
    print(printable(text))


def print_json(value: Any) -> None:
    print(json.dumps(value, default=str))


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], *, numbers: bool = False
) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for i, name in enumerate(header):
        table.add_column(
            Text(printable(name)), justify="right" if numbers and i else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float, float], None] | None]:
    """A callback for work done and work in all; None where nobody is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(printable(title)), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def print_results(results: "list[Result]") -> None:
    from harness._judge.run import futility
    from harness._present.summary import check_rows, finding_rows, harm_sentences, kpi_rows, outcome

    warnings = list(filter(None, map(futility, results)))
    for warning in warnings:
        say(warning)
    if rows := kpi_rows(results, details=False):
        header = ["KPI", *(result.name for result in results)]
        print_table(header, [[name, *values] for name, values in rows.items()], numbers=True)
    for result in results:
        say(f"{result.name}: {outcome(result)}")
        for time, since, suspects, evidence in finding_rows(result):
            when = f"at {time}, since {since}: " if since != time else f"at {time}: " * bool(time)
            say(f"  {when}{suspects}. {evidence}".rstrip())
        # In a simulation the plant's signals are known, and only a blind check is news.
        checks = [c for c in check_rows(result) if "log" in result.attributes or c[1] == "0 %"]
        for line in _check_lines(checks):
            say(f"  {line}")
        for note in result.attributes.get("notes", "").splitlines():
            if note not in warnings:
                say(f"  {note}")
        for verdict in result.verdicts:
            say(
                verdict_line(
                    verdict, with_controller=not result.name.startswith(verdict.controller)
                )
            )
    for sentence in harm_sentences(results):
        say(f"\nHARM  {sentence}")
    say()


def _check_lines(checks: list[list[str]]) -> Iterator[str]:
    """A sentence for all checks that have the same share and lack the same."""
    alike: dict[tuple[str, str], list[str]] = {}
    for name, share, lacking in checks:
        alike.setdefault((share, lacking), []).append(f"'{name}'")
    for (share, lacking), names in alike.items():
        noun, pronoun = ("check", "it") if len(names) == 1 else ("checks", "they")
        wants = f"; {pronoun} lacked {lacking}" * bool(lacking)
        yield f"The {noun} {', '.join(names)} could judge {share} of the time{wants}."


def verdict_line(verdict: "Verdict", *, with_controller: bool) -> str:
    word = "NOT JUDGED" if verdict.passed is None and verdict.is_red else verdict.word
    named = [verdict.requirement, with_controller and verdict.controller]
    margin = f"; margin {verdict.shown_margin}" * bool(verdict.shown_margin)
    return f"  {word}  {''.join(f'{n}: ' for n in named if n)}{verdict.claim}  ({verdict.found}{margin})"


def as_json(result: "Result") -> dict[str, Any]:
    window = result.attributes.get("fault_window", (-math.inf, math.inf))
    return {
        "status": result.status,
        "file": result.file,
        "kpis": result.kpis,
        "fault_window": [float(time) if math.isfinite(time) else None for time in window],
        "findings": result.findings,
        "checks": result.checks,
        "passed": result.passed,
        "expectations": [verdict.as_json() for verdict in result.verdicts],
        "notes": result.attributes.get("notes", "").splitlines(),
        "error": result.attributes.get("message"),
    }
