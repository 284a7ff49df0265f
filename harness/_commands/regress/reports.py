"""A regression as JUnit XML, Markdown, JSON and CSV. `page.py` makes the HTML."""

import csv
import dataclasses
import io
import json
import re
import warnings
from collections import Counter
from pathlib import Path
from typing import Any, get_args
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from harness._commands.regress.cases import Case, Regression, Status
from harness._commands.regress.page import page
from harness._common.errors import printable
from harness._common.outputs import write_text
from harness._log.spreadsheet import as_text

_UNFINISHED = "the regression has not come to its end: it is still running, or was stopped"


def headline(regression: Regression) -> str:
    counts = Counter(case.status for case in worst_first(regression))
    parts = [f"{count} {status}" for status, count in counts.items()]
    for status in ("failed", "not tested"):
        if count := sum(each.status == status for each in regression.requirements):
            parts.append(f"{count} of {len(regression.requirements)} requirements {status}")
    return ("Green: " if regression.passed else "Red: ") + ", ".join(parts)


def worst_first(regression: Regression) -> list[Case]:
    """By status, then by broken expectations, and then by how far a baseline was left."""

    def badness(case: Case) -> tuple[int, int, float]:
        margin = case.baseline.margin if case.baseline else None
        red = sum(verdict.is_red for verdict in case.verdicts)
        return get_args(Status).index(case.status), -red, 1.0 if margin is None else margin

    return sorted(regression.cases + regression.not_judged, key=badness)


def mark_unfinished(folder: Path, junit: str | Path | None) -> None:
    """Replaces an earlier night's results by red ones, which stand if this regression is stopped."""
    if (folder / "report.html").exists():  # a nightly job writes to one place, so it is no error
        warnings.warn(f"replacing the reports in {folder}", stacklevel=3)
    write_reports(Regression([Case("(all)", "", "failed", [_UNFINISHED])], folder), junit)


def write_reports(regression: Regression, junit: str | Path | None) -> None:
    folder = regression.folder
    for path in dict.fromkeys([folder / "junit.xml", *[Path(junit or "")] * bool(junit)]):
        write_text(path, _junit(regression))
    write_text(folder / "summary.md", _markdown(regression))
    write_text(
        folder / "results.json", json.dumps(as_json(regression), indent=1, default=str) + "\n"
    )
    write_text(folder / "requirements.csv", _trace(regression))
    write_text(
        folder / "report.html", page(regression, headline(regression), worst_first(regression))
    )


def as_json(regression: Regression) -> dict[str, Any]:
    def verdicts(cases: list[Case]) -> list[dict[str, Any]]:
        return [{"scenario": case.scenario} | v.as_json() for case in cases for v in case.verdicts]

    cases = regression.cases + regression.not_judged
    keys = ("scenario", "controller", "status", "problems", "moved", "kpis", "log", "commands")
    return {
        "passed": regression.passed,
        "headline": headline(regression),
        "report": regression.folder / "report.html",
        "verdicts": verdicts(cases + regression.against),
        "cases": [
            {key: getattr(case, key) for key in keys}
            | {"baseline": case.baseline and case.baseline.as_json(), "notes": case.notes}
            for case in cases
        ],
        "requirements": [
            {"requirement": each.name, "text": each.text, "status": each.status, "note": each.note}
            for each in regression.requirements
        ],
        "changes": [
            dataclasses.asdict(change)
            | {"spread": change.spread if change.spread != float("inf") else None}
            | {"counts": change.counts, "text": change.text}
            for change in regression.changes
        ],
        "tested": regression.tested,
    }


def _trace(regression: Regression) -> str:
    """A row for each verdict on a requirement, and one for each requirement that has none."""
    stream = io.StringIO()
    columns = ["scenario", "controller", "claim", "verdict", "passed", "found", "margin", "unit"]
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(["requirement", "status", *columns, "text"])
    for requirement in regression.requirements:
        rows = [
            verdict.as_json()
            | {"scenario": scenario, "verdict": verdict.word}
            | {"passed": {True: "true", False: "false", None: ""}[verdict.passed]}
            for scenario, verdict in requirement.verdicts
        ]
        for row in rows or [{"verdict": "not tested"}]:
            cells = [requirement.name, requirement.status, *map(row.get, columns), requirement.text]
            writer.writerow(map(as_text, cells))
    return stream.getvalue()


def _junit(regression: Regression) -> str:
    cases = regression.cases + regression.not_judged
    for each in (each for each in regression.requirements if not each.verdicts):
        status: Status = "changed" if each.is_red else "not judged"
        cases.append(Case(each.name, "", status, ["nothing tests this requirement"]))
    counts = Counter(case.status for case in cases)
    root = Element("testsuites")
    suite = SubElement(
        root,
        "testsuite",
        name="coldloop",
        tests=str(len(cases)),
        failures=str(counts["changed"]),
        errors=str(counts["failed"] + counts["invalid"]),
        skipped=str(counts["not judged"]),
        time=f"{sum(case.seconds for case in cases):.2f}",
    )
    for case in cases:
        name = f"{case.scenario}[{case.controller}]" if case.controller else case.scenario
        element = SubElement(
            suite, "testcase", classname=case.scenario, name=name, time=f"{case.seconds:.2f}"
        )
        if traced := [verdict for verdict in case.verdicts if verdict.requirement]:
            properties = SubElement(element, "properties")
            for verdict in traced:
                margin = f"; margin {verdict.shown_margin}" * bool(verdict.shown_margin)
                outcome = f"{verdict.word}: {verdict.claim} ({verdict.found}{margin})"
                for key, value in (
                    ("requirement", verdict.requirement),
                    (verdict.requirement, outcome),
                ):
                    SubElement(properties, "property", name=str(key), value=str(value))
        if case.status != "passed":
            tag = {"changed": "failure", "not judged": "skipped"}.get(case.status, "error")
            SubElement(element, tag, message=case.problems[0]).text = "\n".join(case.problems)
    ElementTree.indent(root)
    return printable(ElementTree.tostring(root, encoding="unicode", xml_declaration=False)) + "\n"


def _markdown(regression: Regression) -> str:
    def text(words: str) -> str:
        words = re.sub(r"([\\`*_\[\]|#~!$@])", r"\\\1", " ".join(printable(words).split()))
        return words.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    def table(header: list[str], rows: list[list[list[str]]]) -> list[str]:
        cells = [" | ".join("<br>".join(map(text, cell)) for cell in row) for row in rows]
        lines = [" | ".join(header), "|".join(["---"] * len(header)), *cells]
        return ["", *(f"| {line} |" for line in lines)] if rows else []

    requirements = [[[r.name], [r.status], [r.text, r.note]] for r in regression.requirements]
    changes = [[[c.scenario], [c.direction], [c.text]] for c in regression.changes if c.counts]
    cases: list[list[list[str]]] = [
        [[case.scenario], [case.controller], [case.status], case.problems + case.moved]
        for case in worst_first(regression)
    ]
    lines = [
        f"# {headline(regression)}",
        *table(["Requirement", "Status", "Text"], requirements),
        *table(["Scenario", "Controller", "Status", "What"], cases),
        *table(["Scenario", "The subject is", "What"], changes),
    ]
    return "\n".join(lines) + "\n"
