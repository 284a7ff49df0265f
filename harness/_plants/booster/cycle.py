"""The booster's cycle and its gas cooler, before and during the fault."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from controllers import co2
from harness._common.moments import moment
from harness._common.units import ZERO_CELSIUS
from harness._judge.run import Run, log_of
from harness._present.episodes import fault_spans, time_span
from harness._present.panels import colours, featured
from harness._present.rendering import GREY, LIGHT, Figure, chart, line

SAMPLES = 200  # that a snapshot is the mean of

Snapshot = dict[str, Any]


def cycle_figures(results: list[Run]) -> dict[str, Figure]:
    boosters = [r for r in results if "true/h_gc_cells" in r.signals and log_of(r).rows > 1]
    snapshots = list(_snapshots(boosters))
    if not snapshots:
        return {}
    diagram = [_dome(), *_isotherms(), *(_cycle(*snapshot) for snapshot in snapshots)]
    pressures = {"type": "log", "tickvals": [15, 20, 30, 40, 60, 80, 100, 130]}
    ph = chart(diagram, "Enthalpy, kJ/kg", "Pressure, bar", 460)
    ph["layout"]["yaxis"] |= pressures | {"range": [math.log10(13), math.log10(140)]}
    ph["layout"]["xaxis"]["range"] = [
        140,
        max(600, *(s["h_mt_discharge"] / 1e3 + 20 for *_, s in snapshots)),
    ]
    profiles = [_profile(*snapshot) for snapshot in snapshots]
    return {
        "The cycle in the p-h diagram": ph,
        "Temperature along the gas cooler": chart(profiles, "Cell (0 is the inlet)", "°C", 460),
    }


def _snapshots(results: list[Run]) -> Iterator[tuple[str, str, Snapshot]]:
    """Just before the first fault, and in the middle of it; with no fault, at the end."""
    colour, shown = colours(results), featured(results)[:8]
    for run in shown:
        log, end = log_of(run), time_span(run)[1]
        spacing = log.read("time", slice(1, 2))[0]
        label, row = f"{run.name}, at the end", log.rows - 1
        for start, stop in [span for span in fault_spans([run]) if span[0] < end][:1]:
            if run is shown[0] and start >= spacing:
                yield "before the fault", GREY, _mean(run, round(start / spacing))
            row = round((start + min(stop, end)) / 2 / spacing)
            label = f"{run.name}, during the fault at {moment(row * spacing)}"
        yield label, colour[run], _mean(run, row)


def _mean(run: Run, last_row: int) -> Snapshot:
    log = log_of(run)
    last_row = max(min(last_row, log.rows - 1), 1)
    rows = slice(max(last_row - SAMPLES // log.scenario["log"]["every"] - 1, 0), last_row)
    wanted = [path for path in log.columns if path.startswith(("true/h_", "true/p_", "true/m_it"))]
    return {path.removeprefix("true/"): log.read(path, rows).mean(axis=0) for path in wanted}


def _dome() -> Figure:
    pressures = co2.P_CRITICAL * np.exp(-(np.linspace(0, 1.2, 60) ** 3.5))
    edges = [co2.saturation(p) for p in pressures]
    h = [edge.h_liquid for edge in edges[::-1]] + [edge.h_vapour for edge in edges]
    p = np.concatenate([pressures[::-1], pressures])
    return line(
        np.divide(h, 1e3), p / 1e5, "saturation", "#555c66", showlegend=False, hoverinfo="skip"
    )


def _isotherms() -> Iterator[Figure]:
    for celsius in (-20, 0, 20, 31.5, 40, 60, 100):
        T = celsius + ZERO_CELSIUS
        boiling = co2.saturation_pressure(T)
        pressures = np.sort([*np.geomspace(12e5, 140e5, 90), boiling - 500, boiling + 500])
        h = [co2.enthalpy(p, T) / 1e3 for p in pressures]
        yield line(
            h,
            pressures / 1e5,
            f"{celsius} °C",
            LIGHT,
            width=0.8,
            showlegend=False,
            hoverinfo="name",
        )


def _cycle(name: str, colour: str, s: Snapshot) -> Figure:
    receiver = co2.saturation(s["p_rec"])
    liquid, gas = min(receiver.h_liquid, s["h_rec"]), max(receiver.h_vapour, s["h_rec"])
    gc, rec, mt, lt = s["p_gc"], s["p_rec"], s["p_mt"], s["p_lt"]
    throttled = s.get("h_hp_valve", s["h_gc_out"])  # a suction heat exchanger lowers it
    gap = (math.nan, math.nan)
    # The flash gas goes through the IT compressor if that runs, or else through the receiver valve.
    flash_gas_end = (s["h_it_discharge"], gc) if s.get("m_it", 0) > 1e-4 else (gas, mt)
    points = [
        *[(liquid, mt), (s["h_mt_suction"], mt), (s["h_mt_discharge"], gc), (throttled, gc)],
        *[(throttled, rec), (liquid, rec), (liquid, lt), (s["h_freezer_out"], lt)],
        *[(s["h_lt_discharge"], mt), (s["h_mt_suction"], mt), gap],
        *[(throttled, rec), (gas, rec), flash_gas_end],
    ]
    h, p = np.array(points).T
    return line(h / 1e3, p / 1e5, name, colour, width=4 if colour == GREY else 1.8)


def _profile(name: str, colour: str, s: Snapshot) -> Figure:
    T = [co2.temperature(s["p_gc"], h) - ZERO_CELSIUS for h in (s["h_gc_in"], *s["h_gc_cells"])]
    return line(
        range(len(T)), T, name, colour, mode="lines+markers", width=4 if colour == GREY else 1.8
    )
