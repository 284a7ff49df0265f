"""A campaign's results: a row for each run, a column for each key and KPI."""

import array
import csv
import itertools
import math
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from harness._commands.campaign.confusion import labels_of
from harness._commands.campaign.journal import Journal
from harness._commands.campaign.planning import Run, written
from harness._common.outputs import replacing, staging
from harness._common.units import DIFFERENCE
from harness._judge.kpis.catalogue import catalogue_of
from harness._judge.kpis.tally import compared, restored
from harness._judge.kpis.terms import Kpi
from harness._log.spreadsheet import as_text

FORMAT = 1
Table = dict[str, np.ndarray]


def tabulate(runs: Iterable[Run], journal: Journal) -> tuple[Table, Table, dict[str, Kpi]]:
    """The table; each varied key as written, and each run's `twin` identity; and the KPIs."""
    texts: dict[str, list[Any]] = {}
    labels: dict[str, list[str]] = {}
    numbers: dict[str, array.array[float]] = {}
    named: dict[str, list[str]] = {}
    catalogue: dict[str, Kpi] = {}
    for _, group in itertools.groupby(runs, lambda run: (run.point, run.scenario.seed)):
        outcomes = [(run, journal[run.key()]) for run in group]
        kpis = {
            (run.label, run.scenario.with_faults): outcome.get("kpis") for run, outcome in outcomes
        }
        catalogue |= (own_catalogue := catalogue_of(outcomes[0][0].scenario.resolved()))
        for name in (name for name in catalogue if name not in numbers):
            numbers[name] = array.array("d", [math.nan] * len(texts.get("point", ())))
        for run, outcome in outcomes:
            scenario = run.scenario
            faulty = scenario.with_faults and bool(scenario.faults)
            own = restored(outcome.get("kpis", {}), scenario.fault_window[0], scenario.step)
            if faulty:
                others = kpis.get((run.label, False)), kpis.get(("ignorant", True))
                own = compared(own_catalogue, own, *others)
            row = {"point": run.point, **{key: run.value_of(key) for key in run.varied}}
            row |= {"controller": run.label, "seed": scenario.seed, "with_faults": int(faulty)}
            row |= {
                "status": "failed" if "error" in outcome else "complete",
                "error": outcome.get("error", ""),
            }
            for name, value in row.items():
                texts.setdefault(name, []).append(value)
            for name, value in (run.varied | {"twin": run.key(with_window=False)}).items():
                labels.setdefault(name, []).append(sys.intern(written(value)))
            for name, label in labels_of(scenario, outcome.get("findings")).items():
                named.setdefault(name, []).append(sys.intern(label))
            for name, column in numbers.items():
                column.append(math.nan if (kpi := own.get(name)) is None else kpi)

    def column_of(values: list[Any]) -> np.ndarray:
        is_text = any(isinstance(value, str) for value in values)
        return np.array(list(map(str, values)), object) if is_text else np.array(values)

    table = {name: column_of(values) for name, values in texts.items()}
    table |= {name: np.array(column) for name, column in numbers.items()}
    if any(named.get("suspects", ())):
        table |= {name: column_of(values) for name, values in named.items() if name not in table}
    return table, {name: np.array(values, object) for name, values in labels.items()}, catalogue


def write_table(table: Table, catalogue: dict[str, Kpi], folder: Path, campaign_text: str) -> None:
    with replacing(folder / "results.csv") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(map(as_text, table))
        for row in zip(*table.values(), strict=True):
            writer.writerow("" if cell != cell else as_text(cell) for cell in row)
    with staging(folder / "results.h5") as staged, h5py.File(staged, "w", track_order=True) as file:
        file.attrs.update(format=FORMAT, campaign=campaign_text)
        for name, values in table.items():
            kind = h5py.string_dtype() if values.dtype == object else values.dtype
            dataset = file.create_dataset(name.replace("/", "_"), data=values, dtype=kind)
            if kpi := catalogue.get(name):
                unit = kpi.unit.replace(DIFFERENCE, "K")
                dataset.attrs.update(unit=unit, description=kpi.description)
