"""A regression as JUnit XML, Markdown and HTML."""

import re
import warnings
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from harness._commands.regress.cases import Regression
from harness._commands.regress.differences import Tube
from harness._common.outputs import copy_file, write_text
from harness._common.units import engineering
from harness._present.rendering import COLOURS, INK, LIGHT, Figure, chart, line, render

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def headline(regression: Regression) -> str:
    counts = Counter(case.status for case in regression.cases)
    return ("Green: " if regression.passed else "Red: ") + ", ".join(
        f"{n} {s}" for s, n in counts.items()
    )


def write_reports(regression: Regression, junit: Path | None) -> None:
    pages = {
        regression.folder / "report.html": _html(regression),
        regression.folder / "summary.md": _markdown(regression),
    } | dict.fromkeys({regression.folder / "junit.xml", *filter(None, [junit])}, _junit(regression))
    for path, text in pages.items():
        _announce_replacing(path)
        write_text(path, text)


def keep_log(log: Path, kept: Path) -> None:
    if log.exists():
        _announce_replacing(kept)
        copy_file(log, kept)


def _announce_replacing(path: Path) -> None:
    """A nightly job writes to the same place each night, so this is no error."""
    if path.exists():
        warnings.warn(f"replacing {path}", stacklevel=2)


def _junit(regression: Regression) -> str:
    counts = Counter(case.status for case in regression.cases)
    root = Element("testsuites")
    suite = SubElement(
        root,
        "testsuite",
        name="coldloop",
        tests=str(len(regression.cases)),
        failures=str(counts["changed"]),
        errors=str(counts["failed"] + counts["invalid"]),
        time=f"{sum(case.seconds for case in regression.cases):.2f}",
    )
    for case in regression.cases:
        name = f"{case.scenario}[{case.controller}]" if case.controller else case.scenario
        element = SubElement(
            suite, "testcase", classname=case.scenario, name=name, time=f"{case.seconds:.2f}"
        )
        if case.problems:
            tag = "failure" if case.status == "changed" else "error"
            SubElement(element, tag, message=case.problems[0]).text = "\n".join(case.problems)
    ElementTree.indent(root)
    return (
        _NOT_XML.sub("?", ElementTree.tostring(root, encoding="unicode", xml_declaration=False))
        + "\n"
    )


def _markdown(regression: Regression) -> str:
    def text(words: str) -> str:
        words = re.sub(r"([\\`*_\[\]|#~!$@])", r"\\\1", " ".join(words.split()))
        return words.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    lines = [
        f"# {headline(regression)}",
        "",
        "| Scenario | Controller | Status | What |",
        "|---|---|---|---|",
    ]
    for case in sorted(regression.cases, key=lambda case: case.status == "passed"):
        what = "<br>".join(map(text, case.problems + case.moved))
        lines.append(
            f"| {text(case.scenario)} | {text(case.controller)} | {case.status} | {what} |"
        )
    return "\n".join(lines) + "\n"


def _html(regression: Regression) -> str:
    red = [
        (case, {d.subject: _plot(d.tube) for d in case._differences if d.tube and d.violates})
        for case in regression.cases
        if case.problems
    ]
    closest = [
        max(case._differences, key=lambda d: d.share, default=None) for case in regression.cases
    ]
    rows = zip(regression.cases, closest, strict=True)
    values = {
        "headline": headline(regression),
        "passed": regression.passed,
        "red": red,
        "rows": rows,
    }
    return render("regression.html", title="Regression", **values)


def _plot(tube: Tube) -> Figure:
    label, factor, offset = engineering(tube.unit)
    baseline, lower, upper, run = (
        v * factor + offset for v in (tube.baseline, tube.lower, tube.upper, tube.run)
    )
    outside = tube.outside
    traces = [
        line(tube.time, lower, "tube", LIGHT, showlegend=False),
        line(tube.time, upper, "tube", LIGHT, fill="tonexty", fillcolor="#dfe3e8"),
        line(tube.time, baseline, "baseline", INK, width=0.8),
        line(tube.time, run, "this run", COLOURS[1]),
        line(
            tube.time[outside],
            run[outside],
            "outside",
            COLOURS[0],
            mode="markers",
            marker={"size": 4},
        ),
    ]
    return chart(traces, "Time, s", label, 380)
