"""CSV files for spreadsheets."""

import csv
from pathlib import Path

import numpy as np

from harness._common.errors import InputError
from harness._common.outputs import choose, replacing
from harness._common.units import DIFFERENCE
from harness._log.reader import Log


def as_text(cell: object) -> object:
    """A spreadsheet would run text that begins like a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def export(file: str | Path, *, out: str | Path | None = None, force: bool = False) -> Path:
    """Write a run's signals as CSV, in SI units, and return the path; by default, beside the run."""
    log = Log(file)
    if out and Path(out).resolve() == log.path.resolve():
        raise InputError(f"{out}: is the run itself. Name a .csv file.")
    path = choose(out, log.path.with_suffix(".csv"), force)
    header = [
        as_text(f"{element} [{'K' if column.unit == DIFFERENCE else column.unit}]")
        for column in log.columns.values()
        for element in column.elements
    ]
    with replacing(path) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(header)
        for block in log.blocks(2000):
            writer.writerows(np.column_stack(list(block.values())).tolist())
    return path
