"""Whitening of residuals and their ROC, after Pintér 2019, sections 7.9 and 9.1.1."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from harness._common.registry import contributions
from harness._judge.kpis.reducers import Samples
from harness._judge.kpis.tally import facts_of
from harness._judge.kpis.terms import healthy
from harness._judge.run import Run, log_of
from harness._present.panels import featured
from harness._present.rendering import COLOURS, Figure, chart, line

MOST_ROWS = 200_000  # that are read; a longer run is sampled evenly
WHITENING_ROWS = 8000  # the last before the fault


@dataclass
class Analyses:
    tables: dict[str, list[list[str]]] = field(default_factory=dict)  # each with its header first
    figures: dict[str, Figure] = field(default_factory=dict)


def analyses(results: list[Run]) -> Analyses:
    found = Analyses()

    def asking(key: str) -> list[Run]:
        return [r for r in featured(results) if log_of(r).scenario.get("analysis", {}).get(key)]

    _evaluate(asking("statistics"), found)
    _whiten(asking("whitening"), found)
    return found


def _residuals(run: Run, *more: str) -> Iterator[str]:
    return (path for path in run.signals if path.startswith(("diagnosis/residual", *more)))


def _evaluate(results: list[Run], found: Analyses) -> None:
    if not results:
        return
    from harness._judge import statistics

    rows = [
        ["Controller", "Signal", "AUC", "d′", "Faulty samples missed", "Healthy samples in alarm"]
    ]
    curves: list[Figure] = []
    for run in results:
        log, facts = log_of(run), facts_of(run.attributes)
        if not facts.faults or not log.rows:
            continue
        every = slice(None, None, math.ceil(log.rows / MOST_ROWS))
        samples = Samples({"time": log.read("time", every)}, None, facts)
        faulty = np.any(
            [samples.after(start) & ~samples.after(stop) for start, stop in facts.faults],
            axis=0,
        )
        for path in _residuals(run, "diagnosis/decision"):
            values = log.read(path, every)
            during, outside = (
                values[where & ~np.isnan(values)] for where in (faulty, healthy(samples))
            )
            if not len(during) or not len(outside):
                continue
            sign = 1 if statistics.auc(during, outside).value >= 0.5 or "decision" in path else -1
            area = statistics.auc(sign * during, sign * outside).value
            rates = ["", ""]
            if "decision" in path and "diagnosis/alarm" in run.signals:
                alarm = log.read("diagnosis/alarm", every) > 0.5
                rates = [
                    f"{100 * r:.1f} %"
                    for r in (1 - alarm[faulty].mean(), alarm[healthy(samples)].mean())
                ]
            name = ("−" if sign < 0 else "") + path.removeprefix("diagnosis/")
            rows.append(
                [
                    run.name,
                    name,
                    f"{area:.3f}",
                    f"{statistics.d_prime(area):.2f}".replace("inf", "∞"),
                    *rates,
                ]
            )
            false, true = statistics.roc(sign * during, sign * outside)
            kept = np.linspace(0, len(false) - 1, 300).astype(int)
            curves.append(
                line(
                    false[kept],
                    true[kept],
                    f"{run.name}: {name}",
                    COLOURS[len(curves) % len(COLOURS)],
                )
            )
    if curves:
        found.tables["How well each signal tells faulty samples from healthy ones"] = rows
        found.figures["ROC, sample by sample"] = chart(
            curves, "False positive rate", "True positive rate", 460
        )


def _whiten(results: list[Run], found: Analyses) -> None:
    if not results:
        return
    from controllers._residuals import whitening

    header = [
        "Controller",
        "Residual",
        "Orders A, B, C",
        "Ljung-Box p",
        "p, whitened",
        "Periodogram over its bound",
        "Periodogram, whitened",
        "White",
    ]
    rows, curves = [header], []
    for run in results:
        log, faults = log_of(run), facts_of(run.attributes).faults
        onset = min((start for start, _ in faults), default=run.kpis["first_alarm"] or math.inf)
        end = sum(int(np.sum(block["time"] < onset)) for block in log.blocks())
        before = slice(max(end - WHITENING_ROWS, 0), end)
        for path in _residuals(run):
            residual = log.read(path, before)
            sensors = [name for name in contributions("report", "AMBIENT") if name in run.signals]
            ambient = log.read(sensors[0], before) if sensors else 0 * residual
            # A residual that is renewed every few samples counts once each time.
            fresh = np.isfinite(residual + ambient) & (np.diff(residual, prepend=0) != 0)
            if fresh.sum() < 200:
                continue
            residual, ambient = residual[fresh], ambient[fresh] - ambient[fresh].mean()
            model, _ = whitening.select(residual, ambient)
            raw, white = (
                whitening.whiteness(residual),
                whitening.whiteness(model.whiten(residual, ambient)[30:]),
            )
            name = path.removeprefix("diagnosis/")
            numbers = (
                f"{n:.2f}"
                for n in (raw.ljung_box, white.ljung_box, raw.periodogram, white.periodogram)
            )
            rows.append(
                [run.name, name, str(model.orders)[1:-1], *numbers, "yes" if white.white else "no"]
            )
            colour, lags = (
                COLOURS[len(rows) % len(COLOURS)],
                np.arange(len(raw.autocorrelation)) + 1,
            )
            curves.append(
                line(lags, raw.autocorrelation, f"{run.name}: {name}", colour, dash="dot")
            )
            curves.append(line(lags, white.autocorrelation, "whitened", colour))
    if curves:
        found.tables["ARMAX whitening before the fault, with the ambient temperature as input"] = (
            rows
        )
        found.figures["Autocorrelation of the residuals"] = chart(curves, "Lag", "", 460)
