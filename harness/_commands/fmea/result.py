"""What an FMEA hands back, and its table."""

import csv
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness._commands.fmea.rows import FailureMode
from harness._common.errors import printable
from harness._common.outputs import replacing
from harness._judge.effects import effects
from harness._log.spreadsheet import as_text


@dataclass(frozen=True)
class Fmea:
    """`rows` has each mode under each controller, the worst first. `folder` holds the files."""

    rows: list[FailureMode]
    folder: Path
    subjects: list[str]  # the controllers that decide whether it has passed
    reference: str  # the controller that any others are set against
    own_kpis: list[str]  # those that the scenario, the plant or a plug-in declares
    notes: list[str]  # on what was not tested, or limits what the rows show
    reused: int  # runs that an earlier call had finished
    is_incomplete: bool  # under `strict`: a kind of fault was left out for want of a size

    @property
    def passed(self) -> bool:
        """Whether every mode is safe under the subjects."""
        rows = (row for row in self.rows if row.controller in self.subjects)
        return all(row.safe for row in rows) and not self.is_incomplete

    @property
    def controllers(self) -> list[str]:
        return sorted({row.controller for row in self.rows}, key=lambda c: (c == self.reference, c))

    def headline(self, controller: str) -> str:
        rows = [row for row in self.rows if row.controller == controller]
        counts = Counter(row.status for row in rows)
        bad = [row for row in rows if row.status in ("unsafe", "failed")]
        parts = [f"{counts['safe']} of {len(rows)} modes are safe"]
        if bad:
            unseen = sum(not row.detected for row in bad)
            failed = f" and {counts['failed']} with a failed run" * bool(counts["failed"])
            parts.append(f"{len(bad)} unsafe, {unseen} of them undetected{failed}")
        if counts["not judged"]:
            parts.append(f"{counts['not judged']} not judged")
        parts.append(
            f"{sum(r.detected for r in rows)} detected, {sum(r.named for r in rows)} named"
        )
        if controller != self.reference:
            helps, harms = sum(bool(r.helps) for r in rows), sum(bool(r.harms) for r in rows)
            parts.append(f"beside {self.reference} it helps in {helps} and does harm in {harms}")
        return f"{controller}: {'; '.join(parts)}."

    def table(self) -> list[dict[str, Any]]:
        """The rows of `fmea.csv`, in SI units."""
        names = [effect.kpi for effect in effects()] + self.own_kpis
        known = [name for name in names if any(r.kpis.get(name) is not None for r in self.rows)]
        numbers = sorted({v.number for r in self.rows for v in r.verdicts if v.number is not None})
        table = []
        for row in self.rows:
            margins = {verdict.number: verdict.as_json()["margin"] for verdict in row.verdicts}
            cells = {name: getattr(row, name) for name in _LEADING}
            cells |= {"named_after": row.kpis.get("finding_delay")}
            cells |= {"suspects": ", ".join(row.suspects), "has_effect": row.has_effect}
            cells |= {f"margin_{number}": margins.get(number) for number in numbers}
            cells |= {
                name: "; ".join(getattr(row, name)) for name in ("problems", "helps", "harms")
            }
            cells |= {"scenario": row.scenario.relative_to(self.folder).as_posix()}
            cells |= {"command": row.command}
            for name in dict.fromkeys(["cop_loss", *known]):  # a user's KPI may be called `delay`
                cells[f"kpi_{name}" if name in cells else name] = row.kpis.get(name)
            table.append(cells)
        return table


_LEADING = ("target", "mode", "controller", "safe", "status", "detected", "delay", "named")


def write_table(result: Fmea, file: Path) -> None:
    table = result.table()
    with replacing(file) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(map(as_text, table[0]))
        writer.writerows(map(_cell, row.values()) for row in table)


def _cell(value: Any) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return as_text(printable(value)) if isinstance(value, str) else value
